import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.tracks.grid import on_grid
from rtgui.processing.tracks.table import point_table

FRAMES = st.lists(st.sets(st.integers(0, 400), min_size=1, max_size=60), min_size=1, max_size=4)


def steady(frames_of_tracks, fps):
    """Cells that swim along x at 20 µm/s."""
    track = np.repeat(np.arange(len(frames_of_tracks)), [len(own) for own in frames_of_tracks])
    frame = np.concatenate([sorted(own) for own in frames_of_tracks])
    return point_table(track, frame, 100 + 20 * frame / fps, np.zeros(len(frame)))


def speeds(grid):
    nodes = np.flatnonzero(grid.seen)
    same = np.diff(np.searchsorted(grid.bounds, nodes, "right")) == 0
    return (np.diff(grid.place[0, nodes]) / np.diff(nodes) / grid.step_s)[same]


@given(FRAMES, st.sampled_from([5, 20, 50, 100]))
def test_gaps_keep_their_time(frames, fps):
    grid, _ = on_grid(steady(frames, fps), fps)
    assert speeds(grid) == pytest.approx(20, rel=1e-3)


def test_fast_frames_are_averaged_and_a_node_with_a_gap_is_unseen():
    grid, _ = on_grid(steady([set(range(12)) - {5}], 100), 100)
    assert (grid.frames_per_node, grid.step_s) == (4, 0.04)
    assert grid.seen.tolist() == [1, 0, 1]


def test_a_long_gap_takes_no_memory():
    grid, _ = on_grid(steady([{0, 1, 10**9, 10**9 + 1}], 20), 20)
    assert grid.lengths.tolist() == [2, 2]


def test_a_flow_is_taken_out_and_each_point_knows_its_node():
    points = steady([range(30), range(5, 12), range(50)], 20)
    grid, nodes = on_grid(points, 20, flow=5 + 0j)
    assert speeds(grid) == pytest.approx(15, rel=1e-4)
    age = points["frame"] - points.groupby("track")["frame"].transform("first")
    assert grid.place[0, nodes] == pytest.approx(15 * age / 20, abs=1e-4)
