"""Bounded least squares for many small problems at once.

scipy solves one problem a call, which is too slow for every sector of every resample.
"""

from collections.abc import Callable

import numpy as np

# From unknowns [..., problem, unknown] and the problems' numbers to [..., problem, residual].
Residuals = Callable[[np.ndarray, np.ndarray], np.ndarray]

_MOST_ITERATIONS = 150
_NUDGE = 1e-7
_CONVERGED = 1e-7
_HOPELESS_DAMPING = 1e6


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
