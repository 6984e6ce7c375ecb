"""How long the marked runs and turns last, allowing for tracks that end before they do."""

import numpy as np

from rtgui.processing.inference.measures.pool import PooledPoints

_FEWEST_AT_RISK = 5


def episodes(pool: PooledPoints, marks: np.ndarray, state: int) -> tuple[np.ndarray, np.ndarray]:
    """The seconds of each stretch of `state` that is seen to begin, and whether it is seen to end.

    `marks` are 1 in a turn, 0 in a run and NaN if unknown.
    """
    known = np.isfinite(marks)
    follows = np.zeros(len(marks) + 1, bool)
    follows[1:-1] = (np.diff(pool.track) == 0) & (np.diff(pool.frame) == 1) & known[1:] & known[:-1]
    inside = marks == state
    carries_on = follows.copy()
    carries_on[1:-1] &= inside[1:] & inside[:-1]
    first, last = (
        np.flatnonzero(inside & ~carries_on[:-1]),
        np.flatnonzero(inside & ~carries_on[1:]),
    )
    begun, ended = follows[first], follows[last + 1]
    # Of a stretch that is cut off, all that is known is that it outlasted the frame before.
    frames = last - first + ended
    return (frames * pool.seconds[first])[begun], ended[begun]


def survival(seconds: np.ndarray, ended: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Kaplan and Meier's share that lasts longer than each of `times`; NaN where few are left."""
    steps, index = np.unique(seconds.round(6), return_inverse=True)
    at_risk = np.bincount(index, minlength=len(steps))[::-1].cumsum()[::-1]
    left = np.cumprod(1 - np.bincount(index, ended, len(steps)) / at_risk)
    passed = np.searchsorted(steps, times.round(6), "right")
    enough = np.append(at_risk, 0)[passed] >= _FEWEST_AT_RISK
    return np.where(enough, np.append(1.0, left)[passed], np.nan)
