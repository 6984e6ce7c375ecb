"""Other programs' tables. Each test says where its layout is taken from."""

import io

import numpy as np
import pandas as pd
import pytest
import xlwt

from rtgui.cli import main
from rtgui.processing.core.problems import InputError
from rtgui.processing.tables.columns import AmbiguousColumns
from rtgui.processing.tables.formats import import_tracks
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


def test_cellprofiler_s_objects_are_no_tracks(path):
    """Cells that keep their order in the image keep their numbers too, until two pass."""
    header = ["ObjectNumber", "ImageNumber", "Location_Center_X", "Location_Center_Y"]
    with pytest.raises(AmbiguousColumns, match=r"not tracked.*TrackObjects") as caught:
        read(path, CELLS.to_csv(index=False, header=header))
    assert caught.value.guess.track is None


def test_imaris_with_birth_and_death(path):
    text = "Position X,Position Y,Position Z,Unit,Category,Collection,Birth [s],Death [s],TrackID\n"
    for row in BY_FRAME.itertuples():
        times = f"{(row.frame - 1) / 20:.3f},{row.frame / 20:.3f}"
        text += f"{row.x},{row.y},0.5,um,Spot,Position,{times},{row.track}\n"
    imported = read(path, text)
    assert_cells(imported, CELLS.assign(frame=CELLS["frame"] - 1))
    assert (scales(imported), imported.first_frame) == ((20, 1), 0)


def test_imaris_with_working_columns_beside_it(path):
    text = "Position X,Position Y,Unit,Category,Time,TrackID,Track ID,Frame,Time(sec),X,Y\n"
    for track, frame, x, y in BY_FRAME.itertuples(index=False):
        text += f"{x},{y},um,Spot,{frame},{track + 10**9},{track + 1},{frame},{frame / 4},{x},{y}\n"
    imported = read(path, text)
    assert_cells(imported, CELLS.assign(track=CELLS["track"] + 10**9))
    assert scales(imported) == (4, 1)


@pytest.mark.parametrize(
    ("header", "start", "first"),
    [
        ("Track n°,Slice n°,X,Y", 11, 1),
        ("particle,frame,x,y", 1, 0),
        ("TRACK_ID,FRAME,POSITION_X,POSITION_Y", 1, 0),
        ("track,frame,x,y", 1, 1),
        ("track,frame,x,y", 0, 0),
    ],
)
def test_what_a_program_calls_the_first_image(path, header, start, first):
    table = CELLS.assign(frame=CELLS["frame"] - 1 + start)
    assert read(path, table.to_csv(index=False, header=header.split(","))).first_frame == first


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


def mtrack2(table, per_section=75):
    """As MTrack2_.java writes its file: in sections of `maxColumns` tracks, then path lengths."""
    tracks = [rows.set_index("frame") for _, rows in each_track(table)]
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
    return text + "".join(f"{n}\t57.5\t41.25\t24\n" for n in range(1, 5))


