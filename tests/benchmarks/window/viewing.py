"""Previews, playback and picking, each timed from the action until its outcome is painted."""

import time
from functools import partial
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
    # Each of these has the cells' contrast learned anew, from several frames.
    widths, polarities = [1.0, 1.2, 1.4, 1.6, 1.8], cycle(("bright", "dark"))
    radii = [0.3, 0.5, 0.7, 0.9, 1.1]
    contrast, change = (
        fields["least_contrast"],
        partial(window.document.set_setting, "segmentation"),
    )

    def segmentation(what, act, repeats=REPEATS):
        return f"Segmentation preview, {what}", _latency(window, act, repeats), "100 ms"

    yield segmentation("another frame", lambda: state.playback.step(1))
    yield segmentation("another length", lambda: fields["longest_cell_um"].setValue(next(lengths)))
    yield segmentation("another contrast", lambda: contrast.setValue(next(shares) * threshold))
    yield segmentation("a new width", lambda: fields["cell_width_um"].setValue(widths.pop()), 5)
    window.document.set_settings(settings, "Reset")
    yield segmentation("the other polarity", lambda: change("polarity", next(polarities)), 6)
    change("recipe", "paper")
    yield segmentation("a new erosion radius", lambda: change("erosion_radius_um", radii.pop()), 5)
    window.document.set_settings(settings, "Reset")
    window.docks.turn_to("Tracking")
    speed, speeds = window.docks.tracking.form.fields["max_speed_um_s"], cycle((60, 70))
    stretches = cycle((100, 0, 50))
    for what, act in (
        ("other frames", lambda: state.playback.go_to(next(stretches))),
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
    """To the first answer, which may be a draft, and then to the whole one."""
    state, firsts, wholes = window.viewer, [], []
    previews, drafted = (state.previews.cells, state.previews.links), False
    for _ in range(repeats):
        run_until(lambda: not window.busy)
        start = time.perf_counter()
        run_until(lambda: not state.busy or any(each.is_draft for each in previews), act)
        firsts.append(time.perf_counter() - start)
        if state.busy:
            run_until(lambda: not state.busy)
            drafted = True
        wholes.append(time.perf_counter() - start)
    whole = f"; whole in {ms(np.median(wholes))}" if drafted else ""
    return f"{ms(np.median(firsts))} (slowest {ms(max(firsts))}){whole}"
