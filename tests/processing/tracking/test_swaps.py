"""Tracks that jump between a swimmer and an idle cell are cut."""

import numpy as np
import pytest

from rtgui.processing.tracking.cleaning import cut_at_swaps
from tests.processing.tracking.links import swimmers
from tests.processing.tracking.scenes import filmed, find, lit, spots
from tests.samples import points_of

FPS = 20.0
SWIMS = np.arange(-40.0, 0)
IDLES = np.cumsum(np.random.default_rng(0).normal(0, 0.15, (60, 2)) @ [1, 1j])
GAP = np.full(5, np.nan)


def spans(*paths):
    points = cut_at_swaps(points_of(*paths).dropna(subset="x_um"), FPS)
    return points.groupby("track")["frame"].agg(["min", "max"]).to_numpy().tolist()


@pytest.mark.parametrize(("direction", "end"), [(1, 39), (-1, 59)])
def test_a_jump_between_a_swimmer_and_an_idle_cell_is_cut(direction, end):
    jump = np.r_[SWIMS, GAP, IDLES][::direction]
    assert spans(SWIMS, jump, SWIMS) == [[0, 39], [0, end], [end + 6, 104], [0, 39]]


def test_a_pause_in_plain_sight_or_a_brief_one_is_not_cut():
    assert spans(np.r_[SWIMS, IDLES], np.r_[SWIMS, GAP, IDLES[:10]]) == [[0, 99], [0, 54]]


def test_under_one_in_a_hundred_gaps_of_true_swimmers_is_cut():
    points = swimmers(100, 1000, 1e6)
    points = points[points["frame"] % 100 < 95].reset_index(drop=True)
    assert cut_at_swaps(points, FPS)["track"].nunique() - 100 < 0.01 * 900


def test_a_movies_tracks_are_cut():
    cells = spots()
    # The cells swim, go unseen, and then creep at a tenth of their speed.
    between = np.linspace(0, 1, 10, endpoint=False)[:, None, None]
    creeping = [(1 - between) * cells[at] + between * cells[at + 1] for at in range(31, 35)]
    found = find(filmed(lit(np.concatenate([cells[:30], 0 * cells[:1], *creeping]))))
    assert found.points["track"].nunique() == 12
