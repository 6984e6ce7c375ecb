from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import rtgui
from rtgui.cli import main
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.experiment.sample_sheet import is_sample_sheet, read_sample_sheet
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.jobs.opening import gather
from tests.experiments import write_table


@pytest.fixture
def day(tmp_path):
    for seed, name in enumerate("abc"):
        write_table(tmp_path / "day [1]" / f"{name}.csv", seed, tracks=3)
    return tmp_path / "day [1]"


def gathered(sheet, text, *inputs, **options):
    if text is not None:
        sheet.write_text(text, encoding="utf-8-sig")
    options = replace(Options(fps=20, pixel_size=1), **options)
    items = [item if isinstance(item, Input) else Input(item) for item in inputs]
    return gather(items, options, sheet=read_sample_sheet(sheet))


def described(batch):
    recordings = batch.experiment.recordings
    return [(r.name, r.group, *r.scale(), r.gradient_deg, r.chamber) for r in recordings]


def test_rows_are_inputs_and_overrule_the_options(day):
    text = (
        "file,name,group,fps,pixel_size,gradient,chamber\n"
        "day [1]\\b.csv,First,WT,30,0.5,-90,Deep\n,,,,,,\nday [1]/a.csv,,wt,,,NA,\n"
    )
    batch = gathered(day.parent / "s.csv", text)
    assert described(batch) == [
        ("First", "WT", 30, 0.5, 270, "deep"),
        ("a", "WT", 20, 1, None, "auto"),
    ]
    assert not batch.notices


def test_a_sheet_as_a_german_excel_saves_it(day):
    text = "Monday\nFile name;Group;Pixel size (µm);Frame rate;Who\na.csv;cheR, 2 h;0,656;12,5;me\n"
    batch = gathered(day / "s.csv", text)
    assert described(batch) == [("a", "cheR, 2 h", 12.5, 0.656, None, "auto")]
    assert "not Who" in batch.notices[0].message


def test_a_pixel_size_in_another_unit_is_not_taken_for_micrometres(day):
    batch = gathered(day / "s.csv", "file,pixel size (nm)\na.csv,650\n")
    assert batch.experiment.recordings[0].scale() == (20, 1)
    assert "not pixel size (nm)" in batch.notices[0].message


def test_a_workbook_with_the_samples_on_its_second_sheet(day):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["file", "name", "group", "fps"], ["a.csv", 7, "NA", 25], ["b.csv", None, 0.5]):
        sheet.append(row)
    book.save(day / "s.xlsx")
    found = described(gathered(day / "s.xlsx", None))
    assert [row[:3] for row in found] == [("7", "NA", 25), ("b", "0.5", 20)]


def test_bare_names_describe_inputs_elsewhere_and_an_input_without_a_row_is_pointed_out(day):
    inputs = (day / f"{name}.csv" for name in "abc")
    batch = gathered(day.parent / "s.csv", "file,group\nA.CSV,x\nb,y\n", *inputs)
    assert [row[:2] for row in described(batch)] == [("a", "x"), ("b", "y"), ("c", "")]
    assert [notice.code for notice in batch.notices] == ["not_in_sample_sheet"]


@pytest.mark.parametrize("several", ["*.csv", "."])
def test_a_pattern_or_a_folder_stands_for_several_files_but_not_for_the_sheet(day, several):
    batch = gathered(day / "s.csv", f"file,name,group\n{several},Mon,x\n", day / "s.csv")
    assert [row[:2] for row in described(batch)] == [(f"Mon: {name}", "x") for name in "abc"]


def test_rows_describe_the_recordings_of_an_experiment_without_adding_them_again(day):
    saved = day / "saved.rtexp"
    save_experiment(gathered(day / "s.csv", "file,name\na.csv,\nb.csv,two\n").experiment, saved)
    batch = gathered(day / "s.csv", "file,group\na.csv,x\ntwo,y\nc.csv,y\n", saved)
    assert [row[:2] for row in described(batch)] == [("a", "x"), ("two", "y"), ("c", "y")]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", 's.csv: a sample sheet needs a column headed "file"'),
        ("file,group\n", "s.csv: it has headings, but no rows"),
        ("file,fps\na.csv,fast\n", 's.csv, row 2: the fps is "fast"'),
        ("file,fps\na.csv,20\nb.csv,0\n", "s.csv, row 3: the frame rate is 0"),
        ('file,fps\na.csv,"1,000"\n', "thousands separator"),
        ("file,pixel_size\na.csv,1,5\n", "row 2: it has more cells"),
        ("file,chamber\na.csv,wide\n", "row 2: the chamber is 'wide'"),
        ("file,group\n,x\n", "row 2: it names no file"),
        ("file,fps,frame rate\na.csv,1,2\n", "two columns give the fps"),
        ("file\na.csv\n./a.csv\n", "rows 2 and 3 are both about a.csv"),
        ("file\nd.csv\n", "d.csv: not found"),
    ],
)
def test_a_faulty_sheet_is_refused_with_the_place_of_the_fault(day, text, complaint):
    with pytest.raises(InputError, match=complaint):
        gathered(day / "s.csv", text)


