import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.report.overlay.style import automatic_levels, thinned, to_screen
from rtgui.processing.report.overlay.symbols import TRACK_COLOURS
from rtgui.processing.report.overlay.track_data import Polylines
from rtgui.processing.tracks.table import point_table
from tests.gui.review import recordings


def paths_of(track, frame):
    return Polylines(point_table(track, frame, frame, track), 1.0)


@given(
    st.sets(st.tuples(st.integers(-2, 4), st.integers(0, 9))), st.integers(0, 9), st.integers(0, 9)
)
def test_paths_find_the_rows_that_a_plain_search_finds(points, first, last):
    paths = paths_of([track for track, _ in points], [frame for _, frame in points])
    inside = (paths.frame >= first) & (paths.frame <= last)
    assert sorted(paths.rows_between(first, last)) == np.flatnonzero(inside).tolist()
    for track in range(-3, 6):
        assert paths.rows_of(track).tolist() == np.flatnonzero(paths.track == track).tolist()
    assert (paths.track[paths.previous] == paths.track).all()


def test_flat_and_undefined_pixels_can_be_shown():
    image = np.array([[np.nan, 1], [np.inf, 3]], np.float32)
    assert to_screen(image, automatic_levels(image)).tolist() == [[0, 0], [255, 255]]
    flat = np.full((3, 3), 7, np.uint16)
    assert not to_screen(flat, automatic_levels(flat)).any()


@pytest.mark.parametrize("share", range(2, 12))
def test_thinned_tracks_keep_all_their_colours(share):
    paths = Polylines(recordings.crowd(100).tracking.points, 1)
    rows, every = thinned(paths, np.arange(len(paths)), math.ceil(len(paths) / share))
    assert len(rows) == pytest.approx(len(paths) / every, rel=0.15)
    assert len(set(paths.track[rows] % len(TRACK_COLOURS))) == len(TRACK_COLOURS)


def test_a_bright_background_is_shown_grey_so_that_light_marks_stand_out():
    image = np.full((100, 100), 200, np.uint8)
    image[:3, :3] = 50
    screen = to_screen(image, automatic_levels(image))
    assert screen[0, 0] == 0 and 150 < screen[50, 50] < 190
