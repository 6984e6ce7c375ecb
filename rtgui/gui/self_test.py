"""`rtgui --self-test`: a small demo goes from movie to report in the real window."""

import os
import re
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from rtgui.gui.app import application
from rtgui.gui.dialogs.help import user_pages
from rtgui.gui.user_files import HOME_VARIABLE, log_folder, versions
from rtgui.gui.window.main_window import MainWindow
from rtgui.gui.workers import GarbageCollector
from rtgui.processing.files.paths import MANUAL, RESOURCES

_PATIENCE_S = 900  # a first start compiles every kernel
_SPEED_TOLERANCE = 0.25
_FEWEST_PIXELS = 30


class _Failed(Exception):
    pass


def run() -> int:
    """0 if every check passes; else 1, after saying which failed. Leaves the user's work alone.

    A windowed program has no console, and says it in self-test.log, beside the log of errors.
    """
    if sys.stdout is not None:
        return _run()
    log_folder().mkdir(parents=True, exist_ok=True)
    with (log_folder() / "self-test.log").open("w", encoding="utf-8") as log, redirect_stdout(log):
        return _run()


def _run() -> int:
    application()
    _say(versions())
    with _scratch_home() as folder:
        test = _SelfTest(folder)
        hook, sys.excepthook = sys.excepthook, lambda _, error, __: test.errors.append(error)
        try:
            passed = all(test.passes(name, check) for name, check in test.checks().items())
        finally:
            test.window.shut_down()
            sys.excepthook = hook
    _say("The self-test passed." if passed else "The self-test FAILED.")
    return 0 if passed else 1


