"""format-2.rtexp stands for the files that users have saved. Never write it anew.

It holds two groups with real results and marks. One has a simulated movie's learned cells in a thin
chamber, and an edited table from a deep one. The other has reversing cells tracked in space.
"""

from pathlib import Path

import pytest

from rtgui.processing.experiment.relocate import missing_movies
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.report.document import compose_report
from rtgui.processing.report.result_tables import results_summary
from rtgui.processing.swimming.patterns import Turn
from tests.processing.experiment.stored import as_if_current, assert_saved_whole

SAMPLE = Path(__file__).with_name("format-2.rtexp")


@pytest.fixture(scope="module")
def experiment():
    return load_experiment(SAMPLE)


def test_it_opens_without_its_movie_and_with_results_that_are_out_of_date(experiment):
    movie, deep, in_space = experiment.pool
    assert missing_movies(experiment) == [movie]
    assert not experiment.analysis_is_current
    assert [r.is_tracked(experiment.settings) for r in experiment.pool] == [False, True, True]
    assert [recording.chamber for recording in experiment.pool] == ["thin", "deep", "auto"]
    assert [edit.kind for edit in deep.edits] == ["exclude", "cut"]
    assert movie.tracking.learned.width_um > 0
    assert movie.tracking.points["length_um"].median() > movie.tracking.points["width_um"].median()
    assert in_space.tracking.points["z_um"].std() > 1


def test_each_group_keeps_its_model_and_its_marks(experiment):
    analysis, (_, deep, in_space) = experiment.analysis, experiment.pool
    models = [(g.name, g.model.pattern, g.model.chamber) for g in analysis.results.groups]
    assert models == [("E. coli", "tumble", "mixed"), ("P. putida", "reverse", "tracked_3d")]
    assert Turn.TUMBLE in analysis.overlays[deep.id].turn
    assert Turn.REVERSAL in analysis.overlays[in_space.id].turn


def test_its_stored_results_can_be_reported(experiment):
    experiment = as_if_current(experiment)
    summary = results_summary(experiment)
    assert summary["groups"][0]["parameters"]["tumble_rate"]["value"] == 1.243461248757098
    assert summary["seed"] == 7
    assert {page.key for page in compose_report(experiment).pages} >= {"groups"}


def test_saving_it_again_loses_nothing(experiment, tmp_path):
    assert_saved_whole(experiment, SAMPLE, tmp_path / "again.rtexp")
