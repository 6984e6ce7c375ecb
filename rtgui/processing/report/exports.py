"""A recording's tracks, as other programs take them."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.experiment.review import screen
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.tables.exporters import (
    write_napari_layer,
    write_trackmate_xml,
    write_trackpy_table,
)
from rtgui.processing.tables.trackmate_session import Stack, write_trackmate_session


def write_tracks(
    form: str, recording_id: str, experiment: Experiment, path: Path, progress: Progress
) -> None:
    """One recording in one of the forms, such as "napari-layer.csv"."""
    progress(Step(f"Writing {path.name}", 0))
    recording = experiment.recording(recording_id)
    if recording is None or recording.tracking is None or recording not in experiment.pool:
        return
    points, _ = screen(recording, experiment.settings)
    fps, pixel_size = recording.scale()
    if form == "trackmate.xml":
        write_trackmate_xml(path, points, fps)
    elif form == "napari.csv":
        write_trackpy_table(path, points, pixel_size)
    else:
        points = points.assign(image=_images(recording, points["frame"].to_numpy()))
        if form == "napari-layer.csv":
            write_napari_layer(path, points, pixel_size)
        else:
            source = recording.source
            file = source.path if source.kind == "movie" and not source.path.is_dir() else None
            stack = Stack(pixel_size, fps, file, source.shape)
            write_trackmate_session(path, points, stack, recording.tracking.label)


def _images(recording: Recording, frames: np.ndarray) -> np.ndarray:
    """Each frame's place in the stack as a viewer shows it, with no room for dropped frames."""
    source = recording.source
    if source.kind == "movie":
        with suppress(InputError), open_movie(source.path, recording.plane) as movie:
            if np.isin(frames, movie.frame_numbers).all():
                return np.searchsorted(movie.frame_numbers, frames)
    return frames - frames.min(initial=0)
