"""Where cells lie that touch or overlap: a fit of their known shapes to the filtered frame."""

import math
from typing import Any

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, INNER, LEAN
from rtgui.processing.tracking.learned.band_pass import WIDE_OVER_NARROW

# A cell is expected within about `spread` of its `place`; the rest is as in `Spots`.
GUESS = np.dtype(
    [
        *((name, "c16") for name in ("place", "stretch")),
        *((name, "f8") for name in ("spread", "peak", "size", "noise")),
    ]
)
# A filtered cell is a difference of two Gaussians, each with a variance along it and one across.
_MODEL = np.dtype(
    [
        *((name, "f8", (4,)) for name in ("start", "priors", "found")),  # x, y, peak and angle
        *((name, "f8") for name in ("along", "across", "wide_along", "wide_across")),
        *((name, "f8") for name in ("shaft", "cos", "sin")),
    ]
)
_Record = Any

_ROUNDS = 8
_REACH = 2.3  # standard deviations of a cell, within which pixels count
_FAR = 6.0  # and beyond which it adds nothing
# A filtered cell's variance, from that of its spot and that of the filter.
_OF_SPOT, _OF_FILTER = 3.6, 0.6
_LONGEST_BLOB, _SHAFT = 4.0, 1.3  # a ratio of variances; for a shaft that gives the spot its length
_MISFIT = 0.15  # of the peak: by so much a real cell's pixels differ from the model's, together
_PEAK_SPREAD, _TURN_SPREAD = 0.15, 0.35  # from one frame to the next; relative, and in radians
_SETTLED = 0.05  # pixels
_LOT = 128  # pixels that are worked on together, with vector instructions


@njit(**ALLOCATING)
def unmix(image: np.ndarray, cells: np.ndarray, filter_sigma: float) -> None:
    """Corrects the place, peak and stretch of `GUESS`es that touch, by Gauss-Newton steps."""
    count = 4 * len(cells)
    models, system = np.empty(len(cells), _MODEL), np.empty((count, count + 1), np.float64)
    pixels, slopes = np.empty((2, _LOT), np.float64), np.empty((count + 1, _LOT), np.float64)
    error = 0.0
    for own in range(len(cells)):
        cell = cells[own]
        _describe(cell, filter_sigma, models[own])
        error = max(error, math.hypot(_MISFIT * cell.peak, 2 * cell.noise) * filter_sigma)
    for _ in range(_ROUNDS):
        _normal_equations(image, models, error, pixels, slopes, system)
        if _step(system, models) < _SETTLED:
            break
    for own in range(len(cells)):
        cell, found = cells[own], models[own].found
        cell.place, cell.peak = complex(found[0], found[1]), found[2]
        cell.stretch = abs(cell.stretch) * complex(math.cos(2 * found[3]), math.sin(2 * found[3]))


@njit(**LEAN)
def _describe(cell: _Record, filter_sigma: float, model: _Record) -> None:
    angle = math.atan2(cell.stretch.imag, cell.stretch.real) / 2
    start = cell.place.real, cell.place.imag, cell.peak, angle
    spreads = cell.spread, cell.spread, _PEAK_SPREAD * cell.peak, _TURN_SPREAD
    for which in range(4):
        model.start[which] = model.found[which] = start[which]
        model.priors[which] = 1 / spreads[which] ** 2
    along, across = cell.size + abs(cell.stretch), max(cell.size - abs(cell.stretch), 0)
    # A long rod is an even shaft between two rounded ends.
    ends = min(along, _LONGEST_BLOB * (across + 0.1))
    model.shaft = (math.sqrt(3 * along) - math.sqrt(3 * ends)) * _SHAFT
    narrow, wider = _OF_FILTER * filter_sigma**2, (WIDE_OVER_NARROW**2 - 1) * filter_sigma**2
    model.along, model.across = _OF_SPOT * ends + narrow, _OF_SPOT * across + narrow
    model.wide_along, model.wide_across = model.along + wider, model.across + wider


