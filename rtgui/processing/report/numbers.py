"""Numbers as people read them: no more digits than their errors allow."""

import math
from collections.abc import Sequence

from rtgui.processing.inference.results import Estimate, Interval
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.patterns import quantity

UNDETERMINED = "undetermined"
ABSENT = "–"
SIGNED = "circling_rate", "flow_x", "flow_y", "drift_velocity"
SHARES = "jump_height", "reversal_share", "motile_fraction", "stuck_fraction", "motion_blur"
# In the unit of any quantity, less than this is what rounding leaves of a zero.
_NEGLIGIBLE = 1e-5


def format_number(value: float | None, digits: int = 3) -> str:
    """To `digits` significant digits."""
    if value is None or not math.isfinite(value):
        return UNDETERMINED
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    return _fixed(value, digits - 1 - _exponent(value, digits))


def format_estimate(estimate: Estimate | None) -> str:
    """Such as "0.83 ± 0.04". An error that starts with 1 or 2 keeps a second digit."""
    if estimate is None:
        return ABSENT
    value, error = estimate.value, estimate.error
    if value is None or not error or not math.isfinite(value + error):
        return format_number(value)
    error = abs(error)
    if float(f"{error:e}"[:3]) >= 9.5:  # it rounds up to one that starts with 1
        error = float(f"{error:.0e}")
    digits = 2 if f"{error:e}"[0] in "12" else 1
    decimals = digits - 1 - _exponent(error, digits)
    if abs(decimals) > 6:
        needed = _exponent(value, digits) + decimals + 1
        return f"{value:.{min(max(needed, 1), 10)}g} ± {error:.{digits}g}"
    return f"{_fixed(value, decimals)} ± {_fixed(error, decimals)}"


def is_limit(key: str, estimate: Estimate | None) -> bool:
    """Whether a quantity that cannot be negative is smaller than its error."""
    if estimate is None or estimate.value is None or key in SIGNED:
        return False
    return estimate.error is not None and abs(estimate.value) < estimate.error < math.inf


def format_quantity(key: str, estimate: Estimate | None) -> str:
    """As `format_estimate`, or as an upper limit: two errors above the value, rounded up."""
    if estimate and 0 < abs(estimate.value or 0.0) + 2 * (estimate.error or 0.0) < _NEGLIGIBLE:
        return UNDETERMINED if estimate.value is None else "0"
    if estimate is None or not is_limit(key, estimate):
        return format_estimate(estimate)
    limit = max(estimate.value or 0.0, 0.0) + 2 * (estimate.error or 0.0)
    if key in SHARES and limit >= 1:
        return UNDETERMINED
    step = 10.0 ** (_exponent(limit, 6) - 1)
    return f"< {format_number(math.ceil(round(limit / step, 6)) * step, 2)}"


def format_difference(difference: Estimate | None) -> str:
    """Without an error, a difference says nothing."""
    untested = difference is not None and difference.value is not None and not difference.error
    return "not tested" if untested else format_estimate(difference)


def format_p(p_value: float | None) -> str:
    if p_value is None:
        return ABSENT
    return "< 0.001" if p_value < 0.001 else f"{p_value:.{3 if p_value < 0.1 else 2}f}"


def interval_text(interval: Interval) -> str:
    return f"{format_number(interval.low, 2)} to {format_number(interval.high, 2)}"


def dose_text(dose: float, unit: str) -> str:
    return f"{dose:.10g} {unit}".strip()


def titled(key: str, pattern: PatternName | None = "tumble") -> str:
    """A quantity's label with its unit."""
    named = quantity(key, pattern)
    return f"{named.label} ({named.unit})" if named.unit else named.label


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _exponent(value: float, digits: int) -> int:
    """The power of ten of the first digit after rounding, so that 0.098 counts as 0.1."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"
