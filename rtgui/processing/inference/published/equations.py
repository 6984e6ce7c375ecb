"""The paper's equations for its statistics, and how they are solved.

Bounded least squares for many small problems at once.

scipy solves one problem a call, which is too slow for every sector of every resample.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rtgui.processing.inference.published.statistics import (
    ANGLE_EDGES,
    MOMENTS,
    Statistics,
)
from rtgui.processing.swimming import closed_forms
from rtgui.processing.swimming.parameters import ANGLE_SIDE, DERIVED, PARAMETER_NAMES

# From unknowns [..., problem, unknown] and the problems' numbers to [..., problem, residual].
Residuals = Callable[[np.ndarray, np.ndarray], np.ndarray]

_MOST_ITERATIONS = 150
_NUDGE = 1e-7
_CONVERGED = 1e-7
_HOPELESS_DAMPING = 1e6

REPORTED = (*PARAMETER_NAMES, *ANGLE_SIDE, *DERIVED)

# The direction autocorrelation is one exponential only once a tumble's time has passed.
_FIRST_DIRECTION_LAG_S = 0.2
_FEWEST_LAGS = 3
# Which values each derived one is made of.
NEEDS = {
    "tumble_time": ("relaxation_rate",),
    "run_time": ("tumble_rate",),
    "tumble_bias": ("jump_height",),
    "turning_share": ("jump_height",),
    "mean_tumble_angle": ("relaxation_rate", "tumble_diffusivity"),
    "long_time_diffusivity": PARAMETER_NAMES,
}


def least_squares(
    residuals: Residuals, starts: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Each problem's best unknowns by Levenberg-Marquardt, or NaN if its residuals are.

    `starts` is [start, problem, unknown], and unknowns should be of the order of 1. One that ends
    on a bound equals it exactly.
    """
    tries, problems, unknowns = starts.shape
    problem = np.tile(np.arange(problems), tries)
    x = np.clip(starts.reshape(-1, unknowns), low, high)
    identity = np.eye(unknowns)
    misfit = residuals(x, problem)
    cost = (misfit**2).sum(-1)
    damping = np.full(len(x), 1e-3)
    live = np.flatnonzero(np.isfinite(cost))
    for _ in range(_MOST_ITERATIONS):
        if not len(live):
            break
        here, own = x[live], misfit[live]
        nudged = residuals(here + _NUDGE * identity[:, None], problem[live])
        slopes = np.nan_to_num((nudged - own) / _NUDGE).transpose(1, 0, 2)
        uphill = slopes @ own[..., None]
        pinned = np.where(uphill[..., 0] > 0, here <= low, here >= high)[..., None]
        slopes, uphill = slopes * ~pinned, uphill * ~pinned
        normal = slopes @ slopes.transpose(0, 2, 1)
        size = np.trace(normal, axis1=1, axis2=2) + 1e-30
        normal += (damping[live] * size)[:, None, None] * identity
        trial = np.clip(here - np.linalg.solve(normal, uphill)[..., 0], low, high)
        trial_misfit = residuals(trial, problem[live])
        trial_cost = (trial_misfit**2).sum(-1)

        better = trial_cost < cost[live]
        settled = (np.abs(trial - here).max(-1) < _CONVERGED) | (damping[live] > _HOPELESS_DAMPING)
        moved = live[better]
        x[moved], misfit[moved], cost[moved] = (
            trial[better],
            trial_misfit[better],
            trial_cost[better],
        )
        damping[live] = np.maximum(damping[live] * np.where(better, 0.2, 4), 1e-14)
        live = live[~settled]
    cost = np.where(np.isfinite(cost), cost, np.inf).reshape(tries, problems)
    best = x.reshape(starts.shape)[cost.argmin(0), np.arange(problems)]
    return np.where(np.isfinite(cost.min(0))[:, None], best, np.nan)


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
    CONTRADICTED = 9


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
    values["turning_share"] = bias / (1 + bias)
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
