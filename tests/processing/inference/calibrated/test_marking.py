import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.inference.calibrated import marking
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.tracks.marks import events, turn_angles
from tests.samples import points_of

KINDS = np.array([Turn.REVERSAL, Turn.FLICK], np.int8)


def tracks_of(*lengths):
    """Their points, and the breaks between those."""
    points = points_of(*(np.arange(length) + 0j for length in lengths))
    return points, np.diff(points["track"]) != 0


def marked(near, reversal, flick=None):
    """Tenths of probability, a digit for each frame."""
    near, reversal, flick = (
        np.array(list(map(int, digits))) / 10
        for digits in (near, reversal, flick or "0" * len(near))
    )
    turn = marking.turns(tracks_of(len(near))[1], near, np.c_[reversal, flick], KINDS)
    return "".join(".TRF"[kind] for kind in turn)


@pytest.mark.parametrize(
    ("chances", "expected"),
    [
        (("0499400", "0034100"), "..RR..."),  # surely there, though in no frame for sure
        (("0099900", "0019200"), "...RR.."),  # one frame grows to the likelier side
        (("0066600", "0006000"), "......."),  # too doubtful
        (("999999999", "099919990"), ".RRRRRRR."),
        (("999999999", "099333990"), ".RRRRRRR."),
        (("999909999", "099000990"), ".RR...RR."),
        (("9999999", "0990000", "0000990"), ".RR.FF."),
        (("999999", "099000", "000990"), ".RRFF."),
    ],
)
def test_whole_turns_from_the_probabilities_of_frames(chances, expected):
    assert marked(*chances) == expected


@pytest.mark.parametrize(("briefest", "marks"), [(2, 2), (6, 1)])
def test_a_lull_does_not_part_a_tumble_where_tumbles_are_long(briefest, marks):
    points, breaks = tracks_of(20)
    chance = np.repeat([0, 0.9, 0, 0.9, 0], 4)
    turn = marking.turns(breaks, chance, chance[:, None], np.array([Turn.TUMBLE]), 2, briefest)
    assert len(events(points["track"].to_numpy(), points["frame"].to_numpy(), turn, 20)[0]) == marks


@given(st.lists(st.integers(1, 15), min_size=1, max_size=6), st.integers(0, 10**6))
def test_no_mark_lasts_one_frame_and_a_run_keeps_its_kind(lengths, seed):
    points, breaks = tracks_of(*lengths)
    chances = np.random.default_rng(seed).random((len(points), 4)) ** 2
    turn = marking.turns(breaks, chances[:, 0], chances[:, 1:3], KINDS)
    first, last = events(points["track"].to_numpy(), points["frame"].to_numpy(), turn, 20)
    assert (last > first).all()
    run = marking.runs(breaks, turn, chances[:, 3], KINDS)
    assert not np.diff(run)[(turn[:-1] == 0) & ~breaks].any()


def test_the_turns_at_its_ends_tell_a_forward_run_from_a_backward_one():
    turn = np.array([".TRF".index(kind) for kind in "..RR..FF..RR..RR...."])
    breaks = tracks_of(18, 2)[1]
    run = marking.runs(breaks, turn, np.full(len(turn), 0.5), KINDS)
    assert "".join("fb?"[kind] for kind in run[turn == 0]) == "ffbbff??bb??"


def test_a_turn_spans_a_missed_frame_and_has_the_angle_between_its_runs():
    corner = np.concatenate([np.arange(20), 19 + 1j * np.arange(1, 21)])
    points = points_of(corner, corner).drop(index=[19, *range(60, 68)])
    turn = points.index.isin([18, 20, 38, 39, 40, 41, 58, 59, 68, 69]).astype(np.int8)
    first, last = events(points["track"].to_numpy(), points["frame"].to_numpy(), turn, 20)
    assert list(zip(points.index[first], points.index[last], strict=True)) == [
        (18, 20), (38, 39), (40, 41), (58, 59), (68, 69),
    ]  # fmt: skip
    angles = turn_angles(points, first, last, 20)
    assert angles == pytest.approx([np.pi / 2, *[np.nan] * 4], nan_ok=True)
