import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.jobs.opening import gather
from rtgui.processing.tables.columns import AmbiguousColumns
from tests.processing.tables.samples import read, read_all
from tests.processing.tables.swimmers import CELLS, assert_cells, swimmers

OTHERS = swimmers(1)
LATER = OTHERS.assign(frame=OTHERS["frame"] + 30)
# What a detector calls each cell: its place in a list that is sorted anew in every frame.
SHUFFLED = CELLS.sample(frac=1, random_state=0).groupby("frame").cumcount().sort_index()


def csv(*tables):
    return pd.concat(tables).to_csv(index=False)


def codes(imported):
    return [notice.code for notice in imported.notices]


@pytest.mark.parametrize("place", [0, -1, -999, 1024])
@pytest.mark.parametrize("frames", [(9, 20), range(1, 8), range(12, 31)], ids=str)
def test_points_parked_where_a_cell_is_lost_become_gaps(path, place, frames):
    lost = CELLS["frame"].isin(frames)
    table = CELLS.assign(x=CELLS["x"].mask(lost, place), y=CELLS["y"].mask(lost, place))
    assert_cells(read(path, csv(table)), CELLS[~lost], ["parked_points"])


def test_tracks_that_start_from_the_origin_keep_that_point(path):
    table = CELLS.copy()
    table[["x", "y"]] -= CELLS.groupby("track")[["x", "y"]].transform("first")
    assert_cells(read(path, csv(table)), table)


@pytest.mark.parametrize("row", [0, 1, 40, 118, 119])
def test_a_mistyped_position_is_left_out(path, row):
    table = CELLS.assign(x=CELLS["x"].mask(CELLS.index == row, CELLS["x"] * 1000))
    # Beside an end, nothing shows which of two points is the stray one.
    gone = {1: [0, 1], 118: [118, 119]}.get(row, [row])
    assert_cells(read(path, csv(table)), CELLS.drop(gone), ["leaps"])


@pytest.mark.parametrize("name", [int, "cell {}".format], ids=["numbers", "names"])
def test_a_track_that_goes_over_to_another_cell_is_cut(path, name):
    table = pd.concat([CELLS, LATER[LATER["track"] == 2]]).sort_values(["track", "frame"])
    imported = read(path, csv(table.assign(track=table["track"].map(name))))
    assert imported.points.groupby("track").size().tolist() == [30] * 5
    assert codes(imported) == ["leaps"] and "2 in frame 31" in imported.notices[0].message
    assert name is int or imported.names[4] == "cell 2 part 2"


@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(0, 1), st.booleans())
def test_stuck_cells_and_sudden_starts_are_no_leaps(tmp_path_factory, seed, stuck, whole_pixels):
    rng = np.random.default_rng(seed)
    table = swimmers(seed, 20, 40)
    start = np.where(rng.random(20) < stuck, 99, rng.integers(-30, 30, 20))[table["track"] - 1]
    for axis in "xy":
        steps = table.groupby("track")[axis].diff().where(table["frame"] > start, 0)
        steps = steps.mask(table["frame"] == 1, table[axis])
        table[axis] = steps.groupby(table["track"]).cumsum() + rng.normal(0, 0.05, len(table))
    table = table.round(0 if whole_pixels else 3)
    assert_cells(read(tmp_path_factory.getbasetemp() / "stuck.csv", csv(table)), table)


def test_ids_that_do_not_follow_the_cells_are_asked_about(path):
    with pytest.raises(AmbiguousColumns, match="ids do not follow the cells"):
        read(path, csv(CELLS.assign(track=SHUFFLED)))
    insisted = read(path, columns="track=1,frame=2,x=3,y=4")
    assert ("scrambled_tracks", "problem") in [(n.code, n.severity) for n in insisted.notices]


@pytest.mark.parametrize(("wrong", "right"), [("track", "particle"), ("track", "track_id")])
def test_the_column_whose_points_form_tracks_is_chosen(path, wrong, right):
    table = CELLS.drop(columns="track").assign(**{wrong: SHUFFLED, right: CELLS["track"]})
    imported = read(path, csv(table))
    assert_cells(imported, codes=["chosen_columns"])
    assert f'"{right}" as the track' in imported.notices[0].message


def test_a_column_whose_name_says_nothing_is_left_to_a_person(path):
    table = CELLS.drop(columns="track").assign(id=SHUFFLED, linked_as=CELLS["track"])
    with pytest.raises(AmbiguousColumns, match="ids do not follow the cells"):
        read(path, csv(table))


def test_time_may_be_in_the_slices(path):
    table = CELLS.assign(slice=CELLS["frame"], frame=1)
    assert_cells(read(path, csv(table)), codes=["chosen_columns"])


def test_the_position_of_the_stage_is_not_that_of_a_cell(path):
    table = CELLS.assign(x=1000.5, y=20.5, position_x=CELLS["x"], position_y=CELLS["y"])
    assert_cells(read(path, csv(table)), codes=["chosen_columns"])


