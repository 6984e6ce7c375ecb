from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.sheet_columns import COLUMNS, DESCRIBED, column_of, edited
from rtgui.processing.experiment.sheet_filling import copied, pasted, suggested
from rtgui.processing.experiment.state import Recording, Source
from rtgui.processing.tracks.edits import PointSource


def listed(*files):
    sources = [Source(kind="movie", path=Path("/lab/2026-01-01 3mM", file)) for file in files]
    return [Recording(s.path.stem, s, Calibration(), id=str(n)) for n, s in enumerate(sources)]


ABC = listed("a.tif", "b.tif", "c.tif")


def test_each_title_is_read_as_its_own_column():
    assert [column_of(column.title) for column in COLUMNS.values()] == list(COLUMNS)


def test_a_bad_cell_keeps_its_value_and_the_others_are_taken():
    before = replace(ABC[0], stimulus_s=5.0, notes="old")
    cells = {"dose": "0,5 µM", "stimulus": "soon", "notes": "", "fps": "20", "chamber": "Deep"}
    after, refused = edited(before, cells)
    assert (after.dose, after.dose_unit, after.notes, after.chamber) == (0.5, "µM", "", "deep")
    assert after.stimulus_s == 5 and after.calibration.fps.confirmed
    assert refused == {"stimulus": 'the stimulus is "soon", which is not a number.'}


def test_a_source_needs_both_cells_and_takes_the_place_of_a_gradient():
    before = replace(ABC[0], gradient_deg=90.0)
    assert "both" in edited(before, {"source_x": "1"})[1]["source_x"]
    after, _ = edited(before, {"source_x": "1", "source_y": "2"})
    assert (after.point_source, after.gradient_deg) == (PointSource(x=1, y=2), None)
    assert edited(after, {"source_y": "3"})[0].point_source == PointSource(x=1, y=3)
    assert edited(after, {"source_y": ""})[0].point_source is None


@given(
    st.text("ab=-'\"\t\n,µ", max_size=8).map(str.strip).filter(lambda t: t[:1] != "'"),
    st.floats(1e-3, 1e4),
    st.sampled_from(".,"),
)
def test_the_sheet_returns_unchanged_from_a_spreadsheet(notes, number, decimal):
    measure = Measure(value=number, source="the file", confirmed=True)
    own = replace(
        ABC[0], notes=notes, dose=number, calibration=Calibration(fps=measure, pixel_size=measure),
        point_source=PointSource(x=3, y=4, unit="px"),
    )  # fmt: skip
    paste = pasted(copied([own], list(COLUMNS), decimal, headings=True), [own], [0], "day")
    after, refused = edited(own, paste.cells[own.id])
    assert not refused and not paste.left_out
    assert all(getattr(after, name) == getattr(own, name) for name in DESCRIBED)


def test_a_text_is_not_copied_as_a_formula():
    assert copied([replace(ABC[0], notes="=1+1", dose=-1.5)], ["dose", "notes"], ",") == (
        "-1,5\t'=1+1\n"
    )


@pytest.mark.parametrize(
    ("text", "rows", "key", "cells"),
    [
        ("wt\t1\r\nmut\t\r\n", [1], "group",
         {"1": {"group": "wt", "day": "1"}, "2": {"group": "mut", "day": ""}}),
        ("x\r\n\r\ny\r\n", [0], "day", {"0": {"day": "x"}, "1": {"day": ""}, "2": {"day": "y"}}),
        ("x\r\n", [0, 2], "day", {"0": {"day": "x"}, "2": {"day": "x"}}),
        ("medium\r\nhigh\r\n", [0], "group", {"0": {"group": "medium"}, "1": {"group": "high"}}),
        ("Dose (mM)\r\n1\r\n", [1], "dose", {"1": {"dose": "1", "dose_unit": "mM"}}),
        ('"two\nlines"\r\n', [0], "notes", {"0": {"notes": "two\nlines"}}),
        ('"old" batch', [0], "notes", {"0": {"notes": '"old" batch'}}),
        ("c\tx\nA\ty\n", [0], "name", {"2": {"group": "x"}, "0": {"group": "y"}}),
        ("one\ntwo\n", [0], "name", {"0": {"name": "one"}, "1": {"name": "two"}}),
        ("Day\tName\n3\tc.tif\n\tb\n", [0], "fps", {"2": {"day": "3"}, "1": {}}),
        ("file\tname\nb.tif\ta\n", [0], "day", {"1": {"file": "b.tif", "name": "a"}}),
    ],
)  # fmt: skip
def test_pasted_cells_find_their_places(text, rows, key, cells):
    assert pasted(text, ABC, rows, key).cells == cells


def test_what_finds_no_place_is_named():
    recordings = listed("1/a.tif", "2/a.tif", "b.tif")
    text = "File\tDay\tOperator\na.tif\t1\tx\n2\\a.tif\t2\tx\nz.tif\t3\tx\n"
    paste = pasted(text, recordings, [0], "name")
    assert list(paste.cells) == ["1"]
    for said, part in zip(paste.left_out, ("Operator", "z.tif", "a.tif", "“b”"), strict=True):
        assert part in said


@pytest.mark.parametrize(
    ("text", "key", "cause"),
    [
        ("1\n2\n3\n", "day", "3 rows to paste, and 2 recordings"),
        ("a\tb\tc\n", "chamber", "wider"),
        ("name\tday\na\t1\na\t2\n", "day", "two rows are about a"),
    ],
)
def test_cells_that_do_not_fit_are_refused(text, key, cause):
    with pytest.raises(InputError, match=cause):
        pasted(text, ABC, [1], key)


def test_the_design_is_read_from_names_and_folders():
    files = [f"day{d}/{g}_{c}uM_2.csv" for d in (1, 2) for g in ("WT", "RP437") for c in (0, 10)]
    recordings = listed(*files)
    recordings[0] = replace(recordings[0], group="mine")
    cells = suggested(recordings)
    assert cells["7"] == {
        "name": "day2/RP437_10uM_2", "group": "RP437", "day": "day2", "dose": "10",
        "dose_unit": "µM",
    }  # fmt: skip
    assert "group" not in cells["0"]


@pytest.mark.parametrize(
    ("name", "dose", "unit"),
    [
        ("x_0.5mM.ome.tif", "0.5", "mM"), ("x 0p1 uM.tif", "0.1", "µM"),
        ("x_0_25nM.tif", "0.25", "nM"),
        ("MeAsp100uM_3.tif", "100", "µM"), ("x_2_10uM.tif", "10", "µM"), ("x_37C.tif", "37", "°C"),
        ("x_2.5mM", "2.5", "mM"),
    ],
)  # fmt: skip
def test_doses_as_people_write_them(name, dose, unit):
    assert suggested(listed(name, "x_7uM.tif"))["0"] == {"dose": dose, "dose_unit": unit}


@pytest.mark.parametrize(
    "files",
    [(), ("a.tif", "b.tif"), ("run1.tif", "run2.tif", "run3.tif", "run4.tif"),
     ("a_1uM_2mM.tif", "a_1uM_3mM.tif")],
)  # fmt: skip
def test_names_that_hold_no_plain_design_suggest_none(files):
    assert suggested(listed(*files)) == {}
