from contextlib import suppress

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.tracks.edits import Carried, Cut, Exclude, Join, apply_edits, carry_edits
from rtgui.processing.tracks.table import point_table
from tests.processing.tracks.test_edits import EDITS, POINTS


def relinked(track, points=POINTS, shift=0.0):
    return point_table(track, points["frame"], points["x_um"] + shift, points["y_um"])


def outcome(points, edits):
    """Each track as the places that it visits, with what was done to it."""
    edited = apply_edits(points, edits)
    return {
        (*zip(own["frame"], own["y_um"], strict=True), n in edited.excluded, n in edited.restored)
        for n, own in edited.points.groupby("track")
    }


@given(st.lists(EDITS, max_size=12))
def test_edits_do_the_same_to_tracks_that_are_only_numbered_anew(wishes):
    edits = []
    for wish in wishes:
        with suppress(InputError):
            apply_edits(POINTS, [*edits, wish])
            edits.append(wish)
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
