"""An experiment that is run unattended, and the tracking of all its movies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.core.threads import alongside
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import save_experiment
from rtgui.processing.jobs.destination import EXPERIMENT_NAME, prepare_destination
from rtgui.processing.jobs.exports import (
    Writer,
    export_writers,
    output_names,
    write_outputs,
    write_tracks_csv,
)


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
    from rtgui.processing.jobs.tracking import track_recording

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


def run_track(
    batch: Batch, folder: Path | None, exports: Sequence[str], progress: Progress
) -> Batch:
    """Track what needs it and, given a folder, write tracks.csv and the exports."""
    writers = export_writers(batch.experiment, exports)
    if folder:
        prepare_destination(batch.experiment, folder, ("tracks.csv", *writers), batch.inputs)
    batch = track_all(batch, portion(progress, 0, 0.95))
    if folder:
        writing = portion(progress, 0.95, 0.98)
        write_tracks_csv(batch.experiment, folder / "tracks.csv", False, writing)
        _export(batch.experiment, folder, writers, portion(progress, 0.98, 1))
    return batch


def run_analyze(
    batch: Batch, folder: Path | None, exports: Sequence[str], progress: Progress
) -> Experiment:
    """Track what needs it, infer and, given a folder, write every output."""
    from rtgui.processing.jobs.analysis import analyse

    writers = export_writers(batch.experiment, exports)
    if folder:
        names = *output_names(batch.experiment, folder), EXPERIMENT_NAME, *writers
        prepare_destination(batch.experiment, folder, names, batch.inputs)
    tracked = 0.4 if batch.to_track else 0
    batch = track_all(batch, portion(progress, 0, tracked))
    analysis = analyse(batch.experiment, portion(progress, tracked, 0.85))
    notices = (*batch.notices, *analysis.results.notices)
    results = analysis.results.model_copy(update={"notices": notices})
    experiment = replace(batch.experiment, analysis=replace(analysis, results=results))
    if folder:
        written = 0.93 if writers else 1
        # It is saved even if the rest fails, since all the other files can be made again from it.
        with alongside(lambda: save_experiment(experiment, folder / EXPERIMENT_NAME)):
            write_outputs(experiment, folder, portion(progress, 0.85, written))
        _export(experiment, folder, writers, portion(progress, written, 1))
    return experiment


def _export(
    experiment: Experiment, folder: Path, writers: dict[str, Writer], progress: Progress
) -> None:
    for done, (name, write) in enumerate(writers.items()):
        part = portion(progress, done / len(writers), (done + 1) / len(writers))
        write(experiment, folder / name, part)
