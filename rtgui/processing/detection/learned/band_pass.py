"""A difference of Gaussians on binned pixels: it passes cells, and stops noise and clouds."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numba import njit

from rtgui.processing.detection.contrast import Contrast, contrast
from rtgui.processing.detection.frames import read_only
from rtgui.processing.detection.illumination import Light
from rtgui.processing.kernels import ALSO_INNER, INNER, LEAN, prefetch_rows
from rtgui.processing.memory import recycled, recycled_zeros

WIDE_OVER_NARROW = 2.5
GAIN = 2.5  # with which a cell of the filter's size keeps about its contrast
# Of a cell's standard deviation across its body. A wider filter would merge more neighbours.
_NARROW_OVER_CELL = 0.85
_LEAST_SIGMA = 0.7
# Binning saves work, and costs little precision while a cell's standard deviation spans this much.
# Beyond two by two there is little left to save, so a cell keeps more.
_LEAST_BINNED_CELL, _AMPLE_BINNED_CELL = 0.66, 0.85
_TRUNCATE = 2.8  # standard deviations
# Typed, since numba would compile a kernel once more for a literal.
_ZERO: Any = np.int64(0)
_ONE: Any = np.int64(1)

_Workspace = tuple[np.ndarray, np.ndarray, int, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class BandPass:
    binning: int
    sigma: float  # of the narrow Gaussian, in binned pixels

    @classmethod
    def for_cells(cls, cell_sigma_px: float, shape: tuple[int, int]) -> Self:
        wanted = max(min(cell_sigma_px / _LEAST_BINNED_CELL, 2), cell_sigma_px / _AMPLE_BINNED_CELL)
        binning = max(1, min(int(wanted), min(shape) // 8))
        sigma = min(max(_NARROW_OVER_CELL * cell_sigma_px / binning, _LEAST_SIGMA), 8)
        return cls(binning, round(sigma, 2))

    @property
    def surround(self) -> int:
        """How far from a cell's peak the filter is at its most negative."""
        return round(4 * self.sigma)

    def filtered(self, image: np.ndarray) -> np.ndarray:
        """`image` is binned already. It is mirrored at its edges."""
        out = recycled(image.shape, np.float32)
        _filter(image, *self._workspace(image.shape), out)
        return out

    def filtered_contrast(self, image: Contrast, background: np.ndarray) -> np.ndarray:
        """The same of `binned_contrast`, of which only the rows in use are ever stored."""
        out = recycled(background.shape, np.float32)
        _bin_and_filter(
            image.frame, background, image.scale, image.shift, image.sign,
            np.empty(self.binning * out.shape[1], np.float32),
            _latest_rows(out.shape, len(_narrow(self.sigma))), *self._workspace(out.shape), out,
        )  # fmt: skip
        return out

    def _workspace(self, shape: tuple[int, ...]) -> _Workspace:
        """Both blurs, room for the rows between them, and for a row with its mirror images."""
        narrow, (wide, stride) = _narrow(self.sigma), _widening(self.sigma)
        margin = 8 * (max(len(narrow), 2 * stride) // 8 + 1)
        padded = np.empty(shape[1] + 2 * margin, np.float32)
        return narrow, wide, stride, _latest_rows(shape, 2 * stride), padded

    def to_pixels(self, places: np.ndarray) -> np.ndarray:
        """From x + iy in the binned image to the same in the frame."""
        return self.binning * places + (self.binning - 1) / 2 * (1 + 1j)


def binned(image: np.ndarray, binning: int) -> np.ndarray:
    """The float32 means of squares of pixels. Rows and columns that are left over are dropped."""
    nothing = recycled_zeros(tuple(size // binning for size in image.shape), np.float32)
    plain = contrast(read_only(np.ascontiguousarray(image)), nothing, Light(), "bright")
    return binned_contrast(plain, nothing, binning)


def binned_contrast(image: Contrast, background: np.ndarray, binning: int) -> np.ndarray:
    """The same of a frame's contrast, in one pass. `background` is binned already."""
    out = recycled(background.shape, np.float32)
    strip = np.empty(binning * out.shape[1], np.float32)
    _bin(image.frame, background, image.scale, image.shift, image.sign, strip, 0, len(out), out)
    return out


def _latest_rows(shape: tuple[int, ...], reach: int) -> np.ndarray:
    # Rows whose distance is a power of two would push each other out of the processor's cache.
    return np.empty((min(2 * reach + 1, shape[0]), shape[1] + 16), np.float32)


@cache
def _narrow(sigma: float) -> np.ndarray:
    """Weights from the middle outwards, with an even number beside the middle."""
    reach = 2 * math.ceil((_TRUNCATE * sigma - 0.5) / 2)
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


@njit(**ALSO_INNER)
def _bin(
    frame: np.ndarray,
    background: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    sign: np.float32,
    strip: np.ndarray,
    start: int,
    stop: int,
    out: np.ndarray,
) -> None:
    """Row `y` goes to `out[y % len(out)]`. `strip` is as long as the part of a row that is used."""
    columns = background.shape[1]
    binning = len(strip) // max(columns, 1) or 1
    share = np.float32(1 / binning**2)
    for y in range(start, stop):
        first, line, mean = y * binning, out[y % len(out)], background[y]
        offset = np.float32(0)
        for row in range(first, first + binning):
            offset += shift[row] / np.float32(binning)
        pixels, factor = frame[first], scale[first] * share
        # Only strides that are constants vectorise.
        if binning == 1:
            for x in range(columns):
                line[x] = np.float32(pixels[x]) * factor + offset - mean[x] * sign
            continue
        lower, other = frame[first + 1], scale[first + 1] * share
        if binning == 2:
            for x in range(columns):
                upper_pair = np.float32(pixels[2 * x]) + np.float32(pixels[2 * x + 1])
                lower_pair = np.float32(lower[2 * x]) + np.float32(lower[2 * x + 1])
                line[x] = upper_pair * factor + lower_pair * other + offset - mean[x] * sign
            continue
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


@njit(**LEAN)
def _bin_and_filter(
    frame: np.ndarray,
    background: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    sign: np.float32,
    strip: np.ndarray,
    latest: np.ndarray,
    narrow: np.ndarray,
    wide: np.ndarray,
    stride: int,
    blurred: np.ndarray,
    padded: np.ndarray,
    out: np.ndarray,
) -> None:
    done, binning = _ZERO, len(strip) // max(out.shape[1], 1)
    for y in range(len(out) + 2 * stride):
        needed = min(y + len(narrow), len(out))
        _bin(frame, background, scale, shift, sign, strip, done, needed, latest)
        done = needed
        # Memory then works while the processor blurs.
        prefetch_rows(frame, binning * done, binning)
        prefetch_rows(background, done, _ONE)
        prefetch_rows(out, y - 2 * stride + 1, _ONE)
        _advance(latest, y, narrow, wide, stride, blurred, padded, out)


@njit(**LEAN)
def _filter(
    image: np.ndarray,
    narrow: np.ndarray,
    wide: np.ndarray,
    stride: int,
    blurred: np.ndarray,
    padded: np.ndarray,
    out: np.ndarray,
) -> None:
    for y in range(len(out) + 2 * stride):
        _advance(image, y, narrow, wide, stride, blurred, padded, out)


@njit(**INNER)
def _advance(
    image: np.ndarray,
    y: int,
    narrow: np.ndarray,
    wide: np.ndarray,
    stride: int,
    blurred: np.ndarray,
    padded: np.ndarray,
    out: np.ndarray,
) -> None:
    """Blurs row `y`, and finishes the row of `out` that has waited for it."""
    rows, columns = out.shape
    margin = (len(padded) - columns) // 2
    middle = padded[margin:]
    if y < rows:
        _blur_down(image, y, rows, narrow, _ONE, padded, columns)
        result, centre = blurred[y % len(blurred)], narrow[0]
        for step in range(1, len(narrow), 2):
            a, b = padded[margin - step :], padded[margin + step :]
            c, d = padded[margin - step - 1 :], padded[margin + step + 1 :]
            near, far = narrow[step], narrow[step + 1]
            if step == 1:
                for x in range(columns):
                    result[x] = centre * middle[x] + near * (a[x] + b[x]) + far * (c[x] + d[x])
            else:
                for x in range(columns):
                    result[x] += near * (a[x] + b[x]) + far * (c[x] + d[x])
    y -= 2 * stride
    if y >= 0:
        _blur_down(blurred, y, rows, wide, stride, padded, columns)
        a, b = padded[margin - stride :], padded[margin + stride :]
        c, d = padded[margin - 2 * stride :], padded[margin + 2 * stride :]
        result, own = out[y], blurred[y % len(blurred)]
        centre, near, far = wide[0], wide[1], wide[2]
        for x in range(columns):
            result[x] = own[x] - centre * middle[x] - near * (a[x] + b[x]) - far * (c[x] + d[x])


@njit(**INNER)
def _blur_down(
    image: np.ndarray,
    y: int,
    rows: int,
    weights: np.ndarray,
    stride: int,
    padded: np.ndarray,
    columns: int,
) -> None:
    """Into the middle of `padded`, mirrored at its ends. Row `y` is `image[y % len(image)]`."""
    margin, kept = (len(padded) - columns) // 2, len(image)
    middle, line, centre = padded[margin:], image[y % kept], weights[0]
    for step in range(1, len(weights), 2):
        one, two = step * stride, (step + 1) * stride
        a, b = image[_mirrored(y - one, rows) % kept], image[_mirrored(y + one, rows) % kept]
        c, d = image[_mirrored(y - two, rows) % kept], image[_mirrored(y + two, rows) % kept]
        near, far = weights[step], weights[step + 1]
        if step == 1:
            for x in range(columns):
                middle[x] = centre * line[x] + near * (a[x] + b[x]) + far * (c[x] + d[x])
        else:
            for x in range(columns):
                middle[x] += near * (a[x] + b[x]) + far * (c[x] + d[x])
    for step in range(1, (len(weights) - 1) * stride + 1):
        padded[margin - step] = middle[_mirrored(-step, columns)]
        middle[columns - 1 + step] = middle[_mirrored(columns - 1 + step, columns)]


@njit(**LEAN)
def _mirrored(index: int, size: int) -> int:
    if 0 <= index < size:
        return index
    index %= 2 * size
    return min(index, 2 * size - 1 - index)
