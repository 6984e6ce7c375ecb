from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt

from rtgui.gui.widgets.theme import colours
from rtgui.processing.experiment.state import Analysis, Overlay
from rtgui.processing.inference.results import Results
from rtgui.processing.report.overlay.symbols import (
    HEURISTIC,
    RUN_COLOURS,
    SPEED_COLOURS,
    TRACK_COLOURS,
    TURNS,
)
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.tracks.table import point_table
from tests.gui.review import recordings
from tests.gui.review.recordings import FPS, SEQUEL, SHORT, STRAIGHT, STUCK, TURN_FRAME, TURNING
from tests.gui.review.workbench import pixels, where


def column(bench, number):
    model = bench.tracks.listing.table.model()
    return [model.index(row, number).data() for row in range(model.rowCount())]


MODEL = TURNS[Turn.TUMBLE]


def analyse(bench, kinds=(Turn.TUMBLE, Turn.TUMBLE), run_names=()):
    """The model agrees about the turn, and sees one more, on the straight track."""
    seen, document = bench.state.tracks.review, bench.document
    track, frame = seen.points["track"], seen.points["frame"]
    tumbling = (track == TURNING) & frame.between(41, 44) | (track == STRAIGHT) & frame.between(
        29, 31
    )
    probability = np.where(seen.points["kept"], 0.05 + 0.9 * tumbling, np.nan)
    overlay = Overlay.thresholded(document.recording.rows_key(document.settings), probability)
    turn = overlay.turn * np.where(track == TURNING, *kinds).astype(np.int8)
    run = ((frame > 44) & bool(run_names)).to_numpy(np.int8)
    overlay = replace(overlay, turn=turn, run=run, run_names=run_names)
    overlays = {document.recording.id: overlay.made_for(document.recording)}
    results = Results(method="calibrated")
    document.store_analysis(Analysis(document.experiment.analysis_key, results, overlays))
    bench.settle()


def test_the_table_gives_reasons_sorts_and_narrows(table, qtbot):
    listing = table.tracks.listing
    assert column(table, 4) == ["Kept", "Kept", "Too short", "Kept", "Moves little"]
    assert column(table, 2)[1] == "20.0"
    header = listing.table.horizontalHeader()
    on_time = QPoint(header.sectionPosition(1) + 20, 10)
    qtbot.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=on_time)
    assert column(table, 0)[:2] == [str(SHORT), str(STRAIGHT)]
    order = []
    for _ in range(2):
        table.press("n")
        order.append(table.document.track)
    assert order == [SHORT, STRAIGHT]
    qtbot.keyClicks(listing.status, "Rej")
    assert column(table, 0) == [str(SHORT), str(STUCK)]


def test_picking_in_the_table_and_in_the_movie_agree(table, qtbot):
    view = table.tracks.listing.table
    cell = view.visualRect(view.model().index(3, 0)).center()
    qtbot.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=cell)
    assert (table.document.track, table.document.frame) == (SEQUEL, 72)
    table.press("0")
    table.click(51, 120.5)
    assert (table.document.track, view.currentIndex().row()) == (STRAIGHT, 1)
    assert table.document.frame == pytest.approx(20.5, abs=1)
    table.press("0")
    table.click(200, 80)
    assert table.document.track is None
    assert not view.selectedIndexes()


def test_track_names_stay_text(bench):
    bench.open(recordings.table(names=dict.fromkeys(range(1, 6), "<b>a</b>")))
    bench.press("n")
    assert column(bench, 0)[0] == "<b>a</b>"
    assert bench.movie.detail.title.text().startswith("Track <b>a</b>")
    assert bench.movie.detail.title.textFormat() == Qt.TextFormat.PlainText
    bench.press("x")
    assert bench.document.undo_stack.undoText() == "Exclude track <b>a</b>"


def test_keys_still_work_after_turning_to_a_tab_of_fields(table, qtbot):
    table.tracks.listing.table.setFocus()
    bar = table.tracks.tabs.tabBar()
    qtbot.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(2).center())
    qtbot.keyClick(table.focusWidget(), "n")
    assert table.document.track == TURNING


