"""Stalls and memory while a recording of a million points is edited in the window. Linux only.

python -m tests.benchmarks.editing
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer

from rtgui.gui.app import application, collect_garbage_in
from rtgui.gui.user_files import HOME_VARIABLE
from rtgui.gui.window.main_window import MainWindow
from rtgui.processing.experiment.state import Experiment
from tests.experiments import analysed
from tests.gui.review.recordings import crowd
from tests.gui.window.user import pause, wait_until

TRACKS = 25_000  # of 40 points


def megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


def measure(window, what, *steps):
    """The longest wait of a timer: by the clock, and but for the time that other programs took."""
    ticks, timer = [], QTimer(interval=2)
    timer.timeout.connect(lambda: ticks.append((time.perf_counter(), time.process_time())))
    timer.start()
    for step in steps:
        pause(10)
        step()
        pause(150)
        wait_until(lambda: not window.busy)
    pause(250)
    timer.stop()
    waits = 1000 * np.diff(ticks, axis=0)
    clock, own = waits[:, 0].max(), waits.min(axis=1).max()
    print(f"| {what} | {clock:,.0f} ms | {own:,.0f} ms | {megabytes():,.0f} MB |", flush=True)


def edit(window):
    document, viewer = window.document, window.viewer
    keys = {action.shortcut().toString(): action.trigger for action in window.actions()}
    print("| Step | Longest stall | At most the CPU time | Memory after |\n|---|---|---|---|")
    measure(window, "Open 1,000 points", lambda: document.load(Experiment((crowd(25),))))
    large = [analysed(Experiment((crowd(TRACKS),)))]
    measure(window, "Open a million", lambda: document.load(large.pop()))
    window.docks.turn_to("Tracks")
    window.workspace.show_movie()
    pause(500)
    measure(window, "Exclude a track", keys["N"], keys["X"])
    for _ in range(2):
        measure(window, "Exclude 6 more", *[keys["N"], keys["X"]] * 6)
    measure(window, "Mark a turn", keys["A"])
    measure(window, "Remove a point", keys["Shift+I"])
    measure(window, "Select half", lambda: viewer.choose(np.arange(0, TRACKS, 2)))
    measure(window, "Exclude them", keys["X"])
    measure(window, "Undo", document.undo_stack.undo)
    measure(window, "New experiment", lambda: document.load(Experiment()))


def main():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        os.environ[HOME_VARIABLE] = home
        application()
        window = MainWindow()
        collect_garbage_in(window)
        window.resize(1366, 740)
        window.show()
        try:
            edit(window)
        finally:
            window.shut_down()


if __name__ == "__main__":
    main()
