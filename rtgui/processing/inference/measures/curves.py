"""The data's side of the curves that every fit is shown against."""

from collections.abc import Sequence

import numpy as np

from rtgui.processing.inference.measures.pool import PooledPoints, correlations
from rtgui.processing.inference.results import Curve, finite
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import Settings

_LAG_STEP_S = 0.05
_LONGEST_LAG_S = 2.0
_FEWEST_LAGS = 10
_SPEED_BINS = 40
_ANGLE_BINS = 60
_TUMBLE_BINS = 18


def correlation_lags(pool: PooledPoints) -> tuple[np.ndarray, np.ndarray]:
    """The lags of the speed and of the direction autocorrelation, in seconds from 0.

    The former are the first half of the latter, since speed is forgotten sooner.
    """
    step = pool.whole_step(_LAG_STEP_S)
    count = max(round(_LONGEST_LAG_S / step), _FEWEST_LAGS)
    lags = step * np.arange(count + 1)
    return lags[: count // 2 + 1], lags


def measured_curves(
    samples: Sequence[Sample], settings: Settings, like: dict[str, Curve] | None = None
) -> dict[str, Curve]:
    """Each of `results.CURVES`, without a model. Those in `like` keep its x values."""
    pool = PooledPoints(samples)
    speed_lags, direction_lags = correlation_lags(pool)
    x = {
        "speed_histogram": _centres(_top_speed(pool.speed), _SPEED_BINS),
        "speed_autocorrelation": speed_lags,
        "direction_autocorrelation": direction_lags,
        "angle_histogram": _centres(np.pi, _ANGLE_BINS),
        "tumble_angles": _centres(180, _TUMBLE_BINS),
    } | {name: np.array(curve.x) for name, curve in (like or {}).items()}

    weights, together = pool.seconds[:, None], np.zeros(len(pool.frame), np.int64)
    lags = np.union1d(x["speed_autocorrelation"], x["direction_autocorrelation"])
    sums = np.array([pool.pair_sums(lag, weights, together)[0, 0] for lag in lags])
    _, covariance, cosine = correlations(sums)
    turns = pool.angle_steps(settings.inference.angle_step_s)
    tumbles = [sample.tumbles["angle_rad"].to_numpy(float) for sample in pool.samples]
    data = {
        "speed_histogram": density(pool.speed, x["speed_histogram"], pool.seconds),
        "speed_autocorrelation": covariance[np.searchsorted(lags, x["speed_autocorrelation"])],
        "direction_autocorrelation": cosine[np.searchsorted(lags, x["direction_autocorrelation"])],
        "angle_histogram": density(turns, x["angle_histogram"], pool.seconds),
        "tumble_angles": density(np.degrees(np.concatenate([[], *tumbles])), x["tumble_angles"]),
    }
    return {name: Curve(x=x[name].tolist(), data=listed(y)) for name, y in data.items()}


def density(
    values: np.ndarray, centres: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """A histogram in equal bins from 0, as a share of all known values, also those beyond it."""
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(centres), np.nan)
    width = 2 * centres[0]
    # The upper edge belongs to the last bin.
    bins = np.minimum(values[known] / width * (1 - 1e-12), len(centres)).astype(np.int64)
    counts = np.bincount(bins, None if weights is None else weights[known], len(centres) + 1)
    return counts[:-1] / (counts.sum() * width)


def listed(values: np.ndarray) -> list[float | None]:
    """As a Curve holds them."""
    return [finite(value) for value in values.tolist()]


def _centres(top: float, bins: int) -> np.ndarray:
    return (np.arange(bins) + 0.5) * top / bins


def _top_speed(speed: np.ndarray) -> float:
    moving = speed[speed > 0]
    return 1.15 * float(np.quantile(moving, 0.995)) if len(moving) else 1.0
