from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.tracks.edits import (
    AddPoint,
    Cut,
    Exclude,
    Join,
    Limits,
    Mark,
    Region,
    RemovePoint,
    Restore,
    Score,
    Several,
    Unmark,
    apply_edits,
    edited_length,
    edited_order,
    for_tracks,
    mendings,
    noted,
)
from rtgui.processing.tracks.marks import numbered_spans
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
FRAMES = st.integers(0, 11)
SPANS = st.tuples(FRAMES, st.integers(0, 3)).map(lambda own: (own[0], sum(own)))
ALL_EDITS = st.one_of(
    EDITS,
    st.builds(for_tracks, st.sampled_from([Exclude, Restore]), st.just([0, 1])),
    st.builds(AddPoint, track=TRACKS, frame=FRAMES, x=st.just(40), y=st.integers(20, 30)),
    st.builds(RemovePoint, track=TRACKS, frame=FRAMES),
    st.builds(
        lambda kind, track, span: kind(track=track, first=span[0], last=span[1]),
        st.sampled_from([Mark, Mark, Unmark]), TRACKS, SPANS,
    ),
    st.builds(Score, track=TRACKS, first=st.integers(0, 3), last=FRAMES, turns=st.tuples(SPANS)),
)  # fmt: skip


def sensible(wishes):
    edits = []
    for wish in wishes:
        with suppress(InputError):
            apply_edits(POINTS, [*edits, wish])
            edits.append(wish)
    return edits


def marked(*edits, layer="hand"):
    points = apply_edits(POINTS, edits).points
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    first, last = numbered_spans(track, getattr(noted(POINTS, edits), layer))
    return list(zip(track[first], frame[first], frame[last], strict=True))


@given(st.lists(EDITS, max_size=20))
def test_no_edit_loses_or_doubles_a_point(wishes):
    edited = apply_edits(POINTS, sensible(wishes))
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
        (Several(kind="exclude_several", tracks=(0, 7)), "no track #7"),
        (AddPoint(track=0, frame=3, x=0, y=0), "#0 has a point in frame 3 already"),
        (RemovePoint(track=0, frame=30), "#0 has no point in frame 30"),
        (Mark(track=0, first=30, last=31), "#0 has no point there"),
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


@given(st.lists(ALL_EDITS, max_size=20))
def test_any_edits_leave_a_table_of_points_that_marks_do_not_change(wishes):
    edits = sensible(wishes)
    edited, unmarked = apply_edits(POINTS, edits), apply_edits(POINTS, mendings(edits))
    assert edited.points.equals(unmarked.points) and edited.excluded == unmarked.excluded
    index = edited.points.set_index(["track", "frame"]).index
    assert index.is_unique and index.is_monotonic_increasing
    assert len(index) == edited_length(POINTS, edits) == len(noted(POINTS, edits).hand)
    order = edited_order(POINTS, edits)
    tracked = order < len(POINTS)
    assert edited.points["x_um"][tracked].tolist() == POINTS["x_um"][order[tracked]].tolist()
    assert (edited.points["x_um"][~tracked] == 40).all()


@given(st.lists(EDITS, max_size=12))
def test_a_mark_stays_on_its_points_through_cuts_and_joins(wishes):
    edits = [Mark(track=1, first=3, last=5), *sensible(wishes)]
    points = apply_edits(POINTS, edits).points[noted(POINTS, edits).hand > 0]
    assert sorted(points["frame"]) == [3, 4, 5] and (points["y_um"] == 5).all()


@given(st.lists(EDITS, max_size=8), st.sampled_from([Exclude, Restore]))
def test_acting_on_several_tracks_is_acting_on_each(wishes, each):
    edits = sensible(wishes)
    tracks = apply_edits(POINTS, edits).points["track"].unique().tolist()
    together = apply_edits(POINTS, [*edits, for_tracks(each, tracks)])
    apart = apply_edits(POINTS, [*edits, *(each(track=track) for track in tracks)])
    assert (together.excluded, together.restored) == (apart.excluded, apart.restored)


def test_marks_that_overlap_are_one_turn_and_those_that_touch_are_two():
    one, two = Mark(track=0, first=2, last=3), Mark(track=0, first=4, last=6)
    assert marked(one, two) == [(0, 2, 3), (0, 4, 6)]
    assert marked(one, two, Mark(track=0, first=3, last=4)) == [(0, 2, 6)]
    assert marked(one, two, Unmark(track=0, first=5, last=5)) == [(0, 2, 3)]


def test_later_marks_leave_a_blind_score_alone():
    score = Score(track=0, first=1, last=8, turns=((2, 3),))
    edits = score, Unmark(track=0, first=0, last=9), Mark(track=0, first=6, last=6)
    assert marked(*edits, layer="blind") == [(0, 2, 3)] and marked(*edits) == [(0, 6, 6)]


def test_an_added_point_is_in_pixels_and_joins_the_turn_and_the_depth_around_it():
    edits = [
        Mark(track=0, first=3, last=5),
        RemovePoint(track=0, frame=4),
        AddPoint(track=0, frame=4, x=8, y=2),
    ]
    points = apply_edits(POINTS.assign(z_um=POINTS["x_um"]), edits, pixel_size=0.5).points
    assert points.loc[4, ["frame", "x_um", "y_um", "z_um"]].tolist() == [4, 4, 1, 4]
    assert marked(*edits) == [(0, 3, 5)]
