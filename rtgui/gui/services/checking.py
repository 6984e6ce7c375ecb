"""Keeps the verdict on every recording up with the document, unasked and in the background."""

import time
from functools import partial

from PySide6.QtCore import QObject, QTimer

from rtgui.gui.review.state import ViewerState
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.experiment.state import Recording
from rtgui.processing.inference.results import Quality

_PAUSE_MS = 700  # after a change, so that dragging a slider does not judge at every step
_GIVING_WAY_S, _LOOK_EVERY_S = 2.0, 0.02


class Checker(QObject):
    def __init__(self, viewer: ViewerState) -> None:
        super().__init__(viewer.document)
        self._viewer, document = viewer, viewer.document
        self._document, self.jobs = document, JobQueue(self)
        self._judged: dict[str, object] = {}  # the inputs of each verdict, by recording id
        self._closed = False
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._next)
        document.changed.connect(self._pause.start)
        for signal in (document.changed, document.recording_selected, document.jobs.idle):
            signal.connect(self._next)
        self.jobs.idle.connect(self._next)

    def shut_down(self) -> None:
        self._closed = True
        self.jobs.shut_down()

    def _inputs(self, recording: Recording) -> object:
        settings = self._document.settings
        tracks = recording.review_key(settings), recording.chamber, settings.inference.pattern
        return tracks, recording.tracking is None and recording.tracking_key(settings)

    def _next(self) -> None:
        document, experiment = self._document, self._document.experiment
        if self._closed:
            return
        analysis = experiment.analysis if experiment.analysis_is_current else None
        analysed = zip(
            experiment.pool, analysis.results.qualities if analysis else (), strict=False
        )
        told: dict[str, Quality | None] = {}
        for recording, quality in analysed:
            if document.qualities.get(recording.id) is not quality:
                self._judged[recording.id], told[recording.id] = self._inputs(recording), quality
        # One that still asks for the calibration must not outlast it while the movie is tracked.
        for recording in experiment.recordings:
            old = document.qualities.get(recording.id)
            if old and old.is_open and recording.calibration.complete:
                told.setdefault(recording.id, None)
        document.set_qualities(told)
        if self.jobs.busy:
            return
        for recording in sorted(experiment.recordings, key=lambda r: r is not document.recording):
            is_new = recording.id not in document.qualities
            # Only the first verdict on the recording in view cannot wait for other work.
            can_wait = not (is_new and recording is document.recording)
            if can_wait and (self._pause.isActive() or document.jobs.busy):
                return
            inputs = self._inputs(recording)
            if is_new or inputs != self._judged[recording.id]:
                # Noted at once, so that one that fails is not tried for ever.
                self._store(recording.id, inputs, document.qualities.get(recording.id))
                store = partial(self._store, recording.id, inputs)
                work = partial(self._check, recording)
                self.jobs.submit(Job("", work, store, after_painting=True))
                return

    def _check(self, recording: Recording, progress: Progress) -> Quality | None:
        from rtgui.processing.jobs.checking import check

        # What is on show comes first. Both at once would leave the window no core to paint on.
        deadline = time.monotonic() + _GIVING_WAY_S
        while self._viewer.busy and time.monotonic() < deadline:
            progress(Step("", 0))
            time.sleep(_LOOK_EVERY_S)
        try:
            return check(recording, self._document.settings, progress)
        except InputError:  # it is told where the movie is shown or tracked
            return None

    def _store(self, recording_id: str, inputs: object, quality: Quality | None) -> None:
        self._judged[recording_id] = inputs
        self._document.set_qualities({recording_id: quality})
