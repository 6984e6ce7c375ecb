"""A stage that shakes or drifts is undone, and cells that move are never taken for it."""

import numpy as np
import pytest
from scipy import ndimage

from rtgui.processing.core.progress import silent
from rtgui.processing.tracking.stage.steadying import steadied
from tests.processing.tracking.scenes import (
    CELLS,
    FRAMES,
    PIXEL_SIZE,
    ArrayMovie,
    filmed,
    lanes,
    lit,
    spots,
    tracked,
)

RANDOM = np.random.default_rng(0)
SHIFTS = {
    "shaking": RANDOM.normal(0, 1.5, (FRAMES, 2)),
    "trembling": RANDOM.normal(0, 0.3, (FRAMES, 2)),
    "jolting": np.random.default_rng(4).uniform(-7, 7, (FRAMES, 2)),
    "knocked": (np.arange(FRAMES) > 26)[:, None] * [4.4, 7.0],
    "drifting": np.linspace(-1, 1, FRAMES)[:, None] * [4, -9],
}


def moved(shifts):
    cells = spots()
    stuck = np.roll(cells[0] + cells[12][:, ::-1], 11, axis=0)
    shifted = [
        ndimage.shift(each, shift) for each, shift in zip(cells + stuck, shifts, strict=True)
    ]
    return filmed(lit(np.array(shifted)))


@pytest.mark.parametrize("kind", SHIFTS)
def test_the_movement_is_measured_and_left_out_of_the_tracks(kind):
    tracking = tracked(moved(SHIFTS[kind]))
    assert "stage_moved" in {notice.code for notice in tracking.notices}
    assert (np.array(tracking.corrections.stage_px)[:, ::-1] - SHIFTS[kind]).std(
        axis=0
    ).max() < 0.06
    assert len(tracking.points) == CELLS * FRAMES
    errors = (tracking.points - lanes())[["x_um", "y_um"]]
    assert errors.std().max() < 0.1 * PIXEL_SIZE


def test_a_flickering_strip_does_not_drag_the_frames():
    frames = moved(SHIFTS["trembling"])
    frames[:, :, -9:] = np.random.default_rng(1).integers(0, 4000, (FRAMES, 150, 1))
    shifts = np.array(tracked(frames).corrections.stage_px)[:, ::-1]
    assert np.ptp(shifts - SHIFTS["trembling"], axis=0).max() < 0.5


def test_idle_cells_in_a_flow_are_no_stage():
    random = np.random.default_rng(2)
    places = random.uniform(15, 130, (40, 2)) + random.normal(0.25, 0.5, (FRAMES, 40, 2)).cumsum(0)
    down, across = (np.exp(-((np.arange(160) - places[..., [k]]) ** 2) / 5) for k in (0, 1))
    movie = ArrayMovie(filmed(lit(down.swapaxes(1, 2) @ across)))
    assert steadied(movie, silent) is movie


def test_a_large_thing_that_floats_by_is_no_stage():
    y, x = np.ogrid[:300, :400]
    blots = np.random.default_rng(3).uniform(-25, 25, (8, 2))
    clump = sum(np.exp(-((y - 150 - a) ** 2 + (x - 200 - b) ** 2) / 6) for a, b in blots)
    movie = ArrayMovie(filmed(lit(np.array([np.roll(clump, n, 1) for n in range(20)]))))
    assert steadied(movie, silent) is movie


def test_it_can_be_switched_off():
    assert tracked(moved(SHIFTS["trembling"]), steady_stage=False).corrections.stage_px == ()


@pytest.mark.parametrize("rows", [30, 150], ids=["one cell", "six"])
def test_swimmers_alone_are_no_stage(rows):
    cells = spots()[:12]
    cells[:, rows:] = 0
    movie = ArrayMovie(filmed(lit(cells)))
    assert steadied(movie, silent) is movie
