import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.spreadsheets import write_csv
from tests.processing.movies.samples import scales
from tests.processing.tables.samples import (
    ROWS,
    assert_rows,
    lines,
    read,
    read_all,
    renumbered,
)
from tests.processing.tables.swimmers import swimmers

TIMED = "track,frame,time (s),x,y", "{track},{frame},{time},{x},{y}"
TIME_ONLY = "track,time (s),x,y", "{track},{time},{x},{y}"
OTHER_CELLS = [(track, frame + 20, x + 50, y) for track, frame, x, y in ROWS]


def codes(imported):
    return [notice.code for notice in imported.notices]


@pytest.mark.parametrize(
    ("extra", "code"),
    [
        (",1,5,5\nNone,2,5,5\n", "rows_without_track"),
        ("-1,1,5,5\n-1,1,6,6\n", "rows_without_track"),
        ("7,6,,5\n7,7,NaN,inf\n7,,1,1\n", "incomplete_rows"),
        (lines("", rows=ROWS[:2]), "duplicate_points"),
    ],
)
def test_rows_that_are_left_out_are_counted(path, extra, code):
    imported = read(path, lines() + extra)
    assert_rows(imported)
    assert codes(imported) == [code]
    assert f"left out {extra.count(chr(10))} " in imported.notices[0].message


def test_a_track_in_two_places_at_once_gets_a_gap(path):
    imported = read(path, lines() + "2,1,500,500\n")
    assert_rows(imported, ROWS[:1] + ROWS[2:])
    assert codes(imported) == ["conflicting_points"]


def test_an_unknown_unit_is_no_calibration(path):
    imported = read(path, lines("track,frame,x (inch),y (inch)"))
    assert (scales(imported), codes(imported)) == ((None, None), ["unknown_unit"])


def test_ids_that_are_no_numbers_keep_their_names(path):
    imported = read(path, lines(rows=renumbered("cell 10", "cell 9")))
    assert imported.names == {0: "cell 9", 1: "cell 10"}
    assert_rows(imported, sorted(renumbered(1, 0)))


def test_ids_with_thousands_separators(path):
    imported = read(path, lines(rows=renumbered('"1,000"', '"1,001"')))
    assert_rows(imported, renumbered(1000, 1001))


@pytest.mark.parametrize("layout", [TIMED, TIME_ONLY])
def test_a_time_column_that_holds_frames_gives_no_rate(path, layout):
    imported = read(path, lines(*layout, interval=1))
    assert_rows(imported)
    assert (scales(imported), codes(imported)) == ((None, None), ["time_holds_frames"])


def test_times_without_a_unit_give_frames_but_no_rate(path):
    imported = read(path, lines("track,t,x,y", TIME_ONLY[1]))
    assert_rows(imported)
    assert (scales(imported), codes(imported)) == ((None, None), ["frames_from_time"])


@settings(max_examples=40)
@given(st.floats(5, 200), st.sets(st.integers(1, 198), max_size=60))
def test_times_rounded_to_milliseconds_keep_their_gaps(tmp_path_factory, fps, missing):
    rows = [(1, frame, frame, 0) for frame in range(200) if frame not in missing]
    text = lines(TIME_ONLY[0], "{track},{time:.3f},{x},{y}", rows, 1 / fps)
    imported = read(tmp_path_factory.getbasetemp() / "rounded.csv", text)
    assert_rows(imported, rows)
    assert scales(imported)[0] == pytest.approx(fps, rel=0.01)


def test_uneven_times_alone_are_refused(path):
    times = np.random.default_rng(0).uniform(0.02, 0.2, 50).cumsum()
    with pytest.raises(InputError, match="not evenly spaced"):
        read(path, lines(*TIME_ONLY, [(1, time, 0, 0) for time in times], 1))


def test_a_dropped_frame_that_only_the_times_show(path):
    rows = (f"1,{frame},{(frame + (frame > 30)) / 20},{frame},0\n" for frame in range(60))
    imported = read(path, TIMED[0] + "\n" + "".join(rows))
    assert (scales(imported)[0], codes(imported)) == (20, ["missing_frames"])
    assert list(imported.points["frame"][30:32]) == [30, 32]
    by_time = read(path, columns="track=1,time=3,x=4,y=5")
    assert list(by_time.points["frame"][30:32]) == [30, 32]


