import csv
import json
import tempfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled, silent
from rtgui.processing.experiment.state import Experiment, Overlay
from rtgui.processing.files import spreadsheets
from rtgui.processing.files.spreadsheets import write_csv
from rtgui.processing.inference.results import Estimate, Fit, Results
from rtgui.processing.jobs.exports import EXPORTS
from rtgui.processing.report.result_tables import results_summary
from rtgui.processing.report.track_tables import track_table, tumble_table
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import PARAMETER_NAMES
from tests.experiments import (
    AWKWARD_NAME,
    analysed,
    full_results,
    plain_experiment,
    table_recording,
)
from tests.mishaps import contents, room_for
from tests.samples import UNFILTERED, points_of, recording_of


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))[1:]


@pytest.fixture(scope="module")
def full():
    recording = table_recording(AWKWARD_NAME, tracks=4, gradient_deg=30)
    return analysed(Experiment((recording,)), full_results())


@settings(max_examples=50)
@given(st.lists(st.tuples(st.text(max_size=6), st.floats(allow_infinity=False)), min_size=1))
def test_a_csv_holds_numbers_exactly_and_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    write_csv(path, ["name", "number"], [pd.DataFrame(rows, columns=["name", "number"])])
    for (name, number), (text, digits) in zip(rows, read_rows(path), strict=True):
        assert text in (name, "'" + name)
        assert not text.startswith(("=", "+", "-", "@"))
        assert digits == "" if np.isnan(number) else float(digits) == number


def test_tracks_csv_has_every_point_and_leaves_undefined_cells_empty(tmp_path):
    swimmer, speck = np.arange(60) * 1j, [5 + 5j]
    experiment = analysed(Experiment((recording_of(points_of(swimmer, speck), pixel_size=2),)))
    EXPORTS["tracks"].write(experiment, tmp_path / "tracks.csv", silent)
    rows = read_rows(tmp_path / "tracks.csv")
    assert [row[6] for row in rows] == ["0"] * 10 + ["1"] * 40 + ["0"] * 11
    assert rows[30][:7] == ["cells", "0", "30", "1.5", "0.0", "60.0", "1"]
    assert list(map(float, rows[30][7:11])) == pytest.approx([40, np.pi / 2, 0, 0.1])
    assert rows[30][9] == "0"
    assert rows[-1] == ["cells", "1", "0", "0.0", "10.0", "10.0", "0", *[""] * 6]


def test_the_model_s_tumbles_span_a_missed_frame_and_end_at_the_ends_of_tracks():
    corner = np.concatenate([np.arange(20), 19 + 1j * np.arange(1, 21)])
    recording = recording_of(points_of(corner, corner).drop(index=60))
    experiment = analysed(Experiment((recording,), UNFILTERED))
    probability = np.zeros(79, np.float32)
    probability[[*range(16, 23), 39, 40, 59, 60]] = 0.9
    overlays = {recording.id: Overlay.thresholded(recording.rows_key(UNFILTERED), probability)}
    experiment = replace(experiment, analysis=replace(experiment.analysis, overlays=overlays))
    found = tumble_table(experiment, recording).query("recogniser == 'model'")
    assert found[["track", "start_frame", "end_frame"]].to_numpy().tolist() == [
        [0, 16, 22], [0, 39, 39], [1, 0, 0], [1, 19, 21],
    ]  # fmt: skip
    assert found.iloc[0][["duration_s", "angle_rad"]].tolist() == pytest.approx([0.35, np.pi / 2])
    assert found["angle_rad"].iloc[1:3].isna().all()


def test_results_have_the_fixed_keys(full):
    results = json.loads(json.dumps(results_summary(full), allow_nan=False))
    assert (results["format"], results["method"]) == (1, "calibrated")
    assert tuple(results["parameters"]) == PARAMETER_NAMES
    assert results["parameters"]["tumble_rate"] == {
        "value": 0.83, "error": pytest.approx(0.0415), "unit": "1/s",
    }  # fmt: skip
    assert results["warnings"] == [
        {"code": "little_data", "message": "Few tracks <were> kept.", "severity": "caution"}
    ]
    assert results["model"] == {"pattern": "tumble", "chamber": "thin"}
    assert results["groups"][0]["model"] == results["model"]
    assert set(results["population"]["motile_fraction"]) == {"value", "error", "unit"}
    sectors = results["chemotaxis"]["sectors"]
    assert [sector["angle_deg"] for sector in sectors] == list(range(0, 360, 45))
    assert sectors[4]["parameters"]["tumble_rate"]["value"] == pytest.approx(0.83 * 1.3)
    ratio = results["chemotaxis"]["down_over_up"]["tumble_rate"]
    assert (ratio["value"], ratio["error"], ratio["p_value"]) == (1.86, 0.2, 1e-5)
    assert results["comparisons"][0]["group"] == AWKWARD_NAME
    assert "chemotaxis" not in results_summary(plain_experiment())


def test_a_number_that_is_not_finite_becomes_null():
    fit = Fit(parameters={"tumble_rate": Estimate(value=np.inf, error=np.nan)})
    results = Results(method="published", fits={"published": fit})
    parameters = results_summary(analysed(plain_experiment(), results))["parameters"]
    assert set(parameters) == {*PARAMETER_NAMES, "tumble_rate_angle", "relaxation_rate_angle"}
    assert {(entry["value"], entry["error"]) for entry in parameters.values()} == {(None, None)}


def test_stale_results_are_never_written():
    changed = replace(plain_experiment(), settings=Settings().changed("filters", trim_s=0))
    with pytest.raises(InputError, match="out of date"):
        results_summary(changed)


def test_the_workbook_has_numbers_as_numbers_and_names_as_text(full, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "EXCEL_ROWS", 100)
    EXPORTS["workbook"].write(full, tmp_path / "results.xlsx", silent)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book["Parameters"]["B2"].value == 0.83
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)

    def rows(title):
        sheets = (sheet for sheet in book if sheet.title.startswith(title))
        return [row for sheet in sheets for row in list(sheet.values)[1:]]

    points = track_table(full, full.pool[0], analysed=True)
    assert [row[4] for row in rows("Tracks")] == pytest.approx(points["x_um"].tolist())
    assert {row[0] for row in rows("Tracks")} == {AWKWARD_NAME}
    assert (
        "difference", AWKWARD_NAME, "minus _control", "calibrated", "tumble_rate", 0.25, 0.06,
        "1/s", 0.002, 0.014,
    ) in rows("All estimates")  # fmt: skip


@pytest.fixture
def scratch_here(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.mark.parametrize("share", [0.3, 0.95])
def test_a_cancelled_workbook_leaves_no_file_anywhere(full, tmp_path, scratch_here, share):
    def cancel(step):
        if step.fraction >= share:
            raise Cancelled

    with pytest.raises(Cancelled):
        EXPORTS["workbook"].write(full, tmp_path / "results.xlsx", cancel)
    assert contents(tmp_path) == {}


def test_a_workbook_without_room_is_refused(full, tmp_path, scratch_here):
    with pytest.raises(InputError, match="cannot be written"), room_for(20_000):
        EXPORTS["workbook"].write(full, tmp_path / "results.xlsx", silent)
    assert contents(tmp_path) == {}
