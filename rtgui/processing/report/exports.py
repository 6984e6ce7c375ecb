"""A recording's tracks, as other programs take them."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.experiment.review import screen
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.tables.exporters import WRITERS, Stack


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
    source, corrections = recording.source, recording.corrections
    progress(Step(f"Writing {path.name}", 0))
    points = corrections.as_recorded(points, pixel_size)
    frames = points["frame"].to_numpy() - source.first_frame
    image, stretch = _images(recording, frames)
    file = source.path if source.kind == "movie" and not source.path.is_dir() else None
    camera_fps = fps * corrections.interval
    stack = Stack(pixel_size, camera_fps, file, source.shape, stretch, recording.tracking.label)
    WRITERS[form](path, points.assign(frame=frames, image=image), stack, progress)


def _images(recording: Recording, frames: np.ndarray) -> tuple[np.ndarray, float]:
    """Each frame's place in the stack as a viewer shows it, with no room for dropped frames.

    Also the height of that stack's pixels over their width.
    """
    source = recording.source
    if source.kind == "movie":
        with suppress(InputError), open_movie(source.path, recording.plane) as movie:
            if np.isin(frames, movie.frame_numbers).all():
                return np.searchsorted(movie.frame_numbers, frames), movie.stretch
    return frames - frames.min(initial=0), 1.0
