"""How likely it is that a track goes on with a spot, given its cell's course and looks."""

import math

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN
from rtgui.processing.tracking.following.bodies import Body, due, is_at_rim, square, unlikeness
from rtgui.processing.tracking.following.motion import COURSE_SPREAD, Motion

# How often a cell keeps its course, takes any new one at about its speed, or does anything else.
_RUNS, _TURNS, _LEAPS = 0.85, 0.14, 0.01
# The chance that a cell is new, times the chance that one is lost. At the edge both are certain.
_COMING_AND_GOING = 0.004
# Factors on the likelihood of a link over a gap, or from a doubtful track.
_MISS, _UNKNOWN = 0.2, 0.2
_BEST = 40.0  # the logarithm of a likelihood ratio that no link reaches


@njit(**ALLOCATING)
def link_costs(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    frame: int,
    motion: Motion,
    shape: tuple[int, int],
) -> np.ndarray:
    """Of each head's link to the spots `near` it, for `assign`."""
    costs = np.empty((len(heads), near.shape[1]), np.float64)
    usual_step, jitter, reach = motion.step, motion.jitter, motion.reach
    for row in range(len(heads)):
        head = heads[row]
        lag = frame - head.frame
        odds = shape[0] * shape[1] / len(spots)
        odds *= (_MISS if lag > 1 else 1) * (1 if head.clears else _UNKNOWN)
        odds /= 1 if is_at_rim(due(head, frame), head.size, shape) else _COMING_AND_GOING
        for rank in range(near.shape[1]):
            costs[row, rank] = np.inf
            if near[row, rank] < 0:
                continue
            spot = spots[near[row, rank]]
            step = spot.place - head.place
            if spot.too_large or square(step) > (reach * lag) ** 2:
                continue
            variance = spot.size * (0.1 + 2 * spot.noise / spot.peak) ** 2 + (jitter * lag) ** 2
            if head.steps == 0:  # it has no course to keep
                variance += (0.7 * usual_step * lag) ** 2
            gain = math.log(odds * _density(head, step, lag, variance, reach))
            costs[row, rank] = max(1 - (gain - unlikeness(head, spot, spot.noise)) / _BEST, 0)
    return costs


@njit(**LEAN)
def _density(head: Body, step: complex, lag: int, variance: float, reach: float) -> float:
    """A turn may go anywhere, so a cell that reverses is followed like one that tumbles."""
    on_course = variance + (COURSE_SPREAD * head.stride * lag) ** 2
    turned = on_course + (0.8 * head.stride * lag) ** 2
    return (
        _RUNS * _heavy_tailed(square(step - head.velocity * lag), on_course)
        + _TURNS * _heavy_tailed(square(step), turned)
        + _LEAPS * _heavy_tailed(square(step), (reach / 2) ** 2) / lag**4
    )


@njit(**LEAN)
def _heavy_tailed(squared: float, variance: float) -> float:
    """Student's density in a plane, with 6 degrees of freedom."""
    return 1 / (2 * math.pi * variance * (1 + squared / (6 * variance)) ** 4)
