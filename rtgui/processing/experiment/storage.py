"""Saving and opening experiment files: a zip of one JSON document and plain arrays."""

import io
import json
import math
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy
from pydantic import ValidationError

from rtgui._version import __version__
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment import schema
from rtgui.processing.experiment.migrations import migrate
from rtgui.processing.experiment.relocate import find_source, portable_paths
from rtgui.processing.experiment.state import Analysis, Experiment, Overlay, Recording, Source
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.patterns import Run, Turn
from rtgui.processing.tracks.edits import Replay, edited_length
from rtgui.processing.tracks.marks import UNKNOWN_RUN
from rtgui.processing.tracks.table import OPTIONAL_COLUMNS
from rtgui.processing.tracks.tracked import Tracking

EXPERIMENT_SUFFIX = ".rtexp"

_WRITER = f"rtgui {__version__}"
_LARGEST_MANIFEST = 2**28
_LARGEST_ARRAY = 2**31
# Fields that have the same name and meaning in the file and in memory.
_SOURCE_FIELDS = tuple(name for name in Source.model_fields if name != "path")
_OVERLAY_FIELDS = "run_names", "tracks", "edits"
_TRACKING_FIELDS = (
    "pixel_size", "names", "threshold", "polarity", "learned", "picture", "corrections",
    "notices", "method_version",
)  # fmt: skip
_RECORDING_FIELDS = tuple(schema.StoredRecording.model_fields.keys() - {"source", "tracking"})
_VALUES_AT_ONCE = 250_000  # between two chances to cancel
_TRIED_VALUES, _WORTH_PACKING = 4_000, 0.85  # of their bytes
# What zipfile, zlib, json and numpy raise on bytes that make no sense.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, TokenError, EOFError, KeyError, ValueError, RuntimeError,
    OSError,
)  # fmt: skip


def is_experiment(path: Path) -> bool:
    return path.suffix.lower() == EXPERIMENT_SUFFIX


