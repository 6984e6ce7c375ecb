"""Adds and analyses the recordings that a camera writes into a folder."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.watch import WatchDialog
from rtgui.gui.runtime.jobs import Job, JobQueue
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.services.reading import read_recordings
from rtgui.gui.services.running import Runner
from rtgui.gui.services.saving import Saver
from rtgui.gui.state.calibration import completed
from rtgui.gui.state.document import Document
from rtgui.gui.state.preferences import preferences
from rtgui.gui.widgets.actions import make_action
from rtgui.processing.calibration import Calibration
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.source import Plane
from rtgui.processing.problems import InputError
from rtgui.processing.progress import Progress

if TYPE_CHECKING:
    from rtgui.processing.experiment.watch import FolderWatcher

POLL_EVERY_MS = 1500


@dataclass
class _Watch:
    folder: Path
    calibration: Calibration
    group: str
    known: list[Path]
    watcher: "FolderWatcher | None" = None
    told: set[str] = field(default_factory=set)  # problems that the user has been shown

    def look(self, progress: Progress) -> tuple[list[Recording], list[str]]:
        """New recordings, and problems. Runs in the worker."""
        from rtgui.processing.experiment import watch

        self.watcher = self.watcher or watch.FolderWatcher(
            self.folder, self.known, watch.SETTLING_S
        )
        recordings, problems = [], []
        for path in self.watcher.poll():
            try:
                recordings += read_recordings(path, None, Plane(), progress)
            except InputError as error:
                problems.append(str(error))
        if not self.folder.is_dir():
            problems.append(f"{self.folder} cannot be reached. rtgui keeps trying.")
        return recordings, [*problems, *self.watcher.problems.values()]


class Watcher(QObject):
    changed = Signal(str)  # the name of the watched folder, or ""

    def __init__(
        self,
        window: QWidget,
        document: Document,
        errors: ErrorReporter,
        saver: Saver,
        runner: Runner,
    ) -> None:
        super().__init__(window)
        self._window, self._document, self._errors, self._runner = window, document, errors, runner
        self._saver = saver
        self._watch: _Watch | None = None
        self._awaited: set[str] = set()  # ids of new recordings that have not been queued yet
        self._jobs = JobQueue(self)
        self._timer = QTimer(self, interval=POLL_EVERY_MS)
        self._timer.timeout.connect(self._poll)
        self.switch = make_action(
            self, "&Watch Folder…", "Analyse each new recording that the camera writes to a folder",
            self._toggle, picture="folder-eye-outline", short="Watch folder", switch=True,
        )  # fmt: skip
        document.loaded.connect(self.stop)
        document.changed.connect(self._run_calibrated)

    def stop(self) -> None:
        self._watch, self._awaited = None, set()
        self._timer.stop()
        self._jobs.cancel()
        self.switch.setChecked(False)
        self.changed.emit("")

    def shut_down(self) -> None:
        self.stop()
        self._jobs.shut_down()

    def _toggle(self, wanted: bool) -> None:
        watch = self._ask() if wanted else None
        if watch is None:
            self.stop()
            return
        self._watch = watch
        self.switch.setChecked(True)  # leaving a simulation has switched it off
        self._timer.start()
        self.changed.emit(watch.folder.name or str(watch.folder))
        self._poll()

    def _ask(self) -> _Watch | None:
        folder = prompts.folder(self._window, "Watch a folder")
        if folder is None:
            return None
        dialog = WatchDialog(self._window, folder, preferences().calibration)
        if not prompts.accepted(dialog):
            return None
        calibration, group = dialog.calibration(), dialog.group.text()
        if not self._saver.leave_simulation():
            return None
        known = [item.source.path for item in self._document.experiment.recordings]
        return _Watch(folder, calibration, self._document.group_named(group), known)

    def _poll(self) -> None:
        if self._watch and not self._jobs.busy:
            self._jobs.submit(Job("", self._watch.look, self._take, on_error=self._fail))

    def _take(self, found: tuple[list[Recording], list[str]]) -> None:
        document, watch = self._document, self._watch
        if watch is None:
            return
        recordings, problems = found
        for problem in problems:
            if problem not in watch.told:
                watch.told.add(problem)
                document.problem.emit(problem)
        for recording in recordings:
            if document.twin_of(recording):
                continue
            given = watch.calibration
            if recording.source.kind == "table":  # its unit may be µm, and not the camera's pixel
                given = Calibration(fps=given.fps)
            calibration = completed(recording.calibration, given, document.experiment.recordings)
            self._awaited.add(recording.id)
            document.store_recording(replace(recording, calibration=calibration, group=watch.group))
            if not calibration.confirmed:
                named = document.experiment.recording(recording.id) or recording  # made unique
                document.problem.emit(
                    f"{_arrival(named)}, and waits for you to confirm its frame rate and "
                    "pixel size under Recordings."
                )

    def _run_calibrated(self) -> None:
        recordings = self._document.experiment.recordings
        ready = [r for r in recordings if r.id in self._awaited and r.calibration.confirmed]
        for recording in ready:
            self._awaited.remove(recording.id)
            self._document.problem_solved.emit(_arrival(recording))
        if ready:
            self._runner.run_unattended()

    def _fail(self, error: Exception) -> None:
        self.stop()
        self._document.problem.emit(f"Watching has stopped. {self._errors.explain(error)}")


def _arrival(recording: Recording) -> str:
    return f"{recording.name} has arrived"
