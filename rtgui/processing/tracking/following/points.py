"""What is kept of the cells that were followed: by frame at first, and in the end by track."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN

_TYPES = "i4", "i4", "c16", "f4", "c8", "f4", "f4", "?", "?", "?"


class Points(NamedTuple):
    """As in `BODY`, in order of track and frame."""

    track: np.ndarray
    frame: np.ndarray
    place: np.ndarray
    size: np.ndarray
    stretch: np.ndarray
    focus: np.ndarray
    idle_focus: np.ndarray
    clear: np.ndarray
    at_edge: np.ndarray
    touching: np.ndarray

    @classmethod
    def of(cls, frames: Sequence[np.ndarray], tracks: int) -> Self:
        """From the results of `as_points` for successive frames, which hold so many tracks."""
        lengths = np.zeros(tracks, np.int64)
        for frame in frames:
            lengths[frame["track"]] += 1
        points = cls(*(np.empty(lengths.sum(), kind) for kind in _TYPES))
        rows = np.cumsum(lengths) - lengths
        for frame in frames:
            _append(frame, rows, points)
        return points

    def rows(self, which: np.ndarray) -> "Points":
        return Points(*(column.take(which) for column in self))


_POINT = np.dtype([*zip(Points._fields, _TYPES, strict=True)], align=True)


@njit(**ALLOCATING)
def as_points(cells: np.ndarray) -> np.ndarray:
    """Records that take less than half the memory of `BODY`."""
    points = np.empty(len(cells), _POINT)
    for row in range(len(cells)):
        point, cell = points[row], cells[row]
        point.track, point.frame, point.place = cell.track, cell.frame, cell.place
        point.size, point.stretch = cell.size, cell.stretch
        point.focus, point.idle_focus = cell.focus, cell.idle_focus
        point.clear, point.at_edge, point.touching = cell.clear, cell.at_edge, cell.touching
    return points


@njit(**LEAN)
def _append(frame: np.ndarray, next_rows: np.ndarray, points: Points) -> None:
    for point in frame:
        row = next_rows[point.track]
        next_rows[point.track] += 1
        points.track[row], points.frame[row] = point.track, point.frame
        points.place[row], points.size[row] = point.place, point.size
        points.stretch[row], points.focus[row] = point.stretch, point.focus
        points.idle_focus[row], points.clear[row] = point.idle_focus, point.clear
        points.at_edge[row], points.touching[row] = point.at_edge, point.touching
