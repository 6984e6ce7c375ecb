"""Time the window at 1920 x 1080 on a movie of the paper's frame size; print Markdown tables.

    python -m tests.benchmarks.window [--frames 200]

It needs the `test` extra. Without QT_QPA_PLATFORM it draws off screen.
"""

import argparse
import os
import tempfile
from pathlib import Path

import pytest

from rtgui.gui.app import application, collect_garbage_in
from rtgui.gui.user_files import HOME_VARIABLE
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.synthetic_movie import MovieScenario, write_movie
from tests.benchmarks.window import jobs, start, viewing
from tests.benchmarks.window.clock import run_until
from tests.gui.lookout import Lookout
from tests.gui.window.user import User

_JOB_COLUMNS = "Job", "Takes", "Longest stall", "A cancel took", "Longest wait for a cancel"


def measure(folder, frames):
    """The rows of both tables."""
    movie, monkeypatch = folder / "cells.tif", pytest.MonkeyPatch()
    scenario = MovieScenario(
        width=2048,
        height=2048,
        frames=frames,
        cells=300,
        depth="16-bit",
        chamber="deep",
        pixel_size_um=0.325,
    )
    write_movie(movie, Parameters(), scenario)
    user = User(monkeypatch, Lookout())
    window, stopwatch = user.window, jobs.Stopwatch(user, monkeypatch)
    window.resize(1920, 1080)
    try:
        collect_garbage_in(window)
        window.begin()
        run_until(lambda: not window.services.warm_up.jobs.busy)
        actions = list(start.rows())
        work = list(jobs.on_a_movie(user, stopwatch, movie))
        actions += [*viewing.playback(window), *viewing.previews(window), *viewing.picking(window)]
        work += jobs.on_the_gradient_demo(user, stopwatch, folder)
    finally:
        window.shut_down()
    return actions, work


def print_table(columns, rows):
    for row in (columns, ["---"] * len(columns), *rows):
        print(f"| {' | '.join(row)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200, help="8 MB each, in a temporary folder")
    frames = parser.parse_args().frames
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["QT_LOGGING_RULES"] = "default.warning=false"  # on what it cannot do off screen
    with tempfile.TemporaryDirectory() as folder:
        os.environ[HOME_VARIABLE] = folder
        app = application()
        actions, work = measure(Path(folder), frames)
    print(f"{frames} frames of 2048 x 2048 at 16 bit, 300 cells, {os.cpu_count()} cores, ", end="")
    print(f"Qt platform {app.platformName()}. Times of repeated actions are medians.\n")
    print_table(("Action", "Measured", "Target"), actions)
    print("\nThe targets are 100 ms for a stall of the event loop, and 500 ms for a cancel. The")
    print("last column is the longest time between two points at which the job can stop.\n")
    print_table(_JOB_COLUMNS, work)


if __name__ == "__main__":
    main()
