"""Checks on an output folder, made before the work whose results are to go there."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.experiment.storage import load_experiment
from rtgui.processing.files.writing import prepare_folder, same_file
from rtgui.processing.report.point_tables import ANALYSED_COLUMNS, TRACK_COLUMNS

EXPERIMENT_NAME = "experiment.rtexp"


def prepare_destination(
    experiment: Experiment, folder: Path, names: Sequence[str], inputs: Sequence[Path] = ()
) -> None:
    """Create `folder`. Raises InputError if one of `names` cannot, or must not, be written."""
    sources = {*inputs, *(recording.source.path for recording in experiment.recordings)}
    for path in (folder / name for name in names):
        if any(same_file(path, source) for source in sources) and not _is_renewed(path, experiment):
            raise InputError(
                f"{path}: this input would be overwritten by an output. Choose another folder."
            )
    prepare_folder(folder, tuple(names))
    if EXPERIMENT_NAME in names:
        _protect_edits(folder / EXPERIMENT_NAME, experiment)


def _is_renewed(path: Path, experiment: Experiment) -> bool:
    """Whether `path` is an earlier output, and would be made again from the same things."""
    if path.name == EXPERIMENT_NAME:
        with suppress(InputError):
            return _makings(load_experiment(path)) == _makings(experiment)
        return False
    if not all(_is_as_read_from(path, recording) for recording in experiment.recordings):
        return False
    with suppress(OSError), path.open("rb") as file:
        line = file.readline(1000).decode("utf-8", "replace").strip()
        header = tuple(line.removesuffix(",z_um").removesuffix(",group").split(","))
        released = ANALYSED_COLUMNS[: ANALYSED_COLUMNS.index("turn")]
        return path.name == "tracks.csv" and header in (TRACK_COLUMNS, released, ANALYSED_COLUMNS)
    return False


def _makings(experiment: Experiment) -> object:
    return experiment.settings, experiment.analysis_key, [r.id for r in experiment.recordings]


def _is_as_read_from(path: Path, recording: Recording) -> bool:
    found = recording.source.found.fps
    if not (found and recording.calibration.complete and same_file(path, recording.source.path)):
        return False
    fps, pixel_size = recording.scale()
    return math.isclose(fps, found.value, rel_tol=1e-6) and pixel_size == 1 and not recording.edits


def _protect_edits(path: Path, experiment: Experiment) -> None:
    try:
        earlier = load_experiment(path).recordings
    except InputError:
        return
    for old in earlier:
        new = experiment.recording(old.id)
        if old.edits and (new is None or new.edits[: len(old.edits)] != old.edits):
            raise InputError(
                f"{path}: it holds hand edits, which this run would overwrite. Choose another "
                "folder."
            )
