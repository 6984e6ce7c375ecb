"""Other programs' tables. Each test says where its layout is taken from."""

import io

import numpy as np
import pandas as pd
import pytest
import xlwt

from rtgui.processing.core.problems import InputError
from rtgui.processing.tables.columns import AmbiguousColumns
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import read
from tests.processing.tables.swimmers import (
    CELLS,
    RAGGED,
    assert_cells,
    each_track,
    swimmers,
)
from tests.processing.tables.writers import workbook

BY_FRAME = CELLS.sort_values(["frame", "x"])


def xls(rows):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Tracks")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell is not None:
                sheet.write(row, column, cell)
    book.save(file)
    return file.getvalue()


def wide(table=RAGGED):
    """Indexed by frame, with the columns (track, "x") and (track, "y")."""
    return pd.concat(
        {n: rows.set_index("frame")[["x", "y"]] for n, rows in each_track(table)}, axis=1
    ).sort_index()


@pytest.mark.parametrize("prefix", ["", "Bacteria_"])
def test_cellprofiler(path, prefix):
    """The measurements of its module TrackObjects, as CellProfiler's users' scripts read them."""
    measures = {
        "AreaShape_Center_X": BY_FRAME["x"].round(),
        "AreaShape_Center_Y": BY_FRAME["y"].round(),
        "Location_Center_X": BY_FRAME["x"],
        "Location_Center_Y": BY_FRAME["y"],
        "Location_Center_Z": 0,
        "TrackObjects_Label_50": BY_FRAME["track"],
        "TrackObjects_ParentObjectNumber_50": 1,
    }
    number = BY_FRAME.groupby("frame").cumcount() + 1
    first = pd.DataFrame({"ImageNumber": BY_FRAME["frame"], "ObjectNumber": number})
    table = first.join(pd.DataFrame(measures).add_prefix(prefix))
    assert_cells(read(path, table.to_csv(index=False)))


@pytest.mark.parametrize("track", ["TrackID", "Parent"])
@pytest.mark.parametrize(("unit", "factor"), [("µm", 1), ("um", 1), ("mm", 1000), ("Pixel", None)])
def test_imaris(path, track, unit, factor):
    """Its Position file, as quoted by programs that read it or write it for Imaris."""
    text = (
        "\nPosition\n ==================== \n"
        f"Position X,Position Y,Position Z,Unit,Category,Collection,Time,{track},ID,\n"
    )
    for n, row in enumerate(BY_FRAME.itertuples()):
        text += f"{row.x},{row.y},0.5,{unit},Spot,Position,{row.frame},{row.track + 10**9},{n},\n"
    imported = read(path, text)
    assert_cells(imported, CELLS.assign(track=CELLS["track"] + 10**9))
    assert scales(imported) == (None, factor)


def test_fasttrack(path):
    """The header of its tracking.txt, as quoted by a program that reads it."""
    parts = {"Head": 3, "Tail": -3, "Body": 0}
    columns = {
        f"{name}{part}": value
        for part, shift in parts.items()
        for name, value in (("x", BY_FRAME["x"] + shift), ("y", BY_FRAME["y"]), ("t", 1.5))
    }
    table = pd.DataFrame(columns).assign(
        curvature=0.1, areaBody=40, imageNumber=BY_FRAME["frame"], id=BY_FRAME["track"]
    )
    assert_cells(read(path, table.to_csv(index=False, sep="\t")))


def test_a_header_of_track_n_and_time_sample_n(path):
    header = ["Track N", "Time Sample N", "X", "Y"]
    assert_cells(read(path, CELLS.to_csv(index=False, header=header)))