def test_many_dropped_frames_among_stamps_that_scatter(path):
    rng = np.random.default_rng(0)
    true = np.cumsum(1 + (rng.random(200) < 0.15))
    times = true / 20 + rng.normal(0, 0.002, 200)
    rows = (f"1,{n},{times[n]:.4f},{true[n]},0\n" for n in range(200))
    imported = read(path, TIMED[0] + "\n" + "".join(rows))
    assert list(imported.points["frame"]) == list(true - true[0])
    assert list(imported.corrections.as_recorded(imported.points, 1)["frame"]) == list(range(200))
    assert scales(imported)[0] == pytest.approx(20, rel=2e-3)


def test_clock_times_beside_frames_are_passed_over(path):
    imported = read(path, lines(TIMED[0], "{track},{frame},12:00:0{frame},{x},{y}"))
    assert_rows(imported)
    assert codes(imported) == ["unread_columns"]


def test_tracks_of_every_other_frame(path):
    imported = read(path, lines(rows=[(t, 2 * frame, x, y) for t, frame, x, y in ROWS]))
    assert codes(imported) == ["no_consecutive_frames"]


@pytest.mark.parametrize("column", ["recording", "File name", "replicate"])
def test_ids_that_restart_in_each_recording(path, column):
    row = ",{track},{frame},{x},{y}"
    text = lines(f"{column},track,frame,x,y", "a" + row) + lines("", "b" + row, OTHER_CELLS)
    first, second = read_all(path, text)
    assert (first.name, second.name) == ("a", "b")
    assert_rows(first)
    assert_rows(second, OTHER_CELLS)


@pytest.mark.parametrize("name", ["NA", "None", "-", "=1+1", "'=1+1", "#DIV/0!", "007", 'a, "b"'])
def test_our_own_table_gives_back_its_names_and_groups(path, name):
    columns = ["recording", "track", "frame", "time_s", "x_um", "y_um", "kept", "group"]
    labels = [(name, "WT"), ("b", name), ("c", "")]
    tables = [
        swimmers(seed)
        .rename(columns={"x": "x_um", "y": "y_um"})
        .assign(recording=recording, group=group, kept=1, time_s=lambda rows: rows["frame"] / 20)
        for seed, (recording, group) in enumerate(labels)
    ]
    write_csv(path, columns, tables)
    assert [(each.name, each.group) for each in read_all(path)] == labels


def test_a_file_column_that_names_each_frame_parts_nothing(path):
    assert_rows(read(path, lines("file,track,frame,x,y", "f{frame}.tif,{track},{frame},{x},{y}")))


def test_tables_pasted_below_each_other(path):
    first, second = read_all(path, lines() + lines(rows=OTHER_CELLS))
    assert_rows(first)
    assert_rows(second, OTHER_CELLS)
    assert_rows(read(path, lines(rows=ROWS[:5]) + "\n" + lines(rows=ROWS[5:])))


def test_a_recording_without_tracks_stops_no_other(path):
    text = lines("recording,track,frame,x,y", "a,{track},{frame},{x},{y}") + "b,1,1,1,1\n"
    imported = read(path, text)
    assert_rows(imported)
    assert codes(imported) == ["empty_recordings"]


def test_an_id_that_stands_only_beside_the_first_point(path):
    rows = [(row[0] if index in (0, 5) else "", *row[1:]) for index, row in enumerate(ROWS)]
    imported = read(path, lines(rows=rows))
    assert_rows(imported)
    assert codes(imported) == ["ids_filled_down"]


@pytest.mark.parametrize("fps", [55, 60, 66.7, 75, 80])
def test_coarsely_rounded_times_are_no_gaps(path, fps):
    rows = [(t, frame, frame, 0) for t in (1, 2) for frame in range(200) if frame != 40 * t]
    imported = read(path, lines(TIME_ONLY[0], "{track},{time:.2f},{x},{y}", rows, 1 / fps))
    assert_rows(imported, rows)
    assert (scales(imported)[0], codes(imported)) == (pytest.approx(fps, 1e-3), ["rounded_times"])


def test_tracks_of_two_frame_rates_in_one_table(path):
    rows = [(step, step * frame, frame, 0) for step in (1, 2) for frame in range(30)]
    assert codes(read(path, lines(*TIME_ONLY, rows))) == ["uneven_timestamps"]
