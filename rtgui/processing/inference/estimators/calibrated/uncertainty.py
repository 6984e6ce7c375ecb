"""Errors: the bootstrap over tracks, carried through the fit's slopes, and the twin's own noise."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtgui.processing.inference.estimators.calibrated.twin import Twin
from rtgui.processing.inference.estimators.calibrated.weights import Scatter
from rtgui.processing.inference.measures.bootstrap import standard_error
from rtgui.processing.inference.results import Estimate, Estimates

# Fewer tracks than this often scatter less than they should, by chance.
_MANY_TRACKS = 30


def shifts(
    twin: Twin,
    scatter: Scatter,
    gains: Sequence[np.ndarray],
    resamples: int,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """How the solution moves from one resample to the next: [resample, unknown].

    `gains` has a matrix for each component of the statistics; their unknowns follow each other.
    With few tracks there is a second set, of the scatter that the model itself predicts.
    """
    moved = _normal(gains, scatter.of_twin, resamples, rng)
    sets = [moved]
    if sum(block.tracks for block in twin.blocks) < _MANY_TRACKS:
        sets.append(moved + _normal(gains, scatter.of_data, resamples, rng))
    first = 0
    for moments in twin.data:
        tracks, _, statistics = moments.influence.shape
        own = slice(first, first + statistics)
        each = np.hstack([moments.influence[:, c] @ g[:, own].T for c, g in enumerate(gains)])
        each *= np.sqrt(tracks / max(tracks - 1, 1))
        for row in moved:
            row += np.bincount(rng.integers(tracks, size=tracks), minlength=tracks) @ each
        first += statistics
    return sets


def misfit_shifts(
    gain: np.ndarray, residual: np.ndarray, resamples: int, rng: np.random.Generator
) -> np.ndarray:
    """How the solution would move had the model missed each statistic to the other side."""
    return (rng.choice([-1.0, 1.0], (resamples, len(residual))) * residual) @ gain.T


def estimates(
    values: Mapping[str, np.ndarray], drawn: Sequence[Mapping[str, np.ndarray]]
) -> Estimates:
    """Each value with the largest standard deviation that it has in the sets of draws."""
    return {
        name: Estimate.of(float(value), max(standard_error(draws[name]) for draws in drawn))
        for name, value in values.items()
    }


def _normal(
    gains: Sequence[np.ndarray], covariances: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    draws = []
    for gain, covariance in zip(gains, covariances, strict=True):
        variances, axes = np.linalg.eigh(gain @ covariance @ gain.T)
        draws.append(
            (rng.standard_normal((count, len(gain))) * np.sqrt(variances.clip(0))) @ axes.T
        )
    return np.hstack(draws)
