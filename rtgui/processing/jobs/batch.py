"""`track` and `analyze` unattended, from opened inputs to files."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.experiment.identity import followed
from rtgui.processing.experiment.overlap import counted_once
from rtgui.processing.experiment.relocate import changed_movies
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.jobs.destination import Destination
from rtgui.processing.jobs.exports import (
    TRACKS,
    analysis_exports,
    asked_for,
)
from rtgui.processing.report.panels import FigureChoice
from rtgui.processing.report.second_process import second_process
from rtgui.processing.settings import Settings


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
    experiment, failures = batch.experiment, []
    movies = [recording for recording in experiment.recordings if recording.id in batch.to_track]
    for done, recording in enumerate(movies):
        prefix = f"{recording.name}: " if len(movies) > 1 else ""
        part = portion(progress, done / len(movies), (done + 1) / len(movies), prefix)
        try:
            experiment = experiment.with_recording(_tracked(recording, experiment.settings, part))
        except InputError as error:
            if not batch.keep_going:
                raise
            failures.append(error)
    if failures and not experiment.pool:
        raise failures[0]
    notices = (*batch.notices, *map(skipped, failures))
    return replace(batch, experiment=experiment, to_track=(), notices=notices)


def _tracked(recording: Recording, settings: Settings, progress: Progress) -> Recording:
    """With its movie as that is now. If its edits do not fit the new tracks, it stays as it is."""
    from rtgui.processing.jobs.tracking import tracked

    present = recording
    for _, grown in changed_movies(Experiment((recording,))):
        present = followed(recording, grown) if grown else recording
    tracking, carried = tracked(present, settings, progress)
    return recording if carried.lost else replace(present, tracking=tracking, edits=carried.edits)


def run_track(batch: Batch, folder: Path | None, flags: Sequence[str], progress: Progress) -> Batch:
    """Track what needs it and, given a folder, write tracks.csv and the exports with `flags`."""
    destination = Destination(folder, (TRACKS, *asked_for(flags)), batch.inputs) if folder else None
    if destination:
        destination.prepare(batch.experiment)
    batch = track_all(batch, portion(progress, 0, 0.95))
    experiment, overlaps = counted_once(batch.experiment)
    batch = replace(batch, experiment=experiment, notices=(*batch.notices, *overlaps))
    if destination:
        destination.write(replace(batch.experiment, analysis=None), portion(progress, 0.95, 1))
    return batch


def run_analyze(
    batch: Batch,
    folder: Path | None,
    flags: Sequence[str],
    progress: Progress,
    figure: FigureChoice | None = None,
) -> Experiment:
    """Track what needs it, infer and, given a folder, write every output."""
    from rtgui.processing.jobs.analysis import analysed

    exports = analysis_exports(flags, figure)
    destination = Destination(folder, exports, batch.inputs) if folder else None
    if destination:
        destination.prepare(batch.experiment)
    tracked = 0.4 if batch.to_track else 0
    batch = track_all(batch, portion(progress, 0, tracked))
    with second_process() if destination else nullcontext():
        experiment, _ = analysed(batch.experiment, portion(progress, tracked, 0.85), batch.notices)
        if destination:
            destination.write(experiment, portion(progress, 0.85, 1))
    return experiment
