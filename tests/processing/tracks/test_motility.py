"""Swimmers are told from what is stuck, diffuses, or drifts in a flow that is nowhere the same."""

from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.experiment.review import review, sample
from rtgui.processing.inference.measures.motility import cell_fractions
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.edits import Limits, Region
from rtgui.processing.tracks.motility import motility
from rtgui.processing.tracks.tracked import Learned
from tests.samples import points_of, recording_of
from tests.walkers import FPS, brownian, steady_swimmers

# x + iy in µm/s, at a place in a field of 500 µm and a time.
FLOWS = {
    "steady": lambda z, t: 25 + 10j,
    "weak": lambda z, t: 5j,
    "pulsing": lambda z, t: 15 + 12 * np.sin(2.5 * t),
    "veering": lambda z, t: 15 * np.exp(0.5j * t),
    "fanning out": lambda z, t: 0.05 * (z + 150 - 250j),
    "whirling": lambda z, t: 0.07j * (z - 250 - 250j),
    "bending and dying down": lambda z, t: 25 * np.exp(1j * z.real / 400 - t / 8),
}


def in_flow(paths, flow, seed=0):
    """Each at its own height between the plates."""
    heights = np.random.default_rng(seed).uniform(0.1, 0.9, len(paths))
    moved = paths.copy()
    for frame, step in enumerate(np.diff(paths).T):
        carried = 6 * heights * (1 - heights) * flow(moved[:, frame], frame / FPS) / FPS
        moved[:, frame + 1] = moved[:, frame] + step + carried
    return moved


@pytest.mark.parametrize("diffusivity", [0.01, 0.4])
@pytest.mark.parametrize("swimmers", [15, 120])
@pytest.mark.parametrize("name", FLOWS)
def test_what_drifts_is_no_swimmer_and_is_filtered_out(name, swimmers, diffusivity):
    own = steady_swimmers(reversals=0.3, tracks=swimmers, frames=160, seed=1)
    paths = in_flow(np.vstack([own, brownian(diffusivity, 50, 160)]), FLOWS[name])
    seen = review(recording_of(points_of(*paths)), Settings())
    swimming = seen.points["swimming"].to_numpy().reshape(paths.shape)
    assert swimming[:swimmers].mean() > 0.9
    assert swimming[swimmers:].mean() < 0.06
    assert (seen.tracks["reason"][swimmers:] == "").mean() <= 0.06


@pytest.mark.parametrize("tracks", [3, 12, 40, 300])
def test_smooth_swimmers_make_no_flow_of_their_own(tracks):
    headings = np.exp(1j * np.random.default_rng(tracks).vonmises(0, 0.6, (tracks, 1)))
    paths = brownian(0.02, tracks) + headings * np.arange(80)
    assert motility(points_of(*paths), FPS).swimming.mean() > 0.98


def test_stuck_and_tethered_cells_are_told_from_those_that_diffuse():
    tethered = brownian(0, 20, seed=2) + 0.7 * np.exp(0.3j * np.arange(80))
    paths = np.vstack([brownian(0, 20), tethered, brownian(0.2, 20, seed=1), steady_swimmers()])
    found = motility(points_of(*paths), FPS)
    assert found.stuck.reshape(paths.shape).mean(1).tolist() == [1] * 40 + [0] * 170
    assert found.swimming.reshape(paths.shape)[:60].mean() < 0.01


@pytest.mark.parametrize(
    ("limits", "unseen"),
    [
        (Limits(), 20),
        (Limits(frames=(20, 59)), 20),
        (Limits(region=Region(left=-99, top=-99, right=1000, bottom=4000)), 10),
    ],
)
def test_cells_on_no_track_count_as_stuck(limits, unseen):
    paths = *steady_swimmers(tracks=50), *brownian(0.3, 20), *brownian(0, 10, seed=1)
    table = recording_of(points_of(*paths), limits=limits)
    source = table.source.model_copy(update={"kind": "movie", "frames": 80, "shape": (900, 2000)})
    learned = Learned(width_um=1, length_um=2, longest_um=9, stuck_cells=20)
    movie = replace(table, source=source, tracking=replace(table.tracking, learned=learned))
    found = cell_fractions([sample(movie, Settings())])
    assert found["motile_fraction"].value == pytest.approx(50 / (80 + unseen), abs=0.01)
    assert found["stuck_fraction"].value == pytest.approx((10 + unseen) / (80 + unseen), abs=0.01)
    # The other recipes do not count them.
    uncounted = replace(table, source=source)
    assert cell_fractions([sample(uncounted, Settings())])["stuck_fraction"].value is None
