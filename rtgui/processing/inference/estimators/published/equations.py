"""The paper's equations, solved for the speed side and the angle side apart."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rtgui.processing.inference.estimators.published.solver import least_squares
from rtgui.processing.inference.estimators.published.statistics import (
    ANGLE_EDGES,
    MOMENTS,
    Statistics,
)
from rtgui.processing.swimming import closed_forms
from rtgui.processing.swimming.parameters import ANGLE_SIDE, DERIVED, PARAMETER_NAMES

REPORTED = (*PARAMETER_NAMES, *ANGLE_SIDE, *DERIVED)

# The direction autocorrelation is one exponential only once a tumble's time has passed.
_FIRST_DIRECTION_LAG_S = 0.2
_FEWEST_LAGS = 3
# Which values each derived one is made of.
NEEDS = {
    "tumble_time": ("relaxation_rate",),
    "run_time": ("tumble_rate",),
    "tumble_bias": ("jump_height",),
    "mean_tumble_angle": ("relaxation_rate", "tumble_diffusivity"),
    "long_time_diffusivity": PARAMETER_NAMES,
}


class Fault(IntEnum):
    """Why a value is undetermined."""

    NONE = 0
    NO_DATA = 1
    SPEED_BOUND = 2
    ANGLE_BOUND = 3
    SPEED_DECAY = 4
    DIRECTION_DECAY = 5
    NEGATIVE_RATE = 6
    UNSTABLE = 7
    NO_JUMPS = 8


@dataclass(frozen=True, eq=False)
class Solutions:
    """For each of REPORTED, its values and their faults; both are [draw, condition]."""

    values: dict[str, np.ndarray]
    faults: dict[str, np.ndarray]

    def followed_by(self, other: "Solutions") -> "Solutions":
        values, faults = (
            {name: np.concatenate([mine[name], theirs[name]]) for name in REPORTED}
            for mine, theirs in ((self.values, other.values), (self.faults, other.faults))
        )
        return Solutions(values, faults)


def solve(statistics: Statistics) -> Solutions:
    shape = statistics.moments.shape[:2]
    moments, shares, pairs, covariance, cosine = (
        array.reshape(-1, array.shape[-1])
        for array in (
            statistics.moments,
            statistics.angle_shares,
            statistics.pairs,
            statistics.speed_covariance,
            statistics.cosine,
        )
    )
    bias, jump, speed, fluctuation, speed_fault = _match_moments(moments)
    lags = statistics.speed_lags
    decay, failed = _decay(lags[1:], covariance[:, 1:], pairs[:, 1 : len(lags)])
    rate, relaxation = closed_forms.rates_from_speed(decay, bias, jump)
    rate_fault = _first(speed_fault, failed * Fault.SPEED_DECAY)

    angle_bias, run, tumble, angle_fault = _match_angles(shares, statistics.step_s)
    late = statistics.direction_lags > _FIRST_DIRECTION_LAG_S - 1e-9
    decay, failed = _decay(statistics.direction_lags[late], cosine[:, late], pairs[:, late])
    angle_rates = np.array(closed_forms.rates_from_angles(decay, angle_bias, run, tumble))
    negative = ~(angle_rates[0] > 0)
    angle_rates[:, negative] = np.nan
    angle_rate_fault = _first(
        angle_fault, failed * Fault.DIRECTION_DECAY, negative * Fault.NEGATIVE_RATE
    )

    found = {
        "tumble_rate": (rate, rate_fault),
        "relaxation_rate": (relaxation, rate_fault),
        "swimming_speed": (speed, speed_fault),
        "speed_fluctuation": (fluctuation, speed_fault),
        "jump_height": (jump, speed_fault),
        "run_diffusivity": (run, angle_fault),
        "tumble_diffusivity": (tumble, angle_fault),
        "tumble_rate_angle": (angle_rates[0], angle_rate_fault),
        "relaxation_rate_angle": (angle_rates[1], angle_rate_fault),
        "tumble_bias_angle": (angle_bias, angle_fault),
    }
    values = {name: value for name, (value, _) in found.items()}
    faults = {name: fault for name, (_, fault) in found.items()}
    # The moments give λ/r even if the autocorrelation gives no rates.
    values |= closed_forms.derived_values(values) | {"tumble_bias": bias}
    faults |= {name: _first(*(faults[need] for need in needs)) for name, needs in NEEDS.items()}
    return Solutions(
        {name: values[name].reshape(shape) for name in REPORTED},
        {name: faults[name].reshape(shape) for name in REPORTED},
    )


def _match_moments(moments: np.ndarray) -> tuple[np.ndarray, ...]:
    """λ/r, η, v0, √(σ²/r) and the fault, from the relative misfit of each moment's nth root."""
    orders = np.arange(1, MOMENTS + 1)
    mean = moments[:, 0]
    target = np.log(moments) / orders - np.log(mean)[:, None]

    def residuals(x: np.ndarray, problem: np.ndarray) -> np.ndarray:
        bias, jump, model_mean, fluctuation = np.moveaxis(x, -1, 0)
        speed = model_mean * (1 + jump * bias)
        model = closed_forms.speed_moments(MOMENTS, bias, jump, speed, fluctuation)
        return np.log(model) / orders - target[problem]

    # Speeds are in units of the mean speed.
    low, high = np.array([0, 0.02, 0.5, 0.005]), np.array([5, 1, 2, 3])
    starts = np.array([[0.2, 0.8, 1, 0.25], [0.8, 0.4, 1, 0.1]])
    x = least_squares(residuals, np.repeat(starts[:, None], len(mean), 1), low, high)
    bias, jump, model_mean, fluctuation = x.T
    speed = model_mean * (1 + jump * bias) * mean
    # A hail of small jumps has the moments of mere fluctuation, and would pass for tumbling.
    hidden = jump * speed < fluctuation * mean
    fault = _first(_fault(x, low, high, Fault.SPEED_BOUND), hidden * Fault.NO_JUMPS)
    return bias, jump, speed, fluctuation * mean, fault


