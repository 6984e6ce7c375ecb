"""Splits, single tracks and groups, by the published estimator since it is quick."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rtgui.processing.core.progress import silent
from rtgui.processing.inference.conditions import splits
from rtgui.processing.inference.conditions.groups import fit_group, grouped
from rtgui.processing.inference.conditions.splits import split
from rtgui.processing.inference.estimators import Published, fit_recordings
from rtgui.processing.inference.sample import track_count
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from tests.samples import UNFILTERED, points_of, sample_of, simulated_sample
from tests.walkers import brownian

QUICK = UNFILTERED.changed("inference", resamples=20)
SPEED = "swimming_speed"


def split_by(by, *samples):
    return split(
        samples, Published(QUICK), QUICK.changed("conditions", split_by=by, bins=2), silent
    )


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
def test_a_split_finds_a_trend(trend, by, speeds):
    found, notices = split_by(by, trend)
    assert [level.value(SPEED) for level in found.levels] == pytest.approx(speeds, rel=0.05)
    assert [level.tracks for level in found.levels] == pytest.approx([400, 400], rel=0.1)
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


def test_tracks_as_long_as_the_recording_show_a_trend_in_time():
    points = simulate_tracks(Parameters(), Scenario(tracks=200, mean_track_s=60)).query(
        "frame < 600"
    )
    steps = points.groupby("track")[["x_um", "y_um"]].diff().fillna(0)
    faster = steps.mul(1 + 0.5 * (points["frame"] >= 300), axis=0).groupby(points["track"]).cumsum()
    found, _ = split_by("time", sample_of(points.assign(**faster)))
    assert [level.value(SPEED) for level in found.levels] == pytest.approx([20.8, 31.2], rel=0.05)


def test_a_part_that_is_too_small_gets_no_numbers(trend):
    tiny = replace(simulated_sample(tracks=3), name="tiny")
    found, notices = split_by("recording", trend, tiny)
    assert {estimate.value for estimate in found.levels[1].parameters.values()} == {None}
    assert notices[-1].code == "too_little_data"
    assert notices[-1].message.startswith("tiny: ")


def test_a_small_group_is_told_that_its_errors_are_rough():
    few = simulated_sample(tracks=40)
    assert (
        fit_recordings([few], Published(QUICK), QUICK, silent).notices[0].code == "too_little_data"
    )


def test_long_swimmers_get_their_own_fits(monkeypatch):
    paths = [brownian(tracks=1, frames=5000)[0], np.arange(100.0)]
    for speed, frames in ((15, 2000), (20, 3000), (30, 2500)):
        scenario = Scenario(tracks=1, mean_track_s=600)
        points = simulate_tracks(Parameters(swimming_speed=speed), scenario)[:frames]
        paths.append(points["x_um"] + 1j * points["y_um"])
    cells = replace(sample_of(points_of(*paths)), label="abcde".__getitem__)
    monkeypatch.setattr(splits, "MOST_TRACKS", 2)
    levels, (notice,) = splits.single_tracks([cells], Published(QUICK), QUICK, silent)
    assert [level.label for level in levels] == ["cells, track d", "cells, track e"]
    assert [level.centre for level in levels] == [150, 125]
    assert [level.value(SPEED) for level in levels] == pytest.approx([20, 30], rel=0.1)
    assert notice.code == "many_long_tracks"


def test_a_group_has_its_spread():
    samples = [
        replace(simulated_sample(Parameters(swimming_speed=speed), seed=speed), group=name)
        for name, speed in (("a", 20), ("", 30), ("a ", 22))
    ]
    groups = grouped(samples)
    assert list(groups) == ["a", "Ungrouped"]
    pair, lone = (
        fit_group(name, members, Published(QUICK), None, QUICK, silent)
        for name, members in groups.items()
    )
    assert pair.tracks == track_count(groups["a"])
    assert pair.spread[SPEED] == pytest.approx(np.sqrt(2), rel=0.25)
    assert lone.spread[SPEED] is None
    assert grouped(samples[1:2]) == {}
