"""Why each track begins and ends. Only a cell that is lost inside the field tells of the focus."""

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING
from rtgui.processing.tracks.table import track_bounds

# The recording began or ended; the cell crossed the border of the field; its track goes on under
# another number; or it was lost from sight, mostly by leaving the focus.
CAUSES = ("recording", "border", "broken", "lost")
RECORDING, BORDER, BROKEN, LOST = range(len(CAUSES))

_DIRECTIONS = np.exp(2j * np.pi * np.arange(32) / 32)
_CELL_UM = 3.0  # a cell that the border cuts has its centre up to this far inside
_LONGEST_BREAK_S = 0.25


def track_ends(points: pd.DataFrame, fps: float) -> np.ndarray:
    """[track, its start or its end], as indices of `CAUSES`.

    The field is the convex hull of all points. That finds crops, round masks and regions alike,
    and in a table as in a movie.
    """
    bounds, frame = track_bounds(points["track"].to_numpy()), points["frame"].to_numpy()
    if not len(frame):
        return np.zeros((0, 2), np.int8)
    place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    rows = np.column_stack([bounds[:-1], bounds[1:] - 1])
    steps = np.delete(np.abs(np.diff(place)) / np.maximum(np.diff(frame), 1), bounds[1:-1] - 1)
    step = float(np.quantile(steps, 0.9)) if len(steps) else 0.0
    frames = max(round(_LONGEST_BREAK_S * fps), 2)
    causes = np.full(rows.shape, LOST, np.int8)
    causes[_broken(frame[rows], place[rows], step, frames)] = BROKEN
    inside = _extent(place, _DIRECTIONS) - (place[rows, None] * _DIRECTIONS.conj()).real
    causes[inside.min(-1) < _CELL_UM + 2 * step] = BORDER
    causes[np.abs(frame[rows] - [frame.min(), frame.max()]) < 2] = RECORDING
    return causes


@njit(**ALLOCATING)
def _extent(place: np.ndarray, directions: np.ndarray) -> np.ndarray:
    found, x, y = np.full(len(directions), -np.inf), directions.real.copy(), directions.imag.copy()
    for point in place:
        for k in range(len(found)):
            along = point.real * x[k] + point.imag * y[k]
            found[k] = along if along > found[k] else found[k]  # unlike max, in vectors
    return found


@njit(**ALLOCATING)
def _broken(frame: np.ndarray, place: np.ndarray, step: float, frames: int) -> np.ndarray:
    """The ends that another track starts beside soon after, and those starts."""
    found, order = np.zeros(frame.shape, np.bool_), np.argsort(frame[:, 0])
    starts, births = frame[order, 0], place[order, 0]
    for track in range(len(frame)):
        for other in range(np.searchsorted(starts, frame[track, 1] + 1), len(starts)):
            gap, apart = starts[other] - frame[track, 1], births[other] - place[track, 1]
            if gap > frames:
                break
            if apart.real**2 + apart.imag**2 < ((gap + 1) * step) ** 2:
                found[track, 1] = found[order[other], 0] = True
    return found
