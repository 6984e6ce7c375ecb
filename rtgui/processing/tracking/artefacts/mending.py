"""Looks for artefacts in a sample of frames, and mends each frame as it is read."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rtgui.processing.core.memory import recycled
from rtgui.processing.core.progress import Progress
from rtgui.processing.movies.source import DerivedMovie, Movie
from rtgui.processing.tracking.artefacts.overlays import hidden_pixels
from rtgui.processing.tracking.artefacts.pixels import BadPixels
from rtgui.processing.tracking.artefacts.stripes import Stripes
from rtgui.processing.tracking.background import is_uniform, probe
from rtgui.processing.tracking.frames import map_frames, read_frame, spread

_FEWEST_FRAMES, _FRAMES = 6, 12
_SMALLEST_SIDE = 32


def mended(movie: Movie, progress: Progress) -> Movie:
    """The movie itself, unless it has bad pixels, overlays or stripes."""
    if min(movie.shape) < _SMALLEST_SIDE:
        return movie
    indices, stage = spread(len(movie), _FRAMES), "Checking the picture"
    with map_frames(
        lambda index: read_frame(movie, index), movie, indices, stage, progress
    ) as read:
        frames = [frame for frame in read if not is_uniform(frame, probe(frame))]
    if len(frames) < _FEWEST_FRAMES:
        return movie
    noise = _pixel_noise(frames[len(frames) // 2])
    # Without noise, whole grey levels still make steps.
    least = max(noise, 0.5 if movie.dtype.kind == "u" else 0.003 * float(np.ptp(frames[0])))
    if pixels := BadPixels.of(frames, least):
        frames = [frame.copy() for frame in frames]
        for frame in frames:
            pixels.mend(frame)
    hidden = hidden_pixels(frames, least)
    stripes = Stripes.of(frames, least, np.ones(movie.shape, bool) if hidden is None else ~hidden)
    if pixels is None and hidden is None and stripes is None:
        return movie
    return MendedMovie(
        movie, pixels, stripes, None if hidden is None else _Fill(hidden, frames, noise)
    )


class _Fill:
    """Empty ground with the camera's noise, so that no later step need know what is hidden."""

    def __init__(self, hidden: np.ndarray, frames: Sequence[np.ndarray], noise: float) -> None:
        from scipy import ndimage

        self.hidden, shown = hidden, np.flatnonzero(~hidden)
        self._probes = shown[spread(len(shown), 1001)]
        usual = np.mean(frames, axis=0, dtype=np.float32)
        ground, weight = (
            ndimage.uniform_filter(each * ~hidden, 15) for each in (usual, np.float32(1))
        )
        nearest = ndimage.distance_transform_edt(
            hidden, return_distances=False, return_indices=True
        )
        ground = (ground / np.maximum(weight, 1e-6))[*nearest]
        self._ground = ndimage.uniform_filter(ground, 15)[hidden]
        self._usual = usual.take(self._probes)
        self._noise = np.random.default_rng(0).normal(0, noise, 2 * len(self._ground) + 10**5)
        self._noise = self._noise.astype(np.float32)

    def values(self, frame: np.ndarray, index: int) -> np.ndarray:
        count = len(self._ground)
        start = np.random.default_rng(index).integers(len(self._noise) - count)
        values = self._ground + self._noise[start : start + count]
        return values + np.median(frame.take(self._probes) - self._usual)


class MendedMovie(DerivedMovie):
    def __init__(
        self, movie: Movie, pixels: BadPixels | None, stripes: Stripes | None, fill: _Fill | None
    ) -> None:
        super().__init__(movie)
        self._pixels, self._stripes, self._fill = pixels, stripes, fill
        self.seen = ~fill.hidden if fill else np.ones(movie.shape, bool)  # what shows the sample

    @property
    def faults(self) -> list[str]:
        """In the user's words."""
        names = "faulty pixels", "stripes", "a mask or burnt-in text"
        return [
            name
            for name, own in zip(names, (self._pixels, self._stripes, self._fill), strict=True)
            if own
        ]

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        recorded, frame = read_frame(self._movie, index), recycled(self.shape, self.dtype)
        np.copyto(frame, recorded)
        if is_uniform(frame, probe(frame)):
            return frame
        if self._pixels:
            self._pixels.mend(frame)
        if self._stripes:
            frame[:] = self._grey(self._stripes.removed(frame, self.seen))
        if self._fill:
            frame[self._fill.hidden] = self._grey(self._fill.values(frame, index))
        return frame

    def _grey(self, values: np.ndarray) -> np.ndarray:
        """Dithered, or whole grey levels would leave each row a fraction of its offset."""
        if self.dtype.kind == "f":
            return values
        return np.clip(
            values + self._dither[: values.size].reshape(values.shape), 0, np.iinfo(self.dtype).max
        )

    @cached_property
    def _dither(self) -> np.ndarray:
        return (np.arange(self.seen.size) * 0.618034 % 1).astype(np.float32)


def _pixel_noise(frame: np.ndarray) -> float:
    """From the steps between neighbours, along rows or columns, whichever has no stripes."""
    stride = max(min(frame.shape) // 100, 1)
    own, right, below = (
        part[::stride, ::stride].astype(np.float32)
        for part in (frame[:-1, :-1], frame[:-1, 1:], frame[1:, :-1])
    )
    unmasked = (own > own.min()) & (own < own.max())
    steps = np.sort(np.abs([right - own, below - own])[:, unmasked])
    # In normal noise, the lower nine tenths of the steps have this mean.
    return (
        float(steps[:, : int(0.9 * steps.shape[1]) + 1].mean(axis=1).min()) / 0.93
        if steps.size
        else 0.0
    )
