"""How much a filtered frame varies where there is no cell, tile by tile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

_TILE = 48  # pixels along each side, at least
_MOST_TILES = 16  # along each side
_PROBES = 12  # along each side of a tile
_SIGMA_OVER_MEDIAN = 1.4826  # of the sizes of normal noise
_OF_NEIGHBOUR = 0.8  # a tile that is half black is no quieter in its other half
_QUIETEST_FRAME = 0.7  # of the usual noise; a video may repeat a frame or smooth it


@dataclass(frozen=True, eq=False)
class Noise:
    tiles: np.ndarray  # the standard deviation in each

    @classmethod
    def of(cls, images: Sequence[np.ndarray], least: float) -> Self:
        sizes = np.concatenate([_probed(image) for image in images], axis=-1)
        tiles = _SIGMA_OVER_MEDIAN * _median(sizes)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(tiles, 1, "edge"), (3, 3))
        return cls(np.maximum(np.maximum(tiles, _OF_NEIGHBOUR * around.max(axis=(2, 3))), least))

    def in_frame(self, image: np.ndarray) -> np.ndarray:
        """The tiles, scaled to one frame: a knock or a dim lamp makes more noise than usual."""
        ratios = _probed(image, 3) / self.tiles[..., None]
        return self.tiles * max(_SIGMA_OVER_MEDIAN * _median(ratios.ravel()), _QUIETEST_FRAME)


def _probed(image: np.ndarray, thinned: int = 1) -> np.ndarray:
    """The sizes of some pixels of each tile, along the last axis."""
    return np.abs(image.take(_grid(image.shape, thinned)))


@lru_cache(32)
def _grid(shape: tuple[int, ...], thinned: int) -> np.ndarray:
    down, across = (min(max(size // _TILE, 1), _MOST_TILES) for size in shape)
    side = _PROBES // thinned if down * across > 100 else _PROBES * (1 + (down * across < 10))
    rows, columns = (
        (2 * np.arange(tiles * side) + 1) * size // (2 * tiles * side)
        for tiles, size in zip((down, across), shape, strict=True)
    )
    pixels = (rows[:, None] * shape[1] + columns).reshape(down, side, across, side)
    return pixels.swapaxes(1, 2).reshape(down, across, -1)


def _median(values: np.ndarray) -> np.ndarray:
    middle = values.shape[-1] // 2
    return np.partition(values, middle, axis=-1)[..., middle]
