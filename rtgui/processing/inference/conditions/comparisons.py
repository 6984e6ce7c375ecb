"""Each group against the reference group, in the quantities that both have."""

import re
from collections.abc import Mapping, Sequence

from rtgui.processing.inference.conditions.replicates import difference, mean_of
from rtgui.processing.inference.measures.significance import (
    LEVEL,
    adjusted_p_text,
    holm,
    is_established,
)
from rtgui.processing.inference.results import Comparison, Contrast, Estimate, Group
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import PARAMETER_NAMES
from rtgui.processing.swimming.patterns import PATTERNS, in_sentence, shared_pattern

# Programs find these in every comparison, if only as undetermined.
_ALWAYS_LISTED = (
    *PARAMETER_NAMES, "tumble_time", "tumble_bias", "mean_tumble_angle", "long_time_diffusivity",
)  # fmt: skip
_WHERE_HELD = (
    "reversal_share", "speed_ratio", "forward_run_time", "backward_run_time", "flick_angle",
    "motile_fraction", "drift_velocity",
)  # fmt: skip
# These describe one kind of turn or run, and mean something else for another.
_OF_ONE_PATTERN = (
    "jump_height", "tumble_diffusivity", "reversal_share", "speed_ratio", "forward_run_time",
    "backward_run_time", "flick_angle",
)  # fmt: skip
# The same cells have other values of these in a plane than in space.
_OF_ONE_GEOMETRY = "mean_tumble_angle", "long_time_diffusivity"
_REFERENCE = re.compile(r"(?<![a-z])(control|ctrl|wild.?type|wt|reference)(?![a-z])", re.IGNORECASE)


def compare(groups: Sequence[Group]) -> tuple[Comparison, ...]:
    if len(groups) < 2:
        return ()
    reference = min(groups, key=lambda group: _unlike_a_control(group.name))
    others = [group for group in groups if group is not reference]
    contrasts = holm(
        {
            (group.name, key): difference(
                mean_of(group.recordings, key), mean_of(reference.recordings, key)
            )
            for group in others
            for key in shared_keys(group, reference)
        }
    )
    comparisons = []
    for group in others:
        shared = {key: contrasts[group.name, key] for key in shared_keys(group, reference)}
        comparisons.append(
            Comparison(
                group=group.name,
                reference=reference.name,
                differences=dict.fromkeys(_ALWAYS_LISTED, Contrast()) | shared,
                summary=(*_findings(group, reference, shared), _basis(group, reference)),
            )
        )
    return tuple(comparisons)


def _unlike_a_control(name: str) -> tuple[bool, bool, bool]:
    """Puts "WT" before "WT buffer", that before "WT + serine", and that before other names."""
    rest, words = _REFERENCE.subn("", name)
    return (False, any(map(str.isalnum, rest)), "+" in rest) if words else (True, True, True)


def shared_keys(group: Group, reference: Group) -> list[str]:
    alike = group.model.pattern == reference.model.pattern
    return [
        key
        for key in (*_ALWAYS_LISTED, *_WHERE_HELD)
        if key in group.parameters and key in reference.parameters
        if alike or key not in _OF_ONE_PATTERN
        if not (key in _OF_ONE_GEOMETRY and _plane_against_space(group, reference))
        if (key, group.model.pattern) != ("reversal_share", "flick")  # one half, by definition
    ]


def _plane_against_space(group: Group, reference: Group) -> bool:
    planar = {each.model.chamber == "thin" for each in (group, reference) if each.tracks}
    return len(planar) > 1


def _findings(group: Group, reference: Group, differences: Mapping[str, Contrast]) -> list[str]:
    pattern = shared_pattern([group.model.pattern, reference.model.pattern])
    opening = f"{group.name} against {reference.name}"
    tested = {key: item for key, item in differences.items() if item.p_value is not None}
    found = [
        f"{change_text(key, item, reference.parameters[key], pattern)} ({adjusted_p_text(item)})"
        for key, item in tested.items()
        if is_established(item)
    ]
    verdict = "no difference is shown" if tested else "these data do not allow a test"
    sentences = [f"{opening}: {'; '.join(found) or verdict}."]
    if pattern is None:
        sentences.append(
            f"The cells of {group.name} {PATTERNS[group.model.pattern].swimming}, and those of "
            f"{reference.name} {PATTERNS[reference.model.pattern].swimming}, so they are "
            "compared only in what they share."
        )
    if _plane_against_space(group, reference):
        sentences.append(
            "Only one of the two swims in a plane, which by itself changes the mean angle and the "
            "diffusivity, so those are not compared."
        )
    untested = [key for key in PARAMETER_NAMES if key in differences and key not in tested]
    if tested and untested:
        names = ", ".join(in_sentence(key, pattern) for key in untested)
        sentences.append(f"Undetermined in too many recordings, and so not tested: {names}.")
    hints = [
        in_sentence(key, pattern)
        for key, item in tested.items()
        if not is_established(item) and item.p_value is not None and item.p_value < LEVEL
    ]
    if hints:
        sentences.append(
            f"Among so many tests, chance may explain the differences in {', '.join(hints)}. "
            "More recordings would tell."
        )
    return sentences


def change_text(
    key: str, change: Contrast, reference: Estimate, pattern: PatternName | None
) -> str:
    value, base = change.value or 0.0, reference.value or 0.0
    # A percentage of a value that is hardly known, or of a share, would mislead.
    relative = base > 3 * (reference.error or 0) and key != "motile_fraction"
    amount = f"{abs(value / base):.0%} " if relative else ""
    direction = "higher" if value > 0 else "lower"
    return f"{in_sentence(key, pattern)} is {amount}{direction}"


def _basis(*groups: Group) -> str:
    lone = [group.name for group in groups if group.replicates < 2]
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
