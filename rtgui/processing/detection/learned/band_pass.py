"""A difference of Gaussians on binned pixels: it passes cells, and stops noise and clouds."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numba import njit

from rtgui.processing.detection.contrast import Contrast, contrast
from rtgui.processing.detection.frames import read_only
from rtgui.processing.detection.illumination import Light

WIDE_OVER_NARROW = 2.5
GAIN = 2.5  # with which a cell of the filter's size keeps about its contrast
# Of a cell's standard deviation across its body. A wider filter would merge more neighbours.
_NARROW_OVER_CELL = 0.85
_LEAST_SIGMA = 0.7
# Binning saves work, and costs no precision while a cell's standard deviation spans this much.
_LEAST_BINNED_CELL = 0.66
_TRUNCATE = 2.8  # standard deviations


@dataclass(frozen=True)
class BandPass:
    binning: int
    sigma: float  # of the narrow Gaussian, in binned pixels

    @classmethod
    def for_cells(cls, cell_sigma_px: float, shape: tuple[int, int]) -> Self:
        binning = max(1, min(int(cell_sigma_px / _LEAST_BINNED_CELL), min(shape) // 8))
        sigma = min(max(_NARROW_OVER_CELL * cell_sigma_px / binning, _LEAST_SIGMA), 8)
        return cls(binning, round(sigma, 2))

    @property
    def surround(self) -> int:
        """How far from a cell's peak the filter is at its most negative."""
        return round(4 * self.sigma)

    def filtered(self, image: np.ndarray) -> np.ndarray:
        """`image` is binned already. It is mirrored at its edges."""
        out = np.empty_like(image)
        _band_pass(image, _weights(self.sigma), _weights(WIDE_OVER_NARROW * self.sigma), out)
        return out

    def to_pixels(self, places: np.ndarray) -> np.ndarray:
        """From x + iy in the binned image to the same in the frame."""
        return self.binning * places + (self.binning - 1) / 2 * (1 + 1j)


def binned(image: np.ndarray, binning: int) -> np.ndarray:
    """The float32 means of squares of pixels. Rows and columns that are left over are dropped."""
    nothing = np.zeros([size // binning for size in image.shape], np.float32)
    plain = contrast(read_only(np.ascontiguousarray(image)), nothing, Light(), "bright")
    return binned_contrast(plain, nothing, binning)


def binned_contrast(
    image: Contrast, background: np.ndarray, binning: int, out: np.ndarray | None = None
) -> np.ndarray:
    """The same of a frame's contrast, in one pass. `background` is binned already."""
    if out is None:
        out = np.empty_like(background)
    _bin(image.frame, background, image.scale, image.shift, image.sign, binning, out)
    return out


@cache
def _weights(sigma: float) -> np.ndarray:
    """From the middle outwards, with an even number beside the middle."""
    reach = 2 * math.ceil((_TRUNCATE * sigma - 0.5) / 2)
    weights = np.exp(-0.5 * (np.arange(reach + 1) / sigma) ** 2)
    return (math.sqrt(GAIN) * weights / (2 * weights.sum() - 1)).astype(np.float32)


@njit(cache=True, nogil=True, fastmath=True)
def _bin(
    frame: np.ndarray,
    background: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    sign: np.float32,
    binning: int,
    out: np.ndarray,
) -> None:
    rows, columns = out.shape
    strip, share = np.empty(columns * binning, np.float32), np.float32(1 / binning**2)
    for y in range(rows):
        first, line, mean = y * binning, out[y], background[y]
        offset = shift[first : first + binning].sum() / np.float32(binning)
        pixels, factor = frame[first], scale[first] * share
        # Only strides that are constants vectorise.
        if binning == 1:
            for x in range(columns):
                line[x] = np.float32(pixels[x]) * factor + offset - mean[x] * sign
            continue
        lower, other = frame[first + 1], scale[first + 1] * share
        for x in range(len(strip)):
            strip[x] = np.float32(pixels[x]) * factor + np.float32(lower[x]) * other
        for row in range(first + 2, first + binning):
            pixels, factor = frame[row], scale[row] * share
            for x in range(len(strip)):
                strip[x] += np.float32(pixels[x]) * factor
        if binning == 2:
            for x in range(columns):
                line[x] = strip[2 * x] + strip[2 * x + 1] + offset - mean[x] * sign
        else:
            for x in range(columns):
                line[x] = offset - mean[x] * sign
            for step in range(binning):
                for x in range(columns):
                    line[x] += strip[np.uint64(binning * x + step)]


@njit(cache=True, nogil=True, fastmath=True)
def _band_pass(image: np.ndarray, narrow: np.ndarray, wide: np.ndarray, out: np.ndarray) -> None:
    """Row by row, so that nothing but the result leaves the processor's cache."""
    rows, columns = image.shape
    margin = 8 * (len(wide) // 8 + 1)
    padded = np.empty(columns + 2 * margin, np.float32)
    middle = padded[margin : margin + columns]
    for y in range(rows):
        result, line = out[y], image[y]
        for weights, sign in ((narrow, np.float32(1)), (wide, np.float32(-1))):
            centre = weights[0]
            for step in range(1, len(weights), 2):
                a, b = image[_mirrored(y - step, rows)], image[_mirrored(y + step, rows)]
                c, d = image[_mirrored(y - step - 1, rows)], image[_mirrored(y + step + 1, rows)]
                near, far = weights[step], weights[step + 1]
                if step == 1:
                    for x in range(columns):
                        middle[x] = centre * line[x] + near * (a[x] + b[x]) + far * (c[x] + d[x])
                else:
                    for x in range(columns):
                        middle[x] += near * (a[x] + b[x]) + far * (c[x] + d[x])
            for step in range(1, len(weights)):
                padded[margin - step] = middle[_mirrored(-step, columns)]
                padded[margin + columns - 1 + step] = middle[_mirrored(columns - 1 + step, columns)]
            for step in range(1, len(weights), 2):
                a, b = padded[margin - step :], padded[margin + step :]
                c, d = padded[margin - step - 1 :], padded[margin + step + 1 :]
                near, far = sign * weights[step], sign * weights[step + 1]
                if step > 1:
                    for x in range(columns):
                        result[x] += near * (a[x] + b[x]) + far * (c[x] + d[x])
                elif sign > 0:
                    for x in range(columns):
                        result[x] = centre * middle[x] + near * (a[x] + b[x]) + far * (c[x] + d[x])
                else:
                    for x in range(columns):
                        result[x] += near * (a[x] + b[x]) + far * (c[x] + d[x]) - centre * middle[x]


@njit(cache=True, nogil=True)
def _mirrored(index: int, size: int) -> int:
    if 0 <= index < size:
        return index
    index %= 2 * size
    return min(index, 2 * size - 1 - index)
