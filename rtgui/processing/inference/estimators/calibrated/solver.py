"""Damped Gauss-Newton on simulated statistics."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from rtgui.processing.inference.estimators.calibrated.model import Space
from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin
from rtgui.processing.inference.estimators.calibrated.unknowns import Values

_LONGEST_STEP = 5.0  # coordinate units, in one iteration
_SHORT_STEP = 3.0
_DAMPINGS = (0.03, 0.6, 6.0)


def whitener(covariance: np.ndarray) -> np.ndarray:
    """The matrix that turns residuals with this covariance into independent unit ones."""
    factor = np.linalg.cholesky(covariance)
    return solve_triangular(factor, np.eye(len(factor)), lower=True)


def bounded_step(
    slopes: np.ndarray, residual: np.ndarray, low: np.ndarray, high: np.ndarray, damping: float
) -> np.ndarray:
    """The least-squares step between `low` and `high`, for whitened slopes and residuals."""
    count = slopes.shape[1]
    factor = np.linalg.cholesky(slopes.T @ slopes + damping * np.eye(count))
    target = solve_triangular(factor, slopes.T @ residual, lower=True)
    bounds = np.maximum(low, -_LONGEST_STEP), np.minimum(high, _LONGEST_STEP)
    return np.clip(lsq_linear(factor.T, target, bounds, method="bvls").x, *bounds)


def with_priors(
    space: Space, point: np.ndarray, slopes: np.ndarray, residual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whitened slopes and residuals, with a further row for what is expected of each unknown."""
    expected = space.pull * (space.centre - point)
    return np.vstack([slopes, np.diag(space.pull)]), np.concatenate([residual, expected])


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
    def imitates(self) -> bool:
        """Whether the strategy has left what defines it, in order to fit cells of another."""
        return any(
            each.imitates is not None and abs(at - each.coordinate(each.imitates)) < 0.3
            for each, at in zip(self.space.free.values(), self.point, strict=True)
        )

    @property
    def misfit(self) -> float:
        return float(np.square(self.whiten @ self.residual).sum())


@dataclass(frozen=True, eq=False)
class Problem:
    """Match the first component of the statistics, with `parts` of the twin."""

    twin: Twin
    space: Space
    whiten: np.ndarray
    parts: int | slice | None = None

    def residuals(self, points: np.ndarray) -> np.ndarray:
        trials = [self.space.trial(point) for point in points]
        return self.twin.observed[0] - self.twin.expected(trials, self.parts)[:, 0]

    def costs(self, points: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        unexpected = np.square(self.space.pull * (points - self.space.centre)).sum(-1)
        return np.square(residuals @ self.whiten.T).sum(-1) + unexpected

    def slopes(self, point: np.ndarray, side: int = 0, reach: float = 1.0) -> np.ndarray:
        """Central differences over `reach` each way, or cheaper ones to one `side`."""
        steps, space = np.eye(len(point)), self.space
        if side:
            beyond = (point + side > space.high) | (point + side < space.low)
            moves = np.clip(point + np.where(beyond, -side, side), space.low, space.high) - point
            residuals = self.residuals(np.vstack([point, point + moves * steps]))
            return (residuals[0] - residuals[1:]).T / moves
        above, below = (np.clip(point + s * steps, space.low, space.high) for s in (reach, -reach))
        less, more = np.split(self.residuals(np.vstack([above, below])), 2)
        return (more - less).T / np.diag(above - below)

    def _with_other_parts(self, turn: int) -> "Problem":
        """Slopes that shared the noise of the residual would point into its dents."""
        if not isinstance(self.parts, int):
            return self
        first = self.parts * (1 + turn % (self.twin.parts // self.parts - 1))
        return replace(self, parts=slice(first, first + self.parts))

    def descend(
        self,
        point: np.ndarray,
        iterations: int,
        enough: float,
        watch: Callable[[Match], None] = lambda match: None,
        hopeless: float = np.inf,
    ) -> Match:
        """Downhill, until a step lowers the cost by less than `enough`.

        It gives up once steps as good as the last would not bring the cost under `hopeless`.
        """
        residual, failed = self.residuals(point[None])[0], False
        slopes, kept = np.zeros((len(residual), len(point))), 0.0
        for iteration in range(iterations):
            # Sides alternate, so after a short step the mean of two is a central difference.
            fresh = self._with_other_parts(iteration).slopes(point, (-1) ** iteration)
            slopes = kept * slopes + (1 - kept) * fresh
            before = float(self.costs(point, residual))
            scale = max(before / len(residual), 1.0)
            points = point + [self._step(point, slopes, residual, scale * d) for d in _DAMPINGS]
            trials = self.residuals(points)
            best = int(np.argmin(costs := self.costs(points, trials)))
            gained = before - costs[best]
            kept = 0.5 if gained <= 0 or np.abs(points[best] - point).max() < _SHORT_STEP else 0.0
            if gained > 0:
                point, residual = points[best], trials[best]
                watch(Match(self.space, point, residual, slopes, self.whiten))
            if gained < max(enough, 0.02 * before) and (gained > 0 or failed):
                break
            if iteration and gained > 0 and costs[best] * (costs[best] / before) ** 3 > hopeless:
                break
            failed = gained <= 0
        return Match(self.space, point, residual, slopes, self.whiten)

    def settle(self, point: np.ndarray, slopes: np.ndarray, iterations: int = 3) -> Match:
        """Newton steps with fixed slopes.

        Near the solution the misfit is rough with the simulation's own noise. Steps that had to
        lower it would stop in the first dent, so these are taken as they come.
        """
        for _ in range(iterations):
            residual = self.residuals(point[None])[0]
            step = self._step(point, slopes, residual, 0.1)
            step /= max(np.abs(step).max() / 1.5, 1.0)
            point, residual = point + step, residual - slopes @ step
            if np.square(self.whiten @ slopes @ step).sum() < 0.3:
                break
        return Match(self.space, point, residual, slopes, self.whiten)

    def _step(
        self, point: np.ndarray, slopes: np.ndarray, residual: np.ndarray, damping: float
    ) -> np.ndarray:
        space, whiten = self.space, self.whiten
        rows = with_priors(space, point, whiten @ slopes, whiten @ residual)
        return bounded_step(*rows, space.low - point, space.high - point, damping)
