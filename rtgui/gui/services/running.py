"""Tracking and analysing as jobs in the document's queue, and warming up for them."""

import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from rtgui._version import __version__
from rtgui.gui.dialogs import prompts
from rtgui.gui.document import Document, names
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.services.reading import prepared
from rtgui.gui.user_files import data_folder
from rtgui.gui.widgets.controls import finish_typing
from rtgui.gui.workers import Job, JobQueue, libraries_ready
from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Cancelled, Progress, Step
from rtgui.processing.experiment.state import Analysis, Recording
from rtgui.processing.files.reading import counted
from rtgui.processing.tracks.carrying import Carried
from rtgui.processing.tracks.edits import Edit
from rtgui.processing.tracks.tracked import Tracking

_CONFIRM = "Confirm the frame rate and pixel size of"
# New tracks, the edits that the old ones had then, and what becomes of those.
_Tracked = tuple[Tracking, tuple[Edit, ...], Carried]

_MODULES = (
    "experiment.intake", "jobs.preview", "jobs.tracking", "jobs.analysis", "report.alerts",
    "report.pages",
)  # fmt: skip


class _Analysed(NamedTuple):
    analysis: Analysis | None = None
    overlapping: Sequence[tuple[Recording, Recording]] = ()  # before and after they counted once
    notices: Sequence[Notice] = ()


class Runner(QObject):
    """Each job looks at the experiment as it is when its turn comes, and skips what is current."""

    asked = Signal()  # the user has asked for a run
    calibration_needed = Signal()
    tracked = Signal()  # a recording that was asked for by itself has its tracks
    results_due = Signal()  # the results that the user asked for are arriving

    def __init__(self, window: QWidget, document: Document, errors: ErrorReporter) -> None:
        super().__init__(window)
        self._window, self._document, self._errors = window, document, errors
        self._streaming = False
        self._pointed_out: set[str] = set()  # ids of the recordings that the banner names
        document.changed.connect(self._withdraw_request)
        document.tracking_requested.connect(self.track)
        document.analysis_requested.connect(self.run_all)
        # A cancelled job calls nobody back.
        document.jobs.started.connect(self._end_stream)
        document.jobs.idle.connect(self._end_stream)

    def run_all(self) -> None:
        finish_typing()
        self.asked.emit()
        experiment = self._document.experiment
        self._point_out_uncalibrated([r for r in experiment.recordings if r.included])
        if experiment.recordings and not any(r.included for r in experiment.recordings):
            self._document.problem.emit("No recording is ticked. Tick those to analyse.")
        self._submit(self._due(), attended=True)

    def run_unattended(self, arrived: Collection[str] = ()) -> None:
        """Asks nothing. Recordings that have failed are left as they are.

        So are those with edits, but for the ids in `arrived`, whose edits are kept if they can be.
        """
        due = (r for r in self._due() if r.id not in self._document.failures)
        self._submit([r for r in due if not r.edits or r.id in arrived], False)

    def track(self, recording_id: str) -> None:
        finish_typing()
        self.asked.emit()
        recording = self._document.experiment.recording(recording_id)
        if recording is None or self._point_out_uncalibrated([recording]):
            return
        if recording.is_tracked(self._document.settings):
            self._document.message.emit(f"The tracks of {recording.name} are up to date.")
            self.tracked.emit()
        else:
            self._submit_tracking(recording, alone=True)

    def _due(self) -> list[Recording]:
        return [
            recording
            for recording in self._document.experiment.recordings
            if recording.included and recording.calibration.confirmed
            if not recording.is_tracked(self._document.settings)
        ]

    def _point_out_uncalibrated(self, recordings: list[Recording]) -> bool:
        lacking = [item for item in recordings if not item.calibration.confirmed]
        if lacking:
            self._document.select_recording(lacking[0].id)
            self.calibration_needed.emit()
        self._request_calibration(lacking)
        return bool(lacking)

    def _request_calibration(self, lacking: list[Recording]) -> None:
        self._pointed_out = {item.id for item in lacking}
        self._document.problem_solved.emit(_CONFIRM)
        if lacking:
            self._document.problem.emit(
                f"{_CONFIRM} {names(lacking)} under Recordings, then run again."
            )

    def _withdraw_request(self) -> None:
        named = (r for r in self._document.experiment.recordings if r.id in self._pointed_out)
        lacking = [item for item in named if item.included and not item.calibration.confirmed]
        if len(lacking) < len(self._pointed_out):
            self._request_calibration(lacking)

    def _may_lose(self, recording: Recording, carried: Carried) -> bool:
        count, listed = len(carried.lost), "\n".join(e.describe() for e in carried.lost[:5])
        text = (
            f"The new tracks of {recording.name} differ so much that {count} of your "
            f"{counted(len(recording.edits), 'edit')} cannot be carried over:\n\n{listed}"
            + "\n…"
            * (count > 5)
        )
        yes, no = "Use the new tracks", "Keep the old tracks"
        return bool(prompts.ask(self._window, "Discard edits?", text, yes, cancel=no))

    def _submit(self, due: list[Recording], attended: bool) -> None:
        for recording in due:
            self._submit_tracking(recording, attended=attended)
        if due or self._document.experiment.pool:
            self._submit_analysis(attended)

    def _submit_tracking(
        self, recording: Recording, *, attended: bool = True, alone: bool = False
    ) -> None:
        document = self._document

        def work(progress: Progress) -> _Tracked | None:
            from rtgui.processing.jobs.tracking import tracked

            experiment = document.experiment
            present = experiment.recording(recording.id)
            if present is None or not present.calibration.confirmed:
                return None
            if present.is_tracked(experiment.settings) or not (present.included or alone):
                return None
            tracking, carried = tracked(present, experiment.settings, progress)
            prepared([replace(present, tracking=tracking)])
            return tracking, present.edits, carried

        def store(outcome: _Tracked | None) -> None:
            present = document.experiment.recording(recording.id)
            if outcome is None or present is None:
                return
            tracking, edits, carried = outcome
            if present.edits != edits:  # changed while the job ran
                carried = present.edits_for(tracking)
            if carried.lost and not attended:
                document.problem.emit(
                    f"{present.name} keeps its old tracks, since some of your edits do not fit "
                    "the new ones. Choose Run all to decide."
                )
                return
            if carried.lost and not self._may_lose(present, carried):
                return
            document.set_failure(recording.id, None)
            document.store_tracking(recording.id, tracking, carried.edits)
            kept = ", and kept your edits" if present.edits and not carried.lost else ""
            document.message.emit(f"Tracked {present.name}{kept}.")
            if alone:
                self.tracked.emit()

        def fail(error: Exception) -> None:
            reason = self._errors.explain(error)
            document.set_failure(recording.id, reason)
            document.problem.emit(f"{recording.name} was not tracked. {reason}")

        title = f"Tracking {recording.name}"
        document.jobs.submit(Job(title, work, store, on_error=fail, subject=recording.id))

    def _submit_analysis(self, attended: bool) -> None:
        document = self._document

        def work(progress: Progress) -> _Analysed:
            from rtgui.processing.jobs.analysis import analysed

            before = document.experiment
            if not before.pool or not all(r.calibration.confirmed for r in before.pool):
                return _Analysed()
            if before.analysis_is_current:
                return _Analysed()
            experiment, notices = analysed(before, progress)
            changed = zip(before.recordings, experiment.recordings, strict=True)
            return _Analysed(
                experiment.analysis, [(a, b) for a, b in changed if a is not b], notices
            )

        def show(results: object) -> None:
            if attended and not self._streaming:
                self.results_due.emit()
            self._streaming = True
            document.partial_results.emit(results)

        def store(done: _Analysed) -> None:
            for old, new in done.overlapping:
                present = document.experiment.recording(old.id)
                if present and present.limits == old.limits:
                    document.store_recording(
                        replace(present, limits=new.limits, repeats=new.repeats)
                    )
            for notice in done.notices:
                document.problem.emit(notice.message)
            if done.analysis:
                document.store_analysis(done.analysis)
            if document.experiment.is_analysed:
                document.message.emit("The results are up to date.")
            if attended and not self._streaming and document.experiment.analysis:
                self.results_due.emit()

        def fail(error: Exception) -> None:
            document.problem.emit(f"The analysis failed. {self._errors.explain(error)}")

        document.jobs.submit(Job("Analysing", work, store, show, fail, after_painting=True))

    def _end_stream(self) -> None:
        if self._streaming:
            self._streaming = False
            self._document.partial_results.emit(None)


