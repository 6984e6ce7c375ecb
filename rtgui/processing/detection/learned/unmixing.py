"""Where cells lie that touch or overlap: a fit of their known shapes to the filtered frame."""

import math

import numpy as np
from numba import njit

from rtgui.processing.detection.learned.band_pass import WIDE_OVER_NARROW
from rtgui.processing.kernels import LEAN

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
    most = int(np.diff(bounds).max(initial=0))
    room = np.empty((4 * most, 4 * most + 1)), np.empty(4 * most), np.empty((most, 7))
    variances = np.column_stack([narrow, wide, shaft])
    _fit(image, bounds, start, spreads**-2, variances, errors, *room, found)
    x, y, peak, angle = found.T
    return x + 1j * y, peak, half * np.exp(2j * angle)


@njit(**LEAN, fastmath=True)
def _fit(
    image: np.ndarray,
    bounds: np.ndarray,
    start: np.ndarray,
    priors: np.ndarray,
    variances: np.ndarray,
    errors: np.ndarray,
    system: np.ndarray,
    slopes: np.ndarray,
    axes: np.ndarray,
    found: np.ndarray,
) -> None:
    """Gauss-Newton steps on x, y, peak and angle. A cell is a difference of two Gaussians."""
    rows, columns = image.shape
    for group in range(len(bounds) - 1):
        first, cells = bounds[group], bounds[group + 1] - bounds[group]
        count = 4 * cells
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
                for which in range(4):
                    axes[own, 3 + which] = 1 / variances[cell, which]
            for y in range(max(top, 0), min(bottom, rows)):
                for x in range(max(left, 0), min(right, columns)):
                    nearest = np.inf
                    for own in range(cells):
                        cell = first + own
                        offsets = _offsets(x, y, found[cell], axes[own], variances[cell, 4])
                        nearest = min(nearest, offsets[3])
                    if nearest > _REACH**2:
                        continue
                    rest = float(image[y, x])
                    for own in range(cells):
                        cell = first + own
                        shaft = variances[cell, 4]
                        rest -= _model(x, y, found[cell], axes[own], shaft, slopes[4 * own :])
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


@njit(**LEAN, fastmath=True, inline="always")
def _offsets(
    x: int, y: int, cell: np.ndarray, axes: np.ndarray, shaft: float
) -> tuple[float, float, float, float]:
    """Of a pixel: along the cell, beyond its shaft, across it, and in squared deviations.

    `axes` holds the cell's cosine and sine, its ring's depth, and one over its four variances.
    """
    dx, dy = x - cell[0], y - cell[1]
    whole, v = dx * axes[0] + dy * axes[1], dy * axes[0] - dx * axes[1]
    u = whole - min(max(whole, -shaft), shaft)
    return whole, u, v, u * u * axes[3] + v * v * axes[4]


@njit(**LEAN, fastmath=True, inline="always")
def _model(
    x: int, y: int, cell: np.ndarray, axes: np.ndarray, shaft: float, slopes: np.ndarray
) -> float:
    """What a cell adds to a pixel. The first four `slopes` get how that changes with the cell."""
    whole, u, v, square = _offsets(x, y, cell, axes, shaft)
    core = ring = 0.0
    if square <= _FAR**2:
        core = math.exp(-square / 2) / (1 - axes[2])
        ring = axes[2] * math.exp(-(u * u * axes[5] + v * v * axes[6]) / 2) / (1 - axes[2])
    along = cell[2] * u * (core * axes[3] - ring * axes[5])
    across = cell[2] * v * (core * axes[4] - ring * axes[6])
    slopes[0], slopes[1] = along * axes[0] - across * axes[1], along * axes[1] + across * axes[0]
    slopes[2], slopes[3] = core - ring, across * whole - along * v
    return cell[2] * (core - ring)
