"""The one observable state that docks and views share, and where recordings and results stand."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from rtgui.gui.workers import JobQueue
from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.experiment.state import Analysis, Experiment, Recording
from rtgui.processing.inference.results import Quality, Results
from rtgui.processing.settings import Settings, Spec
from rtgui.processing.tracks.edits import Edit
from rtgui.processing.tracks.tracked import Tracking

MEASURES = "fps", "pixel_size"
# Rates from timestamps differ a little between recordings with the same camera settings.
_TOLERANCE = 0.01


class _Change(QUndoCommand):
    """Sets one value. Successive changes with the same `merge_key` undo as one."""

    def __init__(
        self, text: str, assign: Callable[[Any], None], old: Any, new: Any, merge_key: object = None
    ) -> None:
        super().__init__(text)
        self._assign, self._old, self.new, self.merge_key = assign, old, new, merge_key

    def redo(self) -> None:
        self._assign(self.new)

    def undo(self) -> None:
        self._assign(self._old)

    def id(self) -> int:
        return -1 if self.merge_key is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Change) or other.merge_key != self.merge_key:
            return False
        self.new = other.new
        self.setText(other.text())
        return True


class Document(QObject):
    """The experiment, and what of it is selected.

    A person's changes go on the undo stack. Results do not: they carry the key of their inputs.
    """

    changed = Signal()  # `experiment` is another value; compare the parts that you show
    recording_selected = Signal()
    selection_changed = Signal()
    track_selected = Signal()
    frame_changed = Signal(int)
    partial_results = Signal(object)  # incomplete Results while an analysis runs; None after it
    # Requests to whoever runs jobs and talks to the user.
    tracking_requested = Signal(str)  # a recording's id
    analysis_requested = Signal()
    locating_requested = Signal(str)  # the id of a recording whose movie has moved
    plane_requested = Signal(str, object)  # a recording's id, and the Plane to take from its file
    positions_requested = Signal(str)  # the id of a recording whose other positions are wanted
    columns_requested = Signal(str)  # the id of a table whose columns are to be chosen anew
    sample_sheet_requested = Signal()
    sheet_requested = Signal()  # the sheet of recordings is to be shown
    scale_requested = Signal(object)  # the ends of a ruler on the frame, to calibrate by
    message = Signal(str)  # plain text for the status bar
    problem = Signal(str)  # plain text that stays in view until the user dismisses it
    problem_solved = Signal(str)  # how the problems begin that no longer hold
    loaded = Signal()  # another experiment has taken the place of the last
    failures_changed = Signal()  # `failures` or `missing`
    qualities_changed = Signal()
    busy_changed = Signal()  # a job has been queued, has started or has ended

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.experiment = Experiment()
        self.undo_stack = QUndoStack(self)
        self.jobs = JobQueue(self)  # long work, shown with progress and cancel
        self.reading = JobQueue(self)  # the same for opening files, which waits for no analysis
        self.queues = self.reading, self.jobs
        for queue in self.queues:
            queue.changed.connect(self.busy_changed)
        self.track: int | None = None
        self.frame = 0  # a frame number, as in the track table
        self.failures: dict[str, str] = {}  # why tracking last failed, by recording id
        self.qualities: dict[str, Quality | None] = {}  # the latest verdicts, by recording id
        self.missing: frozenset[str] = frozenset()  # ids of recordings whose movie has gone
        self._recording_id: str | None = None
        self._also: frozenset[str] = frozenset()

    @property
    def settings(self) -> Settings:
        return self.experiment.settings

    @property
    def recording(self) -> Recording | None:
        """The selected one."""
        return self.experiment.recording(self._recording_id)

    @property
    def selection(self) -> tuple[Recording, ...]:
        """`recording`, and those selected with it, in the experiment's order."""
        chosen = {self._recording_id, *self._also}
        return tuple(item for item in self.experiment.recordings if item.id in chosen)

    @property
    def busy(self) -> bool:
        return any(queue.busy for queue in self.queues)

    def cancel(self) -> None:
        for queue in self.queues:
            queue.cancel()

    def select_recording(self, recording_id: str | None, also: Collection[str] = ()) -> None:
        """The first is the one on show; those `also` selected are only described with it."""
        before, self._also = self.selection, frozenset(also)
        if recording_id != self._recording_id:
            self._recording_id, self.track, self.frame = recording_id, None, 0
            self.recording_selected.emit()
        if self.selection != before:
            self.selection_changed.emit()

    def select_track(self, track: int | None) -> None:
        if track != self.track:
            self.track = track
            self.track_selected.emit()

    def set_frame(self, frame: int) -> None:
        if frame != self.frame:
            self.frame = frame
            self.frame_changed.emit(frame)

    def load(self, experiment: Experiment) -> None:
        """Start afresh from `experiment`."""
        self.jobs.cancel()
        self.undo_stack.clear()
        self.failures, self.missing, self.qualities = {}, frozenset(), {}
        self.select_recording(None)
        self._set(experiment)
        self.loaded.emit()

    def set_failure(self, recording_id: str, reason: str | None) -> None:
        if reason is None:
            self.failures.pop(recording_id, None)
        else:
            self.failures[recording_id] = reason
        self.failures_changed.emit()

    def set_qualities(self, by_id: Mapping[str, Quality | None]) -> None:
        if any(self.qualities.get(key, 0) is not quality for key, quality in by_id.items()):
            self.qualities.update(by_id)
            self.qualities_changed.emit()

    def set_missing(self, recording_ids: frozenset[str]) -> None:
        if recording_ids != self.missing:
            self.missing = recording_ids
            self.failures_changed.emit()

    def set_setting(self, section: str, name: str, value: object) -> None:
        """Raises InputError for a value that is not allowed."""
        changed = self.settings.changed(section, **{name: value})
        spec = next(spec for spec in getattr(changed, section).specs() if spec.name == name)
        self.set_settings(changed, _setting_text(spec, value), merge_key=(section, name))

    def set_settings(self, settings: Settings, text: str, merge_key: object = None) -> None:
        def assign(value: Settings) -> None:
            self._set(replace(self.experiment, settings=value))

        if settings != self.settings:
            self.undo_stack.push(_Change(text, assign, self.settings, settings, merge_key))

    def change_recording(self, recording_id: str, text: str, **fields: Any) -> None:
        """Set fields of a recording, such as `edits`, `limits`, `group` or `calibration`."""
        self.change_recordings(text, {recording_id: fields})

    def change_recordings(self, text: str, changes: Mapping[str, Mapping[str, Any]]) -> None:
        """The fields to set, by recording id. They undo as one."""

        def assign(values: dict[str, dict[str, Any]]) -> None:
            # Names are made unique once all are set, so that two recordings can swap theirs.
            changed = (replace(r, **values.get(r.id, {})) for r in self.experiment.recordings)
            experiment = Experiment(tuple(changed))
            for recording in experiment.recordings:
                if values.get(recording.id, {}).keys() & {"name", "group"}:
                    experiment = experiment.with_recording(recording)
            self._set(replace(self.experiment, recordings=experiment.recordings))

        old, new, concerned = {}, {}, []
        for recording in self.experiment.recordings:
            fields = changes.get(recording.id, {})
            before = {name: getattr(recording, name) for name in fields}
            if before != fields:
                old[recording.id], new[recording.id] = before, dict(fields)
                concerned.append(recording.name)
        if len(concerned) > 1:
            text += f" ({len(concerned)} recordings)"
        elif concerned and len(self.experiment.recordings) > 1 and concerned[0] not in text:
            text += f" ({concerned[0]})"
        if concerned:
            self.undo_stack.push(_Change(text, assign, old, new))

    def add_recording(self, *recordings: Recording) -> None:
        self._push_presence("Add", recordings, present=True)

    def store_recording(self, recording: Recording) -> None:
        """Adds one that arrived by itself, so that Undo still undoes what the user did last."""
        self._set(self.experiment.with_recording(recording))

    def remove_recording(self, *recordings: Recording) -> None:
        self._push_presence("Remove", recordings, present=False)

    def tick(self, recordings: Iterable[Recording], ticked: bool) -> None:
        changes = {recording.id: {"included": ticked} for recording in recordings}
        self.change_recordings("Tick" if ticked else "Untick", changes)

    @contextmanager
    def one_step(self, text: str) -> Iterator[None]:
        """Changes made within undo as one."""
        self.undo_stack.beginMacro(text)
        try:
            yield
        finally:
            self.undo_stack.endMacro()

    def store_tracking(
        self, recording_id: str, tracking: Tracking, edits: tuple[Edit, ...] = ()
    ) -> None:
        """Edits name tracks by number, so if the tracks are others, `edits` take their place."""
        recording = self.experiment.recording(recording_id)
        if recording is None:
            return
        if recording.tracking and recording.tracking.digest != tracking.digest:
            recording = replace(recording, edits=edits)
            self.undo_stack.clear()
            if recording_id == self._recording_id:
                self.select_track(None)
        self._set(self.experiment.with_recording(replace(recording, tracking=tracking)))

    def store_analysis(self, analysis: Analysis) -> None:
        self._set(replace(self.experiment, analysis=analysis))

    def _push_presence(self, verb: str, recordings: Sequence[Recording], present: bool) -> None:
        """All at once, since every view follows each change."""
        own = {recording.id: recording for recording in recordings}
        order = [*self.experiment.recordings, *(recordings if present else ())]
        places = {item.id: place for place, item in enumerate(order) if item.id in own}

        def assign(wanted: bool) -> None:
            # Keep what was computed meanwhile, for the next redo.
            own.update({item.id: item for item in self.experiment.recordings if item.id in own})
            others = [item for item in self.experiment.recordings if item.id not in own]
            for key, place in places.items() if wanted else ():
                named = Experiment(tuple(others)).with_recording(own[key])
                others.insert(place, named.recordings[-1])
            self._set(replace(self.experiment, recordings=tuple(others)))

        if recordings:
            what = recordings[0].name if len(own) == 1 else f"{len(own)} recordings"
            self.undo_stack.push(_Change(f"{verb} {what}", assign, not present, present))

    def _set(self, experiment: Experiment) -> None:
        self.experiment = experiment
        if self.recording is None:
            self.select_recording(experiment.recordings[0].id if experiment.recordings else None)
        self.changed.emit()