class WarmUp(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.jobs = JobQueue(self)
        self._needless = False
        document.jobs.started.connect(self._give_way)

    def start(self) -> None:
        # Whatever fails here fails again in a real job, and is reported there.
        libraries_ready.clear()
        self.jobs.submit(Job("Loading", _load, loads_libraries=True))
        self.jobs.submit(Job("Compiling", self._compile))

    def shut_down(self) -> None:
        self.jobs.shut_down()

    def _give_way(self) -> None:
        """A real job compiles what it needs itself, and should have the processor."""
        self._needless = True

    def _compile(self, progress: Progress) -> None:
        def yielding(step: Step) -> None:
            if self._needless:
                raise Cancelled
            progress(step)

        _compile(yielding)


def _load(progress: Progress) -> None:
    try:
        for name in _MODULES:
            progress(Step(name, 0))
            import_module(f"rtgui.processing.{name}")
    finally:
        libraries_ready.set()


def _compile(progress: Progress) -> None:
    from rtgui.processing.jobs.warm_up import warm_up
    from rtgui.processing.tracking.warm_up import compile_kernels

    progress(Step("Detection", 0))
    compile_kernels()
    # With the kernels where their place is known, since installers delete them.
    done = Path(os.environ.get("NUMBA_CACHE_DIR") or data_folder(), f"compiled-{__version__}")
    with suppress(OSError, InputError):
        if not done.exists():
            warm_up(progress)
            done.parent.mkdir(parents=True, exist_ok=True)
            done.touch()
