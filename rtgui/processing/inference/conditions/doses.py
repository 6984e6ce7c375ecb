"""Each quantity against a dose or another numeric condition: its trend, and its Hill curve.

Each day has a level of its own, so doses are compared within days.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.conditions.comparisons import adjusted, tested_keys
from rtgui.processing.inference.conditions.replicates import (
    KNOWN,
    Observation,
    Scale,
    fields_pooled,
    mean_of,
    observations,
)
from rtgui.processing.inference.measures.significance import LEVEL, p_value
from rtgui.processing.inference.results import (
    Contrast,
    DoseResponse,
    Estimate,
    Group,
    HillCurve,
    Interval,
    Level,
    Response,
)
from rtgui.processing.inference.sample import Sample

ACROSS_GROUPS = "All groups"
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
_PREFIXED = re.compile(rf"([{''.join(_PREFIXES)}]?)(M|mol/[lL]|g/m?[lL]|Pa.?s)")
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}

_FEWEST_DOSES = 4  # a Hill curve has four parameters
_REACH = math.log(30)  # how far beyond the doses an EC50 is looked for
_SLOPES = np.geomspace(0.25, 8, 21)
_SLOPE_PRIOR = math.log(1.3), math.log(2.2)  # the mean and the deviation of its logarithm
_VAGUEST_EC50, _VAGUEST_SLOPE = math.log(25), math.log(6)  # the widths of their 95% intervals
_ROUGH = 0.02  # of the response: no closer fit is asked of a Hill curve, or of the grid
_MISFIT = 0.002  # the p-value under which the doses do not follow a Hill curve


def in_common_units(samples: Sequence[Sample]) -> list[tuple[float | None, str]]:
    """Each one's dose and unit. Of units that convert, such as µM and mM, the commonest is used."""
    common: dict[str, str] = {}
    for unit, _ in Counter(sample.dose_unit for sample in samples if sample.dose).most_common():
        common.setdefault(_unit(unit)[0], unit)
    found: list[tuple[float | None, str]] = []
    for sample in samples:
        kind, size = _unit(sample.dose_unit)
        if sample.dose:
            found.append(
                (float(f"{sample.dose * size / _unit(common[kind])[1]:.12g}"), common[kind])
            )
        else:
            found.append((sample.dose, ""))
    return found


def _unit(text: str) -> tuple[str, float]:
    """What it measures, and its size."""
    if match := _PREFIXED.fullmatch(text):
        return match[2].lower(), _PREFIXES[match[1]]
    return ("s", _SECONDS[text]) if text in _SECONDS else (text, 1.0)


def dose_responses(groups: Sequence[Group], outcome: str = "") -> tuple[DoseResponse, ...]:
    """Of each group that has several doses, or of groups that each stand for one dose."""
    series = {group.name: [group] for group in groups if len(group.doses) > 1}
    dosed = [group for group in groups if group.doses]
    units = {group.dose_unit for group in dosed} - {""}
    if not series and len({group.doses for group in dosed}) == len(dosed) > 2 and len(units) < 2:
        series = {ACROSS_GROUPS: dosed}
    levels = {
        name: [level for group in own for level in group.recordings if level.dose is not None]
        for name, own in series.items()
    }
    found = {
        (name, key): _response(levels[name], key)
        for name, own in series.items()
        for key in tested_keys(own, outcome)
    }
    trends = adjusted({place: each.trend for place, each in found.items()}, outcome, designed=True)
    return tuple(
        DoseResponse(
            group=name,
            unit=max(group.dose_unit for group in own),
            doses=tuple(sorted({dose for group in own for dose in group.doses})),
            days=len({day for group in own for day in group.days}),
            quantities={
                key: each.model_copy(update={"trend": trends[name, key]})
                for (whose, key), each in found.items()
                if whose == name
            },
        )
        for name, own in series.items()
    )


def _response(recordings: Sequence[Level], key: str) -> Response:
    doses = sorted({level.dose or 0.0 for level in recordings})
    each = (mean_of([level for level in recordings if level.dose == dose], key) for dose in doses)
    means = tuple(mean.estimate if mean else Estimate() for mean in each)
    found = fields_pooled(observations(recordings, key))
    if len({each.dose for each in found}) < 2:
        return Response(means=means)
    series = _Series.of(found, Scale.suiting(key, found))
    trend = series.trend()
    curve = series.hill_curve() if (trend.p_value or 0) < LEVEL and trend.error else None
    return Response(means=means, trend=trend, curve=curve)


