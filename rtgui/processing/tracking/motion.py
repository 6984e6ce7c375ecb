"""How far the cells of a movie step from frame to frame."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rtgui.processing.tracking.neighbours import nearest

_STEP_CANDIDATES = 6
_CHANCE = 0.03  # that a stranger lies where a cell is due
_FASTEST = 0.98  # the quantile of the steps; those above it may be chance
_REACH_OVER_FASTEST, _LEAST_REACH_WIDTHS = 2.2, 2.0
_FEWEST_STEPS = 5
_MEDIAN_OVER_SIGMA = 1.18  # of the length of a round Gaussian error
COURSE_SPREAD = 0.1  # of a step


class Motion(NamedTuple):
    step: float  # that of the faster cells
    jitter: float  # how far a cell on its course ends from where it was due, along each axis
    reach: float  # the longest step that is linked
    # The shares of the spots that were found again, and that were seen to swim on a course.
    lasting: float = 1.0
    swimming: float = 0.0


def learn_motion(bursts: Iterable[Sequence[np.ndarray]], width: float, area: float) -> Motion:
    """From the places, x + iy, of the clear spots in some runs of successive frames.

    No speed is assumed: a step counts if two more like it lead to spots too.
    """
    found, spots, stayed = [np.empty((2, 0))], 0, 0
    for frames in bursts:
        for first in range(len(frames) - 3):
            four = frames[first : first + 4]
            spots += len(four[0])
            if all(len(places) for places in four):
                found.append(_steady_steps(four, width, area))
                # If a video repeats its frames, no course is steady.
                same, _ = nearest(four[1], four[0], np.full(len(four[0]), 0.3 * width), 1)
                stayed += int(np.count_nonzero(same >= 0))
    steps, misses = np.hstack(found)
    lasting = max(len(steps), stayed) / spots if spots else 1.0
    least_reach, least_jitter = _LEAST_REACH_WIDTHS * max(width, 1.5), 0.05 * max(width, 1.5)
    if len(steps) < _FEWEST_STEPS:
        return Motion(least_reach / 2, 4 * least_jitter, 3 * least_reach, lasting)
    jitter = max(float(np.median(misses)) / _MEDIAN_OVER_SIGMA, least_jitter)
    fastest = float(np.quantile(steps, _FASTEST))
    swimming = int(np.count_nonzero(steps > np.maximum(2 * misses, least_jitter))) / spots
    reach = max(_REACH_OVER_FASTEST * fastest, least_reach)
    return Motion(
        max(float(np.quantile(steps, 0.75)), fastest / 3), jitter, reach, lasting, swimming
    )


def _steady_steps(frames: Sequence[np.ndarray], width: float, area: float) -> np.ndarray:
    """For each spot that has one, its shortest such step, and by how much the next ones miss."""
    start = frames[0]
    candidates, lengths = nearest(frames[1], start, np.full(len(start), np.inf), _STEP_CANDIDATES)
    rare = math.sqrt(_CHANCE * area / (math.pi * len(start)))
    tolerance = np.minimum(0.3 * lengths + 0.5 * width, max(rare, 0.5 * width)).ravel()
    before, now = np.repeat(start, _STEP_CANDIDATES), frames[1][candidates.ravel()]
    missed = np.where(candidates.ravel() >= 0, 0.0, np.inf)
    for places in frames[2:]:
        found, distances = nearest(places, 2 * now - before, tolerance, 1)
        before, now, missed = now, places[found[:, 0]], missed + distances[:, 0] / 2
    missed = missed.reshape(candidates.shape)
    rows = np.flatnonzero(np.isfinite(missed).any(axis=1))
    best = np.isfinite(missed[rows]).argmax(axis=1)
    return np.array([lengths[rows, best], missed[rows, best]])
