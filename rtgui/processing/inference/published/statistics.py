"""What the published estimator measures, for each draw of the bootstrap and each condition."""

from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.inference.measures.curves import correlation_lags
from rtgui.processing.inference.measures.pool import Bootstrap, PooledPoints, correlations
from rtgui.processing.settings import InferenceSettings

MOMENTS = 8
# Up to π/2, and finer near zero to resolve the narrow peak of the runs.
ANGLE_EDGES = np.linspace(0, 1, 25) ** 2 * np.pi / 2
_STAGE = "Measuring speeds and angles"


@dataclass(frozen=True, eq=False)
class Statistics:
    """Arrays of the data are [draw, condition, ...]; NaN where there is nothing to measure."""

    step_s: float
    speed_lags: np.ndarray
    direction_lags: np.ndarray
    moments: np.ndarray
    angle_shares: np.ndarray  # between ANGLE_EDGES, of the angles that are below the last
    pairs: np.ndarray  # how much data stands behind each of `direction_lags`
    speed_covariance: np.ndarray
    cosine: np.ndarray

    def draws(self, which: slice) -> "Statistics":
        names = "moments", "angle_shares", "pairs", "speed_covariance", "cosine"
        return replace(self, **{name: getattr(self, name)[which] for name in names})


def _credible(speed: np.ndarray) -> np.ndarray:
    """All but the leaps that come from wrong links, a handful of which rule the eighth moment.

    The limit lies over four standard deviations above the model's run speed.
    """
    median, fast = np.nanquantile(speed, (0.5, 0.99))
    return speed <= 2 * fast - median


def measure(
    pool: PooledPoints,
    bootstrap: Bootstrap,
    conditions: np.ndarray,
    settings: InferenceSettings,
    progress: Progress,
) -> Statistics:
    """`conditions` is [point, condition]: how much each point counts for each."""
    weights = conditions * pool.seconds[:, None]
    turns = pool.angle_steps(settings.angle_step_s)
    bins = len(ANGLE_EDGES) - 1
    # Larger and unknown angles fall into one more bin, which is dropped.
    cell = bootstrap.unit * (bins + 1) + np.searchsorted(ANGLE_EDGES[1:], turns)
    credible = _credible(pool.speed)
    powers, counts = [], []
    for done, weight in enumerate(weights.T):
        term = np.where(credible, weight, 0.0)
        for _ in range(MOMENTS + 1):
            progress(Step(_STAGE, 0.3 * done / weights.shape[1]))
            powers.append(bootstrap.totals(term))
            term = term * pool.speed
        sums = np.bincount(cell, weight, bootstrap.units * (bins + 1)).reshape(-1, bins + 1)
        counts.append(bootstrap.combine(sums[:, :-1]))
    power_sums = np.stack(powers, axis=1).reshape(-1, weights.shape[1], MOMENTS + 1)
    angle_counts = np.stack(counts, axis=1)

    speed_lags, lags = correlation_lags(pool)
    pair_sums = []
    for done, lag in enumerate(lags):
        progress(Step(_STAGE, 0.3 + 0.7 * done / len(lags)))
        pair_sums.append(bootstrap.combine(pool.pair_sums(lag, weights, bootstrap.unit)))
    pairs, covariance, cosine = correlations(np.stack(pair_sums, axis=2))
    return Statistics(
        step_s=pool.whole_step(settings.angle_step_s),
        speed_lags=speed_lags,
        direction_lags=lags,
        moments=power_sums[..., 1:] / power_sums[..., :1],
        angle_shares=angle_counts / angle_counts.sum(-1, keepdims=True),
        pairs=pairs,
        speed_covariance=covariance[..., : len(speed_lags)],
        cosine=cosine,
    )
