import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.tracks.grid import joined, on_grid
from rtgui.processing.tracks.table import point_table

FRAMES = st.lists(st.sets(st.integers(0, 400), min_size=1, max_size=60), min_size=1, max_size=4)


def steady(frames_of_tracks, fps):
    """Cells that swim along x at 20 µm/s."""
    track = np.repeat(np.arange(len(frames_of_tracks)), [len(own) for own in frames_of_tracks])
    frame = np.concatenate([sorted(own) for own in frames_of_tracks])
    return point_table(track, frame, 100 + 20 * frame / fps, np.zeros(len(frame)))


def speeds(grid):
    points = grid.points()
    steps = points.groupby("track")[["frame", "x_um"]].diff().dropna()
    return (steps["x_um"] / steps["frame"] / grid.step_s).to_numpy()


@given(FRAMES, st.sampled_from([5, 20, 50, 100]))
def test_gaps_keep_their_time(frames, fps):
    grid = on_grid(steady(frames, fps), fps)
    assert speeds(grid) == pytest.approx(20, rel=1e-3)


def test_fast_frames_are_averaged_and_a_node_with_a_gap_is_unseen():
    grid = on_grid(steady([set(range(12)) - {5}], 100), 100)
    assert (grid.frames_per_node, grid.step_s) == (4, 0.04)
    assert grid.seen.tolist() == [1, 0, 1]


def test_a_long_gap_takes_no_memory():
    grid = on_grid(steady([{0, 1, 10**9, 10**9 + 1}], 20), 20)
    assert grid.lengths.tolist() == [2, 2]


def test_joining_nearly_equal_frame_rates_keeps_speeds():
    grids = [on_grid(steady([range(30)], fps), fps) for fps in (20, 20.3)]
    assert speeds(joined(grids)) == pytest.approx(20, rel=1e-4)
