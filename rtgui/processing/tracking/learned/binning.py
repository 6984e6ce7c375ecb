"""The means of squares of pixels, of an image or of a frame's contrast."""

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import INNER, LEAN
from rtgui.processing.core.memory import recycled
from rtgui.processing.tracking.contrast import Contrast, contrast
from rtgui.processing.tracking.frames import read_only
from rtgui.processing.tracking.illumination import Light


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