class _SelfTest:
    def __init__(self, folder: Path) -> None:
        self.window, self._folder = MainWindow(), folder
        self.errors: list[BaseException] = []
        self._collector = GarbageCollector(self.window, lambda: True)
        self.window.services.errors.occurred.connect(
            lambda _, text: self.errors.append(_Failed(text))
        )
        self.window.document.problem.connect(lambda text: self.errors.append(_Failed(text)))

    def checks(self) -> dict[str, Callable[[], None]]:
        return {
            "the window opens, with its icon and manual": self._open,
            "every reader loads": self._load_readers,
            "the demo is tracked and analysed": self._analyse,
            "each method finds cells": self._try_methods,
            "the plots draw": self._draw_plots,
            "the movie draws, with its tracks": self._draw_movie,
            "the report, tables and a clip are written": self._write,
            "the tables read back": self._read_tables,
        }

    def passes(self, name: str, check: Callable[[], None]) -> bool:
        try:
            check()
            self._settle()
        except Exception as error:
            cause = str(error) if isinstance(error, _Failed) else traceback.format_exc()
            _say(f"FAILED  {name}: {cause}")
            return False
        _say(f"ok      {name}")
        return True

    def _open(self) -> None:
        self.window.show()
        _require(not QImage(str(RESOURCES / "icon.png")).isNull(), "the icon is missing")
        _require(bool(user_pages(MANUAL)), f"there is no manual in {MANUAL}")
        for page in user_pages(MANUAL):
            for name in re.findall(r"!\[[^]]*]\(([^)]+)\)", page.read_text(encoding="utf-8")):
                _require(not QImage(str(page.parent / name)).isNull(), f"the manual lacks {name}")
        _require((MANUAL.parent / "CHANGELOG.md").is_file(), "the changelog is missing")

    def _load_readers(self) -> None:
        from rtgui.processing.movies.formats import load_all_readers

        load_all_readers()

    def _analyse(self) -> None:
        self.window.services.opener.open_demo("small")
        self._settle()
        experiment = self.window.document.experiment
        if not (experiment.analysis and experiment.truth):
            raise _Failed("there are no results")
        truth = experiment.truth.swimming_speed
        speed = experiment.analysis.results.fit.parameters["swimming_speed"].value
        near = speed is not None and abs(speed / truth - 1) < _SPEED_TOLERANCE
        _require(near, f"the swimming speed is {speed}, but should be near {truth}")

    def _try_methods(self) -> None:
        from rtgui.processing.jobs.preview import Previewer
        from rtgui.processing.jobs.tracking import RECIPES
        from rtgui.processing.movies.formats import open_movie

        experiment = self.window.document.experiment
        (recording,) = experiment.recordings
        with open_movie(recording.source.path) as movie:
            previewer = Previewer(movie)
            for recipe in RECIPES:
                settings = experiment.settings.segmentation.changed(recipe=recipe)
                found = previewer.segment(0, recording.scale()[1], settings)
                _require(len(found.cells) > 0, f"{recipe} finds none")

    def _draw_plots(self) -> None:
        results = self.window.workspace.results
        self.window.workspace.show_results()
        for page in range(results.tabs.count()):
            results.tabs.setCurrentIndex(page)
            self._settle()
        plots = [card.chart for page in results.pages.values() for card in page.plots]
        _require(bool(plots), "there are no plots")
        for plot in plots:
            drawn = _coloured_pixels(plot) >= _FEWEST_PIXELS
            _require(drawn, f"{plot.accessibleName()} shows no curve")

    def _draw_movie(self) -> None:
        self.window.docks.turn_to("Tracks")
        self.window.document.set_frame(40)
        self._settle()
        canvas = self.window.workspace.movie.canvas
        _require(_pixels(canvas).mean() > 50, "the frame is not drawn")
        _require(_coloured_pixels(canvas) >= _FEWEST_PIXELS, "no track is drawn")

    def _write(self) -> None:
        from rtgui.processing.experiment.storage import load_experiment, save_experiment
        from rtgui.processing.jobs.destination import Destination
        from rtgui.processing.jobs.exports import analysis_exports
        from rtgui.processing.movies.formats import open_movie
        from rtgui.processing.report.clip import write_clip
        from rtgui.processing.report.document import compose_report
        from rtgui.processing.report.figures import save_plot

        experiment, folder = self.window.document.experiment, self._folder / "results"
        destination = Destination(folder, analysis_exports(["xlsx"]))
        destination.write(experiment)
        for name in ("plot.svg", "plot.pdf"):
            save_plot(compose_report(experiment).plots[0], folder / name)
        for name in (*destination.files(experiment), "plot.svg", "plot.pdf"):
            _require((folder / name).stat().st_size > 0, f"{name} is empty")
        write_clip(experiment, experiment.recordings[0], folder / "clip.mp4", 0, 9)
        with open_movie(folder / "clip.mp4") as clip:
            _require(len(clip) == 10, "the clip does not read back")
        save_experiment(experiment, folder / "demo.rtexp")
        _require(load_experiment(folder / "demo.rtexp").is_analysed, "the saved file lost results")

    def _read_tables(self) -> None:
        from rtgui.processing.tables.formats import import_tracks

        text, workbook = (
            len(import_tracks(self._folder / "results" / name)[0].points)
            for name in ("tracks.csv", "results.xlsx")
        )
        _require(text == workbook > 0, f"the CSV has {text} points, and the xlsx {workbook}")

    def _settle(self) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while True:
            loop = QEventLoop()
            QTimer.singleShot(50, loop.quit)
            loop.exec()
            if self.errors:
                raise self.errors[0]
            _require(self.window.isVisible(), "the window was closed")
            if not self.window.busy:
                return
            _require(time.monotonic() < deadline, f"it took over {_PATIENCE_S} s")


@contextmanager
def _scratch_home() -> Iterator[Path]:
    before = os.environ.get(HOME_VARIABLE, "")
    with tempfile.TemporaryDirectory(prefix="rtgui-", ignore_cleanup_errors=True) as folder:
        os.environ[HOME_VARIABLE] = folder
        try:
            yield Path(folder)
        finally:
            os.environ[HOME_VARIABLE] = before


def _pixels(widget: QWidget) -> np.ndarray:
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, :3].astype(int)


def _coloured_pixels(widget: QWidget) -> int:
    """Axes, text and the movie itself are grey."""
    return int(np.count_nonzero(np.ptp(_pixels(widget), axis=1) > 80))


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise _Failed(fault)


def _say(line: str) -> None:
    # A Windows console may lack µ and λ.
    with suppress(OSError):
        print(line.encode("ascii", "backslashreplace").decode(), flush=True)