def save_experiment(experiment: Experiment, path: Path, progress: Progress = silent) -> None:
    """Raises InputError if it cannot be written; an earlier file at `path` is then unharmed."""
    stored, arrays = _to_stored(experiment, path.absolute().parent)
    manifest = json.dumps(_spell_non_finite(stored.model_dump()), indent=1, allow_nan=False)
    with (
        atomic_write(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(schema.MANIFEST, manifest)
        for done, (name, array) in enumerate(arrays.items()):
            # Measured numbers hardly shrink, and trying takes longer than all the rest.
            trial = array[:: len(array) // _TRIED_VALUES + 1].tobytes()
            shrinks = len(zlib.compress(trial, 1)) < _WORTH_PACKING * len(trial)
            archive.compression = zipfile.ZIP_DEFLATED if shrinks else zipfile.ZIP_STORED
            with archive.open(name, "w") as member:
                npy.write_array_header_1_0(member, npy.header_data_from_array_1_0(array))
                for part in np.array_split(array, len(array) // _VALUES_AT_ONCE + 1):
                    progress(Step("Saving the experiment", done / len(arrays)))
                    member.write(part.tobytes())


def load_experiment(path: Path, progress: Progress = silent) -> Experiment:
    """Movies that have moved are looked for nearby; `missing_movies` lists those not found."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be opened: {error.strerror}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            stored = _read_manifest(archive, path)
            return _from_stored(stored, archive, path.absolute().parent, progress)
    except _DAMAGE as error:
        cause = error.args[0] if isinstance(error, KeyError) else error
        raise InputError(
            f"{path.name}: this is not an rtgui experiment, or it is damaged ({cause})."
        ) from error


def _to_stored(
    experiment: Experiment, folder: Path
) -> tuple[schema.StoredExperiment, dict[str, np.ndarray]]:
    settings, analysis = experiment.settings, experiment.analysis
    recordings, overlays, arrays = [], {}, {}
    for index, recording in enumerate(experiment.recordings):
        recordings.append(item := _stored_recording(recording, settings, folder))
        if recording.tracking and item.tracking:
            for column, dtype in _point_arrays(item.tracking).items():
                values = recording.tracking.points[column].to_numpy(dtype)
                arrays[schema.array_name(index, column)] = values
        if analysis and (overlay := analysis.overlays.get(recording.id)):
            inputs = _inputs(overlay.rows_key, recording.rows_key(settings))
            overlays[recording.id] = schema.StoredOverlay(
                inputs=inputs, whole_turns=True, **_fields(overlay, _OVERLAY_FIELDS)
            )
            values = overlay.probability.astype(schema.PROBABILITY_TYPE)
            arrays[schema.array_name(index, schema.PROBABILITY_ARRAY)] = values
            for name in schema.MARK_ARRAYS:
                values = getattr(overlay, name).astype(schema.MARK_TYPE)
                arrays[schema.array_name(index, name)] = values
    stored_analysis = None
    if analysis:
        inputs = _inputs(analysis.key, experiment.analysis_key)
        stored_analysis = schema.StoredAnalysis(
            inputs=inputs,
            method_version=analysis.method_version,
            results=analysis.results,
            overlays=overlays,
        )
    stored = schema.StoredExperiment(
        format=schema.FORMAT,
        written_by=_WRITER,
        settings=settings,
        recordings=tuple(recordings),
        analysis=stored_analysis,
    )
    return stored, arrays


def _stored_recording(
    recording: Recording, settings: Settings, folder: Path
) -> schema.StoredRecording:
    path, relative_path = portable_paths(recording.source.path, folder)
    source = schema.StoredSource(
        path=path, relative_path=relative_path, **_fields(recording.source, _SOURCE_FIELDS)
    )
    tracking = None
    if recording.tracking:
        tracking = schema.StoredTracking(
            inputs=_inputs(recording.tracking.key, recording.tracking_key(settings)),
            optional_arrays=tuple(recording.tracking.points.columns.intersection(OPTIONAL_COLUMNS)),
            **_fields(recording.tracking, _TRACKING_FIELDS),
        )
    return schema.StoredRecording(
        source=source, tracking=tracking, **_fields(recording, _RECORDING_FIELDS)
    )


def _read_manifest(archive: zipfile.ZipFile, path: Path) -> schema.StoredExperiment:
    content = json.loads(_read(archive, schema.MANIFEST, _LARGEST_MANIFEST))
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError("it states no format version")
    if version > schema.FORMAT:
        raise InputError(
            f"{path.name}: this experiment was saved by a newer rtgui (format {version}; this one "
            f"reads up to {schema.FORMAT}). Please update rtgui."
        )
    try:
        return schema.StoredExperiment.model_validate(migrate(content))
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(str(part) for part in fault["loc"])
        if fault["type"] == "extra_forbidden" and content.get("written_by") != _WRITER:
            raise InputError(
                f"{path.name}: this experiment was saved by {content.get('written_by')} and holds "
                f"{where}, which {_WRITER} does not know. Please update rtgui."
            ) from None
        raise ValueError(f"{where}: {fault['msg']}") from None


def _from_stored(
    stored: schema.StoredExperiment, archive: zipfile.ZipFile, folder: Path, progress: Progress
) -> Experiment:
    recordings, overlays = [], {}
    stored_overlays = stored.analysis.overlays if stored.analysis else {}
    for index, item in enumerate(stored.recordings):
        progress(Step("Opening the experiment", index / len(stored.recordings)))
        path = find_source(item.source, folder)
        source = Source(path=path, **_fields(item.source, _SOURCE_FIELDS))
        recording = Recording(source=source, **_fields(item, _RECORDING_FIELDS))
        if item.tracking:
            tracking = Tracking(
                points=_read_points(archive, index, item.tracking, recording),
                key=_key(item.tracking.inputs, recording.tracking_key(stored.settings)),
                **_fields(item.tracking, _TRACKING_FIELDS),
            )
            recording = replace(recording, tracking=tracking)
        if overlay := stored_overlays.get(item.id):
            values = _read_array(archive, index, schema.PROBABILITY_ARRAY, schema.PROBABILITY_TYPE)
            tracked = recording.tracking
            rows = edited_length(tracked.points, recording.edits) if tracked else 0
            if overlay.inputs == schema.CURRENT and len(values) != rows:
                raise ValueError(f"the tumble probabilities of {item.name} do not fit its tracks")
            key = _key(overlay.inputs, recording.rows_key(stored.settings))
            marks = _with_marks(archive, index, overlay, key, values)
            overlays[item.id] = _with_origin(marks, overlay, recording)
        recordings.append(recording)
    if len({recording.id for recording in recordings}) < len(recordings):
        raise ValueError("two recordings have the same id")
    experiment = Experiment(tuple(recordings), stored.settings)
    if stored.analysis is None:
        return experiment
    key = _key(stored.analysis.inputs, experiment.analysis_key)
    results, version = stored.analysis.results, stored.analysis.method_version
    return replace(experiment, analysis=Analysis(key, results, overlays, method_version=version))


def _with_marks(
    archive: zipfile.ZipFile,
    index: int,
    stored: schema.StoredOverlay,
    key: str,
    probability: np.ndarray,
) -> Overlay:
    if not stored.whole_turns:
        return Overlay.thresholded(key, probability)
    turn, run = (_read_array(archive, index, name, schema.MARK_TYPE) for name in schema.MARK_ARRAYS)
    known = np.isin(turn, list(Turn)).all() and np.isin(run, [*Run, UNKNOWN_RUN]).all()
    if not (known and len(turn) == len(run) == len(probability)):
        raise ValueError(f"the marks of recording {index + 1} do not fit its tracks")
    return Overlay(key, probability, turn, run, stored.run_names)


def _with_origin(overlay: Overlay, stored: schema.StoredOverlay, recording: Recording) -> Overlay:
    tracking = recording.tracking
    if stored.inputs == schema.CURRENT:
        return overlay.made_for(recording)
    if tracking and tracking.digest == stored.tracks:
        with suppress(InputError):
            if Replay(tracking.points, stored.edits).present.sum() == len(overlay.turn):
                return replace(overlay, tracks=stored.tracks, edits=stored.edits)
    return overlay


def _point_arrays(tracking: schema.StoredTracking) -> dict[str, str]:
    return schema.POINT_ARRAYS | dict.fromkeys(tracking.optional_arrays, "<f8")


def _read_points(
    archive: zipfile.ZipFile, index: int, tracking: schema.StoredTracking, recording: Recording
) -> pd.DataFrame:
    columns = {
        name: _read_array(archive, index, name, dtype)
        for name, dtype in _point_arrays(tracking).items()
    }
    points = pd.DataFrame(columns, copy=False)
    track_step, frame_step = np.diff(columns["track"]), np.diff(columns["frame"])
    if not np.all((track_step > 0) | ((track_step == 0) & (frame_step > 0))):
        raise ValueError(f"the points of {recording.name} are out of order")
    if not all(np.isfinite(columns.get(axis, 0)).all() for axis in ("x_um", "y_um", "z_um")):
        raise ValueError(f"positions of {recording.name} are missing")
    try:
        Replay(points, recording.edits)
    except InputError as error:
        raise ValueError(f"the edits of {recording.name} do not fit its tracks: {error}") from None
    return points


def _read_array(archive: zipfile.ZipFile, index: int, array: str, dtype: str) -> np.ndarray:
    # Not np.load, which would allocate whatever size a damaged header claims.
    name = schema.array_name(index, array)
    member = io.BytesIO(_read(archive, name, _LARGEST_ARRAY))
    npy.read_magic(member)
    shape, _, found = npy.read_array_header_1_0(member)
    values = np.frombuffer(member.read(), dtype)
    if found != values.dtype or shape != values.shape:
        raise ValueError(f"{name} has the wrong type or size")
    return values.astype(values.dtype.newbyteorder("="))


def _read(archive: zipfile.ZipFile, name: str, largest: int) -> bytes:
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed in an unknown way")
    if entry.file_size > largest:
        raise ValueError(f"{name} is implausibly large")
    return archive.read(name)


def _fields(owner: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(owner, name) for name in names}


def _inputs(key: str, present_key: str) -> str:
    return schema.CURRENT if key == present_key else key


def _key(inputs: str, present_key: str) -> str:
    return present_key if inputs == schema.CURRENT else inputs


def _spell_non_finite(value: Any) -> Any:
    """JSON has no NaN, and pydantic reads "nan" and "inf" back as numbers."""
    if isinstance(value, dict):
        return {key: _spell_non_finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spell_non_finite(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
