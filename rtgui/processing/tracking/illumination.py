"""How bright the lamp is in a frame, so that flicker and fading can be undone."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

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
