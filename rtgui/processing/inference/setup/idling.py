"""Stretches of track in which a cell all but stops for longer than any turn lasts."""

import numpy as np
import pandas as pd

from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.sample import Sample

_CHORD_S, _IDLE_S = 0.4, 1.5
_IDLE_SPEED = 0.15  # of the fast cells' speed
# Swimmers give up to this share of the time by chance: long turns, or runs towards the lens.
_BY_CHANCE = 0.01


def chord_speeds(pool: PooledPoints) -> np.ndarray:
    """Over a time in which noise and Brownian motion matter little."""
    frames = pool.frames(_CHORD_S)
    return np.abs(pool.chords(frames)) / (frames[pool.track] * pool.seconds)


def idle_points(sample: Sample) -> np.ndarray:
    """Whether each of the sample's points lies in such a stretch."""
    pool = PooledPoints([sample])
    window = max(round((_IDLE_S - _CHORD_S) * sample.fps), 2)
    span = window + round(_CHORD_S * sample.fps)
    # The mean over the window that ends at each point.
    mean = pd.Series(chord_speeds(pool)).rolling(window, window // 2).mean().to_numpy()
    age = np.arange(len(mean)) - pool.bounds[pool.track]
    left = pool.lengths[pool.track] - 1 - age
    judged = np.isfinite(mean) & (age >= window - 1) & (left >= span - window)
    change = np.zeros(len(mean) + 1, int)
    if judged.any():
        first = np.flatnonzero(judged & (mean < _IDLE_SPEED * np.quantile(mean[judged], 0.95)))
        change[first - window + 1] += 1
        change[first - window + 1 + span] -= 1
    idle = np.cumsum(change[:-1]) > 0
    return idle & (idle.sum() > _BY_CHANCE * len(idle))
