"""How the window answers during each kind of job."""

import time
from functools import partial

from rtgui.gui.workers import _Worker
from rtgui.processing.experiment.state import Experiment
from tests.benchmarks.window.clock import longest_gap, ms, run_until
from tests.gui.lookout import click

CANCEL_AFTER_S = 0.2


class Stopwatch:
    """A job can stop only where it reports progress, so the gaps between those are noted."""

    def __init__(self, user, monkeypatch):
        self._user, self._reports = user, {}
        run, report = _Worker.run, _Worker._progress

        def note(worker):
            self._reports.setdefault(worker.job, []).append(time.perf_counter())

        def timed_run(worker):
            if any(queue.running is worker.job for queue in user.document.queues):
                note(worker)
                run(worker)
                note(worker)
            else:
                run(worker)

        def timed_report(worker, step):
            if worker.job in self._reports:
                note(worker)
            report(worker, step)

        monkeypatch.setattr(_Worker, "run", timed_run)
        monkeypatch.setattr(_Worker, "_progress", timed_report)

    def row(self, what, act, cancel=True):
        """With `cancel`, the job is first started and cancelled, and then run to its end."""
        user, cancelled = self._user, self._cancel(act) if cancel else "–"
        self._reports.clear()
        began = time.perf_counter()
        stall = run_until(lambda: not user.window.busy, act)
        seconds = time.perf_counter() - began
        assert not user.problems and not user.surprises, (user.problems, user.surprises)
        gaps = [longest_gap(times) for times in self._reports.values()]
        return what, f"{seconds:.1f} s", ms(stall), cancelled, ms(max(gaps)) if gaps else "–"

    def _cancel(self, act):
        document, began = self._user.document, time.perf_counter()
        run_until(lambda: time.perf_counter() - began > CANCEL_AFTER_S, act)
        if not document.busy:
            return "ended first"
        began = time.perf_counter()
        run_until(lambda: not document.busy, self._user.commands.cancel.trigger)
        return ms(time.perf_counter() - began)


def on_a_movie(user, stopwatch, path):
    """Leaves the movie open and analysed."""
    opener, folder = user.services.opener, path.parent
    yield stopwatch.row("Open the movie, and preview it", partial(opener.open, [path]), False)
    click(user.recordings.calibration.confirm)
    yield stopwatch.row("Track it", user.commands.track.trigger)
    yield stopwatch.row("Analyse it", user.commands.run_all.trigger)

    def clip():
        user.will_answer(lambda dialog: (dialog.last.setValue(40), click(dialog.go)))
        _choose(user, user.services.exporter.clip, folder / "clip.mp4")

    yield stopwatch.row("Export a clip", clip)
    workbook = partial(
        _choose, user, user.services.exporter.files["workbook"], folder / "tables.xlsx"
    )
    yield stopwatch.row("Export its workbook", workbook)


def on_the_gradient_demo(user, stopwatch, folder):
    user.services.saver.adopt(Experiment())
    export, saved = user.services.exporter, folder / "demo.rtexp"
    yield stopwatch.row(
        "Simulate and analyse the gradient demo", user.commands.gradient_demo.trigger
    )
    tabs = user.window.workspace.results.tabs
    for index in range(1, tabs.count()):
        turn = partial(tabs.setCurrentIndex, index)
        yield stopwatch.row(f"Draw its {tabs.tabText(index)} tab", turn, False)
    for what, action, name in (
        ("Export its report as PDF", export.report, "report.pdf"),
        ("Export its tracks as CSV", export.files["tracks"], "tracks.csv"),
    ):
        yield stopwatch.row(what, partial(_choose, user, action, folder / name))
    yield stopwatch.row("Save it", partial(_choose, user, user.commands.save, saved), False)
    yield stopwatch.row("Open it again", partial(user.services.opener.open, [saved]), False)


def _choose(user, action, path):
    user.will_choose(path)
    action.trigger()