def _setting_text(spec: Spec, value: object) -> str:
    if spec.kind is bool:
        return f"Switch “{spec.label}” {'on' if value else 'off'}"
    shown = f"{value:g} {spec.unit}".strip() if spec.kind in (int, float) else value
    return f"Set “{spec.label}” to {shown}"


class RecordingStatus(Enum):
    UNTICKED = "Unticked"
    MISSING = "Movie missing"
    UNCALIBRATED = "Needs calibration"
    FAILED = "Failed"
    READY = "Not tracked yet"
    WAITING = "In the queue"
    RUNNING = "Being tracked"
    STALE = "Tracks are stale"
    TRACKED = "Tracks ready"
    ANALYSED = "Analysed"
    REPEATED = "Repeats another"


def state_of(recording: Recording, document: Document) -> RecordingStatus:
    if not recording.included:
        return RecordingStatus.UNTICKED
    if recording.id in document.missing:
        return RecordingStatus.MISSING
    if not recording.calibration.confirmed:
        return RecordingStatus.UNCALIBRATED
    if recording.repeats and document.experiment.original_of(recording):
        return RecordingStatus.REPEATED
    if recording.is_tracked(document.settings):
        return (
            RecordingStatus.ANALYSED if document.experiment.is_analysed else RecordingStatus.TRACKED
        )
    if document.jobs.running and document.jobs.running.subject == recording.id:
        return RecordingStatus.RUNNING
    if any(job.subject == recording.id for job in document.jobs.waiting):
        return RecordingStatus.WAITING
    if recording.id in document.failures:
        return RecordingStatus.FAILED
    return RecordingStatus.READY if recording.tracking is None else RecordingStatus.STALE


