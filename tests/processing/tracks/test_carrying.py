import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.tracks.carrying import Carried, carry_edits
from rtgui.processing.tracks.edits import (
    AddPoint,
    Cut,
    Exclude,
    Join,
    Mark,
    RemovePoint,
    Score,
    Several,
    Unmark,
    apply_edits,
    noted,
)
from rtgui.processing.tracks.table import point_table
from tests.processing.tracks.test_edits import ALL_EDITS, POINTS, sensible


def relinked(track, points=POINTS, shift=0.0):
    return point_table(track, points["frame"], points["x_um"] + shift, points["y_um"])


def outcome(points, edits):
    """Each track as the places that it visits, with what was done to it."""
    edited = apply_edits(points, edits)
    hand, blind = noted(points, edits)
    found = []
    for n, own in edited.points.groupby("track"):
        # Whether each point is in a turn, and whether one begins or ends there.
        notes = [(np.sign(k), np.diff(k) != 0) for k in (hand[own.index], blind[own.index])]
        places = own[["frame", "y_um"]].to_numpy().tolist()
        judged = n in edited.excluded, n in edited.restored
        found.append((places, judged, [part.tolist() for note in notes for part in note]))
    return sorted(found)


@given(st.lists(ALL_EDITS, max_size=12))
def test_edits_do_the_same_to_tracks_that_are_only_numbered_anew(wishes):
    edits = sensible(wishes)
    new = relinked(7 - 3 * POINTS["track"], shift=0.3)
    carried = carry_edits(POINTS, edits, new, 1)
    assert not carried.lost and outcome(new, carried.edits) == outcome(POINTS, edits)


def test_every_piece_of_an_excluded_track_is_excluded_and_a_cut_between_them_is_needless():
    new = relinked(2 * POINTS["track"] + (POINTS["frame"] >= 4))
    carried = carry_edits(POINTS, [Exclude(track=1), Cut(track=0, frame=4)], new, 1)
    assert carried == Carried((Exclude(track=2), Exclude(track=3)))


def test_a_join_that_the_linker_now_makes_is_needless():
    old = relinked(2 * POINTS["track"] + (POINTS["frame"] >= 4))
    assert carry_edits(old, [Join(track=1, other=0)], POINTS, 1) == Carried()


def test_an_excluded_track_is_cut_out_of_a_longer_one():
    old = relinked(3 * POINTS["track"] + np.searchsorted([3, 7], POINTS["frame"], "right"))
    edited = apply_edits(POINTS, carry_edits(old, [Exclude(track=1)], POINTS, 1).edits)
    out = edited.points[edited.points["track"].isin(edited.excluded)]
    assert out["frame"].tolist() == [3, 4, 5, 6] and not out["y_um"].any()


def test_edits_are_needless_for_a_cell_that_is_gone_but_lost_on_other_cells_altogether():
    edits = Exclude(track=1), Cut(track=1, frame=5)
    assert carry_edits(POINTS, edits, POINTS[:10], 1) == Carried()
    for new in (POINTS[:0], relinked(POINTS["track"], shift=50)):
        assert carry_edits(POINTS, edits, new, 1) == Carried(lost=edits)


def test_a_join_of_tracks_that_now_overlap_is_lost():
    old, edit = POINTS.drop(range(5, 15)), Join(track=0, other=1)
    assert carry_edits(old, [edit], POINTS, 1) == Carried(lost=(edit,))


def test_tracks_that_were_excluded_together_stay_one_edit():
    new = relinked(2 * POINTS["track"] + (POINTS["frame"] >= 4))
    edit = Several(kind="exclude_several", tracks=(0, 1))
    assert carry_edits(POINTS, [edit], new, 1).edits == (
        Several(kind="exclude_several", tracks=(0, 1, 2, 3)),
    )


def test_a_score_is_shared_among_the_pieces_of_its_track():
    new = relinked(2 * POINTS["track"] + (POINTS["frame"] >= 4))
    score = Score(track=1, first=0, last=9, turns=((1, 2), (6, 7)))
    assert carry_edits(POINTS, [score], new, 1).edits == (
        Score(track=2, first=0, last=3, turns=((1, 2),)),
        Score(track=3, first=4, last=9, turns=((6, 7),)),
    )


def test_a_mark_without_its_cell_is_lost_unless_it_was_deleted():
    mark = Mark(track=1, first=3, last=4)
    assert carry_edits(POINTS, [mark], POINTS[:10], 1) == Carried(lost=(mark,))
    deleted = [mark, Unmark(track=1, first=3, last=3)]
    assert carry_edits(POINTS, deleted, POINTS[:10], 1) == Carried()


def test_a_mark_stays_where_the_turning_cell_is_now_found_elsewhere():
    mark = Mark(track=1, first=3, last=4)
    new = relinked(POINTS["track"], shift=2.0 * POINTS["frame"].between(3, 4))
    assert carry_edits(POINTS, [mark], new, 1) == Carried((mark,))


def test_a_point_that_the_tracker_now_gets_right_needs_no_edit():
    add = AddPoint(track=0, frame=4, x=4, y=0)
    assert carry_edits(POINTS.drop(4), [add], POINTS, 1) == Carried()
    astray = relinked(POINTS["track"], shift=3.0 * (POINTS.index == 4))
    assert carry_edits(astray, [RemovePoint(track=0, frame=4), add], POINTS, 1) == Carried()
