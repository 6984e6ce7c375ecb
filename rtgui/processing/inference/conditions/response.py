"""The size of a response to a stimulus, and the recovery from it, from a noisy time course.

The extreme of noisy bins lies too far out, and that of one fitted formula is as wrong as the
formula. So thousands of shapes are weighed by how well they explain the bins: prompt or delayed,
steep or slow, recovering early, late, in part or never, each free to depart smoothly from its
formula, as an overshoot does. Curves are drawn by those weights, and each measure is read off each
curve. What the data leave open thus shows as scatter.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from rtgui.processing.inference.results import Estimate

_SHAPES_LOG2, _DRAWS = 12, 600
# How far a course may depart from its formula, as a share of its level before; and how often.
_DEPARTURES, _DEPARTURE_CHANCES = (0.02, 0.06, 0.2), (0.5, 0.35, 0.15)
_DEPARTURE_SPAN = 0.6  # in the logarithm of time, since late changes are slow ones
_SHOWN = 10.0  # how much likelier than a steady course; chance gives it less than once in 50
_RECOVERED = 0.9  # the share of the curves that must come halfway back for that to have a time
_VAGUE = 0.5  # an error beyond this share of the value, or of the level before, determines nothing


@dataclass(frozen=True, eq=False)
class Courses:
    """Curves that the data allow."""

    times: np.ndarray  # from the stimulus on
    before: np.ndarray  # of each curve
    after: np.ndarray  # [curve, time]
    shown: bool  # whether the data show any response

    def typical(self, times: np.ndarray) -> np.ndarray:
        after = np.interp(times, self.times, self.after.mean(0))
        return np.where(times < 0, self.before.mean(), after)

    def stretched(self, about: float, doubt: float) -> "Courses":
        """With differences from the level `about` that are all uncertain by one share."""
        factor = 1 + doubt * np.random.default_rng(1).standard_normal(len(self.before))
        before, after = (about + factor * (each - about) for each in (self.before, self.after.T))
        return Courses(self.times, before, after.T, self.shown)

    def measures(self) -> dict[str, Estimate]:
        ratio = self.after / self.before.clip(min=1e-9)[:, None]
        change, curve = ratio - 1, np.arange(len(ratio))
        # An overshoot may go further than the response that it follows.
        large = np.abs(change) >= np.abs(change).max(1, keepdims=True) / 2
        change *= np.sign(change[curve, large.argmax(1)])[:, None]
        peak = change.argmax(1)
        above = change - change[curve, peak, None] / 2
        back = (above <= 0) & (self.times > self.times[peak, None])
        first = back.argmax(1)
        one, other = np.abs(above[curve, first - 1]), np.abs(above[curve, first])
        crossing = (self.times[first - 1] * other + self.times[first] * one) / (one + other)
        half = np.where(back.any(1), crossing, self.times[-1])
        recovers = self.shown and back.any(1).mean() >= _RECOVERED
        return {
            "response": _summed_up(ratio[curve, peak], 1),
            "half_recovery_time": _summed_up(half, 0) if recovers else Estimate(),
            "adaptation": _summed_up(ratio[:, -1], 1),
        }


def _summed_up(draws: np.ndarray, usual: float) -> Estimate:
    """Two errors to each side of the median cover the middle 90%, however lopsided that is."""
    low, value, high = np.quantile(draws, [0.05, 0.5, 0.95])
    error = max((high - low) / 3.29, (high - value) / 2, (value - low) / 2)
    return Estimate.of(max(value, 0), error) if error < _VAGUE * max(value, usual) else Estimate()


def fit_courses(
    times: np.ndarray, width: float, values: np.ndarray, covariance: np.ndarray
) -> Courses:
    """From bins of one `width` around `times`, some before the stimulus at 0 and some after."""
    late, random = times > 0, np.random.default_rng(0)
    weights = 1 / covariance.diagonal()
    level = np.average(values[~late], weights=weights[~late])
    size = max(level, np.average(values[late], weights=weights[late]), weights.sum() ** -0.5)
    start, end = times[late][0] - width / 2, times[-1] + width / 2
    # Nothing is known of what lasts less than a bin, so no curve is read at its very start.
    fine = np.geomspace(start + width / 4, end, 200)
    shapes = _shapes(width, end)
    bases = np.zeros((3, shapes.shape[1], len(times)))
    bases[0], bases[1:, :, late] = 1, _bases(shapes, times[late])
    peaks = np.maximum(bases[1].max(1), 1e-3)
    bases[1] /= peaks[:, None]
    # Of the level before, the passing change and the lasting one.
    priors = size * np.array([10, 1.5, 0.7])

    fits = []
    for departure, chance in zip(_DEPARTURES, _DEPARTURE_CHANCES, strict=True):
        total = covariance + (departure * size) ** 2 * _alike(times, times, width)
        evidence, *rest = _weighed(bases, priors, values, total)
        fits.append((evidence + math.log(chance / len(evidence)), departure * size, total, *rest))
    evidence = np.array([fit[0] for fit in fits])
    chances = np.exp(evidence - evidence.max())
    steady = _weighed(bases[:1, :1], priors[:1], values, covariance)[0][0]
    shown = evidence.max() + math.log(chances.sum()) - steady > math.log(_SHOWN)

    drawn = random.choice(chances.size, _DRAWS, p=chances.ravel() / chances.sum())
    before, after = [], []
    for index, (_, spread, total, means, precisions) in enumerate(fits):
        own = drawn[drawn // shapes.shape[1] == index] % shapes.shape[1]
        roots = np.linalg.cholesky(np.linalg.inv(precisions[own]))
        sizes = means[own] + (roots @ random.standard_normal((len(own), 3, 1)))[..., 0]
        passing, lasting = _bases(shapes[:, own], fine)
        formula = sizes[:, :1] + sizes[:, 1:2] * passing / peaks[own, None] + sizes[:, 2:] * lasting
        # The departure, given what the formula leaves of the data.
        across = spread**2 * _alike(times, fine, width)
        gain = np.linalg.solve(total, across)
        left = values - np.einsum("dk,kdt->dt", sizes, bases[:, own])
        rest = spread**2 * _alike(fine, fine, width) - across.T @ gain
        root = np.linalg.cholesky(rest + 1e-8 * spread**2 * np.eye(len(fine)))
        after.append(formula + left @ gain + random.standard_normal(formula.shape) @ root.T)
        before.append(sizes[:, 0])
    return Courses(fine, np.concatenate(before), np.vstack(after), bool(shown))


def _weighed(
    bases: np.ndarray, priors: np.ndarray, values: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each shape: the log evidence, and the mean and precision of the sizes of its bases."""
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    white, seen = (bases @ whiten.T).transpose(1, 0, 2), whiten @ values
    precisions = white @ white.transpose(0, 2, 1) + np.diag(priors**-2)
    pull = white @ seen
    means = np.linalg.solve(precisions, pull[..., None])[..., 0]
    misfit = seen @ seen - (pull * means).sum(1) + np.linalg.slogdet(precisions)[1]
    return np.log(whiten.diagonal()).sum() - np.log(priors).sum() - misfit / 2, means, precisions


