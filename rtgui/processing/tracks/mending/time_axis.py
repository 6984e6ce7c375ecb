"""When each frame was truly taken, if frames were repeated, dropped or swapped without a trace.

All cells stand still over a repeat, go twice as far over a dropped frame, and go back over a swap.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rtgui.processing.tracks.mending.steps import Steps, dot
from rtgui.processing.tracks.table import sums
from rtgui.processing.tracks.tracked import MISSING

# Of a cell's own steps: compression moves it a little in a repeated frame, and a copy not at all.
_STILL, _EXACTLY_STILL = 0.15, 0.01
_LONGEST_INEXACT = 5  # intervals; for longer, the cells themselves may all have stopped
_SLOW = 0.3  # of the usual step
_AGREEING, _LEAST_CHANCE = 0.8, 0.01
_SURE_LOG_ODDS, _SURE_ERRORS = 10.0, 4.5
_FEWEST_CELLS, _FEWEST_TO_CENTRE = 3, 6
_COURSE_STEPS, _NEARBY_INTERVALS = 2, 4  # to either side
_MISLINKED = 8.0  # usual steps
_USELESS_ERROR = 0.25


class TimeAxis(NamedTuple):
    frames: np.ndarray  # for each true frame number, the given one, or MISSING
    repeated: int
    dropped: int
    swapped: int

    @property
    def faults(self) -> int:
        return self.repeated + self.dropped + self.swapped


def time_axis(points: pd.DataFrame, length: int) -> TimeAxis:
    """Of the frames below `length`."""
    steps = Steps(points)
    if not steps.usual:
        return TimeAxis(np.arange(length), 0, 0, 0)
    repeats = steps.frames[1:][_stalls(steps)]
    if len(repeats):
        steps = Steps(points[~points["frame"].isin(repeats)])
    stated = np.diff(steps.frames)
    held = np.diff(np.searchsorted(repeats, steps.frames))
    measured, error = _durations(steps, stated - held)
    # Repeats were put in, or stand in for lost frames. Those that do not show it go with the rest.
    inserted = (np.abs(measured) < 1 + held / 2)[(held > 0) & np.isfinite(error)]
    elapsed = stated - held if inserted.sum() > len(inserted) / 2 else stated
    whole = np.rint(np.abs(measured)).astype(int)
    miss, least_miss = (np.log(np.abs(measured) / each) ** 2 for each in (elapsed, whole))
    sure = miss - least_miss > (_SURE_ERRORS * error) ** 2
    elapsed = np.where(sure & (stated - held == 1), whole, elapsed)
    beside_a_leap = np.convolve(np.pad(elapsed > 1, 1), [1, 0, 1], "same")[1:-1] > 0
    back = (measured < 0) & (error < _USELESS_ERROR) & beside_a_leap & (stated - held == 1)
    elapsed[back] = -whole[back]

    times = steps.frames[0] + np.concatenate(([0], np.cumsum(elapsed)))
    times -= min(times.min(), 0)
    # Frames in which no cell was seen keep their distance from the one before.
    given = np.setdiff1d(np.arange(length), repeats)
    before = np.maximum(np.searchsorted(steps.frames, given, "right") - 1, 0)
    true = given + (times - steps.frames)[before]
    frames = np.full(true.max() + 1, MISSING)
    frames[true] = given
    frames[times] = steps.frames
    dropped = max(int(np.ptp(times) - (stated - held).sum()), 0)
    return TimeAxis(frames, len(repeats), dropped, int(back.sum()))


def _stalls(steps: Steps) -> np.ndarray:
    """For each interval, whether the cells stand still in it, beyond what noise brings about."""
    size, count = np.abs(steps.step), steps.intervals
    # Weighted by the way covered, a cell's pace is the same however many frames are repeats.
    way = np.bincount(steps.track, size)
    pace = (np.bincount(steps.track, size**2) / np.where(way > 0, way, 1))[steps.track]
    moves = pace > _SLOW * steps.usual
    seen = np.bincount(steps.interval, minlength=count)
    frozen = np.bincount(steps.interval, size == 0, count) == seen
    witness = moves | frozen[steps.interval]
    interval, size, pace = steps.interval[witness], size[witness], pace[witness]
    stalls = _common_to_all(interval, size <= _STILL * pace, count)
    slow = np.bincount(interval, np.where(size <= _SLOW * pace, 1, -1), count) > 0
    run = np.cumsum(~slow)
    brief = np.bincount(run, slow)[run] <= _LONGEST_INEXACT
    return (stalls & brief) | _common_to_all(interval, size <= _EXACTLY_STILL * pace, count)


def _common_to_all(interval: np.ndarray, odd: np.ndarray, count: int) -> np.ndarray:
    """The intervals in which nearly all steps are `odd`, at a low rate of false discoveries."""
    cells, agreeing = np.bincount(interval, minlength=count), np.bincount(interval, odd, count)
    # How often a step is odd by itself shows where another cell's step is not.
    others = (cells - agreeing) / np.maximum(cells - 1, 1)
    chance = max(float((agreeing @ others + 1) / ((cells - 1) @ others + 2)), _LEAST_CHANCE)
    suspects = np.flatnonzero((cells > 1) & (agreeing >= max(_AGREEING, chance) * cells))
    share = agreeing[suspects] / cells[suspects]
    # Chernoff's bounds: on each interval's binomial tail, then on the number of ones as unlikely.
    rest = np.maximum(1 - share, 1e-12)
    divergence = share * np.log(share / chance) + rest * np.log(rest / (1 - chance))
    order = np.argsort(-cells[suspects] * divergence)
    rank = np.arange(1, len(order) + 1)
    log_excess = np.log(rank / count) + (cells[suspects] * divergence)[order]
    sure = rank[rank * (log_excess - 1) > _SURE_LOG_ODDS].max(initial=0)
    return np.isin(np.arange(count), suspects[order[:sure]])


def _durations(steps: Steps, stated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each interval over the shortest ones nearby, and its relative error (NaN if unknown)."""
    if steps.intervals < 2:
        return np.ones(steps.intervals), np.full(steps.intervals, np.nan)
    before, after, error = _progress(steps, stated)
    known = error < _USELESS_ERROR
    change = np.log(np.abs(np.where(known, after, 1) / np.where(known, before, 1)))
    level = np.concatenate(([0], np.cumsum(change)))
    reach = _NEARBY_INTERVALS
    lowest = sliding_window_view(np.pad(level, reach, "reflect"), reach).min(axis=1)
    # It must be longer than on both sides, since the cells may all change their speed.
    unit = np.minimum(np.maximum(lowest[: len(level)], lowest[reach + 1 :]), level)
    forward = np.pad(before * known, (0, 1)) + np.pad(after * known, (1, 0))
    sides = np.convolve(known, [1, 1])
    variance = np.convolve(np.where(known, error**2, 0), [1, 1]) / np.where(sides, sides, np.nan)
    return np.exp(level - unit) * np.where(forward < 0, -1, 1), np.sqrt(variance)


