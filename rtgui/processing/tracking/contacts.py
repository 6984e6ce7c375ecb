"""Cells that touch or overlap: which share a spot, and a fit of their known shapes to the frame."""

import math
from typing import Any

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, INNER, LEAN
from rtgui.processing.tracking.band_pass import WIDE_OVER_NARROW
from rtgui.processing.tracking.bodies import (
    BODY,
    KNOWN,
    Body,
    apart,
    due,
    extent,
    inset,
    is_at_rim,
    square,
    unlikeness,
)
from rtgui.processing.tracking.detection import OUT_OF_FOCUS
from rtgui.processing.tracking.motion import COURSE_SPREAD
from rtgui.processing.tracking.neighbours import nearest

_WITHIN_HOST = 2.6  # a lost cell lies in a spot that is no farther than this; see `apart`
_FAINTEST_HOST = 0.55  # of the lost cell's peak
_LARGEST_WHOLE = 1.4  # of its size, for a cell that is put together from pieces


@njit(**ALLOCATING)
def cells_in(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    chosen: np.ndarray,
    frame: int,
    longest_overlap: float,
    shape: tuple[int, int],
) -> np.ndarray:
    """The cells that go on, then the new ones. One that shares a spot is where it was due."""
    hosts, guests = np.empty(len(heads), np.int64), np.empty(len(spots), np.int64)
    _find_hosts(heads, spots, near, chosen, frame, longest_overlap, shape, hosts, guests)
    cells, free = np.empty(len(heads) + len(spots) + 1, BODY), np.empty(len(spots), np.bool_)
    return cells[: _gather(heads, spots, near, chosen, hosts, guests, frame, free, cells)]


@njit(**LEAN)
def _find_hosts(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    chosen: np.ndarray,
    frame: int,
    longest_overlap: float,
    shape: tuple[int, int],
    hosts: np.ndarray,
    guests: np.ndarray,
) -> None:
    """The spot that each known cell lies in, alone or not, and how many lie in each spot."""
    for own in range(len(spots)):
        guests[own] = 0
    for row in range(len(heads)):
        head, hosts[row], closest = heads[row], -1, _WITHIN_HOST
        if head.clears < KNOWN or head.overlapped >= longest_overlap:
            continue
        hosts[row], place = chosen[row], due(head, frame)
        if chosen[row] < 0 and not is_at_rim(place, head.size, shape):
            for other in near[row]:
                if other >= 0 and spots[other].peak > _FAINTEST_HOST * head.peak:
                    distance = apart(head, spots[other], spots[other].place - place)
                    if distance < closest:
                        hosts[row], closest = other, distance
        if hosts[row] >= 0:
            guests[hosts[row]] += 1


@njit(**LEAN)
def _gather(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    chosen: np.ndarray,
    hosts: np.ndarray,
    guests: np.ndarray,
    frame: int,
    free: np.ndarray,
    cells: np.ndarray,
) -> int:
    for own in range(len(spots)):
        free[own] = guests[own] == 0 and not spots[own].too_large
    for row in range(len(heads)):
        # A known cell takes a spot from a doubtful track.
        if hosts[row] < 0 and chosen[row] >= 0 and free[chosen[row]]:
            hosts[row], free[chosen[row]] = chosen[row], False
    count = 0
    for row in range(len(heads)):
        head, host = heads[row], hosts[row]
        if host < 0 or (guests[host] < 2 and spots[host].too_large):
            continue
        cells[count] = spots[host]
        cell = cells[count]
        cell.head, cell.clears, count = row, head.clears, count + 1
        if guests[host] > 1:
            cell.place, cell.stretch = due(head, frame), head.stretch
            cell.focus *= head.peak / cell.peak if head.peak < cell.peak else 1
            cell.peak, cell.size = head.peak, head.size
            cell.overlapped, cell.clear = head.overlapped + 1, False
        elif head.clears >= KNOWN:
            for piece in near[row]:
                if piece >= 0 and free[piece]:
                    cells[-1] = cell
                    if _is_whole(head, due(head, frame), cell, spots[piece], cells[-1]):
                        cells[count - 1], free[piece] = cells[-1], False
    for own in range(len(spots)):
        if free[own]:
            cells[count] = spots[own]
            count += 1
    return count


@njit(**LEAN)
def _is_whole(head: Body, place: complex, part: Body, piece: Body, whole: Body) -> bool:
    """Joins `part` and `piece` in `whole`. Is that more like the cell that is due at `place`?"""
    mass = part.peak * part.pixels + piece.peak * piece.pixels
    share, offset = piece.peak * piece.pixels / mass, piece.place - part.place
    both = share * (1 - share) / 2
    whole.place, whole.peak = part.place + share * offset, max(part.peak, piece.peak)
    whole.size = part.size + share * (piece.size - part.size) + both * square(offset)
    whole.stretch = part.stretch + share * (piece.stretch - part.stretch) + both * offset * offset
    whole.pixels = mass / whole.peak
    return (
        whole.size < _LARGEST_WHOLE * head.size
        and square(whole.place - place) < square(part.place - place)
        and unlikeness(head, whole, 0.0) < unlikeness(head, part, 0.0)
    )


