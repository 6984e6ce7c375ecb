from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.settings import FilterSettings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from rtgui.processing.tracks.edits import Exclude, Restore, apply_edits
from rtgui.processing.tracks.filters import screen_tracks
from rtgui.processing.tracks.motility import motility
from tests.samples import points_of
from tests.walkers import steady_swimmers

STRAIGHT = np.arange(100.0)
CIRCLE = 8 * np.exp(4j * STRAIGHT / 20)
MIXED = points_of(STRAIGHT, STRAIGHT[:28], STRAIGHT / 50, CIRCLE, STRAIGHT[:3])


def screen(points, edits=(), inside=None, **settings):
    inside = np.ones(len(points), bool) if inside is None else inside
    edited = apply_edits(points, edits)
    judged = edited.points.assign(**motility(edited.points, 20.0)._asdict())
    return screen_tracks(replace(edited, points=judged), inside, 20.0, FilterSettings(**settings))


def test_each_rejected_track_has_its_reason():
    kept, tracks = screen(MIXED)
    assert tracks["reason"].tolist() == ["", "short", "stuck", "circling", "short"]
    assert MIXED["frame"][kept].tolist() == list(range(10, 90))


def test_without_filters_only_the_incomputable_goes():
    kept, tracks = screen(MIXED, enabled=False)
    assert tracks["reason"].tolist() == ["", "", "", "", "short"]
    assert kept.sum() == len(MIXED) - 3


def test_a_person_overrules_the_filters():
    _, tracks = screen(MIXED, [Exclude(track=0), *(Restore(track=i) for i in (1, 2, 3, 4))])
    assert tracks["reason"].tolist() == ["excluded", "", "", "", "short"]


def test_a_limit_is_not_trimmed_like_a_tracks_own_end():
    inside = ((MIXED["track"] == 0) & (MIXED["frame"] < 50)).to_numpy()
    kept, tracks = screen(MIXED, inside=inside)
    assert MIXED["frame"][kept].tolist() == list(range(10, 50))
    assert set(tracks["reason"][1:]) == {"outside"}


def test_circlers_go_and_frequent_tumblers_stay():
    _, circlers = screen(points_of(*steady_swimmers(circling=3.5)), min_displacement_um=5)
    assert (circlers["reason"] == "circling").mean() > 0.9
    _, at_the_glass = screen(points_of(*steady_swimmers(circling=2)))
    assert (at_the_glass["reason"] == "").all()
    tumbling = Parameters(tumble_rate=4, tumble_diffusivity=6)
    _, tumblers = screen(simulate_tracks(tumbling, Scenario(tracks=300, mean_track_s=5)))
    assert (tumblers["reason"] == "circling").mean() < 0.01


def test_dead_cells_do_not_pass_by_diffusing_for_long():
    steps = np.random.default_rng(0).normal(0, np.sqrt(2 * 0.3 / 20), (50, 1200, 2))
    paths = np.cumsum(steps @ [1, 1j], axis=1)
    assert np.mean(np.abs(paths).max(axis=1) > 10) > 0.3
    assert set(screen(points_of(*paths))[1]["reason"]) == {"stuck"}


def test_slow_swimmers_with_long_tracks_stay():
    slow = Parameters(swimming_speed=5, speed_fluctuation=1.2)
    _, tracks = screen(simulate_tracks(slow, Scenario(tracks=200, mean_track_s=20)))
    assert (tracks["reason"][tracks["duration_s"] > 8] == "stuck").mean() < 0.01


@given(st.sets(st.integers(1, 98), max_size=40), st.floats(0, 6.3), st.integers(0, 10**6))
def test_trimming_goes_by_time_wherever_a_track_lies(missing, angle, first):
    points = points_of(STRAIGHT * np.exp(1j * angle) + 300).drop(index=list(missing))
    kept, _ = screen(points.assign(frame=points["frame"] + first))
    assert (kept == points["frame"].between(10, 89)).all()
