"""The distributions of run times, turn times and angles, as banks of draws for the kernel."""

import math

import numpy as np

from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.swimming.simulator.swimmer import Swimmer

_BANK = 1 << 15
# The rows of `banks` after those of the angles, which are numbered by `Turn`.
RUN_TIMES, TURN_TIMES = len(Turn), len(Turn) + 1


def banks(swimmer: Swimmer) -> np.ndarray:
    """Angles in radians, and times with a mean of 1. The same swimmer always has the same banks."""
    random = np.random.default_rng(0)
    rows = np.zeros((TURN_TIMES + 1, _BANK))
    rows[RUN_TIMES] = _positive(swimmer.run_law, swimmer.run_shape, random)
    rows[TURN_TIMES] = _positive(swimmer.duration_law, swimmer.duration_shape, random)
    rows[Turn.TUMBLE] = _tumble_angles(swimmer, rows[TURN_TIMES], random)
    rows[Turn.REVERSAL] = random.normal(180, swimmer.reversal_spread_deg, _BANK)
    rows[Turn.FLICK] = random.normal(swimmer.flick_angle_deg, swimmer.flick_spread_deg, _BANK)
    rows[:RUN_TIMES] = np.radians(rows[:RUN_TIMES])
    return rows


def _positive(law: str, shape: float, random: np.random.Generator) -> np.ndarray:
    if law == "gamma":
        draws = random.standard_gamma(shape, _BANK)
    else:
        draws = random.lognormal(0, math.sqrt(math.log1p(1 / shape)), _BANK)
    return draws / draws.mean()


def _tumble_angles(
    swimmer: Swimmer, durations: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """In degrees. The kernel takes a turn's angle and its duration from the same column."""
    mean, spread = swimmer.tumble_angle_deg, swimmer.tumble_angle_spread_deg
    if swimmer.angle_law == "normal":
        return random.normal(mean, spread, _BANK)
    if swimmer.angle_law == "gamma":
        return mean * _positive("gamma", (mean / spread) ** 2, random)
    if swimmer.angle_law == "steady":
        return mean * durations
    # The share of angles above β is cos(β/2)^(2n), whose integral is the mean.
    powers = np.geomspace(0.05, 200, 400)
    means = [math.exp(math.lgamma(n + 0.5) - math.lgamma(n + 1)) for n in powers]
    power = np.interp(-mean, -np.degrees(means) * math.sqrt(math.pi), powers)
    shares = random.permutation((np.arange(_BANK) + 0.5) / _BANK)
    return np.degrees(2 * np.arccos(shares ** (0.5 / power)))