def _match_angles(shares: np.ndarray, step_s: float) -> tuple[np.ndarray, ...]:
    """λ/r, D0, DT and the fault. Counts scatter evenly once their square root is taken."""
    target = np.sqrt(shares)

    def parameters(x: np.ndarray) -> tuple[np.ndarray, ...]:
        bias, run_variance, enhancement = np.moveaxis(np.exp(x), -1, 0)
        run = run_variance / (2 * step_s)
        return bias, run, run * enhancement

    def residuals(x: np.ndarray, problem: np.ndarray) -> np.ndarray:
        below = closed_forms.angle_share(ANGLE_EDGES, step_s, *parameters(x[..., None, :]))
        return np.sqrt(np.maximum(np.diff(below), 0) / below[..., -1:]) - target[problem]

    # Noise alone, which is larger for slower cells, looks like a DT of about twice D0.
    low, high = np.log([1e-3, 1e-5, 3]), np.log([10, 2, 1e4])
    median = ANGLE_EDGES[1:][np.argmax(shares.cumsum(-1) > 0.5, -1)]
    starts = np.log(np.stack(np.broadcast_arrays(0.2, 1.3 * median**2, 20), -1))
    x = least_squares(residuals, starts[None], low, high)
    bias, run, tumble = parameters(x)
    # Tumbles that spread far beyond the cut look flat below it, whatever their DT.
    flat = 2 * tumble * step_s > np.pi**2
    fault = _first(_fault(x, low, high, Fault.ANGLE_BOUND), flat * Fault.ANGLE_BOUND)
    return bias, run, tumble, fault


def _decay(
    lags: np.ndarray, values: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rate of the exponential that fits best, and whether there is none."""
    known = np.isfinite(values)
    weights = np.sqrt(pairs / pairs[:, :1]) * known
    target = np.where(known, values / values[:, :1], 0)
    elapsed = (lags - lags[0]) / (lags[-1] - lags[0])

    def residuals(x: np.ndarray, problem: np.ndarray) -> np.ndarray:
        model = np.exp(x[..., :1] - np.exp(x[..., 1:]) * elapsed)
        return (model - target[problem]) * weights[problem]

    # From a fall by 0.1% over all lags to one that is over between two of them.
    low, high = np.log([0.1, 1e-3]), np.log([10, 3 * (len(lags) - 1)])
    x = least_squares(residuals, np.full((1, len(values), 2), (0, 0.7)), low, high)
    failed = ~((x > low) & (x < high)).all(-1) | ~(values[:, 0] > 0)
    return np.exp(x[:, 1]) / (lags[-1] - lags[0]), failed | (known.sum(-1) < _FEWEST_LAGS)


def _fault(x: np.ndarray, low: np.ndarray, high: np.ndarray, on_bound: Fault) -> np.ndarray:
    touches = ((x < low + 1e-4) | (x > high - 1e-4)).any(-1)
    return _first(np.isnan(x[:, 0]) * Fault.NO_DATA, touches * on_bound)


def _first(*faults: np.ndarray) -> np.ndarray:
    return np.select([fault > 0 for fault in faults], faults, Fault.NONE)
