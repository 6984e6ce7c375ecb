"""An experiment that is run unattended, and the tracking of all its movies."""

from dataclasses import dataclass, replace
from pathlib import Path

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.experiment.state import Experiment


@dataclass(frozen=True)
class Batch:
    experiment: Experiment
    to_track: tuple[str, ...] = ()  # recording ids
    notices: tuple[Notice, ...] = ()  # about inputs that were skipped or given twice
    keep_going: bool = False
    inputs: tuple[Path, ...] = ()


def skipped(error: InputError) -> Notice:
    return Notice(code="skipped_input", message=f"Skipped {error}", options=error.options)


def track_all(batch: Batch, progress: Progress) -> Batch:
    """A movie that fails stops the run, unless the batch is to keep going and others remain."""
    if not batch.to_track:
        return batch
    from rtgui.processing.experiment.tracking import track_recording

    experiment, failures = batch.experiment, []
    movies = [recording for recording in experiment.recordings if recording.id in batch.to_track]
    for done, recording in enumerate(movies):
        prefix = f"{recording.name}: " if len(movies) > 1 else ""
        part = portion(progress, done / len(movies), (done + 1) / len(movies), prefix)
        try:
            tracking = track_recording(recording, experiment.settings, part)
        except InputError as error:
            if not batch.keep_going:
                raise
            failures.append(error)
        else:
            experiment = experiment.with_recording(replace(recording, tracking=tracking))
    if not experiment.pool:
        raise failures[0]
    notices = (*batch.notices, *map(skipped, failures))
    return replace(batch, experiment=experiment, to_track=(), notices=notices)
