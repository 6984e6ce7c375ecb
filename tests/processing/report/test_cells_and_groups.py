from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rtgui.processing.core.progress import silent
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import sample
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.measures.motility import cell_fractions
from rtgui.processing.jobs.destination import Destination
from rtgui.processing.jobs.exports import EXPORTS, analysis_exports
from rtgui.processing.report import document
from rtgui.processing.report.content import Report
from rtgui.processing.report.track_tables import cell_table, track_table, tumble_table
from rtgui.processing.tracks.tracked import Learned
from tests.experiments import (
    analysed,
    grouped_results,
    plain_experiment,
    replicated_group,
    table_recording,
)
from tests.samples import points_of, recording_of
from tests.walkers import brownian, steady_swimmers


@pytest.fixture
def grouped():
    recordings = tuple(table_recording(name, i, 3, group=name) for i, name in enumerate("ab"))
    results = grouped_results(replicated_group("a", 1, 1.2, 0.8), replicated_group("b", 2))
    return analysed(Experiment(recordings), results)


@pytest.fixture
def write(monkeypatch):
    """All outputs, but for the slow drawing of the report."""
    monkeypatch.setattr(
        document, "drawn", lambda *_: (Report("", "Written by rtgui 1", "", ()), {}, {})
    )
    return lambda experiment, folder: Destination(folder, analysis_exports()).write(experiment)


def test_every_track_has_a_row_with_its_own_measures():
    corner = np.concatenate([np.arange(31), 30 + 1j * np.arange(1, 41)])
    recording = recording_of(points_of(corner, *brownian(tracks=1), [5j]), group="WT")
    experiment = analysed(Experiment((recording,)))
    table = cell_table(experiment, recording)
    assert table[["group", "track", "kept", "reason"]].to_numpy().tolist() == [
        ["WT", 0, 1, ""], ["WT", 1, 0, "stuck"], ["WT", 2, 0, "short"],
    ]  # fmt: skip
    first = table.iloc[0]
    assert (first["duration_s"], first["net_displacement_um"]) == (3.5, 50)
    assert first["straightness"] == pytest.approx(5 / 7, abs=0.01)
    assert table["swimming"].tolist() == pytest.approx([1, 0, np.nan], abs=0.01, nan_ok=True)
    assert table["turns_model"].isna().tolist() == [False, True, True]


def test_the_turns_of_the_cells_add_up_to_those_of_tumbles_csv():
    experiment = plain_experiment()
    cells, turns = (make(experiment, experiment.pool[0]) for make in (cell_table, tumble_table))
    counts = turns.query("kept == 1")["recogniser"].value_counts()
    assert cells["turns_model"].sum() == counts["model"] > 0
    assert cells["tumbles_heuristic"].sum() == counts["heuristic"] > 0


def test_groups_csv_has_each_recording_and_each_mean(grouped, write, tmp_path):
    write(grouped, tmp_path)
    rates = pd.read_csv(tmp_path / "groups.csv").query("parameter == 'tumble_rate'")
    assert rates["recording"].fillna("").tolist() == [
        "",
        *(f"a day{i}" for i in "123"),
        "",
        "b day1",
    ]
    mean = rates.iloc[0]
    assert (mean["value"], mean["recordings"], mean["unit"]) == (pytest.approx(0.83), 3, "1/s")
    assert mean["high_95"] - mean["value"] == pytest.approx(4.303 * mean["error"], rel=1e-3)
    parameters = pd.read_csv(tmp_path / "parameters.csv")
    assert list(parameters) == ["parameter", "value", "error", "unit", "method", "label", "group"]
    assert set(parameters["group"]) == {"all groups pooled"}
    assert pd.read_csv(tmp_path / "cells.csv")["group"].tolist() == list("aaabbb")

    write(plain_experiment(), tmp_path)
    assert not (tmp_path / "groups.csv").exists()


def test_a_users_own_table_of_the_same_name_is_left_alone(grouped, write, tmp_path):
    for name in ("cells.csv", "groups.csv"):
        (tmp_path / name).write_text("file,group\n")
    write(grouped, tmp_path)
    for name in ("cells.csv", "groups.csv"):
        assert (tmp_path / name).read_text() == "file,group\n"
        assert len(pd.read_csv(tmp_path / f"rtgui-{name}")) > 5
    write(plain_experiment(), tmp_path)
    assert (tmp_path / "groups.csv").exists()


def test_the_workbook_has_the_cells_and_the_groups(grouped, tmp_path):
    EXPORTS["workbook"].write(grouped, tmp_path / "results.xlsx", silent)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert [row[1] for row in book["Cells"].values] == ["group", *"aaabbb"]
    assert list(book["Groups"].values)[1][2:4] == ("tumble_rate", pytest.approx(0.83))


def test_a_path_is_never_shorter_than_its_displacement():
    points = points_of(np.r_[np.arange(10) / 10, np.arange(20), 20 + np.arange(10) / 10])
    recording = recording_of(points[~points["frame"].between(10, 29)])
    (row,) = cell_table(analysed(Experiment((recording,))), recording).itertuples()
    assert row.path_length_um == row.net_displacement_um == pytest.approx(20.9)


def test_the_stuck_cells_of_a_movie_come_back_with_its_tracks(tmp_path):
    table = recording_of(points_of(*steady_swimmers(tracks=30)))
    learned = Learned(width_um=1, length_um=2, longest_um=9, stuck_cells=10)
    movie = replace(
        table,
        source=table.source.model_copy(update={"kind": "movie", "frames": 80}),
        tracking=replace(table.tracking, learned=learned),
    )
    experiment = Experiment((movie,))
    track_table(experiment, movie, analysed=False).to_csv(tmp_path / "tracks.csv", index=False)
    for recording in movie, *open_recordings(tmp_path / "tracks.csv"):
        found = cell_fractions([sample(recording, experiment.settings)])
        assert [each.value for each in found.values()] == pytest.approx([0.75, 0.25], abs=1e-3)
