"""Where a recording stands, in the words that the window uses."""

from enum import Enum

from rtgui.gui.state.document import Document
from rtgui.processing.experiment.state import Recording


class RecordingStatus(Enum):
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
    if recording.id in document.missing:
        return RecordingStatus.MISSING
    if not recording.calibration.confirmed:
        return RecordingStatus.UNCALIBRATED
    if document.experiment.original_of(recording):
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
