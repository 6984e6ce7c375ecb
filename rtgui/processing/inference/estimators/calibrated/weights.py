"""How much each statistic counts, and how much misfit chance explains."""

from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.estimators.calibrated.solver import Match, whitener
from rtgui.processing.inference.estimators.calibrated.twin.batch import Trial
from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin

_LEAST_VARIANCE = 1e-10
_LEAST_CHANCE = 0.1  # a twin that gives no tracks has no scatter
# With enough data every model is wrong. A misfit is judged as if there were at most this much.
_ENOUGH_S = 4_000.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """Covariances are [component, statistic, statistic], as from `Twin.scatter`."""

    of_data: np.ndarray
    of_twin: np.ndarray
    variance: np.ndarray  # of each statistic: the model's or the real tracks', whichever is more
    tolerance: float  # what a misfit is divided by before it is judged

    @staticmethod
    def at(twin: Twin, trial: Trial, parts: int) -> "Scatter":
        of_data, of_part = twin.scatter(trial, parts)
        variance = np.maximum(np.diagonal(of_data, 0, 1, 2), twin.data_variance())
        tolerance = max(twin.seconds / _ENOUGH_S, 1.0)
        return Scatter(of_data, of_part / twin.parts, variance + _LEAST_VARIANCE, tolerance)

    def whitener(
        self, looseness: float, component: int = 0, least: np.ndarray | None = None
    ) -> np.ndarray:
        """`least` is a further variance of each statistic."""
        both = self.of_data[component] + self.of_twin[component]
        both = both if least is None else both + np.diag(least)
        return whitener((both + looseness * np.diag(self.variance[component])) / (1 + looseness))

    def surprise(self, match: Match) -> float:
        """By how many standard deviations the misfit exceeds that of a true model."""
        chance = self._left_by_chance(match)
        excess = match.misfit / self.tolerance - np.trace(chance)
        return float(excess / max(np.sqrt(2 * np.square(chance).sum()), _LEAST_CHANCE))

    def excess(self, match: Match) -> float:
        """The misfit over that of a true model, and at least 1."""
        chance = max(float(np.trace(self._left_by_chance(match))), _LEAST_CHANCE)
        return max(match.misfit / chance, 1.0)

    def _left_by_chance(self, match: Match) -> np.ndarray:
        """The covariance of a true model's whitened residuals."""
        white = match.whiten @ match.slopes
        curvature = white.T @ white + np.diag(match.space.pull**2 + 1e-4)
        left = match.whiten - white @ np.linalg.solve(curvature, white.T @ match.whiten)
        return left @ (self.of_data[0] + self.of_twin[0]) @ left.T

    def scores(self, match: Match) -> np.ndarray:
        """Each residual in standard deviations of its statistic."""
        variance = self.variance[0] + np.diag(self.of_twin[0])
        return match.residual / np.sqrt(variance * self.tolerance)