def test_curves_are_drawn_and_the_cursor_is_tied_both_ways(table):
    table.press("n")
    series = table.movie.detail.series
    ink = where(series, colours().text, 120)
    for plot, time, value in ((0, 1.2, 20), (0, 3, 20), (1, 3, 0)):
        point = series.plots[plot].getViewBox().mapViewToScene(QPointF(time, value))
        assert np.hypot(*(ink - point.toTuple()).T).min() < 2
    table.document.set_frame(30)
    assert [cursor.value() for cursor in series.cursors] == [30 / FPS] * 3
    table.drag_line(series, series.cursors[1], 3.0)
    assert table.document.frame == 60


def test_both_overlays_show_on_path_and_series_and_switch_off(table):
    analyse(table)
    table.press("n")
    table.canvas.captions.hide()  # its legend has the same colours
    series = table.movie.detail.series

    def shown(mark):
        return [len(where(widget, mark.colour, 25)) > 10 for widget in (table.canvas, series)]

    assert shown(HEURISTIC) == shown(MODEL) == [True, True]
    corner = table.canvas.to_widget(90, 10).toTuple()
    for mark in (HEURISTIC, MODEL):
        assert where(table.canvas, mark.colour).mean(axis=0) == pytest.approx(corner, abs=8)
    sign = where(series, MODEL.colour, 5)[:, 0].mean()
    time = series.plots[0].vb.mapSceneToView(QPointF(sign, 0)).x()
    assert time == pytest.approx(42.5 / FPS, abs=0.4 / FPS)
    table.press("h")
    assert (shown(HEURISTIC), shown(MODEL)) == ([False, False], [True, True])
    table.press("m")
    assert shown(MODEL) == [False, False]


def test_the_probability_is_shaded_under_its_curve_and_not_across_a_gap(bench):
    frames = np.r_[0:40, 44:90]
    bench.open(
        recordings.from_points(point_table(np.ones(86, int), frames, 2 * frames, 0 * frames))
    )
    document = bench.document
    key, chance = document.recording.rows_key(document.settings), np.full(86, 0.45)
    overlays = {document.recording.id: Overlay.thresholded(key, chance)}
    results = Results(method="calibrated")
    document.store_analysis(Analysis(document.experiment.analysis_key, results, overlays))
    bench.settle()
    bench.press("n")
    series = bench.movie.detail.series
    image = pixels(series)

    def shaded(frame):
        point = series.plots[2].vb.mapViewToScene(QPointF(frame / FPS, 0.2)).toPoint()
        red, _, blue = image[point.y(), point.x()]
        return blue > red + 20

    assert [shaded(frame) for frame in (15, 37, 41.5, 46, 75)] == [True, True, False, True, True]


def test_the_heuristics_marks_follow_its_thresholds(table):
    table.press("n")
    series, fields = table.movie.detail.series, table.tracks.tumbles.heuristic.fields
    assert len(where(series, HEURISTIC.colour))
    fields["rule"].setCurrentText("Both")
    fields["turn_size"].setValue(100)
    table.settle()
    assert len(where(series, HEURISTIC.colour)) == 0


def test_stepping_through_tumbles_and_disagreements(table):
    document = table.document
    analyse(table)
    table.press("t")
    assert (document.track, document.frame) == (TURNING, pytest.approx(TURN_FRAME, abs=1))
    table.press("t")
    assert (document.track, document.frame) == (STRAIGHT, 30)
    table.press(Qt.Key.Key_T, shift=True)
    assert document.track == TURNING
    for _ in range(2):
        table.press("d")
        assert (document.track, document.frame) == (STRAIGHT, 30)


