"""p-values, and their adjustment for testing several things at once."""

from collections.abc import Mapping
from typing import TypeVar

from rtgui.processing.inference.results import Contrast

LEVEL = 0.05
Key = TypeVar("Key")


def p_value(difference: float, error: float, degrees_of_freedom: float) -> float | None:
    """Two-sided, for a true difference of zero."""
    from scipy.special import stdtr

    return float(2 * stdtr(degrees_of_freedom, -abs(difference) / error)) if error > 0 else None


def holm(
    contrasts: Mapping[Key, Contrast], weights: Mapping[Key, float] | None = None
) -> dict[Key, Contrast]:
    """With `p_adjusted` by Holm's step-down rule, over those that have a p-value.

    They share the level in proportion to their `weights`, which are 1 unless given.
    """
    tested = {key: item.p_value for key, item in contrasts.items() if item.p_value is not None}
    adjusted, highest = dict(contrasts), 0.0
    left = {key: (weights or {}).get(key, 1.0) for key in tested}
    for key in sorted(tested, key=lambda key: tested[key] / left[key]):
        highest = max(highest, min(sum(left.values()) / left.pop(key) * tested[key], 1.0))
        adjusted[key] = contrasts[key].model_copy(update={"p_adjusted": highest})
    return adjusted


def is_established(contrast: Contrast) -> bool:
    return contrast.p_adjusted is not None and contrast.p_adjusted < LEVEL


def adjusted_p_text(contrast: Contrast) -> str:
    p = contrast.p_adjusted or 0.0
    return "adjusted p < 0.001" if p < 0.001 else f"adjusted p = {p:.{3 if p < 0.1 else 2}f}"