@pytest.mark.parametrize("per_section", [75, 3])
def test_mtrack2(path, per_section):
    """As MTrack2_.java writes its file: in sections of `maxColumns` tracks, then path lengths."""
    tracks = [rows.set_index("frame") for _, rows in each_track(RAGGED)]
    numbers = range(1, min(len(tracks), per_section) + 1)
    text = "Frame" + "".join(f"\tX{n}\tY{n}\tFlag{n}" for n in numbers) + "\n"
    for first in range(0, len(tracks), per_section):
        section = tracks[first : first + per_section]
        text += f"Tracks {first + 1} to {first + len(section)}\n"
        for frame in range(1, 31):
            text += str(frame)
            for rows in section:
                seen, flag = frame in rows.index, "*" if frame == 9 else " "
                text += f"\t{rows.x[frame]}\t{rows.y[frame]}\t{flag}" if seen else "\t \t \t "
            text += "\n"
    text += "\nTrack \tLength\tDistance traveled\tNr of Frames\n"
    text += "".join(f"{n}\t57.5\t41.25\t24\n" for n in range(1, 5))
    assert_cells(read(path, text), RAGGED)


@pytest.mark.parametrize(
    "form", ["{a}{n}", "{a}_{n}", "Cell {n} {a} (px)", "track{n}_{a}", "{a}", "Position {a} {n}"]
)
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}], ids=["csv", "european"])
def test_a_pair_of_columns_for_each_track(path, form, options):
    header = [form.format(n=n, a=axis) for n, axis in wide().columns]
    assert_cells(read(path, wide().set_axis(header, axis=1).to_csv(**options)), RAGGED)


def test_pairs_in_a_workbook_under_titles_and_with_times_of_their_own(path):
    blocks = []
    for n, rows in each_track(RAGGED):
        header = [[f"cell {n}", None, None, None], ["t (s)", "x (µm)", "y (µm)", None]]
        points = [[row.frame / 20, row.x, row.y, None] for row in rows.itertuples()]
        blocks.append(pd.DataFrame(header + points))
    imported = read(path, workbook(cells=pd.concat(blocks, axis=1, ignore_index=True)))
    assert_cells(imported, RAGGED.assign(track=RAGGED["track"] - 1))
    assert (imported.names[0], scales(imported)) == ("cell 1", (20, 1))


@pytest.mark.parametrize("keys", [["_a", "_b", "_c", "_d"], ["", " wt", " cheY", " cheZ"]])
def test_pairs_that_words_tell_apart(path, keys):
    table = wide().set_axis([axis + key for key in keys for axis in "xy"], axis=1)
    points = read(path, table.rename_axis("Bild").to_csv()).points
    assert sorted(points[["frame", "x_um"]].to_numpy().tolist()) == sorted(
        RAGGED[["frame", "x"]].to_numpy().tolist()
    )
    assert points["track"].nunique() == 4


def test_errors_beside_a_position_are_no_track(path):
    errors = np.random.default_rng(0).uniform(0, 3, (2, 30))
    table = CELLS[:30].assign(x_err=errors[0], y_err=errors[1], track=0)
    assert_cells(read(path, table.drop(columns="track").to_csv(index=False)), table)


def test_whole_tables_side_by_side_keep_their_ids(path):
    halves = [CELLS[:60], CELLS[60:].reset_index(drop=True)]
    assert_cells(read(path, pd.concat(halves, axis=1).to_csv(index=False)))


def test_pairs_without_frames_are_read_row_by_row(path):
    table = wide(CELLS).set_axis([f"{axis}{n}" for n, axis in wide().columns], axis=1)
    expected = CELLS.assign(frame=CELLS["frame"] - 1)
    assert_cells(read(path, table.to_csv(index=False)), expected, ["rows_as_frames"])


def test_pairs_that_are_one_cell_are_not_two_tracks(path):
    one = CELLS[:30].drop(columns="track")
    smoothed = one.assign(x_smooth=one["x"] + 0.1, y_smooth=one["y"] - 0.1)
    assert_cells(read(path, smoothed.to_csv(index=False)), CELLS[:30].assign(track=0))
    ends = smoothed.set_axis(["frame", "head_x", "head_y", "tail_x", "tail_y"], axis=1)
    with pytest.raises(AmbiguousColumns):
        read(path, ends.to_csv(index=False))
    corners = smoothed.set_axis(["frame", "x1", "y1", "x2", "y2"], axis=1)
    assert [n.code for n in read(path, corners.to_csv(index=False)).notices] == ["same_cells"]