_TOUCHING = 4.6  # see `apart`
_NEAREST = np.int64(4)  # with the cell itself; typed, or numba would compile for a literal
_FAINTEST_NEIGHBOUR = 0.3  # of the other's peak; a fainter one hardly shifts it
_LARGEST_GROUP = 8
_GONE = 0.66  # of its peak; if a fit leaves a cell less, it is not there


@njit(**ALLOCATING)
def separate(
    cells: np.ndarray,
    heads: np.ndarray,
    frame: int,
    image: np.ndarray,
    jitter: float,
    filter_sigma: float,
) -> None:
    """Sets `touching` and `present`, and corrects the cells that touch."""
    places, radii = np.empty(len(cells), np.complex128), np.empty(len(cells), np.float64)
    group, following = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)
    for row in range(len(cells)):
        places[row], radii[row] = cells[row].place, _TOUCHING * extent(cells[row])
    _link_groups(cells, nearest(places, places, radii, _NEAREST)[0], group, following)
    members, guesses = np.empty(len(cells), np.int64), np.empty(_LARGEST_GROUP, GUESS)
    peaks = np.empty(_LARGEST_GROUP, np.float64)
    for first in range(len(cells)):
        if group[first] != first or not (cells[first].touching or cells[first].overlapped):
            continue
        row, count, in_focus = first, 0, False
        while row >= 0:
            in_focus |= cells[row].focus > OUT_OF_FOCUS
            members[count], row, count = row, following[row], count + 1
        if in_focus and count <= _LARGEST_GROUP:
            _guess(cells, members[:count], heads, frame, jitter, filter_sigma, guesses, peaks)
            unmix(image, guesses[:count], filter_sigma)
            _accept(cells, members[:count], guesses, peaks, image.shape)


@njit(**LEAN)
def _guess(
    cells: np.ndarray,
    members: np.ndarray,
    heads: np.ndarray,
    frame: int,
    jitter: float,
    filter_sigma: float,
    guesses: np.ndarray,
    peaks: np.ndarray,
) -> None:
    for own in range(len(members)):
        cell, guess = cells[members[own]], guesses[own]
        # A known cell is taken to look as it did, since its neighbours spoil its spot.
        looks = heads[cell.head] if cell.clears >= KNOWN else cell
        guess.place, guess.noise, guess.spread = cell.place, cell.noise, filter_sigma
        guess.peak, guess.size, guess.stretch = looks.peak, looks.size, looks.stretch
        peaks[own] = looks.peak
        if cell.overlapped:
            unsure = math.hypot(jitter, 2 * COURSE_SPREAD * looks.stride)
            guess.spread = 1.5 * unsure * (frame - looks.frame)


@njit(**LEAN)
def _accept(
    cells: np.ndarray,
    members: np.ndarray,
    fits: np.ndarray,
    expected_peaks: np.ndarray,
    shape: tuple[int, int],
) -> None:
    weakest = _GONE
    for own in range(len(members)):
        if cells[members[own]].overlapped:
            weakest = min(weakest, fits[own].peak / expected_peaks[own])
    for own in range(len(members)):
        cell, fit, left = cells[members[own]], fits[own], fits[own].peak / expected_peaks[own]
        # Of two tracks on one cell, only the one that fits worse is dropped.
        is_there = left > _GONE / 2 and (left > weakest or not cell.overlapped)
        if is_there and inset(fit.place, shape) > -0.5:
            cell.focus, cell.present = cell.focus * min(fit.peak / cell.peak, 1), True
            cell.place, cell.stretch = fit.place, fit.stretch
            cell.peak, cell.size = fit.peak, fit.size


@njit(**LEAN)
def _link_groups(
    cells: np.ndarray, near: np.ndarray, group: np.ndarray, following: np.ndarray
) -> None:
    """For each cell, the first row of its group, and the next one or -1."""
    for row in range(len(cells)):
        group[row], following[row] = row, -1
    for row in range(len(cells)):
        one = cells[row]
        one.present = one.overlapped == 0
        for neighbour in near[row]:
            other = cells[neighbour]
            if (
                neighbour >= 0
                and neighbour != row
                and (one.clear or one.clears >= KNOWN)
                and (other.clear or other.clears >= KNOWN)
                and min(one.peak, other.peak) > _FAINTEST_NEIGHBOUR * max(one.peak, other.peak)
                and apart(one, other, other.place - one.place) < _TOUCHING
            ):
                one.touching = other.touching = True
                first, second = row, neighbour
                while group[first] != first or group[second] != second:
                    first, second = group[first], group[second]
                group[max(first, second)] = min(first, second)
    for row in range(len(cells)):
        group[row] = group[group[row]]
    for row in range(len(cells) - 1, -1, -1):
        if group[row] != row:
            following[row], following[group[row]] = following[group[row]], row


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
        _start_model(cell, filter_sigma, models[own])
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
def _start_model(cell: _Record, filter_sigma: float, model: _Record) -> None:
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