def test_two_names_for_the_same_tracks_need_no_choice(path):
    assert_cells(read(path, csv(CELLS.assign(track_name=CELLS["track"].map("t{}".format)))))


def test_two_sound_choices_are_left_to_a_person(path):
    table = CELLS.assign(track_id=2 * CELLS["track"] + (CELLS["frame"] > 15))
    with pytest.raises(AmbiguousColumns, match="could each be the track column"):
        read(path, csv(table))


@pytest.mark.parametrize(
    "second", [OTHERS, LATER, LATER.assign(frame=LATER["frame"] + 90)], ids="012"
)
@pytest.mark.parametrize(
    ("values", "names"), [(("wt", "cheY"), ["wt", "cheY"]), ((0.5, 2), ["mM 0.5", "mM 2.0"])]
)
def test_a_column_that_explains_restarting_ids_parts_recordings(path, second, values, names):
    tables = CELLS.assign(mM=values[0]), second.assign(mM=values[1])
    state = np.where(np.arange(240) % 7 < 2, "tumble", "run")
    found = read_all(path, pd.concat(tables).assign(state=state).to_csv(index=False))
    assert [imported.name for imported in found] == names
    for imported, table in zip(found, tables, strict=True):
        assert_cells(imported, table, ["restarting_ids"])


def test_two_columns_may_be_needed_to_part_them(path):
    keys = [(strain, day) for strain in ("wt", "cheY") for day in (1, 2)]
    tables = [swimmers(n).assign(strain=s, day=d) for n, (s, d) in enumerate(keys)]
    found = read_all(path, pd.concat(tables).sample(frac=1, random_state=0).to_csv(index=False))
    by_name = {imported.name: imported for imported in found}
    for (strain, day), table in zip(keys, tables, strict=True):
        assert_cells(by_name[f"{strain} day {day}"], table, ["restarting_ids"])


@pytest.mark.parametrize("order", ["track", "frame"])
def test_tables_pasted_together_without_a_header_are_parted(path, order):
    tables = [table.sort_values(order, kind="stable") for table in (CELLS, OTHERS)]
    for imported, table in zip(read_all(path, csv(*tables)), (CELLS, OTHERS), strict=True):
        assert_cells(imported, table, ["restarting_ids"])


def test_a_column_that_changes_along_sound_tracks_parts_nothing(path):
    table = CELLS.drop(range(35, 50)).assign(phase=np.where(CELLS["frame"] > 25, "b", "a")[15:])
    assert_cells(read(path, csv(table)), table)


def test_parts_of_the_same_cells_do_not_count_twice(path):
    head, tail = CELLS.assign(part="head"), CELLS.assign(part="tail", x=CELLS["x"] - 4)
    assert_cells(read(path, csv(head, tail)), CELLS, ["restarting_ids", "same_cells"])


def test_unread_columns_that_move_like_cells_are_named(path):
    table = CELLS.assign(x2=OTHERS["x"], y2=OTHERS["y"])
    assert_cells(read(path, csv(table)), codes=["unread_tracks"])
    unnamed = read(path, table.to_csv(index=False, header=False), "track=1,frame=2,x=3,y=4")
    assert "columns 5 and 6" in unnamed.notices[0].message
    assert_cells(read(path, csv(CELLS.assign(x2=CELLS["x"] + 3, y2=CELLS["y"] + 3))))


@pytest.mark.parametrize(
    ("unit", "factor", "pixel_size", "said"),
    [
        ("cm", 2.54 / 72, None, ["print resolution"]),
        ("cm", 2.54 / 72, 0.5 * 72 / 2.54, []),
        ("px", 1, 500, ["pixel size (500 µm)"]),
        ("µm", 1e-3, None, ["no bacterium"]),
        ("mm", 1e-3, None, []),
    ],
)
def test_impossible_speeds_are_a_problem_before_any_fit(path, unit, factor, pixel_size, said):
    header = ["track", "frame", f"x ({unit})", f"y ({unit})"]
    (CELLS * [1, 1, factor, factor]).to_csv(path, index=False, header=header)
    batch = gather([Input(path)], Options(fps=20, pixel_size=pixel_size))
    notices = calibration_notices(batch.experiment.recordings[0])
    assert [notice.severity for notice in notices] == ["problem"] * len(said)
    assert all(words in notice.message for words, notice in zip(said, notices, strict=True))


@pytest.mark.parametrize("order", ["x y size frame track", "row frame track size x y"])
@pytest.mark.parametrize("sort", ["track", "frame"])
def test_unnamed_columns_come_with_a_proposal(path, order, sort):
    sizes = np.random.default_rng(0).normal(9, 1, len(CELLS))
    table = CELLS.sort_values(sort, kind="stable").assign(row=range(len(CELLS)), size=sizes)
    with pytest.raises(AmbiguousColumns, match="move as tracks would") as caught:
        read(path, table[order.split()].to_csv(index=False, header=False))
    expected = {name: order.split().index(name) for name in CELLS}
    assert caught.value.guess.model_dump(exclude_none=True) == expected
