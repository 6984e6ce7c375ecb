"""Marks from the analysis to the saved file and the tables, on a recording too brief to fit."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.jobs.analysis import analyse
from rtgui.processing.report.track_tables import track_table, tumble_table
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks
from rtgui.processing.tracks.table import POINT_COLUMNS
from tests.mark_scores import scores
from tests.samples import points_of, recording_of


def analysed(points, pattern="auto"):
    recording = recording_of(points[list(POINT_COLUMNS)], 30, group="wild type")
    settings = Settings().changed("filters", learn_times=False)  # which would keep brief tracks
    experiment = Experiment((recording,), settings.changed("inference", pattern=pattern))
    return replace(experiment, analysis=analyse(experiment)), recording


def brief(swimmer):
    points = simulate_tracks(swimmer, Scenario(fps=30, tracks=100, mean_track_s=30))
    return points.groupby("track").head(40).reset_index(drop=True)


@pytest.fixture(scope="module")
def flicking():
    return analysed(brief(SPECIES["vibrio"]), "flick")


def test_tracks_too_short_to_fit_get_rough_marks():
    points = brief(SPECIES["p-putida"].changed(swimming_speed=45, run_shape=1, turning="steady"))
    experiment, recording = analysed(points)
    codes = {notice.code for notice in experiment.analysis.results.notices}
    assert {"too_little_data", "rough_marks"} <= codes
    found = scores(points, experiment.overlay(recording), 30, Turn.REVERSAL)
    assert found["found"] > 0.8
    assert found["false"] < 0.15


def test_particles_that_only_diffuse_get_none():
    steps = np.random.default_rng(0).normal(0, 0.4, (100, 40, 2)) @ [1, 1j]
    experiment, recording = analysed(points_of(*steps.cumsum(axis=1)))
    assert np.isnan(experiment.overlay(recording).probability).all()


def test_the_tables_name_the_kinds_of_turn_and_of_run(flicking):
    turns = tumble_table(*flicking).query("recogniser == 'model'")
    assert list(turns.columns[-4:]) == ["kept", "kind", "run_before", "group"]
    assert set(turns["group"]) == {"wild type"}
    kinds = turns.groupby("kind")
    assert kinds["run_before"].agg(lambda runs: runs.mode()[0]).to_dict() == {
        "flick": "backward",
        "reversal": "forward",
    }
    assert np.degrees(kinds["angle_rad"].median().to_numpy()) == pytest.approx([90, 169], abs=10)
    points = track_table(*flicking, analysed=True)
    assert set(points["turn"]) == {"", "flick", "reversal"}
    assert (points["turn"] != "").sum() == round(turns["duration_s"].sum() * 30)


def test_marks_are_saved_and_damaged_ones_are_refused(flicking, tmp_path):
    experiment, _ = flicking
    save_experiment(experiment, tmp_path / "a.rtexp")
    opened = load_experiment(tmp_path / "a.rtexp")
    assert track_table(opened, opened.pool[0], True).equals(track_table(*flicking, True))
    assert tumble_table(opened, opened.pool[0]).equals(tumble_table(*flicking))

    with (
        zipfile.ZipFile(tmp_path / "a.rtexp") as good,
        zipfile.ZipFile(tmp_path / "b.rtexp", "w") as bad,
    ):
        for name in good.namelist():
            content = good.read(name)
            bad.writestr(name, content[:-1] + b"\x09" if name.endswith("turn.npy") else content)
    with pytest.raises(InputError, match="marks of recording 1"):
        load_experiment(tmp_path / "b.rtexp")
