from functools import cache

import numpy as np
import pytest

from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks
from rtgui.processing.swimming.turns import RUN_NAMES, Turn
from rtgui.processing.tumbles.marks import UNKNOWN_RUN
from rtgui.processing.tumbles.smoother import train_smoother
from tests.mark_scores import as_from_a_twin, scores

DEEP = Scenario(chamber="deep", fps=30, mean_track_s=5, tracks=300, position_noise_um=0.1)


@cache
def taught(swimmer, scenario):
    points = as_from_a_twin(simulate_tracks(swimmer, scenario.changed(tracks=1000), seed=1))
    names, rng = RUN_NAMES[swimmer.pattern], np.random.default_rng(0)
    return train_smoother(points, scenario.fps, names, rng, lambda _: None, effort=0.4)


def test_reversals_and_the_two_speeds_are_marked_in_depth_in_a_flow_and_across_gaps():
    swimmer = SPECIES["p-putida"]
    points = simulate_tracks(swimmer, DEEP.changed(flow_x=12, missed_share=0.03))
    marks = taught(swimmer, DEEP).marks(points, DEEP.fps, (12, 0))
    found = scores(points, marks, DEEP.fps, Turn.REVERSAL)
    assert found["found"] > 0.9
    assert found["false"] < 0.1
    assert set(marks.turn) == {Turn.NONE, Turn.REVERSAL, Turn.PAUSE}
    assert marks.run_names == ("fast", "slow")
    told = (marks.run != UNKNOWN_RUN) & ~points["true_tumbling"]
    assert told.mean() > 0.8
    assert (marks.run == points["true_run"])[told].mean() > 0.93


def test_runs_that_are_alike_are_not_told_apart():
    swimmer = SPECIES["p-putida"].changed(speed_ratio=1)
    marks = taught(swimmer, DEEP).marks(simulate_tracks(swimmer, DEEP), DEEP.fps)
    assert marks.run_names == ()
    assert not marks.run.any()


def test_flicks_are_told_from_reversals_in_space_and_with_a_fast_camera():
    swimmer = SPECIES["vibrio"]
    scenario = Scenario(chamber="tracked_3d", fps=80, tracks=100, mean_track_s=1.5)
    points = simulate_tracks(swimmer, scenario)
    marks = taught(swimmer, scenario).marks(points, 80)
    for kind in (Turn.REVERSAL, Turn.FLICK):
        found = scores(points, marks, 80, kind)
        assert found["found"] > 0.88
        assert found["false"] < 0.1
        assert found["one_frame"] == 0
    assert marks.run_names == ("forward", "backward")


def test_marks_do_not_depend_on_where_a_track_lies_or_on_the_other_tracks():
    swimmer = SPECIES["p-putida"]
    smoother, points = taught(swimmer, DEEP), simulate_tracks(swimmer, DEEP.changed(tracks=40))
    later = (points["track"] >= 20).to_numpy()
    moved = points[later].assign(x_um=900 - points["y_um"], y_um=points["x_um"])
    whole, part = smoother.marks(points, DEEP.fps), smoother.marks(moved, DEEP.fps)
    assert part.probability == pytest.approx(whole.probability[later], abs=0.01)
    assert np.array_equal(part.turn, whole.turn[later])
    for few in (points.head(0), points.head(1), points.head(2)):
        assert len(smoother.marks(few, DEEP.fps).turn) == len(few)
