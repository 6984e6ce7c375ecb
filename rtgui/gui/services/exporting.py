"""Writing the report, tables, tracks and clips, as jobs in the document's queue."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.figure import FigureDialog
from rtgui.gui.dialogs.forms import ClipDialog
from rtgui.gui.review.state import ViewerState
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.services.saving import Saver
from rtgui.gui.widgets.controls import finish_typing, make_action
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.paths import plain, same_file
from rtgui.processing.jobs.destination import Destination
from rtgui.processing.jobs.exports import (
    EXPERIMENT,
    EXPORTS,
    Export,
    Writer,
    analysis_exports,
    figure_writer,
)
from rtgui.processing.report.panels import FigureChoice, figure_pages

_NOT_EXPORTED = "Not exported."
_FIGURES = {
    ".pdf": "PDF document", ".svg": "SVG drawing", ".png": "PNG image",
    ".xlsx": "Its numbers, as a workbook",
}  # fmt: skip


class Exporter(QObject):
    """Results leave the window only while they are current, and tracks only once calibrated."""

    def __init__(
        self, window: QWidget, viewer: ViewerState, errors: ErrorReporter, saver: Saver
    ) -> None:
        super().__init__(window)
        self._viewer, document = viewer, viewer.document
        self._window, self._document, self._errors, self._saver = window, document, errors, saver
        self._last: Path | None = None
        self._looking = JobQueue(self)
        new = partial(make_action, self)
        self.report = new(
            "&Report as HTML or PDF…", "Write the report; needs results that are up to date",
            self._export_report, "Ctrl+E", "file-chart-outline", "Export report",
        )  # fmt: skip
        self._figure = FigureChoice()
        self.figure = new(
            "&Figure for a Paper…", "Chosen plots as one PDF or SVG, and the numbers behind them",
            self._export_figure, "Ctrl+Shift+F", "view-grid-outline", "Figure",
        )  # fmt: skip
        self.everything = new(
            "&All Results into a Folder…", "Both reports, the tables and the experiment",
            self._export_everything, "Ctrl+Shift+E",
        )  # fmt: skip
        self.files = {
            key: new(export.label, export.tip, partial(self._export_file, export))
            for key, export in EXPORTS.items()
            if export.label
        }
        self.clip = new(
            "Movie &Clip as MP4…", "The current view or one cell, with tracks and turns drawn in",
            self._export_clip,
        )  # fmt: skip
        self.still = new(
            "&Still Picture as PNG…", "The current view, with its tracks, a key and a scale bar",
            self._export_still,
        )  # fmt: skip
        self.open_last = new(
            "Open the &Last Export", "Open it in the program that it belongs to", self._open_last
        )
        for signal in (document.changed, document.recording_selected, document.failures_changed):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        experiment, recording = self._document.experiment, self._document.recording
        pool = experiment.pool
        tracked = bool(pool) and all(map(self._is_sound, pool))
        analysed = experiment.analysis_is_current and all(map(self._is_final, pool))
        sound = recording is not None and self._is_sound(recording)
        for action in (self.report, self.figure, self.everything):
            action.setEnabled(analysed)
        for key, action in self.files.items():
            export = EXPORTS[key]
            whole = analysed if export.needs_results else tracked
            action.setEnabled(
                sound if export.each_recording else whole and export.suits(experiment)
            )
        has_movie = recording is not None and recording.source.kind == "movie"
        gone = recording is not None and recording.id in self._document.missing
        self.clip.setEnabled(sound and has_movie and not gone)
        self.still.setEnabled(sound and not gone)
        self.open_last.setEnabled(self._last is not None)

    def _is_sound(self, recording: Recording) -> bool:
        return recording.calibration.confirmed and self._is_final(recording)

    def _is_final(self, recording: Recording) -> bool:
        """Stale tracks are the best there are once their movie is gone; the report says so."""
        lost = recording.tracking is not None and recording.id in self._document.missing
        return lost or recording.is_tracked(self._document.settings)

    def _export_report(self) -> None:
        def write(experiment: Experiment, path: Path, progress: Progress) -> None:
            EXPORTS[path.suffix.lower()[1:]].write(experiment, path, progress)

        kinds = {".html": "Web page", ".pdf": "PDF document"}
        self._export(f"{self._saver.stem()} report", kinds, write)

    def _export_figure(self) -> None:
        from rtgui.processing.report.facts import all_notices, simulation_banner

        experiment = self._snapshot()
        if not experiment.analysis_is_current or not (pages := figure_pages(experiment)):
            self._document.problem.emit(f"{_NOT_EXPORTED} There are no plots that are up to date.")
            return
        troubled = any(notice.severity == "problem" for notice in all_notices(experiment))
        caution = "These results have problems. Read the summary before you use them." * troubled
        remark = simulation_banner(experiment)
        dialog = FigureDialog(self._window, pages, self._figure, remark, caution)
        if prompts.accepted(dialog):
            self._figure = dialog.choice()
            write = figure_writer(self._figure)
            self._export(f"{self._saver.stem()} figure", _FIGURES, write, experiment)

    def _export_file(self, export: Export) -> None:
        name, recording = Path(export.name), self._document.recording
        kinds = {name.suffix: f"{name.suffix[1:].upper()} file"}
        if not export.each_recording:
            self._export(f"{self._saver.stem()} {name.stem}", kinds, export.write)
        elif recording:
            self._export(f"{recording.name}.{name.stem}", kinds, export.of(recording.id))

    def _export_clip(self) -> None:
        if (recording := self._document.recording) is None:
            return
        dialog = ClipDialog(self._window, self._viewer)
        if not prompts.accepted(dialog):
            return
        frames, view = dialog.frames(), dialog.view()

        def write(experiment: Experiment, path: Path, progress: Progress) -> None:
            from rtgui.processing.report.clip import write_clip

            present = experiment.recording(recording.id) or recording
            write_clip(experiment, present, path, *frames, progress, view)

        self._export(f"{recording.name} clip", {".mp4": "MP4 video"}, write)

    def _export_still(self) -> None:
        if (recording := self._document.recording) is None:
            return
        frame, view = self._document.frame, self._viewer.view()

        def write(experiment: Experiment, path: Path, _: Progress) -> None:
            from rtgui.processing.report.overlay.painter import write_still

            present = experiment.recording(recording.id) or recording
            write_still(experiment, present, path, frame, view)

        self._export(f"{recording.name} still", {".png": "PNG picture"}, write)

    def _export_everything(self) -> None:
        experiment = self._snapshot()
        folder = prompts.folder(self._window, "Export all results into")
        if folder is None:
            return
        exports, own = analysis_exports(), self._saver.path
        if own and same_file(own, folder / EXPERIMENT.name):  # which only Save writes
            exports.remove(EXPERIMENT)
        destination = Destination(folder, exports, [own] if own else [], attended=True)
        found: list[list[Path]] = []
        # To tell them from the user's own files, a large table may have to be read.
        look = Job("", lambda _: destination.earlier(experiment), found.append, on_error=self._fail)
        self._looking.complete(look)
        for earlier in found:
            text = f"{folder.name} already holds {', '.join(path.name for path in earlier)}."
            if not earlier or prompts.ask(self._window, "Replace files?", text, "Replace"):
                self._submit(folder, partial(destination.write, experiment))

    def _export(
        self, stem: str, kinds: dict[str, str], write: Writer, shown: Experiment | None = None
    ) -> None:
        experiment = shown or self._snapshot()
        path = prompts.file_to_save(self._window, "Export", stem, kinds)
        if path is None:
            return

        def work(progress: Progress) -> None:
            if any(same_file(path, item.source.path) for item in experiment.recordings):
                raise InputError(
                    f"{path.name}: this is one of your recordings. Choose another name."
                )
            write(experiment, path, progress)

        self._submit(path, work)

    def _snapshot(self) -> Experiment:
        """As the user sees it now: a watched folder may add to it while a dialog is open."""
        finish_typing()
        return self._document.experiment

    def _submit(self, path: Path, work: Callable[[Progress], Any]) -> None:
        def done(_: object) -> None:
            self._last = path
            self._document.problem_solved.emit(_NOT_EXPORTED)
            self._document.message.emit(f"Exported to {path}")
            self._refresh()

        self._document.jobs.submit(Job(f"Exporting {path.name}", work, done, on_error=self._fail))

    def _fail(self, error: Exception) -> None:
        self._document.problem.emit(f"{_NOT_EXPORTED} {self._errors.explain(error)}")

    def _open_last(self) -> None:
        if self._last:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(plain(self._last))))
