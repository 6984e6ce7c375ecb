"""The time axis and the stage are put right from a table's tracks, and clean ones left alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Modulation, Scenario, simulate_tracks
from rtgui.processing.tracks.mending.faults import find_faults
from rtgui.processing.tracks.tracked import Corrections
from tests.processing.tables.samples import read
from tests.processing.tracking.links import AXES, swimmers
from tests.samples import points_of
from tests.walkers import brownian, carried, steady_swimmers

FRAMES = np.arange(300)
RANDOM = np.random.default_rng(1)


def swapped(frames, firsts):
    frames = frames.copy()
    frames[firsts], frames[firsts + 1] = frames[firsts + 1], frames[firsts]
    return frames


# The camera's frames that a file shows, one after another.
ORDERS = {
    "one in 30 repeated": FRAMES * 29 // 30,
    "each twice": FRAMES // 2,
    "each five times": FRAMES // 5,
    "repeats stand in for lost ones": np.where(FRAMES % 11 == 5, FRAMES - 1, FRAMES),
    "one dropped": np.delete(FRAMES, 50),
    "a tenth dropped": FRAMES[(RANDOM.random(300) > 0.1) | (FRAMES < 2)],
    "every third dropped": FRAMES[FRAMES % 3 != 2],
    "swapped": swapped(FRAMES, np.arange(7, 290, 13)),
    "frozen midway": np.where((FRAMES > 100) & (FRAMES < 104), 100, FRAMES),
    "all at once": swapped(np.delete(FRAMES, [30, 31, 200]), np.array([70, 150]))[FRAMES * 9 // 10],
}

# The stage's x + iy in µm, at times in seconds.
STAGES = {
    "sways": lambda t: 0.6 * np.sin(2 * np.pi * 1.3 * t),
    "sways slightly": lambda t: 0.1 * np.exp(2j * np.pi * 2.4 * t),
    "sways slowly": lambda t: 3j * np.sin(2 * np.pi * 0.7 * t),
    "hums": lambda t: (0.2 + 0.2j) * np.sin(2 * np.pi * 8.3 * t),
    "trembles": lambda t: np.random.default_rng(2).normal(0, 0.15, (len(t), 2)) @ [1, 1j],
    "is knocked": lambda t: 3 * np.exp(2j * (t // 2.3)),
    "rings": lambda t: np.exp(-(t % 4) / 0.2) * np.sin(2 * np.pi * 5 * (t % 4)),
}


def shown(points, frames):
    order = pd.DataFrame({"true": frames, "frame": np.arange(len(frames))})
    points = points.rename(columns={"frame": "true"}).merge(order)
    return points.sort_values(["track", "frame"], ignore_index=True)


def shaken(points, stage, fps=20):
    shift = stage(np.arange(points["frame"].max() + 1) / fps)[points["frame"]]
    return points.assign(x_um=points["x_um"] + shift.real, y_um=points["y_um"] + shift.imag)


def mended(points, fps=20):
    return find_faults(points, fps).corrections(1).applied(points, 1)


def roughness(points):
    """The median change of a cell's step from frame to frame, and over 0.2 s."""
    place = np.full(points[["frame", "track"]].max() + 1, np.nan, complex)
    place[points["frame"], points["track"]] = points[AXES].to_numpy() @ [1, 1j]
    return [np.nanmedian(np.abs(np.diff(place[::lag], 2, axis=0))) for lag in (1, 4)]


@pytest.mark.parametrize("cells", [12, 150])
@pytest.mark.parametrize("name", ORDERS)
def test_each_frame_gets_its_true_time(name, cells):
    points = mended(shown(swimmers(cells, 300, 1e6, seed=cells), ORDERS[name]))
    assert points["frame"].tolist() == points["true"].tolist()
    assert set(points["true"]) == set(ORDERS[name])


@pytest.mark.parametrize("rate", [29 / 30, 1 / 2, 1 / 3, 1 / 5])
def test_three_cells_are_enough_to_tell_repeats(rate):
    points = mended(shown(swimmers(3, 300, 1e6), (FRAMES * rate).astype(int)))
    assert np.mean(np.diff(points["frame"]) == np.diff(points["true"])) > 0.98


