"""Parts a swimmer's track from that of an idle cell, to which it jumped as the two touched.

Joined, they pass the displacement filter, and the idle part looks like an endless tumble.
"""

import numpy as np
import pandas as pd

from rtgui.processing.tracks.table import track_bounds

_WINDOW_S = 1.5  # on each side of a gap; several tumbles long
_LOOKS = 3  # within a window, so that a cell that turns back does not seem idle
_IDLE = 0.25  # of how far the cell gets on the gap's other side


def cut_at_swaps(points: pd.DataFrame, fps: float) -> pd.DataFrame:
    """With tracks cut at each gap that has a swimmer on one side and an idle cell on the other."""
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    gaps = np.flatnonzero((np.diff(track) == 0) & (np.diff(frame) > 1))
    if len(gaps) == 0:
        return points
    bounds = track_bounds(track)
    own = np.searchsorted(bounds, gaps, "right")
    first, last = frame[bounds[own - 1]], frame[bounds[own] - 1]
    order = track * (frame.max() + 1) + frame
    place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    window = max(round(_WINDOW_S * fps), _LOOKS)

    def travel(rows: np.ndarray, direction: int) -> np.ndarray:
        ahead = direction * (np.arange(1, _LOOKS + 1)[:, None] * window // _LOOKS)
        within = np.clip(frame[rows] + ahead, first, last) - frame[rows]
        return np.abs(place[np.searchsorted(order, order[rows] + within)] - place[rows]).max(axis=0)

    before, after = travel(gaps, -1), travel(gaps + 1, 1)
    idle_before = (frame[gaps] - first >= window) & (before < _IDLE * after)
    idle_after = (last - frame[gaps + 1] >= window) & (after < _IDLE * before)
    cuts = gaps[idle_before | idle_after] + 1
    if len(cuts) == 0:
        return points
    lengths = np.diff(np.union1d(bounds, cuts))
    # As in the linker, a lone point is no track.
    is_track = lengths > 1
    points = points.assign(track=np.repeat(np.cumsum(is_track) - 1, lengths))
    return points[np.repeat(is_track, lengths)].reset_index(drop=True)
