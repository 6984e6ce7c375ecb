"""Each group against the reference group.

Recordings of one strain differ by more than their tracks suggest, so where there are replicates,
they and not the tracks are the independent observations.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.measures.significance import (
    LEVEL,
    adjusted_p_text,
    holm,
    is_established,
    p_value,
)
from rtgui.processing.inference.results import Comparison, Contrast, Estimate, Group
from rtgui.processing.model.parameters import PARAMETER_NAMES, QUANTITIES

_COMPARED = (
    *PARAMETER_NAMES, "tumble_time", "tumble_bias", "mean_tumble_angle", "long_time_diffusivity",
)  # fmt: skip
_REFERENCE = re.compile(r"(?<![a-z])(control|ctrl|wild.?type|wt|reference)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class _Side:
    """One group's value of one quantity."""

    value: float
    variance: float
    replicates: int
    between: float  # the variance between recordings, beyond what their own errors explain


def compare(groups: Sequence[Group], resamples: int) -> tuple[Comparison, ...]:
    """The reference is the first group that is named like a control, or else the first of all."""
    if len(groups) < 2:
        return ()
    reference = next((group for group in groups if _REFERENCE.search(group.name)), groups[0])
    others = [group for group in groups if group is not reference]
    contrasts = holm(
        {
            (group.name, key): _difference(_side(group, key), _side(reference, key), resamples)
            for group in others
            for key in _COMPARED
        }
    )
    comparisons = []
    for group in others:
        differences = {key: contrasts[group.name, key] for key in _COMPARED}
        summary = (*_findings(group, reference, differences), _basis(group, reference))
        comparisons.append(
            Comparison(
                group=group.name, reference=reference.name, differences=differences, summary=summary
            )
        )
    return tuple(comparisons)


def _side(group: Group, key: str) -> _Side | None:
    pooled = group.parameters.get(key, Estimate())
    if pooled.value is None:
        return None
    variance = np.nan if pooled.error is None else pooled.error**2
    known = [level for level in group.recordings if level.value(key) is not None]
    if len(known) < 2:
        return _Side(pooled.value, variance, 1, 0.0)
    own = np.mean([(level.parameters[key].error or 0) ** 2 for level in known])
    between = max(float((group.spread[key] or 0) ** 2 - own), 0.0)
    # A recording weighs in the pooled value by its share of the tracks.
    tracks = np.array([level.tracks for level in known])
    variance += between * ((tracks / tracks.sum()) ** 2).sum()
    return _Side(pooled.value, variance, len(known), between)


def _difference(group: _Side | None, reference: _Side | None, resamples: int) -> Contrast:
    if group is None or reference is None:
        return Contrast()
    value, variance = group.value - reference.value, group.variance + reference.variance
    if not variance > 0:
        return Contrast(value=value)
    fewer, more = sorted((group, reference), key=lambda side: side.replicates)
    if fewer.replicates > 1:  # Welch's rule
        freedom = variance**2 / sum(s.variance**2 / (s.replicates - 1) for s in (fewer, more))
    elif more.replicates > 1:  # a lone recording strays as far as those of the other group
        variance, freedom = variance + more.between, more.replicates - 1
    else:
        freedom = resamples - 1
    error = float(np.sqrt(variance))
    return Contrast(value=value, error=error, p_value=p_value(value, error, freedom))


def _findings(group: Group, reference: Group, differences: Mapping[str, Contrast]) -> list[str]:
    opening = f"{group.name} against {reference.name}"
    tested = {key: item for key, item in differences.items() if item.p_value is not None}
    if not tested:
        return [f"{opening}: these data do not allow a test; see the warnings."]
    found = [
        _change(key, item, reference.parameters[key])
        for key, item in tested.items()
        if is_established(item)
    ]
    sentences = [f"{opening}: {'; '.join(found) or 'no difference is shown'}."]
    if untested := [_named(key) for key in PARAMETER_NAMES if key not in tested]:
        sentences.append(f"Undetermined, and so not compared: {', '.join(untested)}.")
    hints = [
        _named(key)
        for key, item in tested.items()
        if not is_established(item) and item.p_value is not None and item.p_value < LEVEL
    ]
    if hints:
        sentences.append(
            f"Among so many tests, chance may explain the differences in {', '.join(hints)}. "
            "More recordings would tell."
        )
    return sentences


def _change(key: str, difference: Contrast, reference: Estimate) -> str:
    value = difference.value or 0.0
    amount = f"{abs(value / reference.value):.0%} " if reference.value else ""
    direction = "higher" if value > 0 else "lower"
    return f"{_named(key)} is {amount}{direction} ({adjusted_p_text(difference)})"


def _named(key: str) -> str:
    label = QUANTITIES[key].label
    return label[0].lower() + label[1:]


def _basis(*groups: Group) -> str:
    lone = [g.name for g in groups if sum(level.tracks > 0 for level in g.recordings) < 2]
    if not lone:
        return "The errors and tests allow for the spread between recordings."
    if len(lone) == 1:
        return (
            f"{lone[0]} has no replicates, so its recordings are taken to vary as much as those "
            "of the other group."
        )
    return (
        "Neither group has replicates, so the tests compare two recordings, not two strains or "
        "conditions. Record at least three of each."
    )
