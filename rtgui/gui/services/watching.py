"""Adds and analyses the recordings that a camera writes into a folder."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.dialogs.forms import WatchDialog
from rtgui.gui.document import Document, completed
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.services.reading import follow, prepared
from rtgui.gui.services.running import Runner
from rtgui.gui.services.saving import Saver
from rtgui.gui.user_files import preferences
from rtgui.gui.widgets.controls import make_action
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.identity import known_as, repeat_notice
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.jobs.exports import is_own_output

if TYPE_CHECKING:
    from rtgui.processing.experiment.watch import FolderWatcher
    from rtgui.processing.jobs.live import Live, Update

POLL_EVERY_MS = 1500
STOPPED = "Watching has stopped."


@dataclass(frozen=True)
class _Seen:
    recordings: list[Recording]  # new ones, and known ones as they are now
    problems: list[str]
    obstacles: list[str]  # problems that hold for as long as they are listed
    arriving: list[str]
    update: "Update | None"  # of the movie that is being written


@dataclass
class _Watch:
    folder: Path
    calibration: Calibration
    group: str
    watcher: "FolderWatcher | None" = None
    live: "Live | None" = None
    told: set[str] = field(default_factory=set)  # problems that the user has been shown
    obstacles: list[str] = field(default_factory=list)

    def look(self, experiment: Experiment, progress: Progress) -> _Seen:
        """Runs in the worker."""
        from rtgui.processing.experiment import watch
        from rtgui.processing.experiment.intake import open_arrival
        from rtgui.processing.jobs.live import Live

        known = experiment.recordings

        def calibrated(opened: Recording) -> Recording:
            return replace(
                opened, calibration=completed(opened.calibration, self.calibration, known)
            )

        self.live = self.live or Live()
        self.watcher = self.watcher or watch.FolderWatcher(
            self.folder, watch.SETTLING_S, passed_over=is_own_output
        )
        recordings, problems = [], []
        for path, series in self.watcher.poll():
            try:
                recordings += prepared(open_arrival(path.absolute(), known, progress, series))
            except InputError as error:
                problems.append(str(error))
        obstacles = list(self.watcher.problems.values())
        if not self.folder.is_dir():
            obstacles.append(f"{self.folder} cannot be reached. rtgui keeps trying.")
        update = self.live.update(self.watcher.growing, calibrated, experiment.settings, progress)
        arriving = [each.name for each in self.watcher.arriving]
        return _Seen(recordings, problems, obstacles, arriving, update)


class Watcher(QObject):
    changed = Signal(str, list)  # the name of the watched folder or "", and of what is arriving
    followed = Signal(object, bool)  # the latest live Update or None, and whether its movie rests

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
        self._awaited: set[str] = set()  # ids of arrivals that have not been queued yet
        self._latest: Update | None = None
        self._overdue = False
        self._jobs = JobQueue(self)
        self._jobs.idle.connect(self._catch_up)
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
        self._latest = None
        self.followed.emit(None, True)
        self._timer.stop()
        self._jobs.cancel()
        self.switch.setChecked(False)
        self._saver.note_watching(None)
        self.changed.emit("", [])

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
        self._saver.note_watching(watch.folder)
        self._document.problem_solved.emit(STOPPED)
        self.changed.emit(watch.folder.name or str(watch.folder), [])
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
        return _Watch(folder, calibration, group)

    def _poll(self) -> None:
        self._overdue = self._jobs.busy
        if self._watch and not self._jobs.busy:
            look = partial(self._watch.look, self._document.experiment)
            self._jobs.submit(Job("", look, self._take, on_error=self._fail))

    def _catch_up(self) -> None:
        """A camera does not wait for a look that took too long."""
        if self._overdue and self._latest:
            self._poll()

    def _take(self, seen: _Seen) -> None:
        document, watch = self._document, self._watch
        if watch is None:
            return
        self.changed.emit(watch.folder.name or str(watch.folder), seen.arriving)
        if latest := seen.update or self._latest:
            self._latest = latest
            self.followed.emit(latest, not seen.update and not seen.arriving)
        # Such as a video that was not readable until the camera had closed it.
        for problem in set(watch.obstacles) - set(seen.obstacles):
            watch.told.discard(problem)
            document.problem_solved.emit(problem)
        watch.obstacles = seen.obstacles
        for problem in (*seen.problems, *seen.obstacles):
            self._tell(watch, problem)
        for opened in seen.recordings:
            if old := known_as(opened, document.experiment.recordings):
                self._take_again(watch, old, opened)
            else:
                self._take_new(watch, opened)

    def _take_new(self, watch: _Watch, recording: Recording) -> None:
        document, given = self._document, watch.calibration
        if recording.source.kind == "table":  # its unit may be µm, and not the camera's pixel
            given = Calibration(fps=given.fps)
        calibration = completed(recording.calibration, given, document.experiment.recordings)
        group = watch.group or recording.group
        document.store_recording(replace(recording, calibration=calibration, group=group))
        self._await(recording.id)

    def _take_again(self, watch: _Watch, old: Recording, opened: Recording) -> None:
        was, now = old.source, opened.source
        # The window may have noticed the growth before the file came to rest.
        if follow(self._document, old, opened) or was.path == now.path:
            self._await(old.id)
        # The other files of a set have the same frames, and nothing need be said of them.
        elif was.signature == now.signature or was.frames != now.frames:
            self._tell(watch, repeat_notice(opened, old).message)

    def _await(self, recording_id: str) -> None:
        recording = self._document.experiment.recording(recording_id)
        if recording and not recording.calibration.confirmed and recording_id not in self._awaited:
            self._document.problem.emit(
                f"{_arrival(recording)}, and waits for you to confirm its frame rate and "
                "pixel size under Recordings."
            )
        self._awaited.add(recording_id)
        self._run_calibrated()

    def _tell(self, watch: _Watch, problem: str) -> None:
        if problem not in watch.told:
            watch.told.add(problem)
            self._document.problem.emit(problem)

    def _run_calibrated(self) -> None:
        recordings = self._document.experiment.recordings
        ready = [r for r in recordings if r.id in self._awaited and r.calibration.confirmed]
        for recording in ready:
            self._awaited.remove(recording.id)
            self._document.problem_solved.emit(_arrival(recording))
        if ready:
            self._runner.run_unattended([recording.id for recording in ready])

    def _fail(self, error: Exception) -> None:
        self.stop()
        self._document.problem.emit(f"{STOPPED} {self._errors.explain(error)}")


def _arrival(recording: Recording) -> str:
    return f"{recording.name} has arrived"
