"""Finds the cells that lie close enough to shift each other's spots, and fits them together."""

import math

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN
from rtgui.processing.tracking.following.bodies import KNOWN, apart, extent, inset
from rtgui.processing.tracking.following.motion import COURSE_SPREAD
from rtgui.processing.tracking.learned.unmixing import GUESS, unmix
from rtgui.processing.tracking.learned.verdicts import OUT_OF_FOCUS
from rtgui.processing.tracking.neighbours import nearest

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
