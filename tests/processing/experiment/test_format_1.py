"""format-1.rtexp stands for the files that users have saved. Never write it anew.

It holds a simulated movie's tracks and two simulated tables, with groups, a gradient, limits, each
kind of edit, and real results in every part.
"""

from pathlib import Path

import numpy as np
import pytest

from rtgui.processing.experiment.relocate import missing_movies
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.report.document import compose_report
from rtgui.processing.report.result_tables import results_summary
from tests.processing.experiment.stored import as_if_current, assert_saved_whole

SAMPLE = Path(__file__).with_name("format-1.rtexp")


@pytest.fixture(scope="module")
def experiment():
    return load_experiment(SAMPLE)


def test_it_opens_without_its_movie_and_with_results_that_are_out_of_date(experiment):
    movie, control, gradient = experiment.pool
    assert missing_movies(experiment) == [movie]
    assert (movie.scale(), movie.limits.frames) == ((20, 0.5), (1, 98))
    assert [edit.kind for edit in control.edits] == ["exclude", "restore", "cut", "join"]
    assert (gradient.group, gradient.gradient_deg) == ("Gradient", 30)
    assert [len(recording.tracking.points) for recording in experiment.pool] == [1361, 1859, 6222]
    assert not experiment.analysis_is_current
    assert [r.is_tracked(experiment.settings) for r in experiment.pool] == [False, True, True]
    assert all(np.nanmax(experiment.tumble_probability(r)) > 0.9 for r in experiment.pool)


def test_it_keeps_the_model_that_it_was_fitted_with(experiment):
    assert experiment.settings.inference.pattern == "tumble"
    assert {recording.chamber for recording in experiment.recordings} == {"thin"}


def test_its_stored_results_can_be_reported(experiment):
    experiment = as_if_current(experiment)
    summary = results_summary(experiment)
    assert summary["parameters"]["tumble_rate"]["value"] == 0.9730649845497876
    assert summary["seed"] == 7
    pages = {page.key for page in compose_report(experiment).pages}
    assert pages >= {"parameters", "chemotaxis", "split", "single_tracks", "groups"}


def test_saving_it_again_loses_nothing(experiment, tmp_path):
    assert_saved_whole(experiment, SAMPLE, tmp_path / "again.rtexp")
