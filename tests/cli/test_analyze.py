"""`rtgui analyze` with the real estimators. A fit takes seconds, so these share two."""

import json
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rtgui as notebook
from rtgui.cli import main
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters
from tests.experiments import write_swimmer_movie, write_table

OUTPUTS = {
    "results.json", "parameters.csv", "tracks.csv", "tumbles.csv", "report.html", "report.pdf",
    "experiment.rtexp", "cells.csv",
}  # fmt: skip


def results_in(folder):
    text = Path(folder, "results.json").read_text(encoding="utf-8")
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """The outputs for a movie and a table pooled. Both are deleted afterwards."""
    folder = tmp_path_factory.mktemp("analyze")
    inputs = write_swimmer_movie(folder / "m.tif", seed=5), write_table(folder / "t.csv", tracks=80)
    points = pd.read_csv(inputs[1])
    points.rename(columns={"x": "x_um", "y": "y_um"}).to_csv(inputs[1], index=False)
    with chdir(folder):
        assert main(["analyze", "m.tif", "t.csv", "--fps", "20", "--seed", "3", "--out", "o"]) == 0
    for path in inputs:
        path.unlink()
    return folder / "o"


def test_the_files_of_the_interface_are_written(out):
    assert {path.name for path in out.iterdir()} == OUTPUTS
    results = results_in(out)
    assert (results["format"], results["method"], results["seed"]) == (1, "calibrated", 3)
    assert "chemotaxis" not in results
    for name in ("tumble_rate", "relaxation_rate", "swimming_speed"):
        found = results["parameters"][name]
        assert found["value"] == pytest.approx(getattr(Parameters(), name), abs=4 * found["error"])
    table = pd.read_csv(out / "parameters.csv", index_col="parameter")
    for name, found in results["parameters"].items():
        assert table.at[name, "value"] == pytest.approx(found["value"])


def test_both_overlays_reach_the_tables(out):
    points, tumbles = pd.read_csv(out / "tracks.csv"), pd.read_csv(out / "tumbles.csv")
    assert ",".join(points) == (
        "recording,track,frame,time_s,x_um,y_um,kept,"
        "speed_um_s,heading_rad,tumble_heuristic,tumble_probability,turn,run"
    )
    assert set(points["recording"]) == {"m", "t"}
    kept = points[points["kept"] == 1]
    assert kept["tumble_probability"].between(0, 1).mean() > 0.9
    by_mark = kept.groupby("tumble_heuristic")["tumble_probability"].mean()
    assert by_mark[1] > 2 * by_mark[0]
    assert set(tumbles["recogniser"]) == {"heuristic", "model"}


def test_the_experiment_reproduces_its_numbers_without_its_inputs(out):
    again = notebook.analyze(out / "experiment.rtexp")
    assert again.results == results_in(out)
    written = pd.read_csv(out / "tracks.csv")["tumble_probability"]
    np.testing.assert_allclose(again.tracks["tumble_probability"], written, atol=1e-12)


def test_particles_that_only_diffuse_get_no_parameters(rtgui):
    x, y = np.random.default_rng(0).normal(0, 0.3, (2, 30, 100)).cumsum(axis=2).reshape(2, -1)
    track, frame = np.divmod(np.arange(3000), 100)
    pd.DataFrame({"track": track, "frame": frame, "x": x, "y": y}).to_csv("b.csv", index=False)
    done = rtgui("analyze b.csv --fps 20 --pixel-size 1 --no-filter --method published --out o")
    results = results_in("o")
    assert (done.status, results["method"]) == (0, "published")
    assert results["parameters"] == {
        name: {"value": None, "error": None, "unit": results["parameters"][name]["unit"]}
        for name in (*PARAMETER_NAMES, "tumble_rate_angle", "relaxation_rate_angle")
    }
    assert results["warnings"][0]["code"] == "nothing_swimming"
    assert f"Warning: {results['warnings'][0]['message']}" in done.err


def test_with_no_track_left_every_file_is_written_and_can_be_written_again(rtgui):
    Path("b.csv").write_text("track,frame,x,y\n1,0,1,1\n1,1,2,2\n")
    line = "analyze --group mutant b.csv --fps 20 --pixel-size 1 --gradient -90 --export xlsx"
    assert rtgui(f"{line} --out o").status == 0
    assert {path.name for path in Path("o").iterdir()} == OUTPUTS | {"results.xlsx", "groups.csv"}
    results = results_in("o")
    assert results["warnings"][0]["code"] == "too_little_data"
    assert results["recordings"][0]["group"] == "mutant"
    assert results["recordings"][0]["gradient_deg"] == 270
    assert len(results["chemotaxis"]["sectors"]) == 8
    assert results["chemotaxis"]["down_over_up"]["tumble_rate"]["p_value"] is None

    assert rtgui("analyze o/experiment.rtexp --out o").status == 0
    assert results_in("o") == results
