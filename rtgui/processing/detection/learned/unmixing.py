"""Where cells lie that touch or overlap: a fit of their known shapes to the filtered frame."""

import math

import numpy as np
from numba import njit

from rtgui.processing.detection.learned.band_pass import WIDE_OVER_NARROW

_ROUNDS = 8
_REACH = 2.3  # standard deviations of a cell, within which pixels count
_FAR = 6.0  # and beyond which it adds nothing
# A filtered cell's variance, from that of its spot and that of the filter.
_OF_SPOT, _OF_FILTER = 3.6, 0.6
_LONGEST_BLOB, _SHAFT = 4.0, 1.3  # a ratio of variances; for a shaft that gives the spot its length
_MISFIT = 0.15  # of the peak: by so much a real cell's pixels differ from the model's, together
_PEAK_SPREAD, _TURN_SPREAD = 0.15, 0.35  # from one frame to the next; relative, and in radians


def unmix(
    image: np.ndarray,
    bounds: np.ndarray,
    place: np.ndarray,
    spread: np.ndarray,
    peak: np.ndarray,
    size: np.ndarray,
    stretch: np.ndarray,
    noise: np.ndarray,
    filter_sigma: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The place, peak and stretch of each cell. Rows `bounds[i]` to `bounds[i + 1]` touch.

    Each cell is expected within about `spread` of its `place`; the rest is as in `Spots`.
    """
    half = np.abs(stretch)
    start = np.column_stack([place.real, place.imag, peak, np.angle(stretch) / 2])
    spreads = np.column_stack([spread, spread, _PEAK_SPREAD * peak, _TURN_SPREAD + 0 * peak])
    along, across = size + half, np.maximum(size - half, 0)
    # A long rod is an even shaft between two rounded ends.
    ends = np.minimum(along, _LONGEST_BLOB * (across + 0.1))
    shaft = np.maximum(np.sqrt(3 * along) - np.sqrt(3 * ends), 0) * _SHAFT
    moments = np.column_stack([ends, across])
    narrow = _OF_SPOT * moments + _OF_FILTER * filter_sigma**2
    wide = narrow + (WIDE_OVER_NARROW**2 - 1) * filter_sigma**2
    errors = np.hypot(_MISFIT * peak, 2 * noise) * filter_sigma
    found = start.copy()
    _fit(image, bounds, start, spreads**-2, np.column_stack([narrow, wide, shaft]), errors, found)
    x, y, peak, angle = found.T
    return x + 1j * y, peak, half * np.exp(2j * angle)


@njit(cache=True, nogil=True, fastmath=True)
def _fit(
    image: np.ndarray,
    bounds: np.ndarray,
    start: np.ndarray,
    priors: np.ndarray,
    variances: np.ndarray,
    errors: np.ndarray,
    found: np.ndarray,
) -> None:
    """Gauss-Newton steps on x, y, peak and angle. A cell is a difference of two Gaussians."""
    rows, columns = image.shape
    for group in range(len(bounds) - 1):
        first, cells = bounds[group], bounds[group + 1] - bounds[group]
        count = 4 * cells
        system, slopes, axes = np.empty((count, count + 1)), np.empty(count), np.empty((cells, 3))
        for _ in range(_ROUNDS):
            top, left, bottom, right, error = rows, columns, 0, 0, 0.0
            for row in range(count):
                cell, which = first + row // 4, row % 4
                for column in range(count):
                    system[row, column] = priors[cell, which] if row == column else 0
                system[row, count] = priors[cell, which] * (start[cell, which] - found[cell, which])
            for own in range(cells):
                cell = first + own
                x, y = found[cell, 0], found[cell, 1]
                reach = _REACH * math.sqrt(variances[cell, 0]) + variances[cell, 4]
                left, right = min(left, int(x - reach)), max(right, int(x + reach) + 2)
                top, bottom = min(top, int(y - reach)), max(bottom, int(y + reach) + 2)
                error = max(error, errors[cell])
                axes[own, 0], axes[own, 1] = math.cos(found[cell, 3]), math.sin(found[cell, 3])
                narrow, wide = (
                    variances[cell, 0] * variances[cell, 1], variances[cell, 2] * variances[cell, 3]
                )  # fmt: skip
                axes[own, 2] = math.sqrt(narrow / wide)
            for y in range(max(top, 0), min(bottom, rows)):
                for x in range(max(left, 0), min(right, columns)):
                    rest, nearest = float(image[y, x]), np.inf
                    for own in range(cells):
                        cell, cos, sin, depth = (
                            first + own,
                            axes[own, 0],
                            axes[own, 1],
                            axes[own, 2],
                        )
                        dx, dy, known = x - found[cell, 0], y - found[cell, 1], variances[cell]
                        whole, v = dx * cos + dy * sin, dy * cos - dx * sin
                        u = whole - min(max(whole, -known[4]), known[4])
                        square = u * u / known[0] + v * v / known[1]
                        if square > _FAR**2:
                            for which in range(4):
                                slopes[4 * own + which] = 0
                            continue
                        core = math.exp(-square / 2) / (1 - depth)
                        ring = depth * math.exp(-(u * u / known[2] + v * v / known[3]) / 2)
                        ring /= 1 - depth
                        along = found[cell, 2] * u * (core / known[0] - ring / known[2])
                        across = found[cell, 2] * v * (core / known[1] - ring / known[3])
                        slopes[4 * own] = along * cos - across * sin
                        slopes[4 * own + 1] = along * sin + across * cos
                        slopes[4 * own + 2] = core - ring
                        slopes[4 * own + 3] = across * whole - along * v
                        rest -= found[cell, 2] * (core - ring)
                        nearest = min(nearest, square)
                    if nearest > _REACH**2:
                        continue
                    for row in range(count):
                        slope = slopes[row] / error**2
                        for column in range(count):
                            system[row, column] += slope * slopes[column]
                        system[row, count] += slope * rest
            # The matrix is positive definite, so elimination needs no pivots.
            for pivot in range(count):
                for row in range(count):
                    if row != pivot:
                        factor = system[row, pivot] / system[pivot, pivot]
                        for column in range(pivot, count + 1):
                            system[row, column] -= factor * system[pivot, column]
            moved = 0.0
            for row in range(count):
                cell, which = first + row // 4, row % 4
                step = system[row, count] / system[row, row]
                if which < 2:
                    longest = math.sqrt(variances[cell, 1])
                    step, moved = min(max(step, -longest), longest), max(moved, abs(step))
                found[cell, which] += step
            if moved < 0.05:
                break