@pytest.mark.parametrize(("cells", "fps"), [(15, 20), (60, 30)])
@pytest.mark.parametrize("name", STAGES)
def test_the_stage_is_taken_out(name, cells, fps):
    clean = swimmers(cells, 400, 1e6, fps, 0.03, seed=3)
    points = mended(shaken(clean, STAGES[name], fps), fps)
    assert points["frame"].tolist() == clean["frame"].tolist()
    assert roughness(points) == pytest.approx(roughness(clean), rel=0.06)


def test_a_stage_that_sways_while_frames_are_dropped():
    clean, order = swimmers(40, 300, 1e6), ORDERS["a tenth dropped"]
    points = mended(shown(shaken(clean, STAGES["sways"]), order))
    assert points["frame"].tolist() == points["true"].tolist()
    assert roughness(points) == pytest.approx(roughness(clean), rel=0.06)


def test_chemotactic_drift_and_steady_flow_stay():
    clean = points_of(*carried(steady_swimmers(tracks=50, frames=300), 6))
    points = mended(shaken(clean, STAGES["is knocked"]))
    moved = (points - clean)[AXES].to_numpy().reshape(50, 300, 2)
    assert np.abs(moved[:, -1] - moved[:, 0]).max() / 15 < 0.1


@pytest.mark.parametrize("cells", [1, 2, 4, 7, 50])
@pytest.mark.parametrize(("fps", "noise_um"), [(5, 0.0), (20, 0.3), (100, 0.05), (200, 0.15)])
def test_noise_and_whole_pixels_are_left_alone(cells, fps, noise_um):
    points = swimmers(cells, 1000, 1e6, fps, noise_um)
    for table in points, points.assign(**points[AXES].round()):
        assert find_faults(table, fps).corrections(1) == Corrections()


def test_what_cells_do_together_of_themselves_is_left_alone():
    response = Modulation(gradient_deg=30, tumble_rate=0.8)
    steps = np.diff(steady_swimmers(tracks=60, frames=200))
    later = np.arange(199) > 90
    for points in (
        simulate_tracks(Parameters(), Scenario(), response, 0),
        points_of(*carried(brownian(), 8)),
        points_of(*(steps * np.where(later, 0.4, 1)).cumsum(1)),
        points_of(*(steps * np.where(later, -1, 1)).cumsum(1)),
        points_of(*(steps * ~later).cumsum(1) + brownian(0.02, 60, 199)),
    ):
        assert find_faults(points, 20).corrections(1) == Corrections()


def test_an_imported_table_is_mended_and_can_be_laid_on_its_movie_again(tmp_path):
    faulty = shaken(shown(swimmers(20, 300, 1e6), ORDERS["swapped"]), STAGES["is knocked"])
    table = read(tmp_path / "a.csv", faulty.drop(columns="true").to_csv(index=False))
    assert [notice.code for notice in table.notices] == ["frames_mended", "stage_moved"]
    assert roughness(table.points) == pytest.approx(roughness(swimmers(20, 300, 1e6)), rel=0.06)
    back = table.corrections.as_recorded(table.points, 1)
    assert np.allclose(back[["frame", *AXES]], faulty[["frame", *AXES]], rtol=0, atol=1e-6)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=60), st.integers(1, 9), st.floats(0.3, 1))
def test_any_order_of_frames_leaves_a_table_that_can_be_laid_on_its_movie(order, cells, share):
    points = shown(points_of(*steady_swimmers(tracks=cells, frames=41)), order)
    points = points.sample(frac=share, random_state=0).sort_index().reset_index(drop=True)
    corrections = find_faults(points, 20).corrections(1)
    result = corrections.applied(points, 1)
    assert not result.duplicated(["track", "frame"]).any()
    back = corrections.as_recorded(result, 1).merge(points, on=["track", "frame"])
    assert len(back) == len(result)
    assert np.allclose(back["x_um_x"], back["x_um_y"])
