import numpy as np
import pytest

from rtgui.processing.inference.conditions.response import fit_courses
from rtgui.processing.inference.conditions.time_course import (
    changes_in_time,
    courses_apart,
    time_course,
)
from tests.responders import responders, stimulated
from tests.samples import reading_of, sample_of

TIMES = np.arange(-10, 40, 0.5) + 0.25
# Each course, and its response, half recovery and adaptation.
COURSES = {
    "adapts": (lambda t: 1 - 0.8 * np.exp(-t / 6), (0.2, 4.16, 1)),
    "rises slowly": (lambda t: 1 + 2.5 * -np.expm1(-t / 4) * np.exp(-t / 10), (2.08, 15.1, 1.05)),
    "overshoots": (
        lambda t: 1 - 0.6 * np.exp(-((t / 8) ** 3)) + 0.7 * np.exp(-(((t - 20) / 5) ** 2)),
        (0.4, 7.08, 1),
    ),
    "adapts in part": (lambda t: 0.85 - 0.65 * np.exp(-t / 5), (0.2, 4.78, 0.85)),
    "stays": (lambda t: np.full(np.shape(t), 0.5), (0.5, None, 0.5)),
}


def assert_near(measures, truth, errors=3):
    for estimate, true in zip(measures.values(), truth, strict=True):
        if true is None:
            assert estimate.value is None
        else:
            assert estimate.value == pytest.approx(true, abs=errors * estimate.error)
            assert estimate.error < 0.4 * max(true, 0.5)


def noisy(course, noise, seed=0):
    values = np.where(TIMES < 0, 1, course(TIMES.clip(min=0)))
    values = values + np.random.default_rng(seed).normal(0, noise, len(TIMES))
    return fit_courses(TIMES, 0.5, values, noise**2 * np.eye(len(TIMES)))


@pytest.mark.parametrize("noise", [0.03, 0.12])
@pytest.mark.parametrize("name", COURSES)
def test_a_response_of_any_shape_is_measured_within_its_errors(name, noise):
    course, truth = COURSES[name]
    found = noisy(course, noise)
    assert found.shown
    assert_near(found.measures(), truth)


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_no_response(seed):
    found = noisy(np.ones_like, 0.2, seed)
    assert not found.shown
    assert_near(found.measures(), (1, None, 1))


def course_of(*samples):
    reading = reading_of(*samples)
    return time_course(list(reading.marks), reading)


def test_recordings_are_aligned_and_their_levels_make_no_step():
    """The recording that goes on for longer has twice the rate."""
    course, truth = COURSES["adapts"]
    short = responders(stimulated(course, 20, 0.7), seconds=30)
    long = responders(stimulated(course, 6, 1.4), seconds=40, seed=1)
    found, notices = course_of(sample_of(short, stimulus_s=20), sample_of(long, stimulus_s=6))
    assert (found.responds, found.recordings, notices) == (True, 2, [])
    assert (found.times[0], found.times[-1]) == pytest.approx((-20, 34), abs=found.bin_s)
    assert_near(found.measures, truth)
    assert [each.value for each in found.curves["swimming_speed"]] == pytest.approx(
        np.full(len(found.times), 20), rel=0.1
    )


@pytest.mark.parametrize("moment", [0, 9.5, 500])
def test_a_stimulus_at_an_end_leaves_the_response_undetermined(moment):
    found, (notice,) = course_of(sample_of(responders(seconds=10), stimulus_s=moment))
    assert notice.code == "stimulus_outside"
    assert found.times
    assert found.responds is None
    assert [each.value for each in found.measures.values()] == [None] * 3


def test_each_dose_has_its_own_course():
    rules = {10: stimulated(COURSES["stays"][0]), 0: None}
    reading = reading_of(
        *(
            sample_of(responders(rule, seconds=25), stimulus_s=10, dose=dose, dose_unit="µM")
            for dose, rule in rules.items()
        )
    )
    found = courses_apart({"": list(reading.marks)}, reading)
    assert [(own.dose, own.responds) for own in found] == [("0 µM", False), ("10 µM", True)]


def changes(*samples):
    reading = reading_of(*samples)
    return changes_in_time(list(reading.marks), reading)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"rule": stimulated(COURSES["adapts"][0])}, "tumble rate"),
        ({"speed": lambda time: 1 - time / 150}, "swimming speed"),
    ],
)
def test_the_recording_that_changes_is_named(change, told):
    steady = sample_of(responders(seed=1), name="steady")
    (notice,) = changes(steady, sample_of(responders(**change), name="changing"))
    assert (notice.code, notice.subject) == ("changes_in_time", ("changing",))
    assert told in notice.message


@pytest.mark.parametrize("cells", [{"moods": 0.7}, {"depth": 20}, {"cells": 3, "seconds": 90}])
def test_steady_cells_are_not_called_changing(cells):
    assert changes(sample_of(responders(**cells))) == []


def test_a_change_that_was_meant_is_no_warning():
    points = responders(stimulated(COURSES["stays"][0]), seconds=25)
    assert changes(sample_of(points, stimulus_s=10)) == []


def test_a_slight_change_that_all_recordings_share_is_found():
    fading = (responders(lambda t, *_: 1.25 - t / 50, 20, 25, seed) for seed in range(8))
    found = changes(*(sample_of(points, name=str(i)) for i, points in enumerate(fading)))
    assert {notice.code for notice in found} == {"changes_in_time"}


def test_one_cell_has_a_course():
    points = responders(stimulated(lambda _: 0.05, 60), cells=1, seconds=120)
    found, notices = course_of(sample_of(points, stimulus_s=60))
    assert (found.responds, notices) == (True, [])
