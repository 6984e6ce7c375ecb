"""One frame of a recording with its tracks, a key and a scale bar, as a PNG picture."""

import io
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.relocate import relocated
from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.report.overlay.levels import automatic_levels
from rtgui.processing.report.overlay.painter import Painter
from rtgui.processing.report.overlay.style import Style
from rtgui.processing.report.overlay.track_data import TrackData, tracks_of
from rtgui.processing.report.overlay.view import View

_TRAIL_S = 2.0
_LEGIBLE_STEPS = 6_000
_EXPORTED_PX = 1920


@dataclass(frozen=True)
class Still:
    png: bytes
    width: int
    height: int
    caption: str  # plain text


def track_still(
    experiment: Experiment, recording: Recording | None = None, longer_px: int = 1200
) -> Still:
    """The kept tracks at the busiest moment; without a movie, whole and on a dark field.

    Left to choose, it takes the pooled recording with most kept points, and a movie if any.
    """

    def merit(item: Recording) -> tuple[bool, int]:
        kept = int(review(item, experiment.settings).points["kept"].sum())
        return kept > 0 and item.source.kind == "movie", kept

    recording = recording or max(experiment.pool, key=merit)
    tracks = tracks_of(experiment, recording)
    trail = max(round(_TRAIL_S * recording.scale()[0]), 2)
    frame, pixels = _busiest_frame(tracks, trail), None
    with suppress(InputError):  # a report needs no movie
        frame, pixels = _read(recording, frame)
    nothing_kept = not tracks.paths.kept.any()
    style = Style(whole=pixels is None, rejected=nothing_kept, heuristic=False)
    view = View(style, trail=trail, most_steps=_LEGIBLE_STEPS)
    image, every = _paint(tracks, view, frame, pixels, longer_px)

    caption = f"The {'rejected' if nothing_kept else 'kept'} tracks of {recording.name}"
    if pixels is not None:
        caption += f", over the {_TRAIL_S:g} s up to frame {frame}"
    if every > 1:
        caption += f"; one in {every} is drawn"
    return Still(as_png(image), *image.size, caption + ".")


def as_png(image: Image.Image) -> bytes:
    """In RGB, as a PDF can hold it."""
    image.convert("RGB").save(file := io.BytesIO(), "PNG", compress_level=2)
    return file.getvalue()


def write_still(
    experiment: Experiment, recording: Recording, path: Path, frame: int, view: View
) -> None:
    """Raises InputError if the movie is gone, or the file cannot be written."""
    frame, pixels = _read(recording, frame)
    image, _ = _paint(tracks_of(experiment, recording), view, frame, pixels, _EXPORTED_PX)
    with atomic_write(path) as temporary:
        image.save(temporary, "PNG", dpi=(300, 300))


def _busiest_frame(tracks: TrackData, trail: int) -> int:
    """The one with most kept points in the trails that lead up to it."""
    paths = tracks.paths
    frames = np.sort(paths.frame[paths.kept | ~paths.kept.any()])
    behind = np.arange(len(frames)) - np.searchsorted(frames, frames - trail, "right")
    return int(frames[behind.argmax()]) if len(frames) else 0


def _read(recording: Recording, frame: int) -> tuple[int, np.ndarray | None]:
    """A dropped frame gives way to the next. A table has no pixels."""
    if recording.source.kind != "movie":
        return frame, None
    relocated(recording, recording.source.path)  # refuses a movie that is gone or was replaced
    with open_movie(recording.source.path, recording.plane) as stored:
        movie = recording.corrections.retimed(stored)
        index = min(int(np.searchsorted(movie.frame_numbers, frame)), len(movie) - 1)
        return int(movie.frame_numbers[index]), np.array(movie.read(index))


def _paint(
    tracks: TrackData, view: View, frame: int, pixels: np.ndarray | None, longer_px: int
) -> tuple[Image.Image, int]:
    painter = Painter(tracks, view, view.area_in(tracks), longer_px)
    levels = None if pixels is None else view.levels or automatic_levels(pixels)
    return painter.paint(frame, pixels, levels), painter.every