def test_the_models_marks_stay_on_their_points_through_a_cut(table):
    analyse(table)
    table.document.select_track(TURNING)
    table.document.set_frame(20)
    table.press("c")
    assert "before your last changes" in str(table.canvas.captions.notes)
    visited = []
    for _ in range(2):
        table.press("t")
        visited.append((table.document.track, table.document.frame))
        assert len(where(table.movie.detail.series, MODEL.colour, 10)) > 10
    assert visited == [(STRAIGHT, 30), (STUCK + 1, pytest.approx(TURN_FRAME, abs=1))]


@pytest.mark.parametrize(
    ("other", "key", "heading"),
    [(Turn.PAUSE, {"Stop"}, "Stops"), (Turn.REVERSAL, {"Pause", "Reversal"}, "Turns")],
)
def test_cells_that_never_reverse_are_said_to_stop(table, other, key, heading):
    analyse(table, (Turn.PAUSE, other))
    table.press("n")
    table.canvas.grab()
    labels = {mark.label for mark in table.canvas.captions.legend}
    assert labels & {"Stop", "Pause", "Reversal", "Tumble"} == key
    model = table.tracks.listing.table.model()
    headings = [model.headerData(i, Qt.Orientation.Horizontal) for i in range(model.columnCount())]
    assert heading in headings


def test_turns_and_runs_are_drawn_by_their_kind(table):
    analyse(table, (Turn.FLICK, Turn.REVERSAL), ("forward", "backward"))
    canvas, series = table.canvas, table.movie.detail.series
    canvas.captions.hide()
    flick, reversal = TURNS[Turn.FLICK], TURNS[Turn.REVERSAL]
    for symbol, place in ((flick, (90, 10)), (reversal, (70, 120))):
        found = where(canvas, symbol.colour, 15).mean(axis=0)
        assert found == pytest.approx(canvas.to_widget(*place).toTuple(), abs=4)
    table.press("n")
    labels = [entry.label for entry in canvas.captions.legend]
    assert labels[:4] == ["Forward run", "Backward run", "Reversal", "Flick"]
    assert len(where(series, flick.colour, 10)) and not len(where(series, reversal.colour, 10))
    forward, backward = (where(series, colour, 10)[:, 0] for colour in RUN_COLOURS)
    assert forward.max() < backward.min()
    down = where(canvas, RUN_COLOURS[1], 10)[:, 0]
    assert np.median(down) == pytest.approx(canvas.to_widget(90, 40).x(), abs=2)


def test_time_and_tumbles_in_the_list_are_of_the_same_whole_track(table):
    assert column(table, 1) == ["4.0", "3.0", "0.45", "4.0", "4.0"]


def test_the_list_counts_the_marks_that_the_trails_carry(table):
    heading = partial(table.tracks.listing.table.model().headerData, 3, Qt.Orientation.Horizontal)
    by_heuristic = column(table, 3)
    assert by_heuristic[:2] == ["1", "0"]
    analyse(table)
    assert (heading(), column(table, 3)) == ("Tumbles", ["1", "1", "–", "0", "–"])
    analyse(table, (Turn.FLICK, Turn.REVERSAL))
    assert heading() == "Turns"
    table.press("m")
    assert (heading(), column(table, 3)) == ("Tumbles", by_heuristic)


