import math

import pandas as pd
import pytest

from rtgui.processing.inference.estimators.calibrated.chambers import decided
from rtgui.processing.inference.sample import Sample, Setup
from rtgui.processing.settings import FilterSettings


def verdict(sure, own, other):
    """On a recording that looked thin, given the surprises of the thin and the deep fit."""
    nothing = pd.DataFrame()
    sample = Sample("a", nothing, nothing, 20, FilterSettings(), setup=Setup("thin", sure))
    setup = decided(sample, own, other, circling=False).setup
    return setup.chamber, setup.sure


@pytest.mark.parametrize("sure", [False, True])
def test_a_good_fit_settles_the_chamber_unless_the_other_is_as_good(sure):
    assert verdict(sure, 1, 12) == ("thin", True)
    assert verdict(sure, 12, 1) == verdict(sure, math.inf, 1) == ("deep", True)
    assert verdict(sure, 2, 1) == ("deep", False)


@pytest.mark.parametrize(("own", "other"), [(21, 14), (21, 16), (29, 17), (14, 21), (math.inf, 16)])
def test_fits_that_miss_leave_an_open_chamber_open(own, other):
    assert verdict(False, own, other)[1] is False


def test_fits_that_miss_confirm_the_tracks_or_cast_doubt_but_never_overrule_them():
    assert verdict(True, 14, 30) == verdict(True, 21, 16) == ("thin", True)
    assert verdict(True, 30, 14) == ("deep", False)
