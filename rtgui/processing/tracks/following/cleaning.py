"""Which of the followed spots are tracks of cells."""

import numpy as np

from rtgui.processing.detection.learned.detector import OUT_OF_FOCUS
from rtgui.processing.tracks.following.follower import Points

_FEWEST_CLEAR = 3
_LEAST_CLEAR_SHARE = 0.2
_LONGEST_FADE_S = 0.5  # a track goes on through a shorter one


def confirmed(points: Points, fps: float) -> Points:
    """The parts of tracks in which they are in focus, if enough spots there are surely cells.

    Cells are followed further out of focus, so as to know them when they cross the others. But
    they are placed and told apart too poorly there to be reported.
    """
    rows = np.flatnonzero(points.focus > OUT_OF_FOCUS)
    if len(rows) == 0:
        return points.rows(rows)
    fades = np.diff(rows) > max(_LONGEST_FADE_S * fps, 3)
    part = np.cumsum(np.r_[False, fades | (np.diff(points.track[rows]) != 0)])
    firsts = np.flatnonzero(np.diff(part, prepend=-1))
    first, last = rows[firsts], rows[np.r_[firsts[1:], len(rows)] - 1]
    sure = np.bincount(part, (points.clear & (points.focus >= 1))[rows])
    counts = (last - first + 1) * (
        sure >= np.maximum(_FEWEST_CLEAR, _LEAST_CLEAR_SHARE * (last - first))
    )
    kept = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    return points.rows(kept)._replace(track=np.repeat(np.cumsum(counts > 0) - 1, counts))
