"""Writing the report, tables, tracks and clips, as jobs in the document's queue."""

from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.clip import ClipDialog
from rtgui.gui.review.state import ViewerState
from rtgui.gui.runtime.jobs import Job
from rtgui.gui.services import export_jobs as writers
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.services.saving import Saver
from rtgui.gui.widgets.actions import make_action
from rtgui.gui.widgets.fields import finish_typing
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.long_paths import plain
from rtgui.processing.files.writing import same_file

_NOT_EXPORTED = "Not exported."


class Exporter(QObject):
    """Results leave the window only while they are current, and tracks only once calibrated."""

    def __init__(
        self, window: QWidget, viewer: ViewerState, errors: ErrorReporter, saver: Saver
    ) -> None:
        super().__init__(window)
        self._viewer, document = viewer, viewer.document
        self._window, self._document, self._errors, self._saver = window, document, errors, saver
        self._last: Path | None = None
        new = partial(make_action, self)
        self.report = new(
            "&Report as HTML or PDF…", "Write the report; needs results that are up to date",
            self._export_report, "Ctrl+E", "file-chart-outline", "Export report",
        )  # fmt: skip
        self.everything = new(
            "&All Results into a Folder…", "Both reports, the CSV tables and results.json",
            self._export_everything, "Ctrl+Shift+E",
        )  # fmt: skip
        self.workbook = new(
            "Tables as &Excel Workbook…", "All the tables and warnings in one file",
            partial(self._export_table, "results", ".xlsx", writers.workbook),
        )  # fmt: skip
        self.parameters = new(
            "&Parameters as CSV…", "A row for each value, with its error and unit",
            partial(self._export_table, "parameters", ".csv", writers.parameters),
        )  # fmt: skip
        self.cells = new(
            "Cells as CS&V…", "A row for each track, with its own measures",
            partial(self._export_table, "cells", ".csv", writers.cells),
        )  # fmt: skip
        self.groups = new(
            "&Groups as CSV…", "The values of each group and of its recordings, for Prism or R",
            partial(self._export_table, "groups", ".csv", writers.groups),
        )  # fmt: skip
        self.tumbles = new(
            "T&umbles as CSV…", "A row for each tumble",
            partial(self._export_table, "tumbles", ".csv", writers.tumbles),
        )  # fmt: skip
        self.tracks = new(
            "&Tracks as CSV…", "A row for each point of every recording",
            partial(self._export_table, "tracks", ".csv", writers.tracks),
        )  # fmt: skip
        self.trackmate = new(
            "Tracks for Track&Mate…", "The selected recording, as a session that TrackMate loads",
            partial(self._export_for, "trackmate-session.xml"),
        )  # fmt: skip
        self.napari = new(
            "Tracks for &napari…", "The selected recording, as a layer that napari opens",
            partial(self._export_for, "napari-layer.csv"),
        )  # fmt: skip
        self.trackpy = new(
            "Tracks for trackp&y…", "The selected recording's tracks as CSV, in pixels",
            partial(self._export_for, "napari.csv"),
        )  # fmt: skip
        self.matlab = new(
            "Tracks for MATLA&B…", "The selected recording's tracks, for importTrackMateTracks",
            partial(self._export_for, "trackmate.xml"),
        )  # fmt: skip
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
        for action in (self.report, self.everything, self.workbook, self.parameters, self.tumbles):
            action.setEnabled(experiment.is_analysed)
        self.cells.setEnabled(experiment.is_analysed)
        self.groups.setEnabled(experiment.is_analysed and any(r.group for r in experiment.pool))
        self.tracks.setEnabled(bool(experiment.pool) and all(map(self._is_sound, experiment.pool)))
        sound = recording is not None and self._is_sound(recording)
        for action in (self.trackmate, self.napari, self.trackpy, self.matlab):
            action.setEnabled(sound)
        has_movie = recording is not None and recording.source.kind == "movie"
        gone = recording is not None and recording.id in self._document.missing
        self.clip.setEnabled(sound and has_movie and not gone)
        self.still.setEnabled(sound and not gone)
        self.open_last.setEnabled(self._last is not None)

    def _is_sound(self, recording: Recording) -> bool:
        return recording.calibration.confirmed and recording.is_tracked(self._document.settings)

    def _export_report(self) -> None:
        kinds = {".html": "Web page", ".pdf": "PDF document"}
        self._export(f"{self._saver.stem()} report", kinds, writers.report)

    def _export_table(self, what: str, suffix: str, write: writers.Writer) -> None:
        kind = "Excel workbook" if suffix == ".xlsx" else "Comma-separated table"
        self._export(f"{self._saver.stem()} {what}", {suffix: kind}, write)

    def _export_for(self, form: str) -> None:
        if recording := self._document.recording:
            write = partial(writers.tracks_for, form, recording.id)
            ending, suffix = form.split(".")
            self._export(f"{recording.name}.{ending}", {f".{suffix}": "Tracks"}, write)

    def _export_clip(self) -> None:
        if (recording := self._document.recording) is None:
            return
        dialog = ClipDialog(self._window, self._viewer)
        if prompts.accepted(dialog):
            write = partial(writers.clip, recording, dialog.frames(), dialog.view())
            self._export(f"{recording.name} clip", {".mp4": "MP4 video"}, write)

    def _export_still(self) -> None:
        if recording := self._document.recording:
            write = partial(writers.still, recording, self._document.frame, self._viewer.view())
            self._export(f"{recording.name} still", {".png": "PNG picture"}, write)

    def _export_everything(self) -> None:
        from rtgui.processing.jobs.exports import output_names, write_outputs

        experiment = self._snapshot()
        folder = prompts.folder(self._window, "Export all results into")
        if folder and self._may_replace(folder, output_names(experiment, folder)):
            self._submit(folder, partial(write_outputs, experiment, folder))

    def _may_replace(self, folder: Path, names: Collection[str]) -> bool:
        present = [name for name in names if (folder / name).exists()]
        text = f"{folder.name} already holds {', '.join(present)}."
        return not present or bool(prompts.ask(self._window, "Replace files?", text, "Replace"))

    def _export(self, stem: str, kinds: dict[str, str], write: writers.Writer) -> None:
        experiment = self._snapshot()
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

        def fail(error: Exception) -> None:
            self._document.problem.emit(f"{_NOT_EXPORTED} {self._errors.explain(error)}")

        self._document.jobs.submit(Job(f"Exporting {path.name}", work, done, on_error=fail))

    def _open_last(self) -> None:
        if self._last:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(plain(self._last))))
