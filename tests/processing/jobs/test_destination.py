"""An output folder holds the files of one run, and never loses a file of the user's."""

import time
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled, Step
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.jobs.destination import Destination
from rtgui.processing.jobs.exports import EXPORTS, TRACKS, analysis_exports, asked_for
from rtgui.processing.report import document
from rtgui.processing.report.content import Report
from rtgui.processing.tracks.edits import Exclude
from tests.experiments import analysed, table_recording
from tests.mishaps import contents

EVERYTHING = analysis_exports(["xlsx", "napari", "trackmate", "figure"])


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    report = Report("", "Written by rtgui 1", "", ())
    monkeypatch.setattr(document, "drawn", lambda *_: (report, {}, {}))


def experiment(name="a", seed=0, **fields):
    return analysed(Experiment((table_recording(name, seed, tracks=3, **fields),)))


@pytest.fixture
def used(tmp_path):
    Destination(tmp_path, EVERYTHING).write(experiment(group="WT"))
    assert len(contents(tmp_path)) == len(EXPORTS)
    return tmp_path


def test_nothing_of_an_earlier_run_is_left(used):
    destination, other = Destination(used, analysis_exports()), experiment("b", 1)
    destination.write(other)
    assert {path.name for path in used.iterdir()} == set(destination.files(other))
    Destination(used, [TRACKS]).write(other)
    assert [path.name for path in used.iterdir()] == ["tracks.csv"]


def test_what_the_user_has_written_or_saved_stays(used):
    book = openpyxl.load_workbook(used / "results.xlsx")
    book.properties.lastModifiedBy = "A. Biologist"  # as Excel notes it
    book.save(used / "results.xlsx")
    (used / "a.napari.csv").rename(used / "kept.napari.csv")
    for name in ("notes.txt", "groups.csv", "a.trackmate.xml"):
        (used / name).write_text("mine")
    own = "results.xlsx", "kept.napari.csv", "notes.txt", "groups.csv", "a.trackmate.xml"
    before = [(used / name).read_bytes() for name in own]
    Destination(used, analysis_exports()).write(experiment("b", 1))
    assert [(used / name).read_bytes() for name in own] == before


@pytest.mark.parametrize(
    "name", ["report.pdf", "report.html", "results.json", "results.xlsx", "parameters.csv"]
)
def test_a_file_of_the_user_s_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name}: this is not a file as rtgui wrote it"):
        Destination(tmp_path, EVERYTHING).prepare(experiment())


def test_an_input_is_not_cleared_away(used):
    Destination(used, [TRACKS], [used / "a.trackmate.xml"]).write(experiment("b", 1))
    assert set(contents(used)) == {"tracks.csv", "a.trackmate.xml"}


def test_hand_edits_are_not_cleared_away(tmp_path):
    edited = experiment(edits=(Exclude(track=1),))
    Destination(tmp_path, analysis_exports()).write(edited)
    with pytest.raises(InputError, match="hand edits"):
        Destination(tmp_path, [TRACKS]).write(edited)


@pytest.mark.parametrize("renamed", [0, 5, len(EXPORTS) + 3])
def test_ctrl_c_leaves_the_earlier_run_whole(used, monkeypatch, renamed):
    before, moves, rename = contents(used), [], Path.replace

    def interrupted(source, target):
        if used in (source.parent, target.parent):
            moves.append(source)
            if len(moves) == renamed + 1:
                raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Destination(used, analysis_exports()).write(experiment("b", 1))
    assert contents(used) == before


def test_a_first_run_that_fails_in_writing_keeps_its_experiment(tmp_path):
    broken = replace(EXPORTS["pdf"], write=lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Destination(tmp_path, [EXPORTS["experiment"], TRACKS, broken]).write(experiment())
    assert [path.name for path in tmp_path.iterdir()] == ["experiment.rtexp"]


@pytest.mark.parametrize(("name", "stem"), [("CON", "CON_"), ("lpt1", "lpt1_"), ("cone", "cone")])
def test_no_file_has_the_name_of_a_windows_device(tmp_path, name, stem):
    files = Destination(tmp_path, asked_for(["napari"])).files(experiment(name))
    assert set(files) == {f"{stem}.napari.csv", f"{stem}.napari-layer.csv"}


@pytest.mark.parametrize("was_used", [False, True])
def test_a_cancel_at_any_stage_leaves_the_folder_as_it_was(tmp_path, was_used):
    destination = Destination(tmp_path / "out", analysis_exports(["xlsx", "trackmate"]))
    destination.folder.mkdir()
    if was_used:
        destination.write(experiment("earlier", 1))
    before, new, stages = contents(destination.folder), experiment(), set()

    def cancel_at_a_new_stage(step):
        if step.stage not in stages:
            stages.add(step.stage)
            raise Cancelled

    while "Putting the files in place" not in stages:
        with pytest.raises(Cancelled):
            destination.write(new, cancel_at_a_new_stage)
        assert contents(destination.folder) == before
        assert len(list(destination.folder.iterdir())) == len(before)
    assert "Writing the workbook" in stages


def test_a_cancel_reaches_the_second_thread_once_the_first_is_done(tmp_path):
    def endless(_, path, progress):
        path.touch()
        for _ in range(6000):
            progress(Step("Writing for ever", 0.5))
            time.sleep(0.01)

    def cancel(step):
        if step.stage == "Writing for ever":
            raise Cancelled

    exports = [EXPORTS["parameters"], replace(TRACKS, write=endless)]
    with pytest.raises(Cancelled):
        Destination(tmp_path, exports).write(experiment(), cancel)
    assert not list(tmp_path.iterdir())
