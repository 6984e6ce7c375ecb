"""What the model predicts for instantaneous speeds and headings.

Every function broadcasts over arrays. `bias` is λ/r, and `fluctuation` is √(σ²/r).
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters

Numbers = Any  # a float or an array of floats


def speed_moments(
    count: int, bias: Numbers, jump_height: Numbers, speed: Numbers, fluctuation: Numbers
) -> np.ndarray:
    """⟨v⟩, ⟨v²⟩ and so on up to the power `count`, along a new last axis."""
    lower, moment, moments = 0.0, 1.0, []
    for n in range(1, count + 1):
        source = speed * moment + (n - 1) / 2 * fluctuation**2 * lower
        lower, moment = moment, source / (1 + bias / n * (1 - (1 - jump_height) ** n))
        moments.append(moment)
    return np.stack(moments, axis=-1)


def speed_autocorrelation(lag_s: Numbers, values: Mapping[str, Numbers]) -> Numbers:
    """The covariance of speeds `lag_s` apart, in µm²/s²."""
    rate, relaxation, speed, fluctuation, jump = (values[name] for name in PARAMETER_NAMES[:5])
    moments = speed_moments(2, rate / relaxation, jump, speed, fluctuation)
    variance = moments[..., 1] - moments[..., 0] ** 2
    return variance * np.exp(-(relaxation + jump * rate) * lag_s)


def rates_from_speed(decay: Numbers, bias: Numbers, jump: Numbers) -> tuple[Numbers, Numbers]:
    """λ and r from the decay rate r + ηλ of the speed autocorrelation."""
    relaxation = decay / (1 + jump * bias)
    return bias * relaxation, relaxation


def angle_density(
    angle: Numbers, step_s: float, bias: Numbers, run: Numbers, tumble: Numbers
) -> Numbers:
    """The density of |ΔΘ| over `step_s`, given D0 and DT, if no step holds a change of state."""

    def half_normal(diffusivity: Numbers) -> Numbers:
        spread = 4 * diffusivity * step_s
        return 2 * np.exp(-(angle**2) / spread) / np.sqrt(np.pi * spread)

    return (half_normal(run) + bias * half_normal(tumble)) / (1 + bias)


def angle_share(
    angle: Numbers, step_s: float, bias: Numbers, run: Numbers, tumble: Numbers
) -> Numbers:
    """The integral of `angle_density` from 0 to `angle`."""
    from rtgui.processing.core.kernels import erf  # late: it loads numba

    running, tumbling = (erf(angle / np.sqrt(4 * value * step_s)) for value in (run, tumble))
    return (running + bias * tumbling) / (1 + bias)


def angle_moment(n: int, step_s: float, bias: Numbers, run: Numbers, tumble: Numbers) -> Numbers:
    """⟨|ΔΘ|ⁿ⟩ of `angle_density`."""
    of_normal = 2 ** (n / 2) * math.gamma((n + 1) / 2) / math.sqrt(math.pi)
    mixture = (2 * run * step_s) ** (n / 2) + bias * (2 * tumble * step_s) ** (n / 2)
    return of_normal * mixture / (1 + bias)


def rates_from_angles(
    decay: Numbers, bias: Numbers, run: Numbers, tumble: Numbers
) -> tuple[Numbers, Numbers]:
    """λ and r from the paper's linear approximation of the direction autocorrelation's decay.

    Both are negative if the decay is faster than the mean diffusivity allows.
    """
    mean = (run + bias * tumble) / (1 + bias)
    variance = (tumble - run) ** 2 * bias / (1 + bias) ** 2
    relaxation = variance / ((1 + bias) * (mean - decay))
    return bias * relaxation, relaxation


def direction_decay_rates(
    rate: Numbers, relaxation: Numbers, run: Numbers, tumble: Numbers
) -> tuple[Numbers, Numbers]:
    """The slow and the fast rate of the two exponentials in `direction_autocorrelation`."""
    middle = (rate + run + relaxation + tumble) / 2
    half_gap = np.sqrt(((rate + run - relaxation - tumble) / 2) ** 2 + rate * relaxation)
    return middle - half_gap, middle + half_gap


def direction_autocorrelation(
    lag_s: Numbers, rate: Numbers, relaxation: Numbers, run: Numbers, tumble: Numbers
) -> Numbers:
    """⟨cos ΔΘ⟩, exactly: p·exp(Mτ)·1 for the telegraph process with its two diffusivities."""
    slow, fast = direction_decay_rates(rate, relaxation, run, tumble)
    mean = (relaxation * run + rate * tumble) / (rate + relaxation)
    fast_share = (mean - slow) / np.maximum(fast - slow, 1e-300)
    return (1 - fast_share) * np.exp(-slow * lag_s) + fast_share * np.exp(-fast * lag_s)


def tumble_angle_density(angle: Numbers, relaxation: Numbers, tumble: Numbers) -> Numbers:
    """The density per radian of the tumble angle in three dimensions, from 0 to π."""
    k = np.sqrt(relaxation / tumble)
    return np.exp(-k * angle) * np.sin(angle) * (1 + k**2) / (1 + np.exp(-k * np.pi))


def mean_tumble_angle(relaxation: Numbers, tumble: Numbers) -> Numbers:
    """The mean of `tumble_angle_density`, in radians."""
    k = np.sqrt(relaxation / tumble)
    tail = np.exp(-k * np.pi)
    return 2 / (k + 1 / k) + np.pi * tail / (1 + tail)


def long_time_diffusivity(values: Mapping[str, Numbers]) -> Numbers:
    """Half the integral of the velocity autocorrelation, in µm²/s.

    It is exact, and so allows for cells being slow just while they turn. Each quantity is split
    by the state at the later time, which gives pairs of linear equations.
    """
    rate, r, speed, fluctuation, jump, run, tumble = (values[name] for name in PARAMETER_NAMES)
    moments = speed_moments(2, rate / r, jump, speed, fluctuation)
    mean, square = moments[..., 0], moments[..., 1]
    running = r / (rate + r)
    mean_run = r * (speed * running + mean) / (2 * r + rate)
    square_run = r * (2 * speed * mean_run + fluctuation**2 * running + square) / (3 * r + rate)

    def integrals(
        run_loss: Numbers, tumble_loss: Numbers, feed: Numbers, runs: Numbers, tumbles: Numbers
    ) -> tuple[Numbers, Numbers]:
        determinant = run_loss * tumble_loss - r * feed
        return (
            (tumble_loss * runs + r * tumbles) / determinant,
            (feed * runs + run_loss * tumbles) / determinant,
        )

    # First of ⟨v(0) cos ΔΘ⟩, which drives ⟨v(0) v(t) cos ΔΘ⟩ as the speed relaxes.
    in_runs, in_tumbles = integrals(rate + run, r + tumble, rate, mean_run, mean - mean_run)
    in_runs, in_tumbles = integrals(
        r + rate + run,
        2 * r + tumble + jump * rate,
        (1 - jump) * rate,
        square_run + r * speed * in_runs,
        square - square_run + r * speed * in_tumbles,
    )
    return (in_runs + in_tumbles) / 2


def spreading(values: Mapping[str, Numbers], dimensions: int) -> Numbers:
    """`long_time_diffusivity` for each axis. In space a heading is lost about two of them."""
    turning = {key: (dimensions - 1) * values[key] for key in PARAMETER_NAMES[-2:]}
    return long_time_diffusivity({**values, **turning}) * 2 / dimensions


def derived_values(values: Mapping[str, Numbers]) -> dict[str, Numbers]:
    """Each of `parameters.DERIVED` in its unit: NaN if it needs a NaN, and infinite if it is."""
    numbers = {name: np.asarray(values[name], float) for name in PARAMETER_NAMES}
    rate, relaxation = numbers["tumble_rate"], numbers["relaxation_rate"]
    with np.errstate(all="ignore"):
        angle = mean_tumble_angle(relaxation, numbers["tumble_diffusivity"])
        return {
            "tumble_time": 1 / relaxation,
            "run_time": 1 / rate,
            "tumble_bias": rate / relaxation,
            "turning_share": rate / (rate + relaxation),
            "mean_tumble_angle": np.degrees(angle),
            "long_time_diffusivity": long_time_diffusivity(numbers),
        }


def planar_values(parameters: Parameters) -> dict[str, float]:
    """The seven parameters, and the finite ones of the values that derive from them."""
    values = {name: getattr(parameters, name) for name in PARAMETER_NAMES}
    values |= derived_values(values)
    return {key: float(value) for key, value in values.items() if math.isfinite(value)}
