"""Previews, playback and picking, each timed from the action until its outcome is painted."""

import time
from itertools import cycle

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from rtgui.processing.experiment.state import Experiment
from tests.benchmarks.window.clock import ms, run_until
from tests.gui.review.recordings import crowd

REPEATS, PLAYED_S, TRACKS = 20, 4.0, 10_000


def previews(window):
    window.docks.turn_to("Segmentation")
    state, settings = window.viewer, window.document.settings
    fields = window.docks.segmentation.form.fields
    lengths, shares = cycle((12, 20)), cycle((0.8, 1.2))
    run_until(lambda: not window.busy)
    threshold = state.previews.cells.result.found.threshold
    # Each of these needs the cells' contrast to be learned anew, from several frames.
    unused = [1.0, 1.2, 1.4, 1.6, 1.8]
    contrast = fields["least_contrast"]
    for what, act, repeats in (
        ("another frame", lambda: state.playback.step(1), REPEATS),
        ("another length", lambda: fields["longest_cell_um"].setValue(next(lengths)), REPEATS),
        ("another contrast", lambda: contrast.setValue(next(shares) * threshold), REPEATS),
        ("a new width", lambda: fields["cell_width_um"].setValue(unused.pop()), len(unused)),
    ):
        yield f"Segmentation preview, {what}", _latency(window, act, repeats), "100 ms"
    window.document.set_settings(settings, "Reset")
    window.docks.turn_to("Tracking")
    speed, speeds = window.docks.tracking.form.fields["max_speed_um_s"], cycle((60, 70))
    for what, act in (
        ("the next frame", lambda: state.playback.step(1)),
        ("another highest speed", lambda: speed.setValue(next(speeds))),
    ):
        yield f"Tracking preview, {what}", _latency(window, act), "100 ms"
    window.document.set_settings(settings, "Reset")


def playback(window):
    window.docks.turn_to("Tracks")
    state, canvas, painted = window.viewer, window.workspace.movie.canvas, []
    run_until(lambda: not window.busy)
    longest = state.tracks.table.columns["duration_s"].argmax()
    window.document.select_track(int(state.tracks.paths.ids[longest]))
    canvas.scene().sigPrepareForPaint.connect(lambda: painted.append(canvas.shown_frame))
    for what, rate, target in (("in real time", 1, "20 fps"), ("as fast as it goes", 4, "")):
        run_until(lambda: not window.busy)
        state.playback.set_rate(rate)
        painted.clear()
        start = time.perf_counter()
        state.playback.set_playing(True)
        run_until(lambda start=start: time.perf_counter() - start > PLAYED_S)
        state.playback.set_playing(False)
        frames = 1 + np.count_nonzero(np.diff(painted))
        fps = frames / (time.perf_counter() - start)
        yield f"Playback with trails and both overlays, {what}", f"{fps:.1f} fps", target


def picking(window):
    window.services.saver.adopt(Experiment((crowd(TRACKS),)))
    window.docks.turn_to("Tracks")
    run_until(lambda: not window.busy)
    canvas, table = window.workspace.movie.canvas, window.docks.tracks.listing.table
    paths, rng = window.viewer.tracks.paths, np.random.default_rng(0)

    def click():
        row = rng.integers(len(paths))
        point = canvas.to_widget(paths.x[row], paths.y[row]).toPoint()
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=point)

    window.document.select_track(0)
    for what, act in (
        ("in the movie", click),
        ("in the table", lambda: table.selectRow(int(rng.integers(TRACKS)))),
    ):
        yield f"Picking among {TRACKS:,} tracks, {what}", _latency(window, act), "100 ms"


def _latency(window, act, repeats=REPEATS):
    state, times = window.viewer, []
    for _ in range(repeats):
        run_until(lambda: not window.busy)
        start = time.perf_counter()
        run_until(lambda: not state.busy, act)
        times.append(time.perf_counter() - start)
    return f"{ms(np.median(times))} (slowest {ms(max(times))})"
