"""`track` and `analyze` from inputs to files, as the command line and notebooks run them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.core.threads import alongside
from rtgui.processing.experiment.batch import Batch, track_all
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import save_experiment
from rtgui.processing.report.destination import EXPERIMENT_NAME, prepare_destination
from rtgui.processing.report.exports import Writer, export_writers
from rtgui.processing.report.outputs import output_names, write_outputs, write_tracks_csv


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
    from rtgui.processing.experiment.analysis import analyse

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