def names(recordings: list[Recording], most: int = 4) -> str:
    listed = ", ".join(recording.name for recording in recordings[:most])
    return listed + (f" and {len(recordings) - most} more" if len(recordings) > most else "")


class ResultStatus(Enum):
    NONE = "There are no results yet."
    PROVISIONAL = "The analysis is running. These values are provisional and will change."
    STALE = "These results are stale: the tracks, the settings or rtgui's method have changed."
    CURRENT = "The results are up to date."


class LatestResults(QObject):
    """The partial results while an analysis runs, and otherwise the stored ones."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._partial: Results | None = None
        document.partial_results.connect(self._take_partial)
        document.changed.connect(self.changed)
        document.loaded.connect(self._take_partial)

    @property
    def results(self) -> Results | None:
        analysis = self._document.experiment.analysis
        return self._partial or (analysis.results if analysis else None)

    @property
    def status(self) -> ResultStatus:
        if self._partial is not None:
            return ResultStatus.PROVISIONAL
        if self.results is None:
            return ResultStatus.NONE
        return ResultStatus.CURRENT if self._document.experiment.is_analysed else ResultStatus.STALE

    @property
    def describe_pool(self) -> bool:
        """Whether they are about the recordings that the experiment pools now."""
        experiment = self._document.experiment
        if self._partial is not None or experiment.analysis is None or experiment.is_analysed:
            return True
        return set(experiment.analysis.overlays) == {item.id for item in experiment.pool}

    def _take_partial(self, results: Results | None = None) -> None:
        self._partial = results
        self.changed.emit()


def agree(one: Measure | None, other: Measure | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one.value, other.value, rel_tol=_TOLERANCE)


def completed(
    own: Calibration, given: Calibration, overruled: Iterable[Recording] = ()
) -> Calibration:
    """`own` with its gaps filled from `given`, and confirmed where the two agree.

    A value that contradicts `given` stays, unconfirmed, for a person to decide; unless one of
    `overruled` shows that a person has already replaced that very claim by the given value.
    """
    overruled = tuple(overruled)

    def pick(name: str) -> Measure | None:
        mine, theirs = getattr(own, name), getattr(given, name)
        if theirs is None or not theirs.confirmed or (mine and mine.confirmed):
            return mine
        if agree(mine, theirs):
            return mine.model_copy(update={"confirmed": True})
        replaced = any(
            agree(getattr(other.source.found, name), mine)
            and agree(getattr(other.calibration, name), theirs)
            for other in overruled
        )
        return theirs if mine is None or replaced else mine

    return Calibration(**{name: pick(name) for name in MEASURES})


def carried_over(model: Recording, own: Calibration) -> Calibration:
    """For another plane of the file behind `model`, which claims `own`."""
    return completed(own, model.calibration, [model])


def attributed(calibration: Calibration, source: str) -> Calibration:
    """The same values, as given by `source`."""
    fps, pixel_size = (m.value if m else None for m in (calibration.fps, calibration.pixel_size))
    return Calibration().overridden(fps, pixel_size, source)
