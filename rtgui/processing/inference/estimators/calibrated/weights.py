"""How much each statistic counts, and how much misfit chance explains."""

from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.estimators.calibrated.solver import Match, gain, whitener
from rtgui.processing.inference.estimators.calibrated.twin import Twin
from rtgui.processing.inference.estimators.calibrated.unknowns import Values

# How much of the variances is added to the covariance before it is inverted. Sharp weights read
# fine differences between similar statistics, which is precise but safe only if the model fits.
SHARP, LOOSE = 0.03, 3.0
_LEAST_VARIANCE = 1e-9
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
    def at(twin: Twin, values: Values, parts: int) -> "Scatter":
        of_data, of_twin = twin.scatter(values, parts)
        variance = np.maximum(np.diagonal(of_data, 0, 1, 2), twin.data_variance())
        tolerance = max(sum(block.seconds for block in twin.blocks) / _ENOUGH_S, 1.0)
        return Scatter(of_data, of_twin, variance + _LEAST_VARIANCE, tolerance)

    def whitener(self, looseness: float, component: int = 0) -> np.ndarray:
        both = self.of_data[component] + self.of_twin[component]
        return whitener((both + looseness * np.diag(self.variance[component])) / (1 + looseness))

    def surprise(self, match: Match) -> float:
        """By how many standard deviations the misfit exceeds that of a true model."""
        left = np.eye(len(match.residual)) - match.slopes @ gain(match.slopes, match.whiten)
        white = match.whiten @ left
        chance = white @ (self.of_data[0] + self.of_twin[0]) @ white.T
        excess = match.misfit / self.tolerance - np.trace(chance)
        return float(excess / np.sqrt(2 * np.square(chance).sum()))

    def scores(self, match: Match) -> np.ndarray:
        """Each residual in standard deviations of its statistic."""
        variance = self.variance[0] + np.diag(self.of_twin[0])
        return match.residual / np.sqrt(variance * self.tolerance)
