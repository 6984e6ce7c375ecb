import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.tracks.edits import Cut, Exclude, Join, Limits, Region, Restore, apply_edits
from rtgui.processing.tracks.table import point_table
from tests.samples import points_of

POINTS = points_of(np.arange(10.0), np.arange(10.0) + 5j)
TRACKS = st.integers(0, 4)
EDITS = st.one_of(
    st.builds(Exclude, track=TRACKS),
    st.builds(Restore, track=TRACKS),
    st.builds(Cut, track=TRACKS, frame=st.integers(0, 10)),
    st.builds(Join, track=TRACKS, other=TRACKS),
)


@given(st.lists(EDITS, max_size=20))
def test_no_edit_loses_or_doubles_a_point(wishes):
    edits = []
    for wish in wishes:
        try:
            apply_edits(POINTS, [*edits, wish])
        except InputError:
            continue
        edits.append(wish)
    edited = apply_edits(POINTS, edits)
    columns = ["frame", "x_um", "y_um"]
    assert sorted(edited.points[columns].to_numpy().tolist()) == sorted(
        POINTS[columns].to_numpy().tolist()
    )
    index = edited.points.set_index(["track", "frame"]).index
    assert index.is_unique
    assert index.is_monotonic_increasing
    assert not edited.excluded & edited.restored


@given(st.integers(1, 9))
def test_a_join_undoes_a_cut(frame):
    cut = Cut(track=0, frame=frame)
    assert apply_edits(POINTS, [cut]).points.groupby("track").size().tolist() == [
        frame, 10, 10 - frame,
    ]  # fmt: skip
    assert apply_edits(POINTS, [cut, Join(track=0, other=2)]).points.equals(POINTS)


def test_restoring_an_excluded_track_leaves_it_to_the_filters():
    edited = apply_edits(POINTS, [Exclude(track=0), Restore(track=0), Restore(track=1)])
    assert (edited.excluded, edited.restored) == (set(), {1})


def test_both_pieces_of_an_excluded_track_stay_excluded():
    assert apply_edits(POINTS, [Exclude(track=0), Cut(track=0, frame=4)]).excluded == {0, 2}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (Exclude(track=7), "no track #7"),
        (Cut(track=0, frame=0), "not inside track #0"),
        (Join(track=0, other=1), "#0 and #1 are seen in the same frame"),
    ],
)
def test_a_senseless_edit_is_explained(edit, cause):
    with pytest.raises(InputError, match=cause):
        apply_edits(POINTS, [edit], "#{}".format)


def test_a_region_is_in_pixels_and_limits_include_their_ends():
    limits = Limits(region=Region(left=4, top=-1, right=100, bottom=1), frames=(0, 5))
    assert np.flatnonzero(limits.contain(POINTS, 0.5)).tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize("excluded", [0, 1])
def test_joining_an_excluded_track_does_not_restore_it(excluded):
    points = point_table([0, 0, 1, 1], [0, 1, 2, 3], [0, 1, 2, 3], [0, 0, 0, 0])
    edits = [Exclude(track=excluded), Join(track=0, other=1)]
    assert 0 in apply_edits(points, edits).excluded
    assert 0 not in apply_edits(points, [*edits, Restore(track=0)]).excluded