@njit(**INNER)
def _normal_equations(
    image: np.ndarray,
    models: np.ndarray,
    error: float,
    pixels: np.ndarray,
    slopes: np.ndarray,
    system: np.ndarray,
) -> None:
    """The last row of `slopes` holds what is left of the pixels, as does `system`'s last column."""
    (rows, columns), count = image.shape, len(system)
    top, left, bottom, right = rows, columns, 0, 0
    for model in models:
        x, y, reach = model.found[0], model.found[1], _REACH * math.sqrt(model.along) + model.shaft
        left, right = min(left, int(x - reach)), max(right, int(x + reach) + 2)
        top, bottom = min(top, int(y - reach)), max(bottom, int(y + reach) + 2)
        model.cos, model.sin = math.cos(model.found[3]), math.sin(model.found[3])
    for row in range(count):
        model, which = models[row // 4], row % 4
        for column in range(count):
            system[row, column] = model.priors[which] if row == column else 0
        system[row, count] = model.priors[which] * (model.start[which] - model.found[which])
    taken = 0
    for y in range(max(top, 0), min(bottom, rows)):
        for x in range(max(left, 0), min(right, columns)):
            pixels[0, taken], pixels[1, taken], slopes[count, taken] = x, y, image[y, x]
            counts = False
            for model in models:
                dx, dy = x - model.found[0], y - model.found[1]
                _, u, v = _offsets(dx, dy, model.cos, model.sin, model.shaft)
                scaled = u * u * model.across + v * v * model.along
                counts |= scaled <= _REACH**2 * model.along * model.across
            taken += counts
            if taken == _LOT:
                _add_pixels(models, error, pixels, taken, slopes, system)
                taken = 0
    _add_pixels(models, error, pixels, taken, slopes, system)


@njit(**INNER)
def _add_pixels(
    models: np.ndarray,
    error: float,
    pixels: np.ndarray,
    taken: int,
    slopes: np.ndarray,
    system: np.ndarray,
) -> None:
    rest = slopes[len(system)]
    for own in range(len(models)):
        model, first = models[own], 4 * own
        x, y, peak = model.found[0], model.found[1], model.found[2]
        cos, sin, shaft = model.cos, model.sin, model.shaft
        long, short = 1 / model.along, 1 / model.across
        wide_long, wide_short = 1 / model.wide_along, 1 / model.wide_across
        depth = math.sqrt(wide_long * wide_short / (long * short))
        for pixel in range(taken):
            whole, u, v = _offsets(pixels[0, pixel] - x, pixels[1, pixel] - y, cos, sin, shaft)
            square = u * u * long + v * v * short
            height = (square <= _FAR**2) / (1 - depth)
            core = height * _gaussian(square)
            ring = height * depth * _gaussian(u * u * wide_long + v * v * wide_short)
            along = peak * u * (core * long - ring * wide_long)
            across = peak * v * (core * short - ring * wide_short)
            slopes[first, pixel] = along * cos - across * sin
            slopes[first + 1, pixel] = along * sin + across * cos
            slopes[first + 2, pixel] = core - ring
            slopes[first + 3, pixel] = across * whole - along * v
            rest[pixel] -= peak * (core - ring)
    for row in range(len(system)):
        for column in range(row, len(slopes)):
            total = 0.0
            for pixel in range(taken):
                total += slopes[row, pixel] * slopes[column, pixel]
            system[row, column] += total / error**2


@njit(**INNER)
def _step(system: np.ndarray, models: np.ndarray) -> float:
    """Solves the upper half of a symmetric system. Returns how far a cell has moved at most."""
    count, moved = len(system), 0.0
    # The matrix is positive definite, so elimination needs no pivots.
    for pivot in range(count):
        for row in range(pivot + 1, count):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, count + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(count - 1, -1, -1):
        model, which, step = models[row // 4], row % 4, system[row, count] / system[row, row]
        for above in range(row):
            system[above, count] -= system[above, row] * step
        if which < 2:
            longest = math.sqrt(model.across)
            step, moved = min(max(step, -longest), longest), max(moved, abs(step))
        model.found[which] += step
    return moved


@njit(**INNER)
def _offsets(
    dx: float, dy: float, cos: float, sin: float, shaft: float
) -> tuple[float, float, float]:
    """Of a pixel: along a cell, beyond its shaft, and across it."""
    whole = dx * cos + dy * sin
    return whole, whole - min(max(whole, -shaft), shaft), dy * cos - dx * sin


@njit(**INNER)
def _gaussian(square: float) -> float:
    """exp(-square / 2) to within 1e-7, up to `_FAR`. numba does not vectorise its own."""
    x = min(square, _FAR**2) / -128
    root = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
    for _ in range(6):
        root *= root
    return root
