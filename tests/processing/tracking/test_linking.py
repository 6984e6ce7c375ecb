"""Linking, the assignment and search beneath it, and the checks of its result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from rtgui.processing.settings import TrackingSettings
from rtgui.processing.tracking.assignment import assign
from rtgui.processing.tracking.linking import reach_um, without_contacts
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracking.notices import link_notices
from rtgui.processing.tracks.table import POINT_COLUMNS, point_table
from tests.processing.tracking.links import (
    AXES,
    link,
    links,
    swimmers,
)
from tests.samples import points_of
from tests.walkers import brownian

FPS, SETTINGS = 20.0, TrackingSettings()
seeds = st.integers(0, 10_000)


def seen(*paths):
    """Cells along paths x + iy, unseen where these are NaN."""
    return points_of(*paths).drop(columns="area_um2").dropna()


def frames_of(points):
    return [frames.tolist() for _, frames in points.groupby("track")["frame"]]


def codes(points, fps=FPS):
    linked = link(points, fps, SETTINGS)
    return {notice.code for notice in link_notices(linked, len(points), 0, fps, SETTINGS)}


@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 6), st.booleans(), seeds)
def test_the_assignment_is_as_cheap_as_that_of_scipy(rows, targets, choices, ties, seed):
    random = np.random.default_rng(seed)
    candidates = np.array([random.permutation(targets)[:choices] for _ in range(rows)])
    costs = random.uniform(0, 1.3, candidates.shape).round(1 if ties else 12)
    # Each row has a last column of its own, for staying alone.
    full = np.full((rows, targets + rows), np.inf)
    np.put_along_axis(full, candidates, costs, axis=1)
    np.fill_diagonal(full[:, targets:], 1)

    chosen = assign(candidates, costs, targets)

    columns = np.where(chosen >= 0, chosen, targets + np.arange(rows))
    assert len(set(columns)) == rows
    least = full[linear_sum_assignment(full)].sum()
    assert full[np.arange(rows), columns].sum() == pytest.approx(least)


@given(st.integers(0, 60), st.integers(1, 6), st.sampled_from([1, 0.05, 0]), seeds)
def test_the_nearest_points_are_those_of_a_full_search(count, most, height, seed):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 10, (count, 2)) @ [1, 1j * height]
    places = random.uniform(-4, 14, (12, 2)) @ [1, 1j]
    radii = np.r_[random.uniform(0, 6, 8), np.full(4, np.inf)]
    found, distances = nearest(points, places, radii, most)
    for row, (place, radius) in enumerate(zip(places, radii, strict=True)):
        apart = np.abs(points - place)
        expected = [point for point in np.argsort(apart) if apart[point] <= radius][:most]
        assert found[row].tolist() == expected + [-1] * (most - len(expected))
        np.testing.assert_allclose(distances[row, : len(expected)], apart[expected])


def test_sparse_cells_are_linked_truly():
    truth = swimmers(40, 60, field_um=1500)
    ours = links(link(truth, FPS, SETTINGS))
    assert ours <= links(truth)
    assert len(ours) > 0.99 * 40 * 59


def test_a_gap_is_never_one_time_step():
    path = np.arange(12.0) + 0j
    path[[4, 7, 8]] = np.nan
    points = link(seen(path), FPS, SETTINGS)
    assert frames_of(points) == [[0, 1, 2, 3, 5, 6, 9, 10, 11]]
    np.testing.assert_array_equal(points["x_um"], points["frame"])


@pytest.mark.parametrize("longest", [0, 1, 4])
@pytest.mark.parametrize("others", [[], [np.full(20, 500j)]], ids=["dropped", "missed"])
def test_a_track_ends_after_the_longest_gap(longest, others):
    def tracks(gap):
        path = 0.6 * np.arange(20.0) + 0j
        path[6 : 6 + gap] = np.nan
        points = link(seen(path, *others), FPS, TrackingSettings(max_gap_frames=longest))
        return points["track"].nunique() - len(others)

    assert (tracks(longest), tracks(longest + 1)) == (1, 2)


def test_a_missed_cell_is_not_continued_by_a_stranger_off_its_course():
    frames = np.arange(12)
    first, second = np.where(frames < 5, frames, np.nan), np.where(frames > 6, 7 + 8j, np.nan)
    points = link(seen(first, second, np.full(12, 500j)), FPS, SETTINGS)
    assert frames_of(points) == [[0, 1, 2, 3, 4], list(frames), [7, 8, 9, 10, 11]]


@pytest.mark.parametrize("fps", [5, 20, 200])
def test_the_highest_speed_limits_the_step(fps):
    reach = reach_um(1, fps, SETTINGS)
    assert len(link(seen(0.99 * reach * np.arange(6)), fps, SETTINGS)) == 6
    assert link(seen(1.01 * reach * np.arange(6)), fps, SETTINGS).empty


def test_a_reversal_at_full_speed_breaks_no_track():
    points = link(seen(3.5 * np.abs(np.arange(-8, 9))), FPS, SETTINGS)
    assert frames_of(points) == [list(range(17))]


def test_tracks_end_where_cells_touch():
    along = np.arange(9.0) - 4
    touch = np.abs(along) < 1
    points = link(seen(along + 0j, np.where(touch, np.nan, 0.3 + 1j * along)), FPS, SETTINGS)
    points["area_um2"] = np.where(points["frame"] == 4, 7.0, 4.0)
    assert frames_of(without_contacts(points, 4.0)) == [[0, 1, 2, 3], [5, 6, 7, 8]] * 2


def test_crowded_frames_neither_raise_nor_hang():
    x, y = np.random.default_rng(0).uniform(0, 60, (2, 2000))
    points = link(
        pd.DataFrame({"frame": np.arange(2000) // 500, "x_um": x, "y_um": y}), FPS, SETTINGS
    )
    assert len(points) > 0
    assert not points.duplicated(["track", "frame"]).any()


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(0, 8)), max_size=15), seeds)
def test_any_frames_give_a_valid_table(frames, seed):
    intervals, counts = np.array(frames, int).reshape(-1, 2).T
    x, y = np.random.default_rng(seed).uniform(0, 15, (2, counts.sum()))
    cells = pd.DataFrame({"frame": (np.cumsum(intervals) - 1).repeat(counts), "x_um": x, "y_um": y})

    points = without_contacts(link(cells, FPS, SETTINGS), 4.0)

    pd.testing.assert_frame_equal(points, point_table(*(points[name] for name in POINT_COLUMNS)))
    rows = list(points[["frame", *AXES]].itertuples(index=False, name=None))
    assert len(set(rows)) == len(rows)
    assert set(rows) <= set(cells.itertuples(index=False, name=None))
    for (start, *here), (stop, *there) in links(points):
        assert stop > start
        assert np.linalg.norm(np.subtract(here, there)) <= reach_um(stop - start, FPS, SETTINGS)
    link_notices(points, len(cells), 0, FPS, SETTINGS)


@pytest.mark.parametrize(("fps", "noise_um"), [(10, 0.05), (20, 0.15), (200, 0.1)])
@pytest.mark.parametrize("cells", [5, 50])
def test_sound_links_get_no_warning(fps, noise_um, cells):
    assert not codes(swimmers(cells, 200, 400, fps, noise_um), fps)


def test_diffusion_gets_no_warning():
    assert not codes(seen(*brownian(tracks=40, frames=300)))


def test_cells_near_the_highest_speed_are_reported():
    points = swimmers(30, 40, 400)
    assert "speed_limit" in codes(points.assign(**(3 * points[AXES])))


def test_noise_is_reported():
    x, y = np.random.default_rng(0).uniform(0, 400, (2, 1000))
    noise = pd.DataFrame({"frame": np.arange(1000) // 50, "x_um": x, "y_um": y})
    assert "few_links" in codes(noise)


def test_cells_that_come_and_go_are_reported():
    assert codes(swimmers(30, 80, 400).sample(frac=0.8, random_state=0)) == {"broken_tracks"}


def test_frequent_contacts_are_reported():
    notices = link_notices(link(seen(np.arange(50.0) + 0j), FPS, SETTINGS), 57, 10, FPS, SETTINGS)
    assert [notice.code for notice in notices] == ["cells_touch"]
