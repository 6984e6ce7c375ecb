"""The track table that stages hand to each other.

A table of points has the columns `track` and `frame` (int64), `x_um`, `y_um` and `area_um2`
(float64; the area is NaN where unknown). It is sorted by track and frame, has one row for each
such pair, and a plain range as its index. A missed frame has no row.

Where they are known, it also has the float64 columns of `OPTIONAL_COLUMNS`.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

POINT_COLUMNS = ("track", "frame", "x_um", "y_um", "area_um2")
OPTIONAL_COLUMNS = ("z_um", "length_um", "width_um")


def point_table(
    track: ArrayLike,
    frame: ArrayLike,
    x_um: ArrayLike,
    y_um: ArrayLike,
    area_um2: ArrayLike | None = None,
    **optional: ArrayLike | None,
) -> pd.DataFrame:
    """A table of points from columns in any row order."""
    whole = [np.asarray(column, np.int64) for column in (track, frame)]
    area = np.full(len(whole[0]), np.nan) if area_um2 is None else area_um2
    known = {name: column for name, column in optional.items() if column is not None}
    names = (*POINT_COLUMNS, *sorted(known, key=OPTIONAL_COLUMNS.index))
    measures = x_um, y_um, area, *(known[name] for name in names[len(POINT_COLUMNS) :])
    columns = whole + [np.asarray(column, np.float64) for column in measures]
    order = np.lexsort((whole[1], whole[0]))
    return pd.DataFrame(
        {name: column[order] for name, column in zip(names, columns, strict=True)},
        copy=False,
    )


def track_bounds(track: np.ndarray) -> np.ndarray:
    """Rows `bounds[i]` up to `bounds[i + 1]` hold the i-th track of a sorted table."""
    return _bounds(np.diff(track) != 0, len(track))


def stretch_bounds(track: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Like `track_bounds`, for the stretches of a track in which no frame is missing."""
    return _bounds((np.diff(track) != 0) | (np.diff(frame) != 1), len(track))


def sums(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """Of x + iy, for each of so many groups."""
    return np.bincount(group, values.real, groups) + 1j * np.bincount(group, values.imag, groups)


def _bounds(breaks: np.ndarray, rows: int) -> np.ndarray:
    if rows == 0:
        return np.zeros(1, np.int64)
    return np.concatenate(([0], np.flatnonzero(breaks) + 1, [rows])).astype(np.int64)
