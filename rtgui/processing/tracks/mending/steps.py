"""The steps of a table's cells from each recorded frame to the next."""

import numpy as np
import pandas as pd

from rtgui.processing.tracks.table import track_bounds


class Steps:
    """Interval i leads from `frames[i]` to `frames[i + 1]`. Arrays have a row for each step."""

    MOST_CELLS = 80  # in a frame, roughly; more would only take time

    def __init__(self, points: pd.DataFrame) -> None:
        frame = points["frame"].to_numpy()
        cells = np.bincount(frame)
        self.frames = np.flatnonzero(cells)
        self.intervals = max(len(self.frames) - 1, 0)
        rank = (np.cumsum(cells > 0) - 1)[frame]
        bounds = track_bounds(points["track"].to_numpy())
        track = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        # A track is taken whole, and surely if it is ever one of a few.
        fewest = np.minimum.reduceat(cells[frame], bounds[:-1])
        taken = np.random.default_rng(0).random(len(fewest)) * fewest < self.MOST_CELLS
        rows = np.flatnonzero((np.diff(track) == 0) & (np.diff(rank) == 1) & taken[track[1:]])
        x, y = points["x_um"].to_numpy(), points["y_um"].to_numpy()
        self.step = x[rows + 1] - x[rows] + 1j * (y[rows + 1] - y[rows])
        self.track, self.interval = track[rows], rank[rows]
        # The rows whose step is followed at once by the next row's.
        self.continued = np.flatnonzero(np.diff(rows) == 1)
        # The length of the faster cells' steps.
        self.usual = float(np.quantile(np.abs(self.step), 0.9)) if len(rows) else 0.0


def dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one * other.conj()).real
