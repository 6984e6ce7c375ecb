from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QScrollBar,
)

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.report.overlay.symbols import TRACK_COLOURS
from rtgui.processing.swimming.parameters import Parameters
from tests.gui.review import recordings
from tests.gui.review.recordings import FRAMES, PIXEL_SIZE, STUCK, TURNING, lower_cell, upper_cell
from tests.gui.review.workbench import pixels, where


def grey_at(bench, x, y):
    point = bench.canvas.to_widget(x, y)
    return pixels(bench.canvas)[int(point.y()), int(point.x())].mean()


def near(points, centre, reach):
    return points[np.abs(points - centre.toTuple()).max(axis=1) < reach]


def track(bench):
    recording = bench.document.recording
    bench.document.store_tracking(recording.id, track_recording(recording, bench.document.settings))
    bench.settle()


def test_the_frame_is_drawn_row_major_with_y_down(movie):
    movie.movie.transport.slider.setValue(10)
    movie.settle()
    assert grey_at(movie, *upper_cell(10)) > 200
    assert grey_at(movie, *lower_cell(10)) > 200
    assert grey_at(movie, *upper_cell(0)) < 50
    assert movie.canvas.to_widget(0, 0).y() < movie.canvas.to_widget(0, 95).y()
    assert movie.movie.transport.readout.text() == "Frame 10 / 49  ·  0.50 s"


def test_the_overlay_sits_on_its_cell_to_a_fraction_of_a_pixel(movie):
    track(movie)
    movie.document.set_frame(25)
    movie.settle()
    x, y = lower_cell(25)
    movie.canvas.view.setRange(xRange=(x - 25, x + 15), yRange=(y - 10, y + 10))
    movie.state.set_display(trails=False)
    movie.canvas.captions.hide()
    centre = movie.canvas.to_widget(x, y)
    one_pixel = movie.canvas.to_widget(x + 1, y).x() - centre.x()
    assert one_pixel > 10
    cell = near(where(movie.canvas, "white", 40), centre, 5 * one_pixel).mean(axis=0)

    movie.state.set_display(trails=True)
    drawn = np.vstack([where(movie.canvas, colour, 60) for colour in TRACK_COLOURS])
    ring = near(drawn, centre, 65)
    # The trail comes from the right, so the ring's left, top and bottom place it.
    ring_y, radius = (ring[:, 1].max() + ring[:, 1].min()) / 2, np.ptp(ring[:, 1]) / 2
    assert (ring[:, 0].min() + radius, ring_y) == pytest.approx(cell, abs=0.2 * one_pixel)


def test_frames_of_a_moving_stage_are_shifted_back_under_their_tracks(bench, tmp_path):
    bench.open(recordings.on_a_moving_stage(tmp_path / "drift.tif"))
    bench.state.set_display(trails=False)
    for frame in (3, 40):
        bench.document.set_frame(frame)
        bench.settle()
        assert grey_at(bench, *upper_cell(frame)) > 200


def test_selecting_a_track_moves_in_on_it_and_leaves_its_cell_uncovered(movie):
    track(movie)
    movie.document.set_frame(25)
    movie.settle()
    canvas, (x, y) = movie.canvas, lower_cell(25)
    for _ in range(3):
        movie.press(Qt.Key.Key_Minus)
    wide, height = canvas.view.viewRect(), canvas.height()
    movie.click(x, y)
    assert canvas.view.viewRect().width() < wide.width() / 3 and canvas.height() > 0.65 * height
    assert all(canvas.view.viewRect().contains(*lower_cell(frame)) for frame in (0, FRAMES - 1))

    centre = canvas.to_widget(x, y).toPoint()
    around = np.s_[centre.y() - 9 : centre.y() + 10, centre.x() - 9 : centre.x() + 10]
    cell = pixels(canvas)[around]
    assert np.ptp(cell, axis=2).max() == 0 and cell[5:-5, 5:-5].min() > 230, "no colour, no line"
    movie.press(Qt.Key.Key_Escape)
    assert canvas.view.viewRect().getCoords() == pytest.approx(wide.getCoords(), abs=2)


def test_new_tracks_show_with_trails_and_no_kept_cell_looks_left_out(movie):
    track(movie)
    movie.canvas.captions.hide()

    def coloured():
        return sum(len(where(movie.canvas, colour, 40)) for colour in TRACK_COLOURS)

    with_trails = coloured()
    movie.press(Qt.Key.Key_Home)
    assert 0 < coloured() < with_trails / 2


def test_the_scale_bar_is_as_long_as_it_says_at_any_zoom(movie):
    labels = set()
    for _ in range(3):
        length, label = movie.canvas.captions.scale_bar()
        micrometres = float(label.removesuffix(" µm"))
        span = movie.canvas.to_widget(micrometres / PIXEL_SIZE, 0) - movie.canvas.to_widget(0, 0)
        assert length == pytest.approx(span.x(), abs=1)
        white = (pixels(movie.canvas)[-15, -150:] == 255).all(axis=1)
        assert white.sum() == pytest.approx(length, abs=2)
        labels.add(label)
        movie.press(Qt.Key.Key_Minus)
    assert len(labels) > 1


def test_keys_step_and_play(movie, qtbot):
    frames = []
    for key, shift in (("Right", False), ("Right", True), ("Left", False), ("End", False)):
        movie.press(getattr(Qt.Key, f"Key_{key}"), shift)
        frames.append(movie.canvas.shown_frame)
    assert frames == [1, 11, 10, FRAMES - 1]
    qtbot.keyClick(movie.canvas, Qt.Key.Key_Space)
    qtbot.waitUntil(lambda: 0 < movie.canvas.shown_frame < FRAMES - 1, timeout=20_000)
    movie.press(Qt.Key.Key_Space)
    assert not movie.state.playback.playing