def test_contradictions_with_the_inputs_are_refused(day):
    with pytest.raises(InputError, match="row 2 of the sample sheet puts it in x"):
        gathered(day / "s.csv", "file,group\na.csv,x\n", Input(day / "a.csv", "y"))
    twin = write_table(day.parent / "other" / "a.csv", 9)
    with pytest.raises(InputError, match="row 2 fits both"):
        gathered(day.parent / "s.csv", "file\na.csv\n", day / "a.csv", twin)


def test_a_table_of_tracks_that_names_its_file_is_no_sample_sheet(day):
    (day / "s.csv").write_text("file,group\na.csv,x\n")
    (day / "t.csv").write_text("file,track,frame,x,y\nm.tif,1,0,1,1\nm.tif,1,1,2,2\n")
    assert [is_sample_sheet(day / f"{name}.csv") for name in "sta"] == [True, False, False]


def test_the_command_and_the_notebook_take_a_sheet_alone(day):
    table = pd.DataFrame({"file": [day / "a.csv"], "name": "one", "fps": 10, "pixel_size": 2})
    table.to_csv(day / "s.csv", index=False)
    assert main(["track", "--samples", str(day / "s.csv"), "--out", str(day), "--quiet"]) == 0
    given = pd.read_csv(day / "a.csv")
    for points in (pd.read_csv(day / "tracks.csv"), rtgui.track(samples=table)):
        assert set(points["recording"]) == {"one"}
        assert points["time_s"].to_numpy() == pytest.approx(given["frame"] / 10)
        assert points["x_um"].to_numpy() == pytest.approx(given["x"] * 2, abs=1e-3)


def test_the_pattern_and_each_chamber_reach_the_saved_experiment(day):
    for seed, name in enumerate("ab"):
        write_table(day / f"{name}.csv", seed, tracks=1)  # too little to fit, and so quick
    (day / "s.csv").write_text("file,chamber\na.csv,thin\nb.csv,\n")
    options = ["--fps=20", "--pixel-size=1", "--pattern=flick", "--chamber=deep", "--quiet"]
    assert main(["analyze", "--samples", str(day / "s.csv"), "--out", str(day), *options]) == 0
    saved = load_experiment(day / "experiment.rtexp")
    assert [recording.chamber for recording in saved.recordings] == ["thin", "deep"]
    assert saved.settings.inference.pattern == "flick"


def test_the_design_is_read_and_stored(day):
    text = (
        "file,Day,Dose (µM),Stimulus (s),source_x,Source y (µm),strain,medium,notes\n"
        "a.csv,Mon,1e-2,12.5,100,-20,AW405,buffer,=dim\nb.csv,2,0.1 mM,,,,,,\n"
    )
    experiment = gathered(day / "s.csv", text, gradient_deg=90).experiment
    assert is_sample_sheet(day / "s.csv")
    save_experiment(experiment, day / "e.rtexp")
    a, b = load_experiment(day / "e.rtexp").recordings
    assert (a.day, a.dose, a.dose_unit, a.stimulus_s) == ("Mon", 0.01, "µM", 12.5)
    assert (a.point_source.in_um(0.5), a.gradient_deg) == (100 - 20j, None)
    assert (a.strain, a.medium, a.notes) == ("AW405", "buffer", "=dim")
    assert (b.day, b.dose, b.dose_unit, b.point_source, b.gradient_deg) == (
        "2",
        0.1,
        "mM",
        None,
        90,
    )


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [("dose", '"1,000"', "thousands"), ("dose", "high", "not a number"), ("source_x", "3", "both")],
)
def test_a_design_that_is_unclear_is_refused(day, column, cell, cause):
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        gathered(day / "s.csv", f"file,{column}\na.csv,{cell}\n")


def test_remarks_leave_results_current_and_an_unticked_recording_leaves_the_pool(day):
    experiment = gathered(day / "s.csv", "file\na.csv\nb.csv\n").experiment
    a, b = experiment.recordings

    def key(**changes):
        return experiment.with_recording(replace(a, **changes)).analysis_key

    assert key(strain="x", medium="y", notes="z") == experiment.analysis_key
    assert len({key(), key(day="1"), key(dose=0.0), key(stimulus_s=3), key(included=False)}) == 5
    assert [r.id for r in experiment.with_recording(replace(a, included=False)).pool] == [b.id]
