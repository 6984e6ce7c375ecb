import numpy as np
import pytest

from rtgui.processing.settings import Settings
from tests.samples import points_of, recording_of, sample_of


def swimmers(speed, seconds):
    """Among as many stuck cells, which are seen for a minute."""
    paths = np.outer(np.exp(2j * np.arange(10)), np.arange(round(20 * seconds)) * speed / 20)
    return points_of(*paths, *[np.zeros(1200)] * 10)


@pytest.mark.parametrize(
    ("speed", "seconds", "trim_s"),
    [
        (20, 1.2, 0.5),
        (45, 5, 0.5),
        (45, 1.2, 0.25),
        (45, 0.6, 0.25),
        (80, 1.2, 0.25),
        (80, 0.6, 0.125),
    ],
)
def test_fast_cells_are_trimmed_less_only_if_their_tracks_are_brief(speed, seconds, trim_s):
    filters = recording_of(swimmers(speed, seconds)).filters(Settings())
    assert (filters.trim_s, filters.min_duration_s) == (trim_s, trim_s)


def test_the_speed_follows_the_calibration():
    assert recording_of(swimmers(20, 1.2), pixel_size=2).filters(Settings()).trim_s == 0.25


def test_a_time_that_was_given_counts():
    points, given = swimmers(45, 1.2), Settings().changed("filters", trim_s=0.5)
    assert sample_of(points, settings=Settings()).points["track"].nunique() == 10
    assert sample_of(points, settings=given).points.empty
