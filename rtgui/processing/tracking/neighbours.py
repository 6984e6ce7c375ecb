"""The nearest points to many places, each within a radius of its own."""

import math

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN

_POINTS_IN_A_SQUARE = 2.0


@njit(**ALLOCATING)
def nearest(
    points: np.ndarray, places: np.ndarray, radii: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each place, the indices and distances of up to `most` points, nearest first.

    Points and places are x + iy. Rows are filled up with -1 and infinity.
    """
    # Unlike scipy's KDTree this takes a radius for each place, and kernels can call it.
    found = np.empty((len(places), most), np.int64)
    distances = np.empty((len(places), most), np.float64)
    order, starts = np.empty(len(points), np.int64), np.empty(2 * len(points) + 4, np.int64)
    grid = _sort_into_squares(points, order, starts)
    _search(points, order, starts, grid, places, radii, found, distances)
    return found, distances


_Grid = tuple[complex, float, int, int]  # its corner, the side of a square, its rows and columns


@njit(**LEAN)
def _sort_into_squares(points: np.ndarray, order: np.ndarray, starts: np.ndarray) -> _Grid:
    """Square `i`, counted row by row, holds the points `order[starts[i] : starts[i + 1]]`."""
    left = top = right = bottom = 0.0
    for index in range(len(points)):
        x, y = points[index].real, points[index].imag
        left, right = (min(left, x), max(right, x)) if index else (x, x)
        top, bottom = (min(top, y), max(bottom, y)) if index else (y, y)
    width, height, share = right - left, bottom - top, _POINTS_IN_A_SQUARE / (len(points) + 1)
    side = max(math.sqrt(width * height * share), (width + height) * share) or 1.0
    rows, columns = _within(height / side, len(starts)) + 1, _within(width / side, len(starts)) + 1
    grid = complex(left, top), side, rows, columns
    for square in range(len(starts)):
        starts[square] = 0
    for point in points:
        row, column = _square(point, grid)
        starts[row * columns + column] += 1
    for square in range(rows * columns):
        starts[square + 1] += starts[square]
    for index in range(len(points) - 1, -1, -1):
        row, column = _square(points[index], grid)
        starts[row * columns + column] -= 1
        order[starts[row * columns + column]] = index
    return grid


@njit(**LEAN)
def _search(
    points: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    grid: _Grid,
    places: np.ndarray,
    radii: np.ndarray,
    found: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Looks into ever more squares around a place, until no nearer point can lie outside."""
    (_, side, rows, columns), last = grid, found.shape[1] - 1
    for place in range(len(places)):
        middle, own, squares, reach = places[place], found[place], distances[place], side
        while True:
            for slot in range(last + 1):
                own[slot], squares[slot] = -1, np.inf
            reach, limit = min(reach, radii[place]), radii[place] ** 2
            top, left = _square(middle - complex(reach, reach), grid)
            bottom, right = _square(middle + complex(reach, reach), grid)
            for row in range(top * columns, (bottom + 1) * columns, columns):
                for point in order[starts[row + left] : starts[row + right + 1]]:
                    offset, slot = points[point] - middle, last
                    square = offset.real**2 + offset.imag**2
                    if square <= limit:
                        while slot > 0 and squares[slot - 1] > square:
                            own[slot], squares[slot] = own[slot - 1], squares[slot - 1]
                            slot -= 1
                        own[slot], squares[slot] = point, square
                        limit = min(limit, squares[last])
            everywhere = (bottom - top + 1) * (right - left + 1) == rows * columns
            if everywhere or not reach**2 < limit:
                break
            reach *= 2
        for slot in range(last + 1):
            squares[slot] = math.sqrt(squares[slot])


@njit(**LEAN)
def _square(place: complex, grid: _Grid) -> tuple[int, int]:
    """The row and column of the square that is nearest to a place."""
    corner, side, rows, columns = grid
    offset = place - corner
    return _within(offset.imag / side, rows), _within(offset.real / side, columns)


@njit(**LEAN)
def _within(number: float, count: int) -> int:
    return int(min(number, count - 1)) if number > 0 else 0
