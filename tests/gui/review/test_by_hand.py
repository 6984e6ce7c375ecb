"""Marks by hand, many tracks at once, single points and the ruler, with the mouse and the keys."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from rtgui.processing.tracks.edits import Cut, Exclude, Restore, Several
from tests.gui.review import recordings
from tests.gui.review.recordings import SEQUEL, SHORT, STRAIGHT, STUCK, TURNING

LEFT, KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier


def marked(bench):
    bench.settle()
    paths, hand = bench.state.tracks.paths, bench.state.tracks.hand
    return paths.frame[np.column_stack((hand.first, hand.last))].tolist()


def on_plot(series, frame):
    view = series.plots[0].getViewBox()
    return view.mapViewToScene(QPointF(frame / recordings.FPS, view.viewRect().center().y()))


def draw(canvas, corners, keys=KEYS.NoModifier):
    port, (first, *others) = canvas.viewport(), [canvas.to_widget(*c).toPoint() for c in corners]
    QTest.mousePress(port, LEFT, keys, first)
    for point in others:
        QTest.mouseMove(port, point)
    QTest.mouseRelease(port, LEFT, keys, others[-1])


def box(left, top, right, bottom):
    return (left, top), (right, top), (right, bottom), (left, bottom)


def click_row(bench, row, keys=KEYS.NoModifier):
    table = bench.tracks.listing.table
    QTest.mouseClick(
        table.viewport(), LEFT, keys, table.visualRect(table.tracks.index(row, 1)).center()
    )
    bench.settle()


def selected_rows(bench):
    return sorted(row.row() for row in bench.tracks.listing.table.selectionModel().selectedRows())


def test_a_turn_is_marked_dragged_and_deleted_each_in_one_step(table):
    document, series = table.document, table.movie.detail.series
    key = document.experiment.analysis_key
    document.select_track(TURNING)
    document.set_frame(40)
    table.press("a")
    assert marked(table) == [[39, 41]]
    table.drag(series, on_plot(series, 40), on_plot(series, 50))
    assert marked(table) == [[49, 51]]
    table.drag(series, on_plot(series, 51.5), on_plot(series, 56.5))
    assert marked(table) == [[49, 56]]
    document.set_frame(55)
    table.press(Qt.Key.Key_Delete)
    assert marked(table) == [] and document.experiment.analysis_key == key
    for before in ([[49, 56]], [[49, 51]], [[39, 41]], []):
        document.undo_stack.undo()
        assert marked(table) == before


def test_a_double_click_marks_and_deletes(table):
    table.document.select_track(TURNING)
    table.settle()
    series = table.movie.detail.series
    for expected in ([[19, 21]], []):
        QTest.mouseClick(series.viewport(), LEFT, pos=on_plot(series, 20).toPoint())
        QTest.mouseDClick(series.viewport(), LEFT, pos=on_plot(series, 20).toPoint())
        QTest.mouseRelease(series.viewport(), LEFT, pos=on_plot(series, 20).toPoint())
        assert marked(table) == expected


def test_a_mark_that_is_dragged_off_its_track_goes_back(table):
    table.document.select_track(TURNING)
    table.document.set_frame(70)
    table.press("a")
    series = table.movie.detail.series
    table.drag(series, on_plot(series, 70), on_plot(series, 90))
    assert marked(table) == [[69, 71]]
    assert series.by_hand.bands[0].getRegion() == pytest.approx((68.5 / 20, 71.5 / 20))


def test_the_lasso_selects_tracks_that_are_excluded_in_one_step(table):
    document = table.document
    table.press("l")
    draw(table.canvas, box(100, 112, 160, 122))
    assert table.state.chosen.tolist() == [STRAIGHT, SEQUEL] and table.state.tool is None
    table.press("l")
    draw(table.canvas, box(195, 20, 225, 40), KEYS.ShiftModifier)
    assert selected_rows(table) == [1, 2, 3]
    table.press("x")
    assert document.recording.edits == (
        Several(kind="exclude_several", tracks=(STRAIGHT, SHORT, SEQUEL)),
    )
    assert table.state.tracks.table.count("excluded") == 3
    document.undo_stack.undo()
    table.press(Qt.Key.Key_Escape)
    assert not document.recording.edits and selected_rows(table) == []


def test_the_table_selects_many_and_restoring_takes_back_only_exclusions(table):
    click_row(table, 1)
    table.press("x")
    click_row(table, 4, KEYS.ShiftModifier)
    click_row(table, 3, KEYS.ControlModifier)
    assert table.state.chosen.tolist() == [STRAIGHT, SHORT, STUCK] and table.document.track is None
    table.press("r")
    assert table.document.recording.edits == (Exclude(track=STRAIGHT), Restore(track=STRAIGHT))
    table.press("n", shift=True)
    table.press("n", shift=True)
    assert selected_rows(table) == [3] and len(table.state.chosen) == 0


def test_a_scattered_selection_moves_to_the_top_of_the_table(bench):
    bench.open(recordings.crowd(400))
    bench.state.choose(np.arange(1, 400, 2))
    assert selected_rows(bench) == list(range(200))
    assert bench.tracks.listing.table.tracks.listed[:200].tolist() == list(range(1, 400, 2))


def test_a_track_that_an_undo_takes_away_leaves_the_selection(table):
    table.review_actions.tracks.make(Cut(track=TURNING, frame=30))
    table.settle()
    table.state.choose(np.array([TURNING, STRAIGHT, 6]))
    table.document.undo_stack.undo()
    table.settle()
    assert table.state.chosen.tolist() == [TURNING, STRAIGHT]


def test_a_point_is_removed_added_and_moved(bench, tmp_path):
    bench.open(recordings.on_a_moving_stage(tmp_path / "cells.tif"))

    def places():
        paths = bench.state.tracks.paths
        return [(paths.x[row], paths.y[row]) for row in paths.rows_between(20, 20)]

    bench.document.select_track(0)
    bench.document.set_frame(20)
    bench.press("i", shift=True)
    assert places() == []
    for place in ((82, 24), (78, 18)):
        bench.press("i")
        bench.click(*place)
        assert places() == [pytest.approx(place, abs=0.5)] and bench.state.tool is None
    bench.document.undo_stack.undo()
    bench.settle()
    assert places() == [pytest.approx((82, 24), abs=0.5)]


def test_the_ruler_measures_and_its_ends_can_be_moved(movie):
    ruler, view = movie.canvas.tools.ruler, movie.canvas.view.viewRect()
    movie.press("u")
    draw(movie.canvas, [(20, 20), (100, 80)])
    assert ruler.length == pytest.approx(100, abs=0.5)
    assert float(ruler.label.toPlainText().split(" µm")[0]) == pytest.approx(50, abs=0.3)
    draw(movie.canvas, [(100, 80), (170, 20)])
    assert ruler.length == pytest.approx(150, abs=0.5) and movie.canvas.view.viewRect() == view
    movie.press(Qt.Key.Key_Escape)
    assert ruler.ends is None and not movie.canvas.tools.calibrate.isVisible()