def test_a_bad_cell_among_pairs_is_named(path):
    text = wide(CELLS).set_axis([f"{a}{n}" for n, a in wide().columns], axis=1).to_csv()
    with pytest.raises(InputError, match=r'line 6, column 4 \("x2"\) holds "lost"'):
        read(path, text.replace(str(CELLS["x"][34]), "lost"))


def deeplabcut(parts, levels):
    """DeepLabCut saves a pandas table with these levels of columns, as its user guides show."""
    tables = {
        ("DLC_resnet50", *key): rows.set_index("frame")[["x", "y"]].assign(
            likelihood=np.where(rows["frame"] == 9, 0.02, 0.99)
        )
        for key, rows in parts.items()
    }
    table = pd.concat(tables, axis=1, names=["scorer", *levels, "coords"])
    return table.rename_axis(None).to_csv()


@pytest.mark.parametrize("individuals", [True, False])
def test_deeplabcut(path, individuals):
    parts = {}
    for n, rows in each_track():
        for part, shift in (("head", 4), ("centre", 0)):
            key = (f"cell{n}", part) if individuals else (f"{part}{n}",)
            parts[key] = rows.assign(x=rows["x"] + shift)
    imported = read(path, deeplabcut(parts, ["individuals"] * individuals + ["bodyparts"]))
    expected = CELLS[CELLS["frame"] != 9].assign(track=CELLS["track"] - 1)
    assert_cells(imported, expected, ["unread_columns", "unlikely_points"])
    assert imported.names[3] == ("cell4" if individuals else "centre4")


def test_icy(path):
    """Laid out as the workbook from Icy's track processor among the examples of biotracks."""
    table, rows = swimmers().assign(track=CELLS["track"] * 2), []
    for n, points in each_track(table):
        rows += [[], ["track #", n], [None, None, "t", "x", "y", "z"]]
        rows += [[None, None, row.frame, row.x, row.y, 0] for row in points.itertuples()]
    assert_cells(read(path, xls(rows)), table)


def test_titles_above_each_track_in_text(path):
    blocks = (f"Track {n}\n" + rows.iloc[:, 1:].to_csv(index=False) for n, rows in each_track())
    assert_cells(read(path, "\n".join(blocks)))


def test_an_old_workbook(path):
    assert_cells(read(path, xls([list(CELLS), *CELLS.to_numpy().tolist()])))


def test_lines_that_excel_left_in_one_column(path):
    lines = CELLS.assign(note='a "b"').to_csv(index=False).splitlines()
    column = pd.DataFrame({lines[0]: lines[1:]})
    assert_cells(read(path, workbook(cells=column)))
    assert_cells(read(path, column.to_csv(index=False)))
    assert_cells(read(path, CELLS.to_csv(index=False, lineterminator=";;\n")))
    assert_cells(read(path, column.assign(more="").to_csv(index=False, header=[lines[0], ""])))


@pytest.mark.parametrize("cell", ["#DIV/0!", "#VALUE!", "?"])
def test_one_bad_time_is_named_and_costs_nothing(path, cell):
    times = (CELLS["frame"] / 20).astype(object).mask(CELLS.index == 0, cell)
    imported = read(path, CELLS.assign(time_s=times).to_csv(index=False))
    assert_cells(imported, codes=["unread_cells"])
    assert scales(imported)[0] == 20
    assert f'line 2, column "time_s" holds "{cell}"' in imported.notices[0].message


def test_a_unit_after_each_number(path):
    table = CELLS.assign(time=CELLS["frame"].map(lambda frame: f"{frame * 50} ms"))
    assert scales(read(path, table.to_csv(index=False))) == (20, None)


def test_pairs_that_are_incomplete_are_not_passed_over(path):
    table = wide(CELLS).set_axis([f"{axis}{n}" for n, axis in wide().columns], axis=1)
    assert_cells(read(path, table.drop(columns="y4").to_csv()), CELLS[:90], ["unread_tracks"])
    assert_cells(read(path, table.to_csv()[:-12]), CELLS[CELLS["frame"] < 30], ["truncated_file"])
    with pytest.raises(InputError, match="no rows of numbers"):
        read(path, workbook(cells=table[:0]))
