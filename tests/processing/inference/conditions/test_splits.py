"""Splits, single tracks and groups, by the published estimator since it is quick."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from rtgui.processing.core.progress import silent
from rtgui.processing.inference.conditions import single_tracks
from rtgui.processing.inference.conditions.groups import fit_group, grouped
from rtgui.processing.inference.conditions.splits import split
from rtgui.processing.inference.estimators.interface import PartFitter, Published
from rtgui.processing.inference.marking.turns import Marking
from rtgui.processing.inference.results import Fit
from rtgui.processing.inference.sample import track_count
from rtgui.processing.settings import ConditionSettings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from tests.samples import UNFILTERED, points_of, sample_of, simulated_sample
from tests.walkers import brownian, steady_swimmers

QUICK = UNFILTERED.changed("inference", resamples=20)
SPEED = "swimming_speed"


def fitter_of(samples, estimator=None):
    published = Published(QUICK)
    return PartFitter(estimator or published, samples, published.refit(samples, silent))


def split_by(by, *samples):
    return split(samples, ConditionSettings(split_by=by, bins=2), fitter_of(samples), silent)


@pytest.fixture(scope="module")
def trend():
    """Faster cells come later, further down in the image, and are larger."""
    slow, fast = (
        simulate_tracks(Parameters(swimming_speed=speed), Scenario(tracks=400))
        for speed in (20, 30)
    )
    shifts = {"track": 1000, "frame": 700, "y_um": 900}
    fast = fast.assign(area_um2=5.0, **{key: fast[key] + shift for key, shift in shifts.items()})
    return sample_of(pd.concat([slow.assign(area_um2=2.0), fast]), gradient_deg=270)


@pytest.mark.parametrize(
    ("by", "speeds"), [("time", [20, 30]), ("size", [20, 30]), ("position", [30, 20])]
)
def test_a_split_finds_a_trend_with_whole_tracks(trend, by, speeds):
    found, notices = split_by(by, trend)
    assert [level.value(SPEED) for level in found.levels] == pytest.approx(speeds, rel=0.05)
    assert [level.tracks for level in found.levels] == [400, 400]
    assert found.levels[0].centre < found.levels[1].centre
    assert not [notice for notice in notices if notice.code.startswith("split")]


@pytest.mark.parametrize(
    ("by", "reason"),
    [("position", "no gradient"), ("size", "no cell areas"), ("recording", "only one")],
)
def test_an_impossible_split_says_why(by, reason):
    found, (notice,) = split_by(by, simulated_sample(tracks=30))
    assert found is None
    assert notice.code == "split_impossible"
    assert reason in notice.message


def test_a_split_names_what_it_leaves_out(trend):
    _, notices = split_by("size", trend, replace(simulated_sample(tracks=30), name="imported"))
    assert notices[0].message.startswith("imported: left out")


def test_tracks_as_long_as_the_recording_cannot_show_a_trend_in_time():
    assert split_by("time", sample_of(points_of(*steady_swimmers(tracks=20))))[0] is None
    _, notices = split_by("time", simulated_sample(tracks=20, mean_track_s=60))
    assert notices[0].code == "split_overlaps"


def test_a_part_that_is_too_small_gets_no_numbers(trend):
    tiny = replace(simulated_sample(tracks=3), name="tiny")
    found, notices = split_by("recording", trend, tiny)
    assert {estimate.value for estimate in found.levels[1].parameters.values()} == {None}
    assert notices[-1].code == "too_little_data"
    assert notices[-1].message.startswith("tiny: ")


def test_a_small_group_is_told_that_its_errors_are_rough(trend):
    few = simulated_sample(tracks=40)
    fitter = PartFitter(Published(QUICK), [trend, few], Fit())
    assert fitter.fit([few], silent).notices[0].code == "too_little_data"


def test_long_swimmers_get_their_own_fits(monkeypatch):
    paths = [brownian(tracks=1, frames=5000)[0], np.arange(100.0)]
    for speed, frames in ((15, 2000), (20, 3000), (30, 2500)):
        scenario = Scenario(tracks=1, mean_track_s=600)
        points = simulate_tracks(Parameters(swimming_speed=speed), scenario)[:frames]
        paths.append(points["x_um"] + 1j * points["y_um"])
    cells = replace(sample_of(points_of(*paths)), label="abcde".__getitem__)
    tracks = single_tracks.long_tracks([cells], ConditionSettings())
    assert [track for _, track in tracks] == [0, 3, 4, 2]
    monkeypatch.setattr(single_tracks, "MOST_TRACKS", 2)
    levels, (notice,) = single_tracks.fit_single_tracks(tracks, Published(QUICK), silent)
    assert [level.label for level in levels] == ["cells, track d", "cells, track e"]
    assert [level.centre for level in levels] == [150, 125]
    assert [level.value(SPEED) for level in levels] == pytest.approx([20, 30], rel=0.1)
    assert notice.code == "many_long_tracks"


def test_a_group_has_its_spread_and_nothing_is_fitted_twice():
    samples = [
        replace(simulated_sample(Parameters(swimming_speed=speed), seed=speed), group=name)
        for name, speed in (("a", 20), ("", 30), ("a ", 22))
    ]
    estimator = Mock(wraps=Published(QUICK))
    groups, fitter = grouped(samples), fitter_of(samples, estimator)
    assert list(groups) == ["a", "Ungrouped"]
    pair, lone = (
        fit_group(name, members, fitter, Fit(), Marking(), QUICK, silent)
        for name, members in groups.items()
    )
    split(samples, ConditionSettings(split_by="recording"), fitter, silent)
    assert estimator.refit.call_count == len(samples)
    assert pair.tracks == track_count(groups["a"])
    assert pair.spread[SPEED] == pytest.approx(np.sqrt(2), rel=0.25)
    assert lone.spread[SPEED] is None
    assert grouped(samples[1:2]) == {}
