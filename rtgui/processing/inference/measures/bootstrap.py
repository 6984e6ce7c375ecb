"""The seeded bootstrap over tracks."""

import numpy as np

from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.results import Estimate
from rtgui.processing.settings import InferenceSettings

FEWEST_UNITS = 5
_FEWEST_WHOLE_TRACKS = 10
# Longer than a swimmer remembers its speed or its heading.
_PIECE_S = 5.0


def resample_weights(tracks: int, resamples: int, seed: int) -> np.ndarray:
    """How often each track is drawn in each resample, as floats: [resample, track]."""
    random = np.random.default_rng(seed)
    weights = np.zeros((resamples, tracks))
    for row in weights if tracks else ():
        row[:] = np.bincount(random.integers(tracks, size=tracks), minlength=tracks)
    return weights


def independent_units(pool: PooledPoints) -> np.ndarray:
    """The number of each point's track.

    A handful of tracks would give errors near zero, so they are numbered in pieces instead.
    """
    if len(pool.lengths) >= _FEWEST_WHOLE_TRACKS:
        return pool.track
    age = (np.arange(len(pool.frame)) - pool.bounds[pool.track]) * pool.seconds
    starts = (np.diff(pool.track, prepend=-1) != 0) | (np.diff(age // _PIECE_S, prepend=0) != 0)
    return np.cumsum(starts) - 1


class Bootstrap:
    """Totals over a pool's points, for the data themselves (first) and then each resample."""

    def __init__(self, pool: PooledPoints, settings: InferenceSettings) -> None:
        self.unit = independent_units(pool)
        self.units = int(self.unit.max(initial=0)) + 1
        drawn = resample_weights(self.units, settings.resamples, settings.seed)
        self._weights = np.vstack([np.ones(self.units), drawn])

    def supports(self, used: np.ndarray) -> bool:
        """Whether the `used` points lie in enough units to give an error."""
        return len(np.unique(self.unit[used])) >= FEWEST_UNITS

    def combine(self, sums: np.ndarray) -> np.ndarray:
        """[draw, ...] from sums that are [unit, ...]."""
        return np.tensordot(self._weights, sums, 1)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of a value of each point for each draw; NaN adds nothing."""
        return self.combine(np.bincount(self.unit, np.nan_to_num(values), self.units))


def mean_over_tracks(sums: np.ndarray, weights: np.ndarray) -> Estimate:
    """The ratio of the totals, with the error that endless resampling of the tracks would give."""
    count, total = np.count_nonzero(weights), weights.sum()
    if not count:
        return Estimate()
    mean = sums.sum() / total
    if count < 2:
        return Estimate.of(mean)
    return Estimate.of(
        mean, np.sqrt(((sums - mean * weights) ** 2).sum() / (1 - 1 / count)) / total
    )


def standard_error(resampled: np.ndarray) -> float:
    """The standard deviation of the finite values, or NaN if there are not two."""
    known = resampled[np.isfinite(resampled)]
    return float(known.std(ddof=1)) if len(known) > 1 else np.nan