def _progress(steps: Steps, stated: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How far the same cells get along their courses in each interval and in the next one.

    The third array is the relative error of their ratio.
    """
    velocity, count = steps.step / stated[steps.interval], steps.intervals - 1
    velocity[np.abs(velocity) > _MISLINKED * steps.usual] = 0
    rows = steps.continued
    stretch = np.cumsum(np.bincount(rows + 1, minlength=len(velocity)) == 0)
    stretch = np.pad(stretch, _COURSE_STEPS, constant_values=(-1, -2))
    course = np.zeros(len(rows), complex)
    for lag in range(_COURSE_STEPS + 1):
        first, last = rows - lag, rows + 1 + lag
        inside = stretch[first + _COURSE_STEPS] == stretch[last + _COURSE_STEPS]
        course[inside] += velocity[first[inside]] + velocity[last[inside]]
    moves = np.abs(course) > _SLOW * steps.usual * (2 * _COURSE_STEPS + 2)
    rows, course = rows[moves], course[moves]
    junction = steps.interval[rows]
    cells = np.bincount(junction, minlength=count)

    def centred(values: np.ndarray) -> np.ndarray:
        """What all cells share may be the stage's doing."""
        mean = sums(junction, values, count) / np.maximum(cells, 1)
        return values - (mean * (cells >= _FEWEST_TO_CENTRE))[junction]

    course = centred(course)
    one, other = (dot(centred(velocity[own]), course) for own in (rows, rows + 1))
    before, after = (np.bincount(junction, own, count) for own in (one, other))
    known = (cells >= _FEWEST_CELLS) & (before * after != 0)
    if not known.any():
        return before, after, np.full(count, np.inf)
    one /= np.where(known, before, 1)[junction]
    other /= np.where(known, after, 1)[junction]
    scatter = np.bincount(junction, (one - other) ** 2, count) * cells**2 / (cells - 2).clip(1)
    # A few cells may agree by chance.
    variance = np.maximum(scatter, np.median(scatter[known])) / np.maximum(cells, 1)
    return before, after, np.where(known, np.sqrt(variance), np.inf)
