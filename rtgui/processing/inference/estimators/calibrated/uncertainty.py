"""Errors: how the statistics scatter, carried through the fit's slopes to what is reported."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.linalg import block_diag, eigh

from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin
from rtgui.processing.inference.estimators.calibrated.weights import Scatter
from rtgui.processing.inference.results import Estimate

Key = TypeVar("Key", bound=Hashable)

# Fewer tracks than this often scatter less than they should, by chance.
_MANY_TRACKS = 30
# Keeps the errors of what the data cannot see finite, but far too large to pass as determined.
_RIDGE = 1e-3
_MOST_WIDENING = 1.4
_MOST_NOISE = 0.6  # of the curvature in any direction


@dataclass(frozen=True, eq=False)
class Response:
    """How the solution answers to the statistics and to what was expected of the unknowns."""

    gain: np.ndarray  # [unknown, statistic]
    doubt: np.ndarray  # the covariance that is left where the tracks say nothing


def response(
    slopes: np.ndarray, noise: np.ndarray, whiten: np.ndarray, pull: np.ndarray, free: np.ndarray
) -> Response:
    """`noise` is a sample of the error of `slopes`. Unknowns that are not `free` stay put.

    Noisy slopes look steeper than they are, which would make the errors too small.
    """
    white, stray = (whiten @ each[:, free] for each in (slopes, noise))
    prior = np.diag(pull[free] ** 2 + _RIDGE)
    shares, axes = eigh(stray.T @ stray, white.T @ white + prior)
    inverse = np.zeros((len(free), len(shares)))
    inverse[free] = axes / (1 - shares.clip(0, _MOST_NOISE)) @ axes.T
    return Response(inverse @ white.T @ whiten, inverse @ prior @ inverse.T)


def covariances(twin: Twin, scatter: Scatter, responses: Sequence[Response]) -> list[np.ndarray]:
    """Of the coordinates, with the track as the unit that is independent.

    There is a response for each component of the statistics, and their unknowns follow each other.
    With few tracks there is a second covariance, which the model itself predicts.
    """
    gains = [each.gain for each in responses]

    def carried(of_statistics: np.ndarray) -> np.ndarray:
        return block_diag(*(g @ c @ g.T for g, c in zip(gains, of_statistics, strict=True)))

    common = carried(scatter.of_twin) + block_diag(*(each.doubt for each in responses))
    measured, first = common.copy(), 0
    for moments in twin.data:
        tracks, _, statistics = moments.influence.shape
        own = slice(first, first + statistics)
        each = np.hstack([moments.influence[:, c] @ g[:, own].T for c, g in enumerate(gains)])
        measured += each.T @ each * tracks / max(tracks - 1, 1)
        first += statistics
    if sum(block.tracks for block in twin.blocks) < _MANY_TRACKS:
        return [measured, common + carried(scatter.of_data)]
    return [measured]


def propagated(
    function: Callable[[np.ndarray], Mapping[Key, float]],
    point: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    covariances: Sequence[np.ndarray],
    lopsided: bool = False,
) -> dict[Key, Estimate]:
    """The values of `function`, each with the largest error that the covariances give it.

    Its slopes are secants over one error, so a value at or near a bound keeps an error too. If
    `lopsided`, an error is widened until two of it reach the further end of the 95% interval.
    """
    values = function(point)
    reach = np.sqrt(np.diag(covariances[0])).clip(1e-6, 4)
    slopes = np.zeros((len(values), len(point)))
    for index, step in enumerate(np.diag(reach)):
        above, below = (np.clip(point + sign * step, *bounds) for sign in (1, -1))
        more, less = function(above), function(below)
        change = np.array([more[key] - less[key] for key in values])
        slopes[:, index] = change / (above - below)[index]
    with np.errstate(all="ignore"):
        variances = np.max([((slopes @ each) * slopes).sum(1) for each in covariances], axis=0)
        errors = np.sqrt(variances)
    for index, key in enumerate(values if lopsided else ()):
        if 0 < (error := errors[index]) < np.inf:
            steepest = covariances[0] @ slopes[index] / error
            ends = (function(np.clip(point + z * steepest, *bounds))[key] for z in (-1.96, 1.96))
            further = max(abs(end - values[key]) for end in ends) / 1.96
            errors[index] = min(max(error, further), _MOST_WIDENING * error)
    return {key: Estimate.of(values[key], error) for key, error in zip(values, errors, strict=True)}
