"""The time average of a movie, the light in each frame, and a frame's contrast against both."""

import operator
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Literal, NamedTuple

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import LEAN
from rtgui.processing.core.memory import recycled_zeros
from rtgui.processing.core.progress import Progress
from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.frames import map_frames, read_frame, spread

_TILES = 8  # along each side
_PROBES = 12  # along each side of a tile
# Under this multiple of what noise and cells change, a background is black, and says nothing
# about the lamp.
_LIT_OVER_SCATTER = 4.0
# The camera's offset is taken to be at most 90% of the level, which bounds the gain's change.
_MOST_GAIN_OVER_RATIO = 10.0
# Bands are undone only if their variance is this many times that of their measurement.
_BANDS_OVER_ERROR = 2.0
# With less than this share of the usual light, nothing can be seen.
_LEAST_GAIN = 0.15


@dataclass(frozen=True, eq=False)
class Light:
    """A frame without its cells is `gain * bands * background + offset`."""

    gain: float = 1.0
    offset: float = 0.0
    # For each row: a rolling shutter exposes the rows in turn, and so turns flicker into bands.
    bands: np.ndarray | float = 1.0


def probe(frame: np.ndarray) -> np.ndarray:
    """A sparse, square grid of a frame's pixels."""
    return frame.take(_grid(*frame.shape)).astype(np.float32)


def is_uniform(frame: np.ndarray, probes: np.ndarray) -> bool:
    return bool(probes.min() == probes.max() and frame.min() == frame.max())


class UsualLight:
    """The usual illumination of a movie, learnt from the probes of some of its frames."""

    def __init__(self, probes: np.ndarray) -> None:
        tiles = _tiled(probes)
        levels = _middle_mean(tiles)
        self._level = float(levels.mean())
        self._shading = levels.mean(axis=0) - self._level
        scatter = np.sqrt(np.var(tiles - levels[..., None], axis=0).mean())
        self._is_lit = self._level > _LIT_OVER_SCATTER * scatter
        self._usual = probes.mean(axis=0)
        self._row_levels = np.maximum(_middle_mean(self._usual), _LEAST_GAIN * self._level)

    def light(self, probes: np.ndarray, rows: int) -> Light | None:
        """The light in a frame of so many rows; None if the lamp was off or the shutter closed."""
        levels = _middle_mean(_tiled(probes))
        level = float(levels.mean())
        if not self._is_lit:
            return Light(1.0, level - self._level)
        gain = self._gain(level, levels - level)
        if gain < _LEAST_GAIN:
            return None
        offset = level - gain * self._level
        return Light(gain, offset, self._bands((probes - offset) / gain, rows))

    def _gain(self, level: float, shading: np.ndarray) -> float:
        # The ratio of levels is the gain only if the camera adds no offset. The depth of the
        # shading is free of the offset but noisy, so each counts by its precision.
        ratio = level / self._level
        depth = float(self._shading @ self._shading)
        if depth == 0 or ratio == 1:
            return ratio
        slope = float(shading @ self._shading) / depth
        slope_variance = float(np.mean((shading - slope * self._shading) ** 2)) / depth
        change = ratio - 1
        gain = ratio + (slope - ratio) * change**2 / (change**2 + 25 * slope_variance)
        return 1 + change * min(max((gain - 1) / change, 0), _MOST_GAIN_OVER_RATIO)

    def _bands(self, probes: np.ndarray, rows: int) -> np.ndarray | float:
        """`probes` are those of a frame whose overall gain and offset are undone."""
        halves = (probes - self._usual).reshape(len(probes), 2, -1)
        left, right = _middle_mean(halves).T / self._row_levels
        # Unlike cells and a camera's row noise, a band spans the frame and several probed rows.
        upper, lower = left[:-1] - left.mean(), right[1:] - right.mean()
        if upper @ lower <= _BANDS_OVER_ERROR * np.sum((upper - lower) ** 2) / 4:
            return 1.0
        gains = np.interp(np.arange(rows), _probed(rows), 1 + (left + right) / 2)
        return np.maximum(gains, _LEAST_GAIN)


@lru_cache(8)
def _grid(rows: int, columns: int) -> np.ndarray:
    return _probed(rows)[:, None] * columns + _probed(columns)


def _probed(size: int) -> np.ndarray:
    side = _TILES * _PROBES
    return (2 * np.arange(side) + 1) * size // (2 * side)


def _tiled(probes: np.ndarray) -> np.ndarray:
    """The last two axes become one for the tiles and one for the probes in each."""
    leading = probes.shape[:-2]
    split = probes.reshape(*leading, _TILES, _PROBES, _TILES, _PROBES)
    return split.swapaxes(-3, -2).reshape(*leading, _TILES**2, _PROBES**2)


