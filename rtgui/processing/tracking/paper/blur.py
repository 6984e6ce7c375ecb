"""A Gaussian blur of the contrast, for cells that are too thin or faint to outlast an erosion."""

import numpy as np
from numba import njit

from rtgui.processing.tracking.contrast import Contrast
from rtgui.processing.tracking.frames import read_only
from rtgui.processing.tracking.paper.discs import POINT
from rtgui.processing.tracking.paper.erosion import eroded

_TRUNCATE = 3.0  # standard deviations


def blurred(image: Contrast, sigma_px: float) -> Contrast:
    """Outside the frame the contrast is 0, so that the edges are no noisier than the rest."""
    reach = int(_TRUNCATE * sigma_px + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_px) ** 2)
    sharp, out = eroded(image, POINT), np.zeros(image.frame.shape, np.float32)
    _blur(sharp, (weights / weights.sum()).astype(np.float32), out)
    ones, zeros = np.ones_like(image.scale), np.zeros_like(image.shift)
    # With a sign of 0 nothing is subtracted.
    return Contrast(read_only(out), image.background, ones, zeros, np.float32(0))


@njit(cache=True, nogil=True)
def _blur(image: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Several times as fast as scipy.ndimage, which walks down columns in double precision."""
    rows, columns = image.shape
    reach = len(weights) // 2
    padded = np.zeros(columns + 2 * reach, np.float32)
    middle = padded[reach : reach + columns]
    for y in range(rows):
        for x in range(columns):
            middle[x] = 0
        for row in range(max(y - reach, 0), min(y + reach + 1, rows)):
            line, weight = image[row], weights[row - y + reach]
            for x in range(columns):
                middle[x] += weight * line[x]
        result = out[y]
        for shift in range(len(weights)):
            line, weight = padded[shift:], weights[shift]
            for x in range(columns):
                result[x] += weight * line[x]
