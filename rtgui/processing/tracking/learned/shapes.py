"""From the moments of a spot in the filtered frame to the size of the cell that made it."""

import math
from functools import cache

import numpy as np

from rtgui.processing.tracking.learned.band_pass import WIDE_OVER_NARROW
from rtgui.processing.tracking.learned.spots import OUTLINE

WIDTH_OVER_SIGMA = math.sqrt(8 * math.log(2))  # sizes are taken at half the contrast
_TYPICAL_ASPECT = 1.6
_LENGTH_SQUARED_OVER_VARIANCE = 15.0  # 12 for an even rod; the outline cuts off tapering ends
# The filter narrows a long rod, and stresses its ends. By a spot's aspect, these are its sizes over
# the true ones: the mean for drawn rods with sharp outlines and with soft ones.
_ASPECTS = 1.0, 1.7, 2.4, 4.8, 8.0, 14.0
_LENGTH_SHARES = 1.0, 0.9, 0.93, 1.0, 1.08, 1.12
_WIDTH_SHARES = 1.0, 1.0, 1.0, 0.84, 0.8, 0.77


def cell_width(across: np.ndarray, filter_sigma: float) -> np.ndarray:
    """From a spot's variance across its long axis. All are in binned pixels."""
    variances, sigmas = _response(filter_sigma)
    return WIDTH_OVER_SIGMA * np.interp(across, variances, sigmas)


def spot_sizes(
    size: np.ndarray, stretch: np.ndarray, filter_sigma: float
) -> tuple[np.ndarray, np.ndarray]:
    """A rough length and width, from moments as in `Spots`."""
    half = np.abs(stretch)
    width = cell_width(size - half, filter_sigma)
    return np.sqrt(width**2 + _LENGTH_SQUARED_OVER_VARIANCE * 2 * half), width


def cell_sizes(
    size: np.ndarray, stretch: np.ndarray, filter_sigma: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The length, width and area of rods with round ends."""
    length, width = spot_sizes(size, stretch, filter_sigma)
    aspect = length / width
    length = length / np.interp(aspect, _ASPECTS, _LENGTH_SHARES)
    width = width / np.interp(aspect, _ASPECTS, _WIDTH_SHARES)
    return length, width, width * (length - (1 - math.pi / 4) * width)


@cache
def _response(filter_sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """The variances across the spots of Gaussian cells, and the standard deviations of these."""
    sigmas = filter_sigma * np.geomspace(0.4, 8, 24)[:, None, None]
    x = np.hypot(sigmas, filter_sigma) * ((np.arange(16) + 0.5) / 8)
    y = _TYPICAL_ASPECT * x.swapaxes(1, 2)

    def blurred(blur: float) -> np.ndarray:
        across, along = sigmas**2 + blur**2, (_TYPICAL_ASPECT * sigmas) ** 2 + blur**2
        return np.exp(-(x**2 / across + y**2 / along) / 2) / np.sqrt(across * along)

    spot = blurred(filter_sigma) - blurred(WIDE_OVER_NARROW * filter_sigma)
    weights = np.maximum(spot - OUTLINE * spot[:, :1, :1], 0)
    return (weights * x**2).sum(axis=(1, 2)) / weights.sum(axis=(1, 2)), sigmas.ravel()
