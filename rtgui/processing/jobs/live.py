"""Tracks, values and a verdict while a camera is still writing. None of it is ever stored.

The work of an update must not grow with the movie. So the tracks are measured in stretches of some
seconds, each for the last time when it is full, and the estimator pools these like recordings.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.quality import quality
from rtgui.processing.experiment.review import sample
from rtgui.processing.experiment.state import Recording
from rtgui.processing.experiment.watch import Arrival
from rtgui.processing.inference.calibrated.estimator import Measured, fitted_alone
from rtgui.processing.inference.checks import obstacles
from rtgui.processing.inference.results import Fit, Quality
from rtgui.processing.inference.sample import Sample, track_seconds
from rtgui.processing.inference.setup import survey
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.movies.source import Movie, Plane
from rtgui.processing.movies.tiff import TIFF_SUFFIXES
from rtgui.processing.report.overlay.style import automatic_levels, to_screen
from rtgui.processing.settings import Settings
from rtgui.processing.tracking.frames import read_frame
from rtgui.processing.tracking.recipes.live import LiveTracker
from rtgui.processing.tracking.sequence import interleaved_channel
from rtgui.processing.tracks.tracked import Tracking

_FIRST_S, _FEWEST_FRAMES = 1.5, 24  # from which the cells can be learned
_STRETCH_S, _SHORTEST_S = 6.0, 2.5  # a stretch is closed once the next one is long enough to judge
_TRAIL_S = 1.5
_SHOWN_PIXELS = 1100  # along the longer side, at most


@dataclass(frozen=True, eq=False)
class Update:
    name: str
    seconds: float  # of the movie, so far
    fit: Fit  # without values while there is too little track
    quality: Quality
    picture: np.ndarray  # the latest frame in 8 bits, perhaps reduced
    # The latest points, as x + iy in its pixels, and whether each is joined to the next.
    trails: np.ndarray
    joined: np.ndarray


class Live:
    """Follows whichever movie of a watched folder grows, one at a time. Call it from one thread."""

    def __init__(self) -> None:
        self._tracker: LiveTracker | None = None
        self._arrival: Arrival | None = None
        self._start = 0  # the open stretch's first frame number
        self._settings: Settings | None = None
        self._closed: list[Measured] = []

    def update(
        self,
        growing: Sequence[Arrival],
        calibrated: Callable[[Recording], Recording],
        settings: Settings,
        progress: Progress,
    ) -> Update | None:
        """None if nothing new can be followed. Whatever is wrong is told once the file rests."""
        if settings.segmentation.recipe != "auto":
            return None
        for arrival in sorted(growing, key=lambda each: each != self._arrival):
            if not (arrival.path.is_dir() or arrival.path.suffix.lower() in TIFF_SUFFIXES):
                continue
            with suppress(InputError):
                plane = Plane(series=arrival.series)
                recording = calibrated(open_recordings(arrival.path, plane=plane)[0])
                if not recording.calibration.confirmed:
                    continue
                with open_movie(recording.source.path, recording.plane) as movie:
                    found = self._follow(recording, movie, settings, progress)
                if found:
                    self._arrival = arrival
                    return found
        return None

    def _follow(
        self, recording: Recording, movie: Movie, settings: Settings, progress: Progress
    ) -> Update | None:
        (fps, pixel_size), count = recording.scale(), len(movie) - 1  # the last may be half written
        if count < max(_FIRST_S * fps, _FEWEST_FRAMES):
            return None
        if not (self._tracker and self._tracker.continues_in(movie, fps, pixel_size, settings)):
            if interleaved_channel(movie):
                return None
            self._tracker, self._settings = LiveTracker(movie, fps, pixel_size, settings), None
        tracker, had_cells = self._tracker, self._tracker.has_cells
        tracker.advance(movie, count, progress)
        if settings != self._settings or not had_cells:
            self._settings, self._start, self._closed = settings, 0, []

        def measured(frames: range) -> tuple[Tracking, Recording, Sample]:
            as_recorded, mended = tracker.within(frames)
            source = recording.source.model_copy(update={"frames": len(frames)})
            part = replace(recording, source=source, tracking=mended)
            (seen,), _ = survey([sample(part, settings)])
            return as_recorded, part, seen

        stop, stretch = int(movie.frame_numbers[count - 1]) + 1, math.ceil(_STRETCH_S * fps)
        while stop - self._start >= stretch + _SHORTEST_S * fps:
            self._closed += _usable(measured(range(self._start, self._start + stretch))[2])
            self._start += stretch
        as_recorded, part, seen = measured(range(self._start, stop))
        pooled = [*self._closed, *_usable(seen)]
        samples = [each.sample for each in pooled]
        enough = pooled and (len(pooled) > 2 or not obstacles(samples))
        found = fitted_alone(pooled, settings.inference.pattern) if enough else None
        judged = quality(part, seen, settings, stop / fps, (track_seconds(samples), found))
        first = stop - self._start - _TRAIL_S * fps
        shown = _shown(read_frame(movie, count - 1), as_recorded, first)
        return Update(
            recording.name,
            stop / fps,
            _widened(found.fit, samples) if found else Fit(),
            judged,
            *shown,
        )


def _widened(fit: Fit, stretches: Sequence[Sample]) -> Fit:
    """A cell keeps its own speed, so one that swims through several stretches counts once."""
    starts = [
        (s.points if s.tracked is None else s.tracked).groupby("track")["frame"].min()
        for s in stretches
    ]
    pieces, continued = sum(map(len, starts)), sum(int((own == 0).sum()) for own in starts[1:])
    speed = fit.parameters["swimming_speed"]
    if speed.error is None:
        return fit
    own = math.sqrt(max(speed.error**2 - speed.shared**2, 0) * pieces / (pieces - continued))
    speed = speed.model_copy(update={"error": math.hypot(own, speed.shared)})
    return fit.model_copy(update={"parameters": fit.parameters | {"swimming_speed": speed}})


def _usable(seen: Sample) -> list[Measured]:
    lifeless = any(notice.code == "nothing_swimming" for notice in obstacles([seen]))
    return [] if lifeless or (own := Measured.of(seen)) is None else [own]


def _shown(
    frame: np.ndarray, tracking: Tracking, first: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    stride = math.ceil(max(frame.shape) / _SHOWN_PIXELS)
    frame, points = frame[::stride, ::stride], tracking.points[tracking.points["frame"] >= first]
    places = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    joined = np.diff(points["track"].to_numpy(), append=-1) == 0
    picture = to_screen(frame, automatic_levels(frame)).copy()
    return picture, places / (tracking.pixel_size * stride), joined
