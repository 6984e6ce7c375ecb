"""Sizes, edges and crossings, with rods that are drawn here."""

import numpy as np
import pytest
from scipy import ndimage

from rtgui.processing.tracks.table import point_table
from tests.processing.tracking.rendered import agreement
from tests.processing.tracking.scenes import FPS, filmed, lit, tracked, warnings_of

FRAMES, SHAPE, WIDTH = 50, (130, 170), 4.0
TIME = np.arange(FRAMES)


def rods(paths, lengths, contrasts=1.0):
    """Paths are x + iy in pixels. Each rod lies along its course; they add where they overlap."""
    y, x = np.indices(SHAPE)
    frames = np.zeros((FRAMES, *SHAPE))
    for path, length, contrast in zip(paths, *np.broadcast_arrays(lengths, contrasts), strict=True):
        own = (x + 1j * y - path[:, None, None]) * np.exp(-1j * np.angle(path[1] - path[0]))
        along = np.maximum(np.abs(own.real) - (length - WIDTH) / 2, 0)
        frames += contrast * np.clip(WIDTH / 2 + 0.5 - np.hypot(along, own.imag), 0, 1)
    return filmed(lit(ndimage.gaussian_filter(frames, (0, 0.9, 0.9))))


def truth_of(paths):
    track, frame = np.divmod(np.arange(len(paths) * FRAMES), FRAMES)
    return point_table(track, frame, np.real(paths).ravel(), np.imag(paths).ravel())


def test_each_cell_gets_its_own_length_and_width():
    lengths = [6, 10, 16, 28]
    paths = [25 + 2.3 * TIME + 1j * (20 + 26 * lane + 0.2 * TIME) for lane in range(4)]
    cells = tracked(rods(paths, lengths), 1.0).points.groupby("track").median().sort_values("y_um")
    assert cells["length_um"].tolist() == pytest.approx(lengths, rel=0.15)
    assert cells["width_um"].tolist() == pytest.approx([WIDTH] * 4, rel=0.2)


def test_a_long_cell_does_not_brake_as_it_leaves():
    paths = [70 + 2.2 * TIME + 1j * (20 + 30 * lane) for lane in range(3)]
    points = tracked(rods(paths, [30] * 3), 1.0).points
    assert points["x_um"].max() > SHAPE[1] - 6
    assert np.abs(points["x_um"] - 70 - 2.2 * points["frame"]).max() < 2.5


@pytest.mark.parametrize("degrees", [25, 90, 180])
def test_cells_that_cross_keep_their_tracks(degrees):
    steps = 2.2 * (TIME - FRAMES / 2)
    paths = [85 + 65j + steps, 85 + 66j + steps * np.exp(1j * np.radians(degrees))]
    tracking = tracked(rods(paths, [9, 12], [1, 0.8]), 1.0)
    found = agreement(tracking.points, truth_of(paths), FPS, near_um=2)
    assert tracking.points["track"].nunique() == 2
    assert found.found > 0.97
    assert found.swaps_per_s == 0


def test_fast_cells_that_reverse_need_no_tuning():
    there_and_back = np.abs((TIME + 3 * np.arange(4)[:, None]) % 24 - 12)
    paths = 20 + 10 * there_and_back + 1j * (20 + 27 * np.arange(4)[:, None] + 0.1 * TIME)
    tracking = tracked(rods(paths, [8] * 4))
    assert tracking.points["track"].value_counts().tolist() == [FRAMES] * 4
    assert tracking.learned.max_speed_um_s > 150
    assert "speed_limit" not in warnings_of(tracking)


def test_a_dim_thing_is_a_cell_if_it_swims_and_a_speck_if_not():
    swimmers = [25 + 2.3 * TIME + 1j * (12 + 20 * lane) for lane in range(5)]
    speck = 80 + 115j + np.random.default_rng(1).normal(0, 1, (FRAMES, 2)).cumsum(0) @ [1, 0.6j]
    frames = rods([*swimmers, speck], [5] * 6, [0.1] * 4 + [0.06] * 2)
    lanes = tracked(frames, 1.0).points.groupby("track")["y_um"].median()
    assert sorted(lanes) == pytest.approx([12, 32, 52, 72, 92], abs=1)
