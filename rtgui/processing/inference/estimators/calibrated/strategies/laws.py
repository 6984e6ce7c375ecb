"""Laws of durations and angles, as the tables of quantiles that the twin draws from."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import betainc, gammainc, ndtri

from rtgui.processing.inference.estimators.calibrated.twin.swimming import QUANTILES

LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES
_LOGS = np.linspace(-12, 4.5, 500)
_SHARES = np.sin(np.linspace(0, np.pi / 2, 300)) ** 2
_CELLS, _CELL_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


@lru_cache(256)
def durations(shape: float, tail: float = 0.0) -> np.ndarray:
    """With a mean of 1: a gamma law, or as `tail` nears 1 the log-normal one of equal variance."""
    gamma = np.interp(LEVELS, gammainc(shape, np.exp(_LOGS)), _LOGS)
    table = np.exp((1 - tail) * gamma + tail * math.sqrt(math.log1p(1 / shape)) * ndtri(LEVELS))
    return table / table.mean()


@lru_cache(256)
def wide_angles(mean_deg: float, concentration: float) -> np.ndarray:
    """In radians: a beta law between 0 and 180°."""
    share = mean_deg / 180
    below = betainc(share * concentration, (1 - share) * concentration, _SHARES)
    table = np.interp(LEVELS, below, _SHARES)
    return table * math.radians(mean_deg) / table.mean()


def small_angles(mean_deg: float, levels: np.ndarray = LEVELS) -> np.ndarray:
    """In radians: the size of a normal deviation from a straight line."""
    return math.radians(mean_deg) * math.sqrt(math.pi / 2) * ndtri(0.5 + levels / 2)


def remainders(table: np.ndarray) -> np.ndarray:
    """What is left, at a random time, of the interval of that law in which the time falls."""
    edges = np.concatenate(([0], table))
    reached = np.concatenate(([0], np.cumsum(np.diff(edges) * np.arange(QUANTILES, 0, -1))))
    return np.interp(LEVELS, reached / reached[-1], edges)


def median_rate(rate: float, relaxation: float, spread: float) -> float:
    """That of the median cell, if the population begins `rate` turns per second of running."""
    median, own = max(rate, 1e-6), np.exp(spread * _CELLS)
    for _ in range(8 if spread and rate else 0):
        running = _CELL_WEIGHTS / (1 + median * own / relaxation)
        median = float(rate * running.sum() / (running @ own))
    return median
