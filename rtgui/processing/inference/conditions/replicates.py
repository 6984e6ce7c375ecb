"""Means over recordings, and tests of their differences.

Recordings of one strain differ by more than their tracks suggest, so they, and not the tracks, are
the independent observations. For recordings that are long enough, this is the plain mean, its
standard error and Welch's test, but never surer than the recordings' own errors allow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.measures.significance import LEVEL, p_value
from rtgui.processing.inference.results import Contrast, Estimate, Level, finite
from rtgui.processing.swimming.parameters import CELL_FRACTIONS

# A recording with less track than this counts in proportion. Weights from the errors would favour
# low rates, whose errors are smaller, and would change with the seed.
FULL_WEIGHT_S = 300.0
_KNOWN = 1000.0  # degrees of freedom of an error that comes from many tracks


@dataclass(frozen=True)
class Mean:
    """One quantity in one group. Variances are NaN where they are unknown."""

    value: float
    count: int  # the recordings that determine it
    lone: bool  # the group has no other recording that could have
    within: float  # the mean's variance, were the recordings alike but for their own errors
    scatter: float = math.nan  # the mean's variance, as the recordings' scatter shows it
    freedom: float = math.nan  # of `scatter`
    between: float = math.nan  # the variance between recordings, beyond their own errors

    @property
    def variance(self) -> float:
        return float(np.fmax(self.within, self.scatter))

    @property
    def estimate(self) -> Estimate:
        return Estimate.of(self.value, math.sqrt(self.variance))

    @property
    def margin(self) -> float | None:
        """Half the width of the 95% interval, if there are replicates."""
        from scipy.special import stdtrit

        if self.count < 2:
            return None
        widths = stdtrit([self.freedom, _KNOWN], 1 - LEVEL / 2) * np.sqrt(
            [self.scatter, self.within]
        )
        return finite(np.fmax(*widths))


def mean_of(recordings: Sequence[Level], key: str) -> Mean | None:
    # These come from all tracks, and so also from a recording that kept none.
    counted = key in CELL_FRACTIONS
    known = [level for level in recordings if level.value(key) is not None]
    if not known:
        return None
    values = np.array([level.value(key) for level in known], float)
    own = np.array([level.parameters[key].own_error for level in known], float) ** 2
    seconds = np.array([level.tracked_s if counted else level.duration_s for level in known])
    shares = seconds.clip(1, FULL_WEIGHT_S)
    shares = shares / shares.sum()
    value, within = float(shares @ values), float(shares**2 @ own)
    if len(known) == 1:
        lone = sum(level.tracks > 0 for level in recordings) < 2
        return Mean(value, 1, lone, within)

    own = np.nan_to_num(own)
    squares, lever = shares @ (values - value) ** 2, shares * (1 - shares)
    between = max(float((squares - lever @ own) / lever.sum()), 0.0)
    total = own + between
    if not total.any():
        return Mean(value, len(known), False, within, 0.0, len(known) - 1, 0.0)
    scatter = float(squares / (lever @ total) * (shares**2 @ total))
    # Satterthwaite's rule: a recording that hardly counts adds little to what is known.
    form = np.diag(shares) - np.outer(shares, shares)
    freedom = float(np.trace(form) ** 2 / (form**2).sum())
    return Mean(value, len(known), False, within, scatter, freedom, between)


def difference(group: Mean | None, reference: Mean | None) -> Contrast:
    """Untested if a group has replicates, but too few determine the quantity to give a spread."""
    if group is None or reference is None:
        return Contrast()
    value = group.value - reference.value
    fewer, more = sorted((group, reference), key=lambda side: side.count)
    if any(side.count < 2 and not side.lone for side in (fewer, more)):
        return Contrast(value=value)
    variance = group.variance + reference.variance
    if fewer.count > 1:
        scatter = fewer.scatter + more.scatter
        # Welch's own rule of 1947. The usual one rejects too seldom with two or three a side.
        doubt = sum(side.scatter**2 / (side.freedom + 2) for side in (fewer, more))
        freedom = min(scatter**2 / doubt - 2, fewer.freedom + more.freedom) if doubt else 1.0
    elif more.count > 1:  # a lone recording strays as far as those of the other group
        variance += more.between
        scatter, freedom = more.scatter + more.between + fewer.within, more.freedom
    else:
        scatter, freedom = variance, _KNOWN
    # Recordings that agree by luck pass the first test too easily.
    tests = p_value(value, math.sqrt(scatter), freedom), p_value(value, math.sqrt(variance), _KNOWN)
    if not variance > 0:
        return Contrast(value=value)
    p = max((test for test in tests if test is not None), default=None)
    return Contrast(value=value, error=math.sqrt(variance), p_value=p)
