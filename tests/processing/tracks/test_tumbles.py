import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.inference.heuristic import heuristic_estimates
from rtgui.processing.settings import HeuristicSettings, SmoothingSettings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from rtgui.processing.tracks.kinematics import kinematics
from rtgui.processing.tracks.tumbles import recognise
from tests.samples import UNFILTERED, points_of, sample_of


def tumbles_of(points, fps=20.0, **settings):
    moving = points.assign(**kinematics(points, fps, SmoothingSettings()))
    return recognise(moving, fps, HeuristicSettings(**settings))


def one_event(dip, turn_deg, fps=20.0):
    """Four seconds at 20 µm/s with an event in the middle."""
    time = np.arange(-2, 2, 1 / fps)
    speed = 20 * (1 - dip * np.exp(-((time / 0.15) ** 2)))
    heading = np.radians(turn_deg) * (1 + np.tanh(time / 0.05)) / 2 + 2.5
    wobble = np.random.default_rng(0).normal(0, 0.01, (len(time), 2)) @ [1, 1j]
    return points_of((speed * np.exp(1j * heading)).cumsum() / fps + wobble)


@pytest.mark.parametrize("fps", [20.0, 100.0])
@pytest.mark.parametrize(
    ("dip", "turn", "either", "both"),
    [(0, 0, 0, 0), (0.5, 20, 0, 0), (0.9, 0, 1, 0), (0, 130, 1, 0), (0.9, 130, 1, 1)],
)
def test_a_tumble_needs_a_deep_dip_or_a_sharp_turn(dip, turn, either, both, fps):
    points = one_event(dip, turn, fps)
    assert len(tumbles_of(points, fps)[1]) == either
    assert len(tumbles_of(points, fps, rule="both")[1]) == both


def test_a_tumbles_time_and_angle():
    (tumble,) = tumbles_of(one_event(0.9, 110))[1].itertuples()
    assert tumble.start_s + tumble.duration_s / 2 == pytest.approx(2, abs=0.08)
    assert 0.1 <= tumble.duration_s <= 0.35
    assert np.degrees(tumble.angle_rad) == pytest.approx(110, abs=8)


@given(st.integers(0, 999), st.sampled_from(["either", "both"]))
def test_marks_and_tumbles_agree_and_span_no_gap(seed, rule):
    random = np.random.default_rng(seed)
    points = points_of(*(random.normal(size=(3, 40, 2)) @ [1, 1j]).cumsum(1))
    points = points[random.random(len(points)) > 0.08].reset_index(drop=True)
    marks, tumbles = tumbles_of(points, rule=rule)
    expected = np.zeros(len(points), bool)
    for tumble in tumbles.itertuples():
        own = points["frame"].between(tumble.start_frame, tumble.end_frame)
        own &= points["track"] == tumble.track
        assert own.sum() == round(tumble.duration_s * 20)
        assert own[tumble.row]
        expected |= own.to_numpy()
    assert ((marks == 1) == expected).all()


def test_it_finds_the_clear_half_of_the_models_tumbles():
    points = simulate_tracks(Parameters(), Scenario())
    sample = sample_of(points)
    marked, true = sample.points["tumble_heuristic"] == 1, points["true_tumbling"]
    assert 2 * (marked & true).sum() / (marked.sum() + true.sum()) > 0.45
    found = heuristic_estimates([sample], UNFILTERED)
    running_s = (sample.points["tumble_heuristic"] == 0).sum() / 20
    assert found["tumble_rate"].value == pytest.approx(len(sample.tumbles) / running_s)
    counting_error = np.sqrt(len(sample.tumbles)) / running_s
    assert found["tumble_rate"].error == pytest.approx(counting_error, rel=0.3)
    assert found["swimming_speed"].value == pytest.approx(19, rel=0.1)
