"""Subsets of the points, and the marks on them."""

import numpy as np
import pandas as pd
import pytest

from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.swimming.simulator import SPECIES, Modulation, Scenario, simulate_tracks
from rtgui.processing.tracks.marks import UNKNOWN_RUN
from tests.mark_scores import scores
from tests.samples import reading_of, sample_of, simulated_sample

CELLS, SCENARIO = SPECIES["e-coli"], Scenario(position_noise_um=0.1)
DEEP = Scenario(chamber="deep", fps=30, mean_track_s=5, tracks=600, position_noise_um=0.1)


def read(points, fps=20):
    reading = reading_of(sample_of(points, fps))
    return reading, *next(iter(reading.marks.items()))


def together(*tables):
    return pd.concat([t.assign(track=t["track"] + 10_000 * k) for k, t in enumerate(tables)])


def test_a_modulation_shows_in_its_own_parameter_alone():
    response = Modulation(gradient_deg=120, tumble_rate=0.5)
    reading = reading_of(simulated_sample(None, response, tracks=1200))
    found = reading.by_direction(list(reading.marks))
    rate = found.down_over_up["tumble_rate"]
    assert abs(rate.value - 3) < 3 * rate.error
    assert rate.p_value < 1e-4
    assert all(found.down_over_up[name].p_value > 0.005 for name in PARAMETER_NAMES[1:])
    assert [sector.angle_deg for sector in found.sectors] == list(range(0, 360, 45))


def test_a_subset_is_not_drawn_towards_the_rest_and_all_points_give_the_fit():
    tables = [simulate_tracks(CELLS.changed(tumble_rate=rate), SCENARIO) for rate in (0.4, 1.6)]
    reading, sample, _ = read(together(*tables))
    rows = np.arange(len(sample.points))
    for own, truth in zip(np.split(rows, [len(tables[0])]), (0.4, 1.6), strict=True):
        rate = reading.of_points({sample: own}).parameters["tumble_rate"]
        assert abs(rate.value - truth) < 3 * rate.error < 0.5 * truth
        assert 0 < rate.own_error < rate.error
    for name, found in reading.of_points({sample: rows}).parameters.items():
        assert found.value == pytest.approx(reading.calibrated.values[name].value, rel=1e-3), name


def test_one_long_track_has_parameters_of_its_own():
    truth = Parameters(tumble_rate=1.5, swimming_speed=27)
    long = simulate_tracks(truth, Scenario(tracks=8, mean_track_s=120), seed=1)
    long = long[long["track"] == long["track"].mode()[0]]
    reading, sample, _ = read(together(long, simulate_tracks(Parameters(), Scenario())))
    found = reading.of_points({sample: np.arange(len(long))}).parameters
    for name in "tumble_rate", "relaxation_rate", "swimming_speed":
        assert abs(found[name].value - getattr(truth, name)) < 3.5 * found[name].error, name


def test_the_marks_beat_the_heuristic_and_add_up_to_the_true_tumbles():
    points = simulate_tracks(CELLS, SCENARIO)
    reading, sample, marks = read(points)
    truth = points["true_tumbling"].to_numpy()
    heuristic = sample.points["tumble_heuristic"].to_numpy() == 1
    assert ((marks.turn > 0) != truth).sum() < 0.7 * (heuristic != truth).sum()
    assert marks.probability.mean() == pytest.approx(truth.mean(), rel=0.1)
    count, notices = reading.mark_count()
    assert count.marked + count.unseen == pytest.approx(points["true_starts"].sum(), rel=0.1)
    assert count.summary.startswith(f"{count.marked:,} tumbles are marked")
    assert not notices


def test_more_marks_than_the_model_has_are_noticed():
    reading, _, marks = read(simulate_tracks(CELLS, SCENARIO))
    marks.turn[::25] = Turn.TUMBLE
    _, [notice] = reading.mark_count()
    assert notice.code == "marks_disagree"
    assert "too low" in notice.message


def test_reversals_and_the_two_speeds_are_marked_in_depth_in_a_flow_and_across_gaps():
    points = simulate_tracks(SPECIES["p-putida"], DEEP.changed(flow_x=12, missed_share=0.03))
    *_, marks = read(points, DEEP.fps)
    found = scores(points, marks, DEEP.fps, Turn.REVERSAL)
    assert found["found"] > 0.9
    assert found["false"] < 0.1
    assert set(marks.turn) == {Turn.NONE, Turn.REVERSAL, Turn.PAUSE}
    assert marks.run_names == ("fast", "slow")
    told = (marks.run != UNKNOWN_RUN) & ~points["true_tumbling"]
    assert told.mean() > 0.8
    assert (marks.run == points["true_run"])[told].mean() > 0.93


def test_runs_that_are_alike_are_not_told_apart():
    *_, marks = read(simulate_tracks(SPECIES["p-putida"].changed(speed_ratio=1), DEEP), DEEP.fps)
    assert marks.run_names == ()
    assert not marks.run.any()


def test_flicks_are_told_from_reversals_in_space_and_with_a_fast_camera():
    scenario = Scenario(chamber="tracked_3d", fps=80, tracks=300, mean_track_s=1.5)
    points = simulate_tracks(SPECIES["vibrio"], scenario)
    *_, marks = read(points, 80)
    for kind in (Turn.REVERSAL, Turn.FLICK):
        found = scores(points, marks, 80, kind)
        assert found["found"] > 0.88
        assert found["false"] < 0.1
    assert marks.run_names == ("forward", "backward")
