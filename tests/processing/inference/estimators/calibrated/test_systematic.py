import pytest

from rtgui.processing.inference.estimators.calibrated.systematic import with_systematic_errors
from rtgui.processing.inference.results import Estimate


def errors(pattern, deep, **values):
    exact = {name: Estimate.of(value, 0.0) for name, value in values.items()}
    return {name: e.error for name, e in with_systematic_errors(exact, pattern, deep).items()}


def test_endless_tracks_leave_doubt_of_the_speed_only_in_a_slab():
    thin, deep = (errors("tumble", d, swimming_speed=20, tumble_diffusivity=2) for d in (0, 1))
    assert thin["swimming_speed"] == 0 < deep["swimming_speed"]
    assert thin["tumble_diffusivity"] == deep["tumble_diffusivity"] > 0


@pytest.mark.parametrize(("ratio", "clear"), [(1.0, False), (1.08, False), (1.4, True)])
def test_a_slight_difference_of_speeds_is_not_told_from_none(ratio, clear):
    assert (ratio - 2 * errors("reverse", False, speed_ratio=ratio)["speed_ratio"] > 1) == clear
