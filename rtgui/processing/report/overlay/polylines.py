"""Tracks as arrays in pixels, indexed for drawing and picking."""

import copy
from functools import cached_property

import numpy as np
import pandas as pd

from rtgui.processing.tracks.table import track_bounds


class Polylines:
    """A table of points, row for row. A row's step leads to it from the row `previous`."""

    def __init__(
        self, points: pd.DataFrame, pixel_size: float, inside: np.ndarray | bool = True
    ) -> None:
        self.track = points["track"].to_numpy()
        self.frame = points["frame"].to_numpy()
        self.x = points["x_um"].to_numpy() / pixel_size
        self.y = points["y_um"].to_numpy() / pixel_size
        self.kept = points["kept"].to_numpy() if "kept" in points else np.ones(len(points), bool)
        self.bounds = track_bounds(self.track)
        starts = self.bounds[:-1]
        self.ids = self.track[starts]
        self.ordinal = np.repeat(np.arange(len(starts)), np.diff(self.bounds))
        self.previous = np.arange(len(points)) - 1
        self.previous[starts] = starts
        has_kept = np.bincount(self.ordinal[self.kept], minlength=len(starts)) > 0
        self.on_kept_track = has_kept[self.ordinal]
        self.kept_or_trimmed = self.on_kept_track & inside
        self._by_frame = np.argsort(self.frame, kind="stable")
        self._sorted_frames = self.frame[self._by_frame]

    def __len__(self) -> int:
        return len(self.track)

    def rows_of(self, track: int | None) -> np.ndarray:
        """Empty if there is no such track."""
        place = len(self.ids) if track is None else int(np.searchsorted(self.ids, track))
        if place == len(self.ids) or self.ids[place] != track:
            return np.arange(0)
        return np.arange(self.bounds[place], self.bounds[place + 1])

    def rows_between(self, first_frame: int, last_frame: int) -> np.ndarray:
        start, stop = np.searchsorted(self._sorted_frames, [first_frame, last_frame + 1])
        return self._by_frame[start:stop]

    def row_near(self, track: int | None, frame: int) -> int | None:
        """The track's row that is nearest in time to `frame`."""
        rows = self.rows_of(track)
        return int(rows[np.abs(self.frame[rows] - frame).argmin()]) if len(rows) else None

    def extent(self, rows: np.ndarray | slice = slice(None)) -> tuple[float, float, float, float]:
        """Left, top, right and bottom, with a narrow margin."""
        x, y = self.x[rows], self.y[rows]
        if len(x) == 0:
            return 0, 0, 100, 100
        margin = 0.02 * max(np.ptp(x), np.ptp(y)) or 1
        return x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin

    def distances(self, rows: np.ndarray, x: float, y: float) -> np.ndarray:
        """From a point to the step of each of `rows`."""
        before = self.previous[rows]
        step_x, step_y = self.x[rows] - self.x[before], self.y[rows] - self.y[before]
        to_x, to_y = x - self.x[before], y - self.y[before]
        along = (to_x * step_x + to_y * step_y) / np.maximum(step_x**2 + step_y**2, 1e-300)
        along = along.clip(0, 1)
        return np.hypot(to_x - along * step_x, to_y - along * step_y)

    @cached_property
    def from_origin(self) -> "Polylines":
        """The same rows, with every track moved to start at (0, 0)."""
        moved, first = copy.copy(self), self.bounds[self.ordinal]
        moved.x, moved.y = self.x - self.x[first], self.y - self.y[first]
        return moved
