"""A stimulus, a source and regions, from the command to its files."""

import json

import numpy as np
import pandas as pd
import pytest

import rtgui
from rtgui.cli import main
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.options import Options
from rtgui.processing.experiment.sheet_columns import cell_text, edited
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.report.pages import result_pages
from tests.responders import responders, stimulated, towards
from tests.samples import points_of, recording_of


def test_time_and_place_reach_the_files(tmp_path):
    pull, course = towards(150 + 200j), stimulated(lambda time: 1 - 0.8 * np.exp(-time / 5))
    points = responders(lambda *at: pull(*at) * course(*at), seconds=30)
    table, sheet, out = tmp_path / "cells.csv", tmp_path / "sheet.csv", tmp_path / "out"
    points[["track", "frame", "x_um", "y_um"]].to_csv(table, index=False)
    sheet.write_text('file,regions\ncells.csv,"near=100,150,200,250; far=250,0,400,400"\n')
    options = ["--fps", "20", "--stimulus", "10", "--source", "150,200", "--export", "xlsx"]
    assert main(["analyze", "--samples", str(sheet), "--out", str(out), *options]) == 0

    found = json.loads((out / "results.json").read_text("utf-8"))
    time, (profile,) = found["time_course"], found["chemotaxis"]["profiles"]
    assert time["response"]["value"] == pytest.approx(0.2, abs=3 * time["response"]["error"])
    assert time["half_recovery_time"]["unit"] == "s"
    assert len(time["times"]) == len(time["turning_share"]) > 10
    assert profile["density"][0]["value"] > 2 * profile["density"][-1]["value"]
    near, far = found["split"]["levels"]
    assert (found["split"]["by"], far["label"]) == ("region", "far")
    assert near["density"]["value"] > far["density"]["value"]
    assert far["differences"]["tumble_rate"]["p_adjusted"] is not None

    scopes = pd.read_excel(out / "results.xlsx", "All estimates")["scope"]
    assert {"response", "time", "distance", "split_difference"} <= set(scopes)
    stored = load_experiment(out / "experiment.rtexp").analysis.results
    pages = {page.key: page for page in result_pages(stored)}
    assert pages["summary"].headline.startswith("After the stimulus, the tumble rate λ falls to")
    assert {"time_course", "place", "split"} <= pages.keys()


@pytest.mark.parametrize("text", ["0,0,1,1", "a=0,0,1", "a=0,0", "a=0,0,1,nan", "a=0,0,1,x", "a"])
def test_a_region_that_cannot_be_read_is_refused(text):
    with pytest.raises(InputError, match="a name and its corners"):
        Options(regions=text)


def test_the_command_and_the_notebook_read_regions(tmp_path, capsys):
    table = str(tmp_path / "cells.csv")
    assert main(["analyze", table, "--regions", "a=1", "--out", str(tmp_path / "out")]) != 0
    assert "a name and its corners" in capsys.readouterr().err
    with pytest.raises(InputError, match="a name and its corners"):
        rtgui.analyze(table, regions="a=1")


def test_regions_pass_from_one_cell_of_the_sheet_to_another():
    blank = recording_of(points_of([0j, 1j]), pixel_size=0.5)
    typed, _ = edited(blank, {"regions": "plug = 0, 0, 10, 20; tip=1,1,5,1,3,4.5"})
    assert typed.regions[0].in_um(0.5).tolist() == [0, 10, 10 + 20j, 20j]
    assert edited(blank, {"regions": cell_text(typed, "regions")})[0].regions == typed.regions
    assert edited(typed, {"regions": ""})[0].regions == ()