def test_turns_that_are_too_many_to_mark_are_said_to_be_there(bench, qtbot):
    bench.open(recordings.crowd(200))
    points, document = bench.state.tracks.review.points, bench.document
    turning = (points.groupby("track").cumcount() // 3 == 6).to_numpy(float)
    overlay = Overlay.thresholded(document.recording.rows_key(document.settings), turning)
    results, overlays = Results(method="calibrated"), {document.recording.id: overlay}
    document.store_analysis(Analysis(document.experiment.analysis_key, results, overlays))
    bench.settle()
    captions = bench.canvas.captions
    assert "Zoom in to see the marked turns" in captions.notes and MODEL not in captions.legend
    bench.canvas.view.setRange(xRange=(800, 1200), yRange=(800, 1200))
    qtbot.waitUntil(lambda: MODEL in captions.legend, timeout=20_000)
    assert "Zoom in" not in str(captions.notes)


@pytest.mark.parametrize(("lines", "count"), [(4, 1), (6, 2), (9, 3)])
def test_low_plots_give_way_and_the_last_carries_the_time(table, lines, count):
    table.press("n")
    series, line = table.movie.detail.series, table.fontMetrics().height()
    series.setFixedHeight(lines * line)
    table.settle()
    shown = [plot for plot in series.plots if plot.isVisible()]
    assert len(shown) == count and all(plot.getViewBox().height() > line for plot in shown)
    axis = shown[-1].getAxis("bottom")
    assert axis.style["showValues"] and axis.mapRectToScene(axis.rect()).bottom() <= series.height()


def test_the_view_follows_the_cell(table):
    for key in "n--f":
        table.press(key)
    for frame, place in ((20, (52, 10)), (64, (90, 50))):
        table.document.set_frame(frame)
        area = table.canvas.view.viewRect()
        assert area.center().toTuple() == pytest.approx(place)
        assert area.height() == pytest.approx(120)


def test_trails_coloured_by_speed_and_state(table):
    table.canvas.captions.hide()
    for colour, expected in (("speed", SPEED_COLOURS[-1]), ("state", RUN_COLOURS[0])):
        assert len(where(table.canvas, expected, 12)) == 0
        table.state.set_display(colour=colour)
        assert len(where(table.canvas, expected, 40)) > 0


def test_every_step_is_drawn_in_the_colour_that_the_legend_gives_its_speed(bench):
    speeds, frames = np.array([7, 12, 17, 22, 31]), np.tile(np.arange(80), 5)
    tracks = np.arange(5).repeat(80)
    x = frames * speeds[tracks] / FPS / recordings.PIXEL_SIZE
    bench.open(recordings.from_points(point_table(tracks, frames, x, 30.0 * tracks)))
    bench.state.set_display(colour="speed", heuristic=False)
    legend = bench.canvas.captions.legend[:-1]
    assert [mark.label for mark in legend] == ["0", "5", "10", "15", "20", "from 25 µm/s"]
    bench.canvas.captions.hide()
    for track, mark in enumerate(legend[1:]):
        heights = where(bench.canvas, mark.colour, 20)[:, 1]
        assert len(heights) > 40
        assert heights == pytest.approx(bench.canvas.to_widget(0, 30 * track).y(), abs=2)


def test_tracks_from_a_common_origin(table):
    table.press("o")
    start = where(table.canvas, TRACK_COLOURS[SEQUEL]).mean(axis=0)
    assert start[1] == pytest.approx(table.canvas.to_widget(0, 0).y(), abs=2)
    table.click(80, 40)
    assert table.document.track == TURNING


def test_dragging_a_filter_limit_updates_the_counts(table):
    filters = table.tracks.filters
    table.tracks.tabs.setCurrentWidget(filters)
    table.settle()
    assert table.tracks.summary.text().startswith("3 of 5 tracks kept")
    histogram = filters.histograms["min_duration_s"]
    table.drag_line(histogram, histogram.limits[0], 2.5)
    assert table.document.settings.filters.min_duration_s == pytest.approx(2.5, abs=0.05)
    assert table.tracks.summary.text().startswith("2 of 5 tracks kept")
    assert filters.counts["min_duration_s"].text().endswith("rejects 2")


def test_too_many_tracks_are_thinned_until_zoomed_in(bench, qtbot):
    bench.open(recordings.crowd(2500))
    assert any("1 in 3 tracks" in note for note in bench.canvas.captions.notes)
    bench.canvas.view.setRange(xRange=(900, 1100), yRange=(900, 1100))
    qtbot.waitUntil(lambda: "1 in" not in str(bench.canvas.captions.notes), timeout=20_000)
    paths = bench.state.tracks.paths
    row = np.hypot(paths.x - 1000, paths.y - 1000).argmin()
    bench.click(paths.x[row], paths.y[row])
    assert bench.document.track == paths.track[row]
