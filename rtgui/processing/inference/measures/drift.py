"""How the cells move relative to the gradient. Samples without one are left out."""

from collections.abc import Sequence

import numpy as np

from rtgui.processing.inference.measures.pool import Bootstrap, PooledPoints, standard_error
from rtgui.processing.inference.measures.significance import p_value
from rtgui.processing.inference.results import Contrast, finite
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import Settings

_HEADING_BINS = 16


def gradient_pool(samples: Sequence[Sample]) -> PooledPoints:
    return PooledPoints([sample for sample in samples if sample.is_directed])


def upward_steps(pool: PooledPoints) -> tuple[np.ndarray, np.ndarray]:
    """How far each of the pool's `steps` leads up the gradient, and its time."""
    (step, seconds), upward = pool.steps(), np.exp(1j * pool.gradient)
    # Judged from its start alone, a step past a source would seem to lead towards it.
    halfway = np.angle(upward + np.nan_to_num(pool.later(upward, 1)))
    return (step * np.exp(-1j * halfway)).real, seconds


def drift_velocity(samples: Sequence[Sample], settings: Settings) -> Contrast:
    """The mean velocity up the gradient in µm/s, tested against zero."""
    pool = gradient_pool(samples)
    upward, seconds = upward_steps(pool)
    if not seconds.any():
        return Contrast()
    bootstrap = Bootstrap(pool, settings.inference)
    with np.errstate(invalid="ignore"):
        draws = bootstrap.totals(upward) / bootstrap.totals(seconds)
    if not bootstrap.supports(seconds > 0):
        return Contrast(value=finite(draws[0]))
    error = standard_error(draws[1:])
    freedom = min(bootstrap.units, settings.inference.resamples) - 1
    return Contrast(
        value=finite(draws[0]), error=finite(error), p_value=p_value(draws[0], error, freedom)
    )


def heading_shares(samples: Sequence[Sample]) -> tuple[float, ...]:
    """The share of time spent in each of equal bins, the first centred on the gradient."""
    pool = gradient_pool(samples)
    known = np.isfinite(pool.heading)
    turns = (pool.heading - pool.gradient)[known] / (2 * np.pi)
    bins = np.rint(turns * _HEADING_BINS).astype(np.int64) % _HEADING_BINS
    seconds = np.bincount(bins, pool.seconds[known], _HEADING_BINS)
    return tuple((seconds / (seconds.sum() or 1.0)).tolist())