@cache
def _even_draws() -> np.ndarray:
    """[4, shape] in the unit cube, spread evenly by multiples of irrational numbers."""
    return np.outer(1.1673039783 ** -np.arange(1.0, 5), np.arange(1, 2**_SHAPES_LOG2 + 1)) % 1


def _shapes(width: float, end: float) -> np.ndarray:
    """[the time of the rise, its steepness, the time of the recovery, its steepness; shape]"""
    rise, onset, recovery, turn = _even_draws()
    shortest = max(2 * width, end / 50)
    recovery = shortest * (2 * end / shortest) ** recovery
    # Most responses come at once.
    rise = width / 10 * (np.minimum(recovery, end / 2) * 10 / width) ** rise**1.5
    return np.array([rise, 3**onset, recovery, 0.9 * 6**turn**2])


def _bases(shapes: np.ndarray, times: np.ndarray) -> np.ndarray:
    """[the change that passes, the one that lasts; shape; time]"""
    rise, onset, recovery, turn = shapes[..., None]
    risen = -np.expm1(-((times / rise) ** onset))
    left = np.exp(-np.minimum((times / recovery) ** turn, 50))
    return np.array([risen * left, risen * (1 - left)])


def _alike(these: np.ndarray, those: np.ndarray, width: float) -> np.ndarray:
    """How departures at two times correlate. There are none before the stimulus."""
    one, other = (np.log(np.abs(each) + 4 * width) for each in (these, those))
    apart = (one[:, None] - other) / _DEPARTURE_SPAN
    return np.exp(-(apart**2) / 2) * np.outer(these > 0, those > 0)
