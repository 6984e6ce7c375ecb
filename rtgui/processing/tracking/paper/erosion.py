"""The grey erosion of a frame's contrast."""

import numpy as np
from numba import njit

from rtgui.processing.core.memory import recycled
from rtgui.processing.tracking.contrast import Contrast
from rtgui.processing.tracking.paper.discs import Disc, half_widths


def eroded(image: Contrast, shape: Disc) -> np.ndarray:
    """The least contrast within the disc around each pixel, as float32."""
    out = recycled(image.frame.shape, np.float32)
    _erode(*image, half_widths(shape), out)
    return out


@njit(cache=True, nogil=True)
def _erode(
    frame: np.ndarray,
    background: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    sign: np.float32,
    widths: np.ndarray,
    out: np.ndarray,
) -> None:
    rows, columns = frame.shape
    reach = len(widths) - 1
    ring = np.empty((2 * reach + 1, columns), np.float32)
    padded = np.empty(columns + 2, np.float32)
    padded[0] = padded[columns + 1] = np.inf
    left, middle, right = padded[:columns], padded[1 : columns + 1], padded[2:]
    for newest in range(rows + reach):
        if newest < rows:
            line, pixels, mean = ring[newest % len(ring)], frame[newest], background[newest]
            row_scale, row_shift = scale[newest], shift[newest]
            for x in range(columns):
                line[x] = np.float32(pixels[x]) * row_scale + row_shift - mean[x] * sign
        y = newest - reach
        if y < 0:
            continue
        # The widest rows of the disc come first, and spread by a pixel for each step by which
        # the next rows are narrower. The work grows with the radius, not with the area.
        least, line = out[y], ring[y % len(ring)]
        for x in range(columns):
            least[x] = line[x]
        for step in range(1, reach + 2):
            for _ in range(widths[step - 1] - (widths[step] if step <= reach else 0)):
                for x in range(columns):
                    middle[x] = least[x]
                for x in range(columns):
                    least[x] = _lower(_lower(left[x], right[x]), middle[x])
            if step <= reach:
                above = ring[max(y - step, 0) % len(ring)]
                below = ring[min(y + step, rows - 1) % len(ring)]
                for x in range(columns):
                    least[x] = _lower(_lower(above[x], below[x]), least[x])


@njit(cache=True, nogil=True, inline="always")
def _lower(first: np.float32, second: np.float32) -> np.float32:
    # Unlike min, this vectorises.
    return first if first < second else second