def measured(pixel_size=1, radius=2):
    """ImageJ's centroids of discs: the mean of their pixels' centres, scaled, as Java's floats."""
    rows, columns = np.indices((4 * radius + 1,) * 2) - 2 * radius
    table = RAGGED.copy()
    for row, x, y in RAGGED[["x", "y"]].itertuples():
        inside = np.hypot(columns - x % 1, rows - y % 1) < radius + row % 7 / 6
        centre = np.array([x // 1 + columns[inside].mean(), y // 1 + rows[inside].mean()]) + 0.5
        table.loc[row, ["x", "y"]] = [float(str(np.float32(c * pixel_size))) for c in centre]
    return table


@pytest.mark.parametrize("per_section", [75, 3])
def test_mtrack2(path, per_section):
    imported = read(path, mtrack2(measured(), per_section))
    assert_cells(imported, measured())
    assert imported.first_frame == 1


def tracked(path, pixel_size, *options):
    """The x of tracks.csv; None if the run stops."""
    scale = ["--fps", "20", "--pixel-size", str(pixel_size), *options]
    if main(["track", str(path), *scale, "--out", str(path.parent / "out"), "--quiet"]):
        return None
    return list(pd.read_csv(path.parent / "out" / "tracks.csv")["x_um"])


@pytest.mark.parametrize("pixel_size", [0.5, 0.65, 0.2, 0.1625, 0.3333, 0.4545])
@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize(("radius", "decimals"), [(2, 9), (2, 4), (12, 9)])
def test_mtrack2_of_a_calibrated_image_is_not_scaled_twice(
    path, pixel_size, calibrated, radius, decimals
):
    table = measured(pixel_size if calibrated else 1, radius).round(decimals)
    path.write_text(mtrack2(table), encoding="utf-8")
    true = list(measured(1, radius)["x"] * pixel_size)
    assert tracked(path, pixel_size) == pytest.approx(true, rel=1e-6, abs=10.0**-decimals)


def test_mtrack2_whose_unit_cannot_be_told_asks(path, capsys):
    table = measured(0.5).round(1)
    assert_cells(read(path, mtrack2(table)), table, ["unstated_unit"])
    assert tracked(path, 0.5) is None
    assert "--in-pixels" in capsys.readouterr().err
    assert tracked(path, 1) == pytest.approx(list(table["x"]))
    assert tracked(path, 0.5, "--in-pixels") == pytest.approx(list(table["x"] * 0.5))


@pytest.mark.parametrize(("unit", "size"), [("µm", 1), ("nm", 1e-3)])
def test_a_table_that_states_its_unit_is_not_scaled_twice(path, capsys, unit, size):
    table = CELLS.assign(**CELLS[["x", "y"]] / size)
    header = ["track", "frame", f"x ({unit})", f"y ({unit})"]
    path.write_text(table.to_csv(index=False, header=header), encoding="utf-8")
    assert tracked(path, 0.5) == pytest.approx(list(CELLS["x"]))
    assert "µm already" in capsys.readouterr().err
    assert tracked(path, 0.5, "--in-pixels") == pytest.approx(list(table["x"] * 0.5))


def test_a_unit_by_which_cells_would_fly_gives_way_to_the_pixel_size(path):
    path.write_text(CELLS.to_csv(index=False, header=["track", "frame", "x (cm)", "y (cm)"]))
    assert tracked(path, 0.5) == pytest.approx(list(CELLS["x"] * 0.5))


def test_mtrackj_points_of_a_movie_without_a_frame_interval(path):
    table = CELLS.set_axis(["TID", "PID", "x [pixel]", "y [pixel]"], axis=1).assign(
        **{"t [sec]": 0}
    )
    with pytest.raises(AmbiguousColumns, match="frame interval was 0") as caught:
        read(path, table.to_csv(sep="\t", index_label="Nr"))
    assert_cells(import_tracks(path, caught.value.guess)[0])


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
def test_pairs_that_words_tell_apart_are_asked_about(path, keys):
    table = wide().set_axis([axis + key for key in keys for axis in "xy"], axis=1)
    with pytest.raises(AmbiguousColumns, match="rename them x1, y1, x2, y2"):
        read(path, table.rename_axis("Bild").to_csv())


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
    with pytest.raises(AmbiguousColumns):
        read(path, corners.to_csv(index=False))
    both = corners.assign(x3=CELLS["x"][30:60].to_numpy(), y3=CELLS["y"][30:60].to_numpy())
    expected = CELLS[:60].assign(track=2 * CELLS["track"] - 1)
    assert_cells(read(path, both.to_csv(index=False)), expected, ["same_cells"])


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


@pytest.mark.parametrize("names", [("head", "tail"), ("bodypart1", "bodypart2")])
@pytest.mark.parametrize("cell", ["stuck", "tethered", "long"])
def test_one_animal_s_parts_are_one_cell(path, names, cell):
    rng, one = np.random.default_rng(0), CELLS[:30]
    centre = (one["x"] + 1j * one["y"]).to_numpy() if cell == "long" else np.full(30, 90 + 90j)
    axis = np.exp(1j * np.arange(30) * {"stuck": 0, "tethered": 0.5, "long": 0.1}[cell])
    ends = (centre + side * 20 * axis + rng.normal(0, 0.3, (30, 2)) @ [1, 1j] for side in (0, 1))
    parts = {
        (name,): one.assign(x=end.real, y=end.imag) for name, end in zip(names, ends, strict=True)
    }
    assert read(path, deeplabcut(parts, ["bodyparts"])).points["track"].nunique() == 1


def test_deeplabcut_s_landmarks_are_no_cell(path):
    parts = {("cell1", "head"): CELLS[:30], ("single", "corner"): CELLS[30:60]}
    assert read(path, deeplabcut(parts, ["individuals", "bodyparts"])).names == {0: "cell1"}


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
