"""The kernel runs on past the end of its tracks, and must take nothing from there."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.inference.estimators.calibrated.statistics import total_sums, track_sums
from rtgui.processing.inference.estimators.calibrated.statistics_kernel import (
    SPEED_CHANGES,
    TURNS,
    Design,
    Sectors,
)
from rtgui.processing.tracks.grid import Grid, bounds_from

KNOTS = np.linspace(0.2, 2, 10, dtype=np.float32)
DESIGN = Design(2, 2.0, KNOTS, np.array([1, 70]), np.array([2, 40]), 2, 0.3, 0.5, 45.0)
lengths = st.lists(st.integers(1, 300), min_size=1, max_size=12)


def walks(lengths):
    random, bounds = np.random.default_rng(0), bounds_from(np.array(lengths))
    x, y, z = random.normal(0.3, 0.6, (3, bounds[-1])).cumsum(axis=1).astype(np.float32)
    seen = (random.random(bounds[-1]) > 0.1).astype(np.float32)
    return Grid(0.05, 1, bounds, x, y, seen, np.arange(len(lengths)), z)


@settings(deadline=None, max_examples=60)
@given(lengths)
def test_tracks_give_together_what_each_gives_alone(lengths):
    grid = walks(lengths)
    alone = [track_sums(grid.take(np.array([i])), DESIGN, Sectors())[0] for i in range(len(grid))]
    np.testing.assert_allclose(track_sums(grid, DESIGN, Sectors()), alone, atol=1e-3)
    weights = np.linspace(0.5, 2, len(grid), dtype=np.float32)
    together = total_sums(grid, weights, DESIGN, Sectors())
    np.testing.assert_allclose(together, np.tensordot(weights, alone, 1), rtol=1e-4, atol=1e-2)


@settings(deadline=None, max_examples=30)
@given(st.integers(80, 300))
def test_speeds_and_turns_are_those_of_plain_numpy(length):
    grid = walks([length])
    ((sums,), (weights,)), *_ = track_sums(grid, DESIGN, Sectors())
    place = np.column_stack(grid.axes).astype(float)
    velocity, seen = (place[2:] - place[:-2]) / DESIGN.length, grid.seen[2:] * grid.seen[:-2] > 0
    speed = np.linalg.norm(velocity, axis=1)
    widths = np.diff(KNOTS, append=2 * KNOTS[-1] - KNOTS[-5])
    above = np.clip((speed[seen, None] - KNOTS) / widths, 0, 1).sum(axis=0)
    np.testing.assert_allclose(sums[: len(KNOTS)], above, atol=1e-3)

    both, heading = seen[70:] & seen[:-70], velocity / speed[:, None]
    bend = 1 - (heading[70:] * heading[:-70]).sum(axis=1)[both]
    sharp = len(KNOTS) + SPEED_CHANGES + TURNS + SPEED_CHANGES + 1
    assert weights[sharp] == both.sum()
    np.testing.assert_allclose(sums[sharp], (bend / (bend + 0.6)).sum(), atol=1e-3)
