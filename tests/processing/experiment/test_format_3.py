"""format-3.rtexp stands for the files that users have saved. Never write it anew.

It holds two groups on two days with real results: a simulated movie with marks by hand, a source
and a region; tables with a dose and a stimulus; and a recording that is not ticked.
"""

from pathlib import Path

import pytest

from rtgui.processing.experiment.relocate import missing_movies
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.report.document import compose_report
from rtgui.processing.report.result_tables import results_summary
from rtgui.processing.tracks.edits import PointSource
from tests.processing.experiment.stored import as_if_current, assert_saved_whole

SAMPLE = Path(__file__).with_name("format-3.rtexp")


@pytest.fixture(scope="module")
def experiment():
    return load_experiment(SAMPLE)


def test_it_opens_without_its_movie_and_with_its_design(experiment):
    movie, _, dosed, _, unticked = experiment.recordings
    assert missing_movies(experiment) == [movie]
    assert [r.day for r in experiment.pool] == ["Monday", "Tuesday"] * 2
    assert (dosed.dose, dosed.dose_unit, dosed.stimulus_s) == (10, "µM", 2)
    assert movie.point_source == PointSource(x=20, y=30, unit="px")
    assert [region.name for region in movie.regions] == ["left"]
    assert list(movie.remarks.values()) == ["AW405", "motility buffer", "A bubble at the left"]
    assert not unticked.included


def test_work_by_hand_is_kept(experiment):
    assert [edit.kind for edit in experiment.recordings[0].edits] == [
        "mark", "mark", "unmark", "score", "remove_point", "add_point", "exclude_several",
        "restore_several",
    ]  # fmt: skip


def test_its_stored_results_can_be_reported(experiment):
    experiment = as_if_current(experiment)
    summary = results_summary(experiment)
    assert summary["groups"][0]["parameters"]["tumble_rate"]["value"] == 0.8560909840001351
    assert {page.key for page in compose_report(experiment).pages} >= {"groups"}


def test_saving_it_again_loses_nothing(experiment, tmp_path):
    assert_saved_whole(experiment, SAMPLE, tmp_path / "again.rtexp")
