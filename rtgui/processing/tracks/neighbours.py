"""The nearest points to many places, each within a radius of its own."""

import numpy as np
from numba import njit

from rtgui.processing.kernels import LEAN


def nearest(
    points: np.ndarray, places: np.ndarray, radii: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each place, the indices and distances of up to `most` points, nearest first.

    Points and places are x + iy. Rows are filled up with -1 and infinity.
    """
    # Unlike scipy's KDTree this takes a radius for each place, and needs no slow import.
    # Spots come row by row, and what is nearly in order is quick to sort and to search.
    order = np.argsort(points.imag, kind="stable")
    x, y = points.real[order], points.imag[order]
    found = np.full((len(places), most), -1, np.int64)
    squares = np.full((len(places), most), np.inf)
    starts = np.searchsorted(y, places.imag)
    _sweep(x, y, order, places.real.copy(), places.imag.copy(), starts, radii**2, found, squares)
    return found, np.sqrt(squares)


@njit(**LEAN)
def _sweep(
    x: np.ndarray,
    y: np.ndarray,
    order: np.ndarray,
    place_x: np.ndarray,
    place_y: np.ndarray,
    starts: np.ndarray,
    limits: np.ndarray,
    found: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Walks down and up through points sorted by y, until y alone is too far."""
    last = found.shape[1] - 1
    for place in range(len(starts)):
        limit = limits[place]
        for direction in (1, -1):
            point = starts[place] - (direction < 0)
            while 0 <= point < len(x):
                across, down = x[point] - place_x[place], y[point] - place_y[place]
                if down * down > limit:
                    break
                square = across * across + down * down
                if square <= limit:
                    slot = last
                    while slot > 0 and squares[place, slot - 1] > square:
                        squares[place, slot] = squares[place, slot - 1]
                        found[place, slot] = found[place, slot - 1]
                        slot -= 1
                    squares[place, slot], found[place, slot] = square, order[point]
                    if squares[place, last] < limit:
                        limit = squares[place, last]
                point += direction
