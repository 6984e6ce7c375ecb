"""The threshold recogniser of tumbles: dips in speed and peaks in turning rate.

Seyrich et al. only cite its rules, so these are a reconstruction; see docs/reference/method.md.
"""

import math

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.settings import HeuristicSettings
from rtgui.processing.tracks.kinematics import wrapped

# An extreme must hold for this long to either side: one frame at the paper's 20 fps. Without it,
# the noise of a faster camera would chop each dip and peak into ripples too small to count.
_EXTREME_S = 0.05
_DIP, _TURN = 1, 2


def recognise(
    points: pd.DataFrame, fps: float, settings: HeuristicSettings
) -> tuple[np.ndarray, pd.DataFrame]:
    """A mark for each row (1 tumbling, 0 running, NaN unknown), and a table of the tumbles.

    `points` has the columns of `kinematics`. Marks that touch make one tumble. Its `row` is the
    position in `points` of its middle, both of its frames belong to it, and `angle_rad` (0 to π)
    lies between the headings just before and just after it.
    """
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    speed, heading, turning = (
        points[name].to_numpy(float, copy=True)
        for name in ("speed_um_s", "heading_rad", "turning_rate_rad_s")
    )
    known = np.isfinite(speed)
    # Whether a row carries on from the one before it.
    follows = np.zeros(len(points) + 1, bool)
    follows[1:-1] = (np.diff(track) == 0) & (np.diff(frame) == 1) & known[1:] & known[:-1]
    bounds = np.flatnonzero(~follows)
    reach = max(1, round(_EXTREME_S * fps))

    evidence = np.zeros(len(points), np.uint8)
    _mark_dips(evidence, bounds, speed, reach, settings.speed_drop, settings.speed_duration)
    least_turn = settings.turn_size * math.sqrt(settings.rotational_diffusivity / fps)
    lows = -np.abs(np.nan_to_num(turning))
    _mark_turns(evidence, bounds, lows, heading, reach, least_turn, settings.turn_duration)

    marked = evidence > 0
    joined = follows.copy()
    joined[1:-1] &= marked[1:] & marked[:-1]
    first, last = np.flatnonzero(marked & ~joined[:-1]), np.flatnonzero(marked & ~joined[1:])
    if settings.rule == "both" and len(first):
        both = np.bitwise_or.reduceat(evidence, first) == _DIP | _TURN
        marked[marked] = np.repeat(both, last - first + 1)
        first, last = first[both], last[both]
    turn = heading[last + follows[last + 1]] - heading[first - follows[first]]
    tumbles = pd.DataFrame(
        {
            "track": track[first],
            "row": (first + last) // 2,
            "start_frame": frame[first],
            "end_frame": frame[last],
            "start_s": frame[first] / fps,
            "duration_s": (last - first + 1) / fps,
            "angle_rad": np.arccos(np.cos(turn)),
        }
    )
    return np.where(known, marked, np.nan), tumbles


@njit(cache=True, nogil=True)
def _mark_dips(
    evidence: np.ndarray,
    bounds: np.ndarray,
    speed: np.ndarray,
    reach: int,
    least_drop: float,
    share: float,
) -> None:
    for i in range(len(bounds) - 1):
        own, flags = speed[bounds[i] : bounds[i + 1]], evidence[bounds[i] : bounds[i + 1]]
        for row in range(1, len(own) - 1):
            before, after = _rims(own, row, reach)
            drop = max(own[before], own[after]) - own[row]
            if drop > least_drop * own[row]:
                _mark_valley(flags, own, before, row, after, share * drop, _DIP)


@njit(cache=True, nogil=True)
def _mark_turns(
    evidence: np.ndarray,
    bounds: np.ndarray,
    lows: np.ndarray,
    heading: np.ndarray,
    reach: int,
    least_turn: float,
    share: float,
) -> None:
    """`lows` is -|turning rate|, so that a peak is a valley; `least_turn` is for one frame."""
    for i in range(len(bounds) - 1):
        start, stop = bounds[i], bounds[i + 1]
        own, flags = lows[start:stop], evidence[start:stop]
        for row in range(1, len(own) - 1):
            before, after = _rims(own, row, reach)
            turn = 0.0
            for k in range(start + before, start + after):
                turn += wrapped(heading[k + 1] - heading[k])
            if abs(turn) > least_turn * math.sqrt(after - before):
                rise = max(own[before], own[after]) - own[row]
                _mark_valley(flags, own, before, row, after, share * rise, _TURN)


@njit(cache=True, nogil=True)
def _rims(values: np.ndarray, row: int, reach: int) -> tuple[int, int]:
    """The maxima (or ends) to either side of a local minimum; `row` twice if it is none."""
    for k in range(max(0, row - reach), min(len(values), row + reach + 1)):
        if values[k] < values[row] or (k < row and values[k] == values[row]):
            return row, row
    return _climb(values, row, -1, reach), _climb(values, row, 1, reach)


@njit(cache=True, nogil=True)
def _climb(values: np.ndarray, row: int, direction: int, reach: int) -> int:
    top, k = row, row + direction
    while 0 <= k < len(values) and abs(k - top) <= reach:
        if values[k] > values[top] or values[k] == values[row]:
            top = k
        k += direction
    return top


@njit(cache=True, nogil=True)
def _mark_valley(
    flags: np.ndarray,
    values: np.ndarray,
    before: int,
    row: int,
    after: int,
    depth: float,
    flag: int,
) -> None:
    first = last = row
    while first > before and values[first - 1] <= values[row] + depth:
        first -= 1
    while last < after and values[last + 1] <= values[row] + depth:
        last += 1
    for k in range(first, last + 1):
        flags[k] |= flag
