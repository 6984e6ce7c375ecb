"""Time all that follows tracking, through the command, the notebook and the window.

    python -m tests.benchmarks.tables [command] [exports] [notebook] [window] [--small]

Each row runs once. It needs Linux or macOS, the `test` extra, and 2 GB of temporary disk.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtgui.gui.app import application, collect_garbage_in
from rtgui.gui.user_files import HOME_VARIABLE
from rtgui.processing.core.progress import silent
from rtgui.processing.experiment.options import Input, Options
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.jobs.batch import run_analyze
from rtgui.processing.jobs.exports import EXPORTS
from rtgui.processing.jobs.opening import gather
from rtgui.processing.jobs.simulation import experiment_demo
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from tests.benchmarks.accuracy.common import header, row
from tests.benchmarks.window.clock import run_until
from tests.benchmarks.window.jobs import Stopwatch
from tests.gui.lookout import Lookout, click
from tests.gui.window.user import User
from tests.responders import responders, stimulated

ROWS_PER_TRACK = 43.5
EVERY_EXPORT = [
    f"--export={flag}" for flag in dict.fromkeys(e.flag for e in EXPORTS.values()) if flag
]


class Inputs:
    """Tables in µm and seconds. Each is made once, with `share` of the rows that are asked for."""

    def __init__(self, folder, share):
        self.folder, self._share, self.table = folder, share, cache(self._table)

    def _table(self, rows, seed=0):
        tracks = max(round(rows * self._share / ROWS_PER_TRACK), 50)
        points = simulate_tracks(Parameters(), Scenario(tracks=tracks), None, seed)
        return self._saved(points, f"{rows}-{seed}.csv")

    def _saved(self, points, name):
        table = points[["track", "frame", "x_um", "y_um"]].assign(time_s=points["frame"] / 20)
        table.round(3).to_csv(self.folder / name, index=False)
        return self.folder / name

    def small_ones(self, count):
        return [self.table(4000, seed) for seed in range(count)]

    def response(self):
        rate = stimulated(lambda seconds: 1 - 0.8 * np.exp(-seconds / 6))
        return self._saved(responders(rate, cells=100, seconds=60), "response.csv")

    def dose_series(self):
        experiment_demo(self.folder / "doses")
        return self.folder / "doses" / "samples.csv"


def timed(what, work, target=None):
    """Prints a row, and returns the seconds."""
    began, used = time.perf_counter(), sum(os.times()[:4])
    work()
    seconds, used = time.perf_counter() - began, sum(os.times()[:4]) - used
    met = f"{target:.3g} s: {'met' if seconds <= target else '**missed**'}" if target else ""
    row(what, f"{seconds:.1f} s", f"{used:.1f} s", met)
    return seconds


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)


def command(inputs):
    def run(what, name, *arguments, target=None):
        with tempfile.TemporaryDirectory(dir=inputs.folder) as out:
            call = partial(python, "-m", "rtgui", name, *arguments, "--out", out, "--quiet")
            return timed(f"`{name}`, {what}", call, target)

    header("The command", "Time", "CPU", "Target")
    run("4,000 rows", "analyze", inputs.table(4000, 0))
    run("200,000 rows", "check", inputs.table(200_000))
    seconds = run("200,000 rows", "analyze", inputs.table(200_000), target=3)
    run("two million rows", "analyze", inputs.table(2_000_000), target=10 * seconds)
    every = inputs.table(2_000_000), *EVERY_EXPORT
    run("two million rows with every export", "analyze", *every, target=163 / 5)
    small = inputs.small_ones(100)
    seconds = run("10 recordings of 4,000 rows", "analyze", *small[:10])
    run("100 such recordings", "analyze", *small, target=min(10 * seconds, 95 / 5))
    run("100 such recordings", "check", *small)
    run("two groups of six", "analyze", "--group", "a", *small[:6], "--group", "b", *small[6:12])
    run("a dose series of 30 recordings", "analyze", "--samples", inputs.dose_series())
    run("the response to a stimulus", "analyze", inputs.response(), "--stimulus", "10")


def exports(inputs):
    batch = gather([Input(inputs.table(200_000))], Options())
    experiment = run_analyze(batch, None, (), silent)
    header("Each file of 200,000 rows, in turn", "Time", "CPU", "Target")
    (out := inputs.folder / "exports").mkdir()
    for export in EXPORTS.values():
        timed(f"`{export.name}`", partial(export.write, experiment, out / export.name, silent))
    timed("Opening the experiment", partial(load_experiment, out / EXPORTS["experiment"].name))


def notebook(inputs):
    import rtgui

    path = inputs.table(200_000)
    header("In a notebook, 200,000 rows", "Time", "CPU", "Target")
    timed("`rtgui.check`", partial(rtgui.check, path))
    timed("`rtgui.track`", partial(rtgui.track, path))
    timed("`rtgui.analyze`", partial(rtgui.analyze, path))
    timed("`rtgui.analyze` of a DataFrame", partial(rtgui.analyze, pd.read_csv(path)))


def window(inputs):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["QT_LOGGING_RULES"] = "default.warning=false"
    os.environ[HOME_VARIABLE] = str(inputs.folder / "home")
    application()
    monkeypatch, large, small = pytest.MonkeyPatch(), inputs.table(1_000_000), inputs.small_ones(50)
    user = User(monkeypatch, Lookout())
    watch, services = Stopwatch(user, monkeypatch), user.services

    def export(key):
        user.will_choose(inputs.folder / f"window-{EXPORTS[key].name}")
        services.exporter.files[key].trigger()

    def export_all():
        user.will_choose(tempfile.mkdtemp(dir=inputs.folder))
        services.exporter.everything.trigger()

    header("In the window", "Takes", "Longest stall", "A cancel took", "Longest wait for a cancel")
    try:
        collect_garbage_in(user.window)
        user.window.begin()
        run_until(lambda: not services.warm_up.jobs.busy)
        row(*watch.row("Open a million rows", partial(services.opener.open, [large])))
        click(user.recordings.calibration.confirm)
        row(*watch.row("Analyse them", user.commands.run_all.trigger))
        for key in "workbook", "trackmate":
            row(*watch.row(f"Export `{EXPORTS[key].name}`", partial(export, key)))
        row(*watch.row("Export all results", export_all))
        services.saver.adopt(Experiment())
        row(*watch.row("Open 50 recordings", partial(services.opener.open, small), False))
        ids = [recording.id for recording in user.document.experiment.recordings]
        user.document.select_recording(ids[0], ids)
        click(user.recordings.calibration.confirm)
        row(*watch.row("Analyse them", user.commands.run_all.trigger))
    finally:
        user.window.shut_down()


def main():
    parts = {part.__name__: part for part in (command, exports, notebook, window)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default, all")
    parser.add_argument("--small", action="store_true", help="a trial, with a tenth of the rows")
    given = parser.parse_args()
    python("-m", "rtgui", "--compile")
    with tempfile.TemporaryDirectory() as folder:
        inputs = Inputs(Path(folder), 0.1 if given.small else 1)
        for name in given.parts or parts:
            print()
            parts[name](inputs)


if __name__ == "__main__":
    main()