def _middle_mean(values: np.ndarray) -> np.ndarray:
    """The mean of the middle half along the last axis, which cells hardly move."""
    quarter = values.shape[-1] // 4
    return np.sort(values, axis=-1)[..., quarter:-quarter].mean(axis=-1, dtype=np.float64)


Polarity = Literal["dark", "bright"]
SIGNS: dict[Polarity, int] = {"dark": -1, "bright": 1}


class Contrast(NamedTuple):
    """Stands for the float32 image `frame * scale + shift - background * sign`.

    Cells are positive in it. It is never stored: each kernel computes it where it needs it.
    """

    frame: np.ndarray
    background: np.ndarray
    scale: np.ndarray  # for each row
    shift: np.ndarray  # for each row
    sign: np.float32

    def rows(self, band: slice) -> "Contrast":
        frame, background, scale, shift, sign = self
        return Contrast(frame[band], background[band], scale[band], shift[band], sign)


def contrast(
    frame: np.ndarray, background: np.ndarray, light: Light, polarity: Polarity
) -> Contrast:
    sign = SIGNS[polarity]
    scale = np.full(len(frame), sign / (light.gain * light.bands), np.float32)
    return Contrast(frame, background, scale, np.float32(-light.offset) * scale, np.float32(sign))


# The mean of this many frames adds under 1% to the noise, and their sum is exact in float32.
_FRAMES = 128
# Compression can leave a video no noise to measure, but patches that are off by a grey level.
_LEAST_GREY_LEVELS = 1.5
# Another program's mask holds 0 and 1, or 1 and 2.
_HIGHEST_LABEL, _HALF_A_LABEL = 2, 0.5


@dataclass(frozen=True, eq=False)
class Background:
    image: np.ndarray  # float32
    usual_light: UsualLight | None  # None if every frame is blank
    recorded: Sequence[int]  # frames to take samples from: all, or those known not to be blank

    @cached_property
    def level(self) -> float:
        return float(self.image.mean())

    def sample(self, most: int) -> list[int]:
        """The indices of evenly spaced frames."""
        return [self.recorded[place] for place in spread(len(self.recorded), most)]

    def rounding(self, movie: Movie) -> float:
        """The contrast that whole grey levels can feign."""
        if movie.dtype.kind == "f":
            return 0.0
        if self.recorded and self.image.max() <= _HIGHEST_LABEL:
            frame = read_frame(movie, self.recorded[len(self.recorded) // 2])
            if np.ptp(frame) == 1:
                return _HALF_A_LABEL
        return _LEAST_GREY_LEVELS

    def contrast(self, frame: np.ndarray, polarity: Polarity) -> Contrast | None:
        """The frame against this background, under the usual light; None if it is blank."""
        probes = probe(frame)
        if self.usual_light is None or is_uniform(frame, probes):
            return None
        light = self.usual_light.light(probes, len(frame))
        return None if light is None else contrast(frame, self.image, light, polarity)


def zero_sum(shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    """Of a type in which a sum of such frames is exact."""
    return recycled_zeros(shape, np.float64 if dtype.kind == "f" else np.float32)


@njit(**LEAN)
def add_to(total: np.ndarray, frame: np.ndarray) -> None:
    """numpy would first convert the frame, in a buffer."""
    for y in range(len(frame)):
        sums, pixels = total[y], frame[y]
        for x in range(len(pixels)):
            sums[x] += np.float32(pixels[x])


def mean_background(movie: Movie, progress: Progress, most: int = _FRAMES) -> Background:
    """The mean of evenly spaced frames, blank ones apart."""
    # Each thread has its own sum. Sums are exact, so it does not matter which gets which frame.
    sums = defaultdict[int, np.ndarray](lambda: zero_sum(movie.shape, movie.dtype))
    probes: dict[int, np.ndarray] = {}

    def add_frame(index: int) -> np.ndarray | None:
        frame = read_frame(movie, index)
        if is_uniform(frame, probed := probe(frame)):
            return None
        add_to(sums[threading.get_ident()], frame)
        return probed

    def add(indices: list[int]) -> None:
        with map_frames(add_frame, movie, indices, "Averaging the background", progress) as found:
            probes.update({i: p for i, p in zip(indices, found, strict=True) if p is not None})

    first = spread(len(movie), most)
    add(first)
    if 0 < len(probes) < len(first) / 2:
        # An aborted run is mostly blank: look closer at the part that was recorded.
        recorded = range(min(probes), max(probes) + 1)
        add(sorted({recorded[place] for place in spread(len(recorded), most)} - {*first}))
    if not probes:
        return Background(np.zeros(movie.shape, np.float32), None, [])
    total = reduce(operator.iadd, sums.values()).astype(np.float32, copy=False)
    total /= len(probes)
    lamp = UsualLight(np.array(list(probes.values())))
    return Background(total, lamp, range(len(movie)) if [*probes] == first else sorted(probes))