def test_a_click_on_the_slider_jumps_there(movie, qtbot):
    slider = movie.movie.transport.slider
    qtbot.mouseClick(slider, Qt.MouseButton.LeftButton, pos=QPoint(slider.width() // 2, 10))
    assert movie.document.frame == pytest.approx(FRAMES / 2, abs=1)


def test_contrast_changes_the_picture_and_nothing_else(movie):
    contrast, experiment = movie.movie.contrast, movie.document.experiment
    menu = movie.movie.contrast_button.menu()
    menu.popup(QPoint(0, 0))
    movie.drag_line(contrast.histogram, contrast.histogram.limits[0], 650)
    assert movie.state.feed.levels[0] == pytest.approx(650, abs=20)
    assert grey_at(movie, 100, 5) > 28
    contrast.automatic.click()
    movie.settle()
    menu.close()
    assert grey_at(movie, 100, 5) < 15
    assert movie.document.experiment is experiment


def test_a_dropped_frame_is_blank_and_later_frames_keep_their_numbers(bench, tmp_path):
    for frame in (0, 1, 2, 4, 5):
        tifffile.imwrite(tmp_path / f"frame{frame}.tif", recordings.movie_frame(5 * frame))
    bench.open(recordings.opened(tmp_path))
    bench.document.set_frame(3)
    bench.settle()
    assert bench.canvas.captions.warnings == ["Frame 3 is missing from the movie."]
    assert grey_at(bench, *upper_cell(10)) < 50
    bench.press(Qt.Key.Key_Right)
    assert bench.canvas.captions.warnings == []
    assert grey_at(bench, *upper_cell(20)) > 200


def test_tracks_of_a_missing_movie_are_browsed_on_a_blank_field(movie, tmp_path):
    track(movie)
    recording = movie.document.recording
    moved = recording.source.model_copy(update={"path": tmp_path / "gone.tif"})
    movie.document.change_recording(recording.id, "Move", source=moved)
    movie.document.set_frame(25)
    movie.settle()
    assert "gone.tif" in movie.canvas.captions.warnings[0]
    assert grey_at(movie, *recordings.clump(25)) < 50
    movie.click(*lower_cell(25))
    paths = movie.state.tracks.paths
    assert paths.y[paths.rows_of(movie.document.track)] == pytest.approx(76, abs=0.5)

    movie.document.undo_stack.undo()
    movie.settle()
    assert grey_at(movie, *recordings.clump(25)) > 200


def test_without_a_calibration_frames_and_tracks_show_but_no_units(bench, tmp_path):
    bench.open(replace(recordings.movie(tmp_path / "a.tif"), calibration=Calibration()))
    assert grey_at(bench, *upper_cell(0)) > 200
    assert bench.canvas.captions.scale_bar()[1].endswith(" px")
    assert bench.movie.transport.readout.text() == "Frame 0 / 49"
    bench.open(replace(recordings.table(), calibration=Calibration()))
    assert len(where(bench.canvas, TRACK_COLOURS[TURNING])) > 100
    bench.click(50, 10)
    bench.press("x")
    assert (bench.document.track, bench.document.recording.edits) == (TURNING, ())


def test_a_simulated_recording_says_so(table):
    assert "Simulated recording" not in table.canvas.captions.notes
    table.open(replace(recordings.table(), truth=Parameters()))
    assert "Simulated recording" in table.canvas.captions.notes


def test_a_table_starts_at_its_own_first_frame_and_can_be_removed(bench):
    points = recordings.table().tracking.points
    bench.open(recordings.from_points(points.assign(frame=points["frame"] + 500)))
    assert (bench.document.frame, bench.canvas.shown_frame) == (500, 500)
    bench.click(250, 70)
    assert bench.document.track == STUCK
    bench.document.remove_recording(bench.document.recording)
    bench.settle()
    assert np.ptp(pixels(bench.canvas)[5:-5, 5:-5], axis=(0, 1)).max() == 0
    assert not bench.movie.detail.isVisible()


def test_a_recording_in_which_nothing_was_found_can_be_browsed(bench):
    bench.open(recordings.from_points(recordings.table().tracking.points.iloc[:0]))
    for key in "ntdowfx":
        bench.press(key)
    bench.click(50, 50)
    assert bench.tracks.summary.text().startswith("0 of 0 tracks")


def test_every_control_has_a_tooltip(table):
    controls = [
        control
        for panel in (table.movie, table.segmentation, table.tracking, table.tracks)
        for kind in (QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox)
        for control in panel.findChildren(kind)
        if not isinstance(control, QScrollBar)
    ]
    assert len(controls) > 50
    qt_own = ("qt_", "Scroll")
    bare = [c for c in controls if not c.toolTip() and not c.objectName().startswith(qt_own)]
    assert [c for c in bare if c.metaObject().className() != "QTableCornerButton"] == []


def test_a_changed_caption_is_painted_although_the_movie_is_the_same(movie, qtbot, monkeypatch):
    captions, written = movie.canvas.captions, []
    qtbot.wait(200)
    monkeypatch.setattr(captions, "_write", lambda _, text, *rest: written.append(text) or 0)
    captions.show_all(["A note"], [], captions.legend, captions.scale)
    qtbot.waitUntil(lambda: "A note" in written)
