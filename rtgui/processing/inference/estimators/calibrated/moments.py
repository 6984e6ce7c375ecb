"""Means of the statistics, and how they scatter, from their sums over tracks."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Moments:
    """Statistics as [component, statistic]. Each component is one combination of sectors."""

    mean: np.ndarray
    # [track, component, statistic]: how the mean changes if a track is counted once more.
    influence: np.ndarray

    def covariance(self, component: int) -> np.ndarray:
        own = self.influence[:, component].astype(float)
        return own.T @ own


def mean_of(totals: np.ndarray, projection: np.ndarray) -> np.ndarray:
    """From sums and weights, [2, sector, statistic]. `projection` is [component, sector]."""
    return projection @ (totals[0] / np.maximum(totals[1], 1e-30))


def moments_of(sums: np.ndarray, projection: np.ndarray) -> Moments:
    """From [track, 2, sector, statistic]."""
    totals = sums.sum(0, dtype=float)
    weight = np.maximum(totals[1], 1e-30).astype(np.float32)
    surplus = (sums[:, 0] - sums[:, 1] * (totals[0] / weight).astype(np.float32)) / weight
    return Moments(mean_of(totals, projection), projection.astype(np.float32) @ surplus)
