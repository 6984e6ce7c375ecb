"""A difference of Gaussians on binned pixels: it passes cells, and stops noise and clouds."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import INNER, LEAN, aligned_rows
from rtgui.processing.core.memory import recycled
from rtgui.processing.core.vectors import (
    WIDTH,
    Vector,
    filled,
    load,
    multiply_add,
    prefetch_vector,
    store,
)
from rtgui.processing.tracking.background import Contrast, Light, contrast
from rtgui.processing.tracking.frames import read_only

WIDE_OVER_NARROW = 2.5
GAIN = 2.5  # with which a cell of the filter's size keeps about its contrast
# Of a cell's standard deviation across its body. A wider filter would merge more neighbours.
_NARROW_OVER_CELL = 0.85
_LEAST_SIGMA = 0.7
# Binning saves work, and costs little precision while a cell's standard deviation spans this much.
# Beyond two by two there is little left to save, so a cell keeps more.
_LEAST_BINNED_CELL, _AMPLE_BINNED_CELL = 0.66, 0.85
_TRUNCATE = 2.8  # standard deviations
# So many rows are blurred downwards together, which finds most of their neighbours in the cache.
_BAND = 8


class _Blur(NamedTuple):
    """One of the two blurs, with the latest rows of the image that it is applied to."""

    weights: np.ndarray  # from the middle outwards
    stride: int  # pixels between them
    reach: int
    rows: np.ndarray
    starts: np.ndarray  # where row y begins in `rows`, at y + `reach`; mirrored beyond the image


@dataclass(frozen=True)
class BandPass:
    binning: int
    sigma: float  # of the narrow Gaussian, in binned pixels

    @classmethod
    def for_cells(cls, cell_sigma_px: float, shape: tuple[int, int], widening: float = 1.0) -> Self:
        wanted = max(min(cell_sigma_px / _LEAST_BINNED_CELL, 2), cell_sigma_px / _AMPLE_BINNED_CELL)
        binning = max(1, min(int(wanted), min(shape) // 8))
        sigma = min(max(widening * _NARROW_OVER_CELL * cell_sigma_px / binning, _LEAST_SIGMA), 8)
        return cls(binning, round(sigma, 2))

    @property
    def surround(self) -> int:
        """How far from a cell's peak the filter is at its most negative."""
        return round(4 * self.sigma)

    def filtered(self, image: np.ndarray) -> np.ndarray:
        """`image` is binned already. It is mirrored at its edges."""
        return self._filtered(plain(image, 1), 1)

    def filtered_contrast(self, image: Contrast) -> np.ndarray:
        """The same of `binned_contrast`, of which only the rows in use are ever stored."""
        return self._filtered(image, self.binning)

    def _filtered(self, image: Contrast, binning: int) -> np.ndarray:
        rows, columns = len(image.frame) // binning, image.background.shape[1]
        narrow, wide = (
            _blur(weights, stride, rows, columns)
            for weights, stride in ((_narrow(self.sigma), 1), _widening(self.sigma))
        )
        margin = WIDTH * (max(narrow.reach, wide.reach) // WIDTH + 1)
        padded = aligned_rows(_BAND, columns + WIDTH + 2 * margin)
        strip = np.empty(binning * columns, np.float32)
        # A row's last vector spills into the next row, which is written later, or into this room.
        out = recycled((rows * columns + WIDTH,), np.float32)[:-WIDTH].reshape(rows, columns)
        _filter(image, strip, narrow, wide, padded, margin, out)
        return out

    def to_pixels(self, places: np.ndarray) -> np.ndarray:
        """From x + iy in the binned image to the same in the frame."""
        return self.binning * places + (self.binning - 1) / 2 * (1 + 1j)


def _blur(weights: np.ndarray, stride: int, rows: int, columns: int) -> _Blur:
    reach = stride * (len(weights) - 1)
    latest = aligned_rows(min(2 * reach + _BAND, rows), columns + WIDTH)
    return _Blur(weights, stride, reach, latest, _row_starts(rows, reach, *latest.shape))


@lru_cache(64)
def _row_starts(rows: int, reach: int, kept: int, length: int) -> np.ndarray:
    return np.pad(np.arange(rows) % kept * length, reach, "symmetric")


@cache
def _narrow(sigma: float) -> np.ndarray:
    """Weights from the middle outwards."""
    reach = math.ceil(_TRUNCATE * sigma - 0.5)
    weights = np.exp(-0.5 * (np.arange(reach + 1) / sigma) ** 2)
    return (math.sqrt(GAIN) * weights / (2 * weights.sum() - 1)).astype(np.float32)


@cache
def _widening(sigma: float) -> tuple[np.ndarray, int]:
    """Weights that make the narrow blur the wide one, and their distance.

    Five are enough, since the narrow blur has left nothing that could slip between them.
    """
    variance = (WIDE_OVER_NARROW**2 - 1) * sigma**2
    stride = round(math.sqrt(variance))
    side = variance / stride**2 / 4
    three = side, 1 - 2 * side, side
    return np.convolve(three, three)[2:].astype(np.float32), stride


@njit(**LEAN)
def _filter(
    image: Contrast,
    strip: np.ndarray,
    narrow: _Blur,
    wide: _Blur,
    padded: np.ndarray,
    margin: int,
    out: np.ndarray,
) -> None:
    """A row of `padded` has a row of the image between two margins."""
    (rows, columns), line, done = out.shape, padded[0], 0
    frame, background, binning = image.frame, image.background, len(strip) // max(columns, 1)
    for top in range(0, rows + wide.reach, _BAND):
        while done < min(top + _BAND + narrow.reach, rows):
            bin_row(image, strip, done, line[margin:])
            _mirror(line, margin, columns, narrow.reach)
            start, done = narrow.starts[done + narrow.reach], done + 1
            pixels, means = binning * done * frame.shape[1], done % len(background) * columns
            for x in range(0, columns, WIDTH):
                # Memory brings the next row while the processor blurs this one.
                for part in range(binning * binning):
                    prefetch_vector(frame, pixels + binning * binning * x + part * WIDTH)
                prefetch_vector(background, means + x)
                store(narrow.rows, start + x, _narrow_across(line, margin + x, narrow))
        _finish_band(top, narrow, wide, padded, margin, out)


@njit(**INNER)
def _finish_band(
    top: int, narrow: _Blur, wide: _Blur, padded: np.ndarray, margin: int, out: np.ndarray
) -> None:
    """Blurs the band from row `top` downwards, and writes the rows that have waited for it."""
    rows, columns = out.shape
    first, last = max(top - wide.reach, 0), min(top + _BAND - wide.reach, rows)
    for x in range(0, columns, WIDTH):
        for y in range(top, min(top + _BAND, rows)):
            store(wide.rows, _start(wide, y) + x, _narrow_down(y, x, narrow))
        for y in range(first, last):
            prefetch_vector(out, y * columns + x)
            store(padded, (y - first) * padded.shape[1] + margin + x, _down(y, x, wide, 2))
    for y in range(first, last):
        line, own = padded[y - first], _start(wide, y)
        _mirror(line, margin, columns, wide.reach)
        for x in range(0, columns, WIDTH):
            store(
                out, y * columns + x, load(wide.rows, own + x) - _across(line, margin + x, wide, 2)
            )


@njit(**INNER)
def _narrow_across(line: np.ndarray, x: int, blur: _Blur) -> Vector:
    """Loops of a constant length are unrolled."""
    if blur.reach == 2:
        return _across(line, x, blur, 2)
    return _across(line, x, blur, 3) if blur.reach == 3 else _across(line, x, blur, blur.reach)


@njit(**INNER)
def _narrow_down(y: int, x: int, blur: _Blur) -> Vector:
    if blur.reach == 2:
        return _down(y, x, blur, 2)
    return _down(y, x, blur, 3) if blur.reach == 3 else _down(y, x, blur, blur.reach)


@njit(**INNER)
def _across(line: np.ndarray, x: int, blur: _Blur, steps: int) -> Vector:
    total = filled(blur.weights[0]) * load(line, x)
    for step in range(1, steps + 1):
        pair = load(line, x - step * blur.stride) + load(line, x + step * blur.stride)
        total = multiply_add(filled(blur.weights[step]), pair, total)
    return total


@njit(**INNER)
def _down(y: int, x: int, blur: _Blur, steps: int) -> Vector:
    total = filled(blur.weights[0]) * load(blur.rows, _start(blur, y) + x)
    for step in range(1, steps + 1):
        upper, lower = _start(blur, y - step * blur.stride), _start(blur, y + step * blur.stride)
        pair = load(blur.rows, upper + x) + load(blur.rows, lower + x)
        total = multiply_add(filled(blur.weights[step]), pair, total)
    return total


@njit(**INNER)
def _start(blur: _Blur, y: int) -> int:
    return blur.starts[np.uint64(y + blur.reach)]


@njit(**INNER)
def _mirror(line: np.ndarray, margin: int, columns: int, reach: int) -> None:
    for step in range(1, reach + 1):
        line[margin - step] = line[margin + _mirrored(-step, columns)]
        line[margin + columns - 1 + step] = line[margin + _mirrored(columns - 1 + step, columns)]


@njit(**LEAN)
def _mirrored(index: int, size: int) -> int:
    if 0 <= index < size:
        return index
    index %= 2 * size
    return min(index, 2 * size - 1 - index)


def binned(image: np.ndarray, binning: int) -> np.ndarray:
    """In float32. Rows and columns that are left over are dropped."""
    return binned_contrast(plain(image, binning), binning)


def plain(image: np.ndarray, binning: int) -> Contrast:
    """An image as its contrast against nothing. One row of that serves for all."""
    nothing = np.zeros((1, image.shape[1] // binning), np.float32)
    return contrast(read_only(np.ascontiguousarray(image)), nothing, Light(), "bright")


def binned_contrast(image: Contrast, binning: int) -> np.ndarray:
    """In one pass. Its background is binned already."""
    out = recycled((len(image.frame) // binning, image.background.shape[1]), np.float32)
    _bin(image, np.empty(binning * out.shape[1], np.float32), out)
    return out


@njit(**LEAN)
def _bin(image: Contrast, strip: np.ndarray, out: np.ndarray) -> None:
    for y in range(len(out)):
        bin_row(image, strip, y, out[y])


@njit(**INNER)
def bin_row(image: Contrast, strip: np.ndarray, y: int, line: np.ndarray) -> None:
    """Against a binned background. `strip` is as long as the part of a frame's row that is used."""
    frame, background, scale, shift, sign = image
    columns = background.shape[1]
    binning = len(strip) // max(columns, 1) or 1
    share, offset = np.float32(1 / binning**2), np.float32(0)
    first, mean = y * binning, background[y % len(background)]
    for row in range(first, first + binning):
        offset += shift[row] / np.float32(binning)
    pixels, factor = frame[first], scale[first] * share
    # Only strides that are constants vectorise.
    if binning == 1:
        for x in range(columns):
            line[x] = np.float32(pixels[x]) * factor + offset - mean[x] * sign
        return
    lower, other = frame[first + 1], scale[first + 1] * share
    if binning == 2:
        for x in range(columns):
            upper_pair = np.float32(pixels[2 * x]) + np.float32(pixels[2 * x + 1])
            lower_pair = np.float32(lower[2 * x]) + np.float32(lower[2 * x + 1])
            line[x] = upper_pair * factor + lower_pair * other + offset - mean[x] * sign
        return
    for x in range(len(strip)):
        strip[x] = np.float32(pixels[x]) * factor + np.float32(lower[x]) * other
    for row in range(first + 2, first + binning):
        pixels, factor = frame[row], scale[row] * share
        for x in range(len(strip)):
            strip[x] += np.float32(pixels[x]) * factor
    for x in range(columns):
        line[x] = offset - mean[x] * sign
    for step in range(binning):
        for x in range(columns):
            line[x] += strip[np.uint64(binning * x + step)]
