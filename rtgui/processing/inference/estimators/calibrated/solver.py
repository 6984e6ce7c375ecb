"""Damped Gauss-Newton on simulated statistics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from rtgui.processing.inference.estimators.calibrated.twin import Twin
from rtgui.processing.inference.estimators.calibrated.unknowns import Space, Values

_LONGEST_STEP = 5.0  # coordinate units, in one iteration
_DAMPINGS = (0.03, 1.0, 10.0)
# Keeps the errors of what the data cannot see finite, but far too large to pass as determined.
_RIDGE = 1e-4


def whitener(covariance: np.ndarray) -> np.ndarray:
    """The matrix that turns residuals with this covariance into independent unit ones."""
    factor = np.linalg.cholesky(covariance)
    return solve_triangular(factor, np.eye(len(factor)), lower=True)


def gain(slopes: np.ndarray, whiten: np.ndarray) -> np.ndarray:
    """How the solution answers to the statistics: [unknown, statistic]."""
    white = whiten @ slopes
    return np.linalg.solve(white.T @ white + _RIDGE * np.eye(white.shape[1]), white.T @ whiten)


def bounded_step(
    slopes: np.ndarray, residual: np.ndarray, low: np.ndarray, high: np.ndarray, damping: float
) -> np.ndarray:
    """The least-squares step between `low` and `high`, for whitened slopes and residuals."""
    count = slopes.shape[1]
    matrix = np.vstack([slopes, np.sqrt(damping) * np.eye(count)])
    bounds = np.maximum(low, -_LONGEST_STEP), np.minimum(high, _LONGEST_STEP)
    target = np.concatenate([residual, np.zeros(count)])
    return np.clip(lsq_linear(matrix, target, bounds, method="bvls").x, *bounds)


@dataclass(frozen=True, eq=False)
class Match:
    """A point, with how the model's statistics miss the data's there and how they change."""

    space: Space
    point: np.ndarray
    residual: np.ndarray
    slopes: np.ndarray  # [statistic, unknown]
    whiten: np.ndarray

    @property
    def values(self) -> Values:
        return self.space.values(self.point)

    @property
    def misfit(self) -> float:
        return float(np.square(self.whiten @ self.residual).sum())


@dataclass(frozen=True, eq=False)
class Problem:
    """Match the first component of the statistics, with `parts` of the twin."""

    twin: Twin
    space: Space
    whiten: np.ndarray
    parts: int | None = None

    def residuals(self, points: np.ndarray) -> np.ndarray:
        trials = [self.space.values(point) for point in points]
        return self.twin.observed[0] - self.twin.expected(trials, self.parts)[:, 0]

    def misfits(self, residuals: np.ndarray) -> np.ndarray:
        return np.square(residuals @ self.whiten.T).sum(-1)

    def slopes(self, point: np.ndarray, residual: np.ndarray | None = None) -> np.ndarray:
        """Central differences; given the `residual` at the point, the cheaper one-sided ones."""
        steps, space = np.eye(len(point)), self.space
        if residual is not None:
            signs = np.where(point + 1 <= space.high, 1, -1)
            return (residual - self.residuals(point + signs * steps)).T * signs
        above, below = np.minimum(point + steps, space.high), np.maximum(point - steps, space.low)
        less, more = np.split(self.residuals(np.vstack([above, below])), 2)
        return (more - less).T / np.diag(above - below)

    def descend(
        self,
        point: np.ndarray,
        iterations: int,
        enough: float,
        watch: Callable[[Values], None],
        central: bool = False,
    ) -> Match:
        """Downhill, until a step lowers the misfit by less than `enough`."""
        residual = self.residuals(point[None])[0]
        for _ in range(iterations):
            slopes = self.slopes(point, None if central else residual)
            before = self.misfits(residual)
            scale = max(before / len(residual), 1.0)
            steps = [self._step(point, slopes, residual, scale * d) for d in _DAMPINGS]
            trials = self.residuals(point + np.array(steps))
            best = int(np.argmin(misfits := self.misfits(trials)))
            if misfits[best] < before:
                point, residual = point + steps[best], trials[best]
                watch(self.space.values(point))
            if before - misfits[best] < max(enough, 0.01 * before):
                break
        return Match(self.space, point, residual, slopes, self.whiten)

    def settle(self, point: np.ndarray, slopes: np.ndarray, iterations: int = 3) -> Match:
        """Newton steps with fixed slopes.

        Near the solution the misfit is rough with the simulation's own noise. Steps that had to
        lower it would stop in the first dent, so these are taken as they come.
        """
        for _ in range(iterations):
            residual = self.residuals(point[None])[0]
            step = self._step(point, slopes, residual, 0.1).clip(-1.5, 1.5)
            point, residual = point + step, residual - slopes @ step
            if np.square(self.whiten @ slopes @ step).sum() < 0.3:
                break
        return Match(self.space, point, residual, slopes, self.whiten)

    def _step(
        self, point: np.ndarray, slopes: np.ndarray, residual: np.ndarray, damping: float
    ) -> np.ndarray:
        room = self.space.low - point, self.space.high - point
        return bounded_step(self.whiten @ slopes, self.whiten @ residual, *room, damping)
