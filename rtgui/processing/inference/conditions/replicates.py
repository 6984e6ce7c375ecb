"""Means over replicates, and tests of their differences.

Cultures of one strain differ by more than their tracks suggest, so they, and not the tracks, are
the independent observations. A replicate is a day with its fields pooled, or a recording that has
no day. For replicates that are long enough, this is the plain mean with its standard error, and
the paired t-test or Welch's, but never surer than the recordings' own errors allow.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.inference.measures.significance import LEVEL, p_value
from rtgui.processing.inference.results import Contrast, Estimate, Level, finite
from rtgui.processing.swimming.parameters import CELL_FRACTIONS

# A replicate with less track than this counts in proportion. Weights from the errors would favour
# low rates, whose errors are smaller, and would change with the seed.
FULL_WEIGHT_S = 300.0
KNOWN = 1000.0  # degrees of freedom of an error that comes from many tracks
MOST_MORE_DAYS = 20
_POWER = 0.8
# These are signed, or have two bounds. Days and treatments multiply all others.
_ADDITIVE = (
    *CELL_FRACTIONS, "drift_velocity", "jump_height", "reversal_share", "mean_tumble_angle",
    "flick_angle",
)  # fmt: skip


@dataclass(frozen=True)
class Observation:
    """One quantity in a recording, or in several together."""

    value: float
    own: float  # the variance that its tracks give it; NaN if that is unknown
    shared: float  # as in `Estimate`
    seconds: float
    day: str
    dose: float | None

    def minus(self, other: "Observation") -> "Observation":
        value, own = self.value - other.value, self.own + other.own
        return replace(self, value=value, own=own, seconds=min(self.seconds, other.seconds))


def observations(recordings: Iterable[Level], key: str) -> list[Observation]:
    """Of the recordings that determine the quantity."""
    found = []
    for level in recordings:
        if (value := level.value(key)) is not None:
            estimate = level.parameters[key]
            own = math.nan if estimate.own_error is None else estimate.own_error**2
            # These come from all tracks, and so also from a recording that kept none.
            seconds = max(level.tracked_s if key in CELL_FRACTIONS else level.duration_s, 1)
            found.append(Observation(value, own, estimate.shared, seconds, level.day, level.dose))
    return found


def merged(
    found: Sequence[Observation], by: Callable[[Observation], Hashable], longest: float = math.inf
) -> list[Observation]:
    """The mean of those that are alike `by` something, or each alone where that is None.

    They count by their seconds of track, up to `longest`.
    """
    sets: dict[Hashable, list[Observation]] = {}
    for each in found:
        sets.setdefault(object() if (mark := by(each)) is None else mark, []).append(each)
    means = []
    for members in sets.values():
        value, own, shared, seconds = _columns(members)
        shares = seconds.clip(max=longest) / seconds.clip(max=longest).sum()
        numbers = shares @ value, shares**2 @ own, shares @ shared, seconds.sum()
        means.append(Observation(*numbers, members[0].day, members[0].dose))
    return means


def fields_pooled(found: Sequence[Observation]) -> list[Observation]:
    return merged(found, lambda each: (each.day, each.dose) if each.day else None)


def by_day(found: Sequence[Observation]) -> list[Observation]:
    """The replicates. A day that has several doses is their mean."""
    return merged(fields_pooled(found), lambda each: each.day or None, FULL_WEIGHT_S)


def _columns(found: Sequence[Observation]) -> np.ndarray:
    return np.array([(each.value, each.own, each.shared, each.seconds) for each in found]).T


@dataclass(frozen=True)
class Scale:
    """The one on which days and treatments add up."""

    logarithmic: bool = False
    offset: float = 0.0  # keeps values that may be zero from ruling the logarithms

    @classmethod
    def suiting(cls, key: str, found: Sequence[Observation]) -> "Scale":
        if key in _ADDITIVE or not found:
            return cls()
        value, own, shared, _ = _columns(found)
        error = np.sqrt(np.nan_to_num(own) + shared**2)
        faint = value < 2 * error
        offset = float(np.median(error[faint])) if faint.any() else 0.0
        return cls(True, offset) if value.min() + offset > 0 else cls()

    def of(self, found: Sequence[Observation]) -> list[Observation]:
        if not self.logarithmic:
            return list(found)
        sizes = [each.value + self.offset for each in found]
        return [
            replace(each, value=math.log(size), own=each.own / size**2, shared=each.shared / size)
            for each, size in zip(found, sizes, strict=True)
        ]


@dataclass(frozen=True)
class Mean:
    """One quantity over replicates. Variances are NaN where they are unknown."""

    value: float
    count: int  # the replicates that determine it
    shared: float  # the error that more replicates do not lessen, and a difference does not carry
    within: float  # the mean's variance, were the replicates alike but for their own errors
    scatter: float = math.nan  # the mean's variance, as the replicates' scatter shows it
    freedom: float = math.nan  # of `scatter`
    between: float = math.nan  # the variance between replicates, beyond their own errors

    @classmethod
    def of(cls, replicates: Sequence[Observation]) -> "Mean":
        values, own, common, seconds = _columns(replicates)
        shares, count = seconds.clip(max=FULL_WEIGHT_S), len(replicates)
        shares = shares / shares.sum()
        value, within = float(shares @ values), float(shares**2 @ own)
        shared = float(shares @ common)
        if count == 1:
            return cls(value, 1, shared, within)

        own = np.nan_to_num(own)
        squares, lever = shares @ (values - value) ** 2, shares * (1 - shares)
        between = max(float((squares - lever @ own) / lever.sum()), 0.0)
        total = own + between
        if not total.any():
            return cls(value, count, shared, within, 0.0, count - 1, 0.0)
        scatter = float(squares / (lever @ total) * (shares**2 @ total))
        # Satterthwaite's rule: a replicate that hardly counts adds little to what is known.
        form = np.diag(shares) - np.outer(shares, shares)
        freedom = float(np.trace(form) ** 2 / (form**2).sum())
        return cls(value, count, shared, within, scatter, freedom, between)

    @property
    def variance(self) -> float:
        return float(np.fmax(self.within, self.scatter))

    @property
    def estimate(self) -> Estimate:
        return Estimate.of(self.value, math.sqrt(self.variance + self.shared**2), self.shared)

    @property
    def margin(self) -> float | None:
        """Half the width of the 95% interval, if there are replicates."""
        if self.count < 2:
            return None
        own = Difference(self.value, self.variance, self.scatter, self.freedom).margin
        return finite(math.hypot(own, _critical(KNOWN) * self.shared))


def mean_of(recordings: Sequence[Level], key: str) -> Mean | None:
    found = observations(recordings, key)
    if not found:
        return None
    mean = Mean.of(by_day(found))
    # Of a single day, the fields tell at least how well that day is known.
    return replace(mean, within=Mean.of(found).variance) if mean.count == 1 else mean


@dataclass(frozen=True)
class Difference:
    value: float
    variance: float = math.nan
    scatter: float = math.nan  # its variance as the replicates show it; NaN allows no test
    freedom: float = math.nan  # of `scatter`
    count: int = 1  # the pairs, or the replicates of the smaller side

    @classmethod
    def within_pairs(cls, differences: Sequence[Observation]) -> "Difference":
        mean = Mean.of(differences)
        if mean.count < 2:
            return cls(mean.value)
        return cls(mean.value, mean.variance, mean.scatter, mean.freedom, mean.count)

    @classmethod
    def between(cls, group: Mean, reference: Mean) -> "Difference":
        value, variance = group.value - reference.value, group.variance + reference.variance
        fewer, more = sorted((group, reference), key=lambda side: side.count)
        if more.count == 1:
            return cls(value, variance, variance, KNOWN)
        if fewer.count == 1:  # a lone replicate strays as far as those of the other group
            scatter = more.scatter + more.between + fewer.within
            return cls(value, variance + more.between, scatter, more.freedom)
        scatter = fewer.scatter + more.scatter
        return cls(value, variance, scatter, _welch_freedom(fewer, more), fewer.count)

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        widths = _critical(self.freedom) * math.sqrt(self.scatter)
        return float(np.fmax(widths, _critical(KNOWN) * math.sqrt(self.variance)))

    @property
    def contrast(self) -> Contrast:
        if not self.variance > 0:
            return Contrast(value=self.value)
        error, p = math.sqrt(self.variance), None
        if self.scatter >= 0:
            # Replicates that agree by luck pass the first test too easily.
            first = p_value(self.value, math.sqrt(self.scatter), self.freedom)
            p = max(first or 0.0, p_value(self.value, error, KNOWN) or 0.0)
        return Contrast(value=self.value, error=error, p_value=p)

    def more_replicates(self, size: float, level: float) -> int:
        """To find a true difference of this size 4 times in 5. Up to MOST_MORE_DAYS + 1."""
        from scipy.special import nctdtr, stdtrit

        more = np.arange(1, MOST_MORE_DAYS + 1)
        freedom = self.freedom + more * max(self.freedom / max(self.count - 1, 1), 1)
        shift = size / np.sqrt(self.variance * self.count / (self.count + more))
        missed = nctdtr(freedom, shift, stdtrit(freedom, 1 - level / 2))  # NaN far in the tail
        return 1 + int(np.count_nonzero(missed > 1 - _POWER))


def _welch_freedom(fewer: Mean, more: Mean) -> float:
    if not fewer.scatter + more.scatter:
        return 1.0
    if fewer.count == more.count:
        # Welch's own rule of 1947. The usual one rejects too seldom with two or three a side.
        doubt = sum(side.scatter**2 / (side.freedom + 2) for side in (fewer, more))
        return min((fewer.scatter + more.scatter) ** 2 / doubt - 2, fewer.freedom + more.freedom)
    # The few, when they agree by luck, must not earn the freedom of the many.
    few = max(fewer.scatter, more.scatter * more.count / fewer.count)
    return (few + more.scatter) ** 2 / (few**2 / fewer.freedom + more.scatter**2 / more.freedom)


def _critical(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 1 - LEVEL / 2))
