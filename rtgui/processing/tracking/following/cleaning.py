"""Which of the followed spots are tracks of cells."""

import numpy as np

from rtgui.processing.tracking.following.points import Points
from rtgui.processing.tracking.learned.verdicts import OUT_OF_FOCUS

_FEWEST_CLEAR = 3
_LEAST_CLEAR_SHARE = 0.2
_BEYOND_DIFFUSION = 4.0  # times the sum of its squared steps, which few idle things get away
_IDLE_S = 1.0  # longer than a tumble
_BLURRED, _BLINK_S = 0.7, 0.1  # a track ends where its mean focus over this time is lower
_LONGEST_FADE_S = 0.5  # a track goes on through a shorter one


def confirmed(points: Points, fps: float) -> Points:
    """The parts of tracks in which they are in focus, if enough spots there are surely cells.

    Cells are followed further out of focus, so as to know them when they cross the others. But
    they are placed and told apart too poorly there to be reported.
    """
    if len(points.track) == 0:
        return points
    focus = np.where(_idles(points, fps), points.idle_focus, points.focus)
    rows = np.flatnonzero(focus > OUT_OF_FOCUS)
    if len(rows) == 0:
        return points.rows(rows)
    # What comes back out of the blur is often another cell.
    half = max(round(_BLINK_S * fps / 2), 1)
    steady = np.convolve(np.pad(points.focus, half, "edge"), np.ones(2 * half + 1), "valid")
    blurs = np.cumsum(steady < _BLURRED * (2 * half + 1))
    fades = (np.diff(rows) > max(_LONGEST_FADE_S * fps, 3)) | (np.diff(blurs[rows]) > 0)
    part = np.cumsum(np.r_[False, fades | (np.diff(points.track[rows]) != 0)])
    firsts = np.flatnonzero(np.diff(part, prepend=-1))
    first, last = rows[firsts], rows[np.r_[firsts[1:], len(rows)] - 1]
    sure = np.bincount(part, (points.clear & (focus >= 1))[rows])
    counts = (last - first + 1) * (
        sure >= np.maximum(_FEWEST_CLEAR, _LEAST_CLEAR_SHARE * (last - first))
    )
    kept = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    return points.rows(kept)._replace(track=np.repeat(np.cumsum(counts > 0) - 1, counts))


def _idles(points: Points, fps: float) -> np.ndarray:
    """For each point, whether its track stays within the reach of diffusion for long."""
    starts = np.diff(points.track, prepend=-1) != 0
    track, firsts = np.cumsum(starts) - 1, np.flatnonzero(starts)
    squares = np.where(starts, 0, np.abs(np.diff(points.place, prepend=0)) ** 2)
    farthest = np.maximum.reduceat(np.abs(points.place - points.place[firsts][track]), firsts)
    stays = farthest**2 < _BEYOND_DIFFUSION * np.bincount(track, squares)
    return (stays & (np.bincount(track) > max(_IDLE_S * fps, 2 * _BEYOND_DIFFUSION)))[track]