@dataclass(frozen=True)
class _Series:
    """One quantity on its scale, for each day and dose."""

    scale: Scale
    dose: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    days: np.ndarray  # [day, observation]: its share in the mean of that day
    least: float  # the variance at a weight of 1 that the tracks alone give
    shared: float

    @classmethod
    def of(cls, found: Sequence[Observation], scale: Scale) -> "_Series":
        rows = [(each.dose, each.value, each.own, each.shared) for each in scale.of(found)]
        dose, y, own, shared = np.nan_to_num(np.array(rows, float)).T
        # Samples differ by about as much again as their tracks suggest.
        weight = 1 / (own + (np.median(own) or 1))
        day = np.array([each.day for each in found])
        member = day == np.unique(day)[:, None]
        if 2 * len(member) > len(day):  # most days have one dose, and so are plain replicates
            member = np.ones((1, len(day)), bool)
        days = member * weight / (member @ weight)[:, None]
        return cls(scale, dose, y, weight, days, float(np.mean(own * weight)), shared.mean())

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Without each day's mean, along the last axis."""
        return values - values @ self.days.T @ (self.days > 0)

    def trend(self) -> Contrast:
        """The change from the lowest dose to the highest, along a line through their ranks."""
        rank = np.unique(self.dose, return_inverse=True)[1]
        x, y = self.centred(rank / rank.max()), self.centred(self.y)
        lever, count = self.weight @ x**2, len(self.days)
        freedom = len(y) - count - 1
        if lever < 1e-9 * self.weight.min():
            return Contrast()
        slope = self.weight @ (x * y) / lever
        size = float(np.exp(self.y).mean()) if self.scale.logarithmic else 1.0
        change = 2 * size * math.tanh(slope / 2) if self.scale.logarithmic else slope
        if freedom < 1:
            return Contrast(value=change)
        residual = y - slope * x
        variance = self.weight @ residual**2 / freedom / lever
        if count > 1:  # a trend that only some days show is no surer than their slopes agree
            pulls = (self.days > 0) @ (self.weight * x * residual)
            variance = max(variance, pulls @ pulls / lever**2 * count / (count - 1))
        error = math.sqrt(max(variance, self.least / lever))
        tests = p_value(slope, math.sqrt(variance), freedom), p_value(slope, error, KNOWN)
        p = max((test for test in tests if test is not None), default=None)
        return Contrast(value=change, error=error * size, p_value=p)

    def hill_curve(self) -> HillCurve | None:
        """Every EC50 and slope of a grid counts by its likelihood.

        With doses a decade apart, the best fit alone is often a step, with errors near zero.
        """
        doses, freedom = np.unique(self.dose), len(self.y) - len(self.days) - 3
        if len(doses) < _FEWEST_DOSES or doses[0] < 0 or freedom < 1:
            return None
        lowest, highest = np.log(doses[doses > 0][[0, -1]])
        places = np.linspace(lowest - _REACH, highest + _REACH, 240)
        place, slope = (axis.ravel() for axis in np.meshgrid(places, _SLOPES, indexing="ij"))
        odds = (self.dose / np.exp(place[:, None])) ** slope[:, None]
        span, shape, gradient = self._spans(odds / (1 + odds))
        squares = self.centred(self.y - shape) ** 2 @ self.weight
        rough = (_ROUGH * np.ptp(self.centred(self.y))) ** 2 * self.weight.mean()
        least = max(self.least, rough, 1e-12)
        if self._misfits(squares.min(), freedom, least):
            return None
        variance = max(squares.min() / freedom, least)
        freedom += 1  # the tracks' own errors tell something of the variance too
        chance = (1 + (squares - squares.min()) / (variance * freedom)) ** (-freedom / 2 - 1)
        chance *= np.exp(-(((np.log(slope) - _SLOPE_PRIOR[0]) / _SLOPE_PRIOR[1]) ** 2) / 2)
        chance /= chance.sum()
        grid = chance.reshape(len(places), -1)
        ec50, hill = _interval(places, grid.sum(1)), _interval(np.log(_SLOPES), grid.sum(0))
        # Beyond the doses, a plateau is only guessed.
        first = lowest - (doses[0] == 0) * math.log(5)
        low, high = math.log(ec50.low), math.log(ec50.high)
        if high - low > _VAGUEST_EC50 or low < first or high > highest + math.log(2):
            return None

        lever = self.centred(gradient) ** 2 @ self.weight + 1e-12
        levels, moves = (self.y - shape) @ self.days.T, (gradient @ self.days.T).mean(1)
        plateaus = [
            self._plateau(
                levels + end * span[:, None], (end - moves) ** 2 / lever, variance, chance
            )
            for end in (0, 1)
        ]
        return HillCurve(
            ec50=ec50,
            hill=hill,
            hill_is_determined=math.log(hill.high / hill.low) < _VAGUEST_SLOPE,
            at_zero=plateaus[0],
            at_saturation=plateaus[1],
        )

    def _spans(self, share: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each row of shares of the full response: the best distance between the plateaus,
        the curve that it gives, and how that moves with the distance. By Gauss and Newton."""
        span, shape, gradient = np.zeros(len(share)), np.zeros_like(share), share
        for _ in range(7 if self.scale.logarithmic else 1):
            x = self.centred(gradient)
            step = (x * (self.y - shape)) @ self.weight / (x**2 @ self.weight + 1e-12)
            if not self.scale.logarithmic:
                return step, step[:, None] * share, share
            span = np.clip(span + step.clip(-1.5, 1.5), -7, 7)
            risen = np.exp(span[:, None]) * share
            shape, gradient = np.log(1 - share + risen), risen / (1 - share + risen)
        return span, shape, gradient

    def _misfits(self, squares: float, freedom: int, least: float) -> bool:
        """Whether a free level for each dose fits far better, as when a response falls again."""
        from scipy.special import fdtrc

        root = np.sqrt(self.weight)
        free = self.centred(1.0 * (self.dose == np.unique(self.dose)[1:, None])) * root
        y = self.centred(self.y) * root
        fitted, _, rank, _ = np.linalg.lstsq(free.T, y)
        left, rest = float(np.sum((y - fitted @ free) ** 2)), len(y) - len(self.days) - rank
        if not 0 < rest < freedom:
            return False
        ratio = (squares - left) / (freedom - rest) / max(left / rest, least)
        return bool(fdtrc(freedom - rest, rest, max(ratio, 0)) < _MISFIT)

    def _plateau(
        self, levels: np.ndarray, doubt: np.ndarray, variance: float, chance: np.ndarray
    ) -> Estimate:
        """The mean over the days, from their `levels` for each curve of the grid."""
        # By quantiles, since the few curves that rise beyond the doses leave it wholly open.
        nodes, shares = np.polynomial.hermite_e.hermegauss(7)
        means = levels.mean(1)
        drawn = (means[:, None] + np.sqrt(doubt * variance)[:, None] * nodes).ravel()
        order = np.argsort(drawn)
        low, middle, high = _quantiles(drawn[order], np.outer(chance, shares).ravel()[order])
        days, of_curve = middle + chance @ (levels - means[:, None]), ((high - low) / 4) ** 2
        of_days = variance / self.weight.sum()
        if len(days) > 1:
            of_days = max(of_days, days.var(ddof=1) / len(days))
        error = math.sqrt(of_curve + of_days + self.shared**2)
        if not self.scale.logarithmic:
            return Estimate.of(days.mean(), error, self.shared)
        size = float(np.exp(days).mean())
        return Estimate.of(max(size - self.scale.offset, 0), size * error, size * self.shared)


def _quantiles(rising: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The ends of the middle 95%, and the median between them."""
    shares = np.array([LEVEL / 2, 0.5, 1 - LEVEL / 2]) * chance.sum()
    return np.interp(shares, chance.cumsum() - chance / 2, rising)


def _interval(logs: np.ndarray, chance: np.ndarray) -> Interval:
    """The median and the middle 95% of a positive quantity. Two errors reach about as far."""
    low, value, high = np.exp(_quantiles(logs, chance)).tolist()
    return Interval(
        value=value, error=value * math.expm1(math.log(high / low) / 4), low=low, high=high
    )
