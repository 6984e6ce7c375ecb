"""How much the filters' times must shrink for fast cells, which cross the focus in a moment."""

import numpy as np
import pandas as pd

from rtgui.processing.tracks.table import track_bounds

_LAG_S = 0.1
# The times are halved for cells above each of these speeds in µm/s. E. coli stays below both.
_SPEEDS = 30.0, 60.0
_QUANTILE = 0.75  # of the speeds; where cells have two, it is the faster that matters
_ENOUGH = 0.5  # of the way that was swum; while the times keep this much, they stay


class Brevity:
    """The speed of a table's cells and the duration of its tracks, in its own unit of length.

    All is weighted by the way that was swum, so that idle cells count for little.
    """

    def __init__(self, points: pd.DataFrame, fps: float) -> None:
        track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
        place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
        bounds, lag = track_bounds(track), max(round(_LAG_S * fps), 1)
        rows = np.flatnonzero(track[lag:] == track[:-lag])
        speeds = np.abs(place[rows + lag] - place[rows]) * fps / (frame[rows + lag] - frame[rows])
        owners = np.searchsorted(bounds, rows, "right") - 1
        self._ways = np.bincount(owners, speeds, len(bounds) - 1)
        self._spans = (frame[bounds[1:] - 1] - frame[bounds[:-1]] + 1) / fps
        running = np.cumsum(speeds := np.sort(speeds))
        self._speed = 0.0
        if len(speeds):
            self._speed = speeds[np.searchsorted(running, _QUANTILE * running[-1])]

    def share(self, trim_s: float, shortest_s: float, unit_um: float) -> float:
        """Of these two times that suits the cells: 1, a half or a quarter."""
        share = 1.0
        for speed in _SPEEDS:
            left = self._spans - 2 * share * trim_s
            kept = self._ways @ (left * (left >= share * shortest_s) / self._spans)
            if self._speed * unit_um <= speed or kept >= _ENOUGH * self._ways.sum():
                break
            share /= 2
        return share
