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
    both_sides,
    constant,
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
# An image is filtered in stripes of so many columns, whose rows in use fit the fastest cache.
_STRIPE, _ROWS_AHEAD = 512, 2


class _Blur(NamedTuple):
    """One of the two blurs, with the latest rows of the stripe that it is applied to."""

    weights: np.ndarray  # from the middle outwards
    stride: int  # pixels between them
    reach: int
    rows: np.ndarray
    starts: np.ndarray  # from [turn] on, where the rows in use begin in `rows`; the newest is last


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
        blurs = (_narrow(self.sigma), 1), _widening(self.sigma)
        reach = sum(stride * (len(weights) - 1) for weights, stride in blurs)
        margin = -(-2 * reach // WIDTH) * WIDTH // 2
        length = min(columns, _STRIPE) + 2 * margin + WIDTH
        narrow, wide = (_blur(*each, rows + 2 * reach, length) for each in blurs)
        lines, strip = aligned_rows(2, length + 2 * margin), np.empty(binning * length, np.float32)
        # A row's last vector spills into the next row, which is written later, or into this room.
        out = recycled((rows * columns + WIDTH,), np.float32)[:-WIDTH].reshape(rows, columns)
        _filter(image, binning, strip, narrow, wide, lines, margin, out)
        return out

    def to_pixels(self, places: np.ndarray) -> np.ndarray:
        """From x + iy in the binned image to the same in the frame."""
        return self.binning * places + (self.binning - 1) / 2 * (1 + 1j)


def _blur(weights: np.ndarray, stride: int, turns: int, columns: int) -> _Blur:
    reach = stride * (len(weights) - 1)
    latest = aligned_rows(2 * reach + 1, columns)
    return _Blur(weights, stride, reach, latest, _row_starts(turns, *latest.shape))


@lru_cache(64)
def _row_starts(turns: int, kept: int, length: int) -> np.ndarray:
    return np.arange(turns + kept) % kept * length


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
    binning: int,
    strip: np.ndarray,
    narrow: _Blur,
    wide: _Blur,
    lines: np.ndarray,
    margin: int,
    out: np.ndarray,
) -> None:
    """Each turn takes in a row of a stripe with its margins, and gives out one that lies above."""
    (rows, columns), reach = out.shape, narrow.reach + wide.reach
    for left in range((columns - 1) // _STRIPE * _STRIPE, -1, -_STRIPE):
        width, origin, line = min(_STRIPE, columns - left), 2 * margin - left, lines[0]
        first, stop = max(left - margin, 0), min(left + width + margin, columns)
        for turn in range(rows + 2 * reach):
            y = _mirrored(turn - reach, rows)
            _bin_row(image, binning, strip, y, first, line[origin + first : origin + stop])
            for x in range(left - reach, 0):
                line[origin + x] = line[origin + _mirrored(x, columns)]
            for x in range(columns, left + width + reach):
                line[origin + x] = line[origin + _mirrored(x, columns)]
            # What the first turns give out is overwritten.
            target = out[max(turn - 2 * reach, 0), left : left + width]
            coming = binning, min(y + _ROWS_AHEAD, rows - 1), first
            rest = image, coming, turn, narrow, wide, lines, margin, target
            # The usual filters get loops of their own, which are unrolled.
            if narrow.reach == 2 and wide.stride == 2:
                _blur_row(2, 2, *rest)
            elif narrow.reach == 3 and wide.stride == 2:
                _blur_row(3, 2, *rest)
            elif narrow.reach == 4 and wide.stride == 3:
                _blur_row(4, 3, *rest)
            else:
                _blur_row(narrow.reach, wide.stride, *rest)


@njit(**INNER)
def _blur_row(
    reach: int,
    stride: int,
    image: Contrast,
    coming: tuple[int, int, int],
    turn: int,
    narrow: _Blur,
    wide: _Blur,
    lines: np.ndarray,
    margin: int,
    target: np.ndarray,
) -> None:
    """`reach` is the narrow blur's, and `stride` the wide one's."""
    fresh, blurred = lines[0], lines[1]
    for x in range(0, len(target) + 2 * margin, WIDTH):
        _fetch(image, coming[0], coming[1], coming[2] + x)
        own = _down(_across(fresh, margin + x, narrow, reach, 1), turn, x, narrow, reach, 1)
        store(blurred, x, _down(own, turn, x, wide, 2, stride))
    middle = constant(wide.starts, turn + wide.reach) + margin
    for x in range(0, len(target), WIDTH):
        prefetch_vector(target, _ROWS_AHEAD * image.background.shape[1] + x)
        around = _across(blurred, margin + x, wide, 2, stride)
        store(target, x, load(wide.rows, middle + x) - around)


@njit(**INNER)
def _fetch(image: Contrast, binning: int, y: int, x: int) -> None:
    """Memory brings what a vector of binned pixels needs, while the processor blurs others."""
    (rows, columns), frame = image.background.shape, image.frame
    prefetch_vector(image.background, min(y, rows - 1) * columns + x)
    if binning == 1:
        prefetch_vector(frame, y * frame.shape[1] + x)
        return
    for row in range(binning * y, binning * (y + 1)):
        for part in range(3):  # a longer loop would cost more than it gains
            prefetch_vector(frame, row * frame.shape[1] + binning * x + part * WIDTH)


@njit(**INNER)
def _across(line: np.ndarray, x: int, blur: _Blur, steps: int, stride: int) -> Vector:
    total = filled(constant(blur.weights, 0)) * load(line, x)
    for step in range(1, steps + 1):
        pair = both_sides(line, x, step * stride)
        total = multiply_add(filled(constant(blur.weights, step)), pair, total)
    return total


@njit(**INNER)
def _down(newest: Vector, turn: int, x: int, blur: _Blur, steps: int, stride: int) -> Vector:
    """Keeps the newest row, and blurs the one in the middle."""
    rows, starts, y = blur.rows, blur.starts, turn + steps * stride
    store(rows, constant(starts, y + steps * stride) + x, newest)
    total = filled(constant(blur.weights, 0)) * load(rows, constant(starts, y) + x)
    for step in range(1, steps + 1):
        upper, lower = constant(starts, y - step * stride), constant(starts, y + step * stride)
        pair = load(rows, upper + x) + (newest if step == steps else load(rows, lower + x))
        total = multiply_add(filled(constant(blur.weights, step)), pair, total)
    return total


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
    _bin(image, binning, np.empty(binning * out.shape[1], np.float32), out)
    return out


@njit(**LEAN)
def _bin(image: Contrast, binning: int, strip: np.ndarray, out: np.ndarray) -> None:
    for y in range(len(out)):
        _bin_row(image, binning, strip, y, 0, out[y])


@njit(**INNER)
def _bin_row(
    image: Contrast, binning: int, strip: np.ndarray, y: int, left: int, line: np.ndarray
) -> None:
    """Fills `line`, from column `left` on, against a binned background. `strip` is scratch."""
    frame, background, scale, shift, sign = image
    columns, start = len(line), binning * left
    share, offset = np.float32(1 / binning**2), np.float32(0)
    first, mean = y * binning, background[min(y, len(background) - 1), left:]
    for row in range(first, first + binning):
        offset += shift[row] / np.float32(binning)
    pixels, factor = frame[first, start:], scale[first] * share
    # Only strides that are constants vectorise.
    if binning == 1:
        for x in range(columns):
            line[x] = np.float32(pixels[x]) * factor + offset - mean[x] * sign
        return
    lower, other = frame[first + 1, start:], scale[first + 1] * share
    if binning == 2:
        for x in range(columns):
            upper_pair = np.float32(pixels[2 * x]) + np.float32(pixels[2 * x + 1])
            lower_pair = np.float32(lower[2 * x]) + np.float32(lower[2 * x + 1])
            line[x] = upper_pair * factor + lower_pair * other + offset - mean[x] * sign
        return
    for x in range(binning * columns):
        strip[x] = np.float32(pixels[x]) * factor + np.float32(lower[x]) * other
    for row in range(first + 2, first + binning):
        pixels, factor = frame[row, start:], scale[row] * share
        for x in range(binning * columns):
            strip[x] += np.float32(pixels[x]) * factor
    for x in range(columns):
        line[x] = offset - mean[x] * sign
    for step in range(binning):
        for x in range(columns):
            line[x] += strip[np.uint64(binning * x + step)]
