"""The default recipe on a movie that a camera is still writing. Each frame is followed once.

These tracks are only for the moment. What is learned from a movie's beginning differs a little from
what is learned from all of it, which moves values by up to an error, so the finished file is
tracked like any other.
"""

import math
import zlib
from dataclasses import replace

import numpy as np

from rtgui.processing.core.progress import Progress
from rtgui.processing.movies.source import DerivedMovie, Excerpt, Movie
from rtgui.processing.settings import Settings
from rtgui.processing.tracking.picture import with_light, with_spacing
from rtgui.processing.tracking.recipes.learned import LearnedRecipe, Pursuit
from rtgui.processing.tracking.stage.voting import relinked
from rtgui.processing.tracks.mending.faults import find_faults
from rtgui.processing.tracks.tracked import Tracking

# The cells are learned again whenever the movie has grown so many times, or twice if it had none.
_RELEARNING = 4
_SAME_RATE = 0.02  # more timestamps shift the measured rate a little


class _Growing(DerivedMovie):
    """Whatever has been learned from it reads on in the file's latest state."""

    def grow(self, movie: Movie, count: int) -> None:
        self._movie, self.frame_numbers = movie, movie.frame_numbers[:count]

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        return self._movie.read(index, out)


class LiveTracker:
    def __init__(self, movie: Movie, fps: float, pixel_size: float, settings: Settings) -> None:
        self.fps, self.pixel_size, self.settings = fps, pixel_size, settings
        self._movie = _Growing(movie)
        self._movie.grow(movie, 1)
        self._marks = _marks(movie, 1)
        self._found: Pursuit | Tracking | None = None
        self._relearn_at = 0

    def continues_in(self, movie: Movie, fps: float, pixel_size: float, settings: Settings) -> bool:
        """Whether `movie` begins with the frames so far, and is to be tracked in the same way."""
        own, mine = self._movie, self.settings
        return (
            math.isclose(fps, self.fps, rel_tol=_SAME_RATE)
            and (pixel_size, movie.shape) == (self.pixel_size, own.shape)
            and (settings.segmentation, settings.tracking) == (mine.segmentation, mine.tracking)
            and np.array_equal(movie.frame_numbers[: len(own)], own.frame_numbers)
            and _marks(movie, len(own)) == self._marks
        )

    def advance(self, movie: Movie, count: int, progress: Progress) -> None:
        """Tracks those of its first `count` frames that are new."""
        count = max(count, len(self._movie))
        self._movie.grow(movie, count)
        self._marks = _marks(movie, count)
        if count >= self._relearn_at:
            self._learn(progress)
        if isinstance(pursuit := self._found, Pursuit):
            pursuit.advance(range(pursuit.done, count), progress)

    def _learn(self, progress: Progress) -> None:
        # Shifting frames needs the stage's path ahead, so here the tracks must show it.
        plain = self.settings.changed("segmentation", steady_stage=False)
        found = LearnedRecipe(self._movie).pursuit(self.fps, self.pixel_size, plain, progress)
        if not isinstance(self._found, Pursuit):
            self._found = found
        elif isinstance(found, Pursuit):
            self._found.learn_from(found)
        self._relearn_at = len(self._movie) * (_RELEARNING if self.has_cells else 2)

    @property
    def has_cells(self) -> bool:
        return isinstance(self._found, Pursuit)

    def within(self, frames: range) -> tuple[Tracking, Tracking]:
        """The tracks of some frame numbers, counted from the first: as recorded, and mended."""
        assert self._found is not None
        found = self._found if isinstance(self._found, Tracking) else self._found.tracking(frames)
        picture = with_light(found.picture, Excerpt(self._movie, frames))
        points = found.points.assign(frame=found.points["frame"] - frames.start)
        found = replace(
            found, points=points, picture=with_spacing(picture, points, self.pixel_size)
        )
        steady = self.settings.segmentation.steady_stage
        faults = find_faults(points, self.fps, len(frames), stage=steady, relink=relinked)
        corrections = faults.corrections(self.pixel_size)
        mended = corrections.applied(points, self.pixel_size)
        return found, replace(found, points=mended, corrections=corrections)


def _marks(movie: Movie, count: int) -> list[int]:
    return [zlib.crc32(movie.read(index).data) for index in (0, count - 1)]
