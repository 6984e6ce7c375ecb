import numpy as np
import pytest
import trackpy

from rtgui.processing.inference.measures.motility import cell_fractions
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.measures.population import (
    episodes,
    idle_population,
    population,
    survival,
)
from rtgui.processing.inference.results import Estimate
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.edits import Exclude
from rtgui.processing.tracks.marks import Marks
from tests.samples import points_of, sample_of
from tests.walkers import FPS, brownian, carried, steady_swimmers


def measured(samples):
    return population(samples, lambda sample: Marks.none(len(sample.points)))


def motile(*paths, **fields):
    return cell_fractions([sample_of(points_of(*paths), settings=Settings(), **fields)])[
        "motile_fraction"
    ]


@pytest.mark.parametrize("flow", [0, 7j])
@pytest.mark.parametrize("swimmers", [0, 12, 60])
def test_the_motile_fraction_counts_cells_by_their_time_in_view(swimmers, flow):
    """Swimmers cross the focus too quickly for the filters, while the others stay."""
    passing = steady_swimmers(reversals=0.5, tracks=5 * swimmers, frames=20)
    found = motile(
        *carried(passing, flow), *carried(brownian(0.5, 30, 100), flow), *brownian(0, 10, 100, 1)
    )
    assert found.value == pytest.approx(swimmers / (swimmers + 40), abs=0.02)
    assert 0 < found.error < 0.06


def test_slow_swimmers_and_a_few_straight_ones_all_swim():
    slow = steady_swimmers(tracks=40) / 4 + brownian(0.2, 40, seed=1)
    assert motile(*slow).value > 0.98
    assert motile(np.arange(80) * 1j).value > 0.98


def test_dirt_that_is_excluded_by_hand_is_no_cell():
    paths = *brownian(0, 1), *steady_swimmers(tracks=3)
    assert motile(*paths).value == pytest.approx(0.75)
    assert motile(*paths, edits=(Exclude(track=0),)).value == pytest.approx(1, abs=1e-4)
    assert motile() == Estimate()


@pytest.mark.filterwarnings("ignore:Starting with pandas")  # within trackpy
def test_the_msd_is_trackpys_also_with_gaps_and_unequal_tracks():
    rng = np.random.default_rng(0)
    paths = [path[: rng.integers(12, 120)] for path in steady_swimmers(0.3, 1, 40, 120)]
    points = points_of(*paths).drop(index=[5, 200, 201, 900])
    curve = measured([sample_of(points)]).curves["msd"]
    table = points.rename(columns={"track": "particle", "x_um": "x", "y_um": "y"})
    theirs = trackpy.emsd(table, 1, FPS, max_lagtime=120).to_numpy()
    lags = np.rint(np.array(curve.x) * FPS).astype(int)
    assert len(lags) > 10
    assert curve.data == pytest.approx(theirs[lags - 1], rel=1e-3)


def test_the_diffusivity_is_that_of_the_telegraph_process_whatever_the_drift():
    paths = carried(steady_swimmers(reversals=1, tracks=300, frames=200), 4)
    found = measured([sample_of(points_of(*paths))]).estimates["msd_diffusivity"]
    # A frame's reversal, at the chance 1/20, leaves 0.9 of the direction.
    truth = 20**2 / 2 / (0.09 - FPS * np.log(0.9))
    assert found.value == pytest.approx(truth, abs=3 * found.error)
    assert found.error < 0.06 * truth


def test_tracks_that_end_before_the_cells_turn_give_no_diffusivity():
    found = measured([sample_of(points_of(*steady_swimmers(frames=40)))])
    assert found.estimates["msd_diffusivity"] == Estimate()
    assert found.estimates["track_speed"].value == pytest.approx(20, rel=0.01)
    assert {path[0] for path in found.paths} == {(0, 0)}


def test_recordings_at_two_frame_rates_share_one_msd():
    line = np.arange(90) * (1 + 0j)
    samples = [sample_of(points_of(*[line * 20 / fps] * 6), fps) for fps in (20, 50)]
    curve = measured(samples).curves["msd"]
    assert curve.data == pytest.approx((20 * np.array(curve.x)) ** 2, rel=0.04)


def test_run_durations_allow_for_tracks_that_end():
    pool = PooledPoints([sample_of(points_of(*brownian(tracks=1500, frames=30)))])
    marks = (np.random.default_rng(1).random(len(pool.frame)) < 0.05).astype(float)
    lasted, ended = episodes(pool, marks, 0)
    assert ended.mean() < 0.6
    frames = np.array([1, 5, 10, 20])
    assert survival(lasted, ended, frames / FPS) == pytest.approx(0.95**frames, abs=0.03)
    assert np.isnan(survival(lasted, ended, np.array([5.0]))).all()


def test_where_nothing_swims_the_msd_is_that_of_all_objects():
    found = idle_population([sample_of(points_of(*brownian(0.4)), settings=Settings())])
    curve = found.curves["msd"]
    assert curve.data == pytest.approx(1.6 * np.array(curve.x) + 0.01, rel=0.2)
    assert found.estimates["motile_fraction"].value < 0.005
