"""The results in a few sentences, and whether they can be quoted."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from rtgui.processing.inference.conditions.comparisons import change_text
from rtgui.processing.inference.measures.significance import LEVEL, is_established
from rtgui.processing.inference.results import (
    Chemotaxis,
    Comparison,
    DirectionFit,
    Estimate,
    Estimates,
    Results,
)
from rtgui.processing.report.content import Alert, Verdict
from rtgui.processing.report.design import answer, replication_doubts
from rtgui.processing.report.numbers import (
    counted,
    format_estimate,
    format_number,
    is_limit,
    joined,
)
from rtgui.processing.report.responses import density_sentence, region_sentences, response_sentences
from rtgui.processing.settings import Method, PatternName
from rtgui.processing.swimming.patterns import PATTERNS, in_sentence, shared_pattern, turn_word

_CHAMBERS = {
    "thin": "in a plane",
    "deep": "in space, as seen through the focus",
    "surface": "as swimming along the glass",
    "tracked_3d": "in space, with their measured z",
    "mixed": "each in its own kind of chamber",
}
_TOLD_FIRST = "tumble_rate", "swimming_speed", "mean_tumble_angle", "motile_fraction"
_VISIBLE_CIRCLING_RAD_S = 0.15
_NOTABLE_SHARED = 0.1  # of the value
_MOST_TOLD = 3  # groups, and changes in each; their own pages tell them all


def findings(results: Results, alerts: Sequence[Alert]) -> list[str]:
    """The main finding first. With a stimulus, groups or a gradient, that is what they show."""
    lead, *rest = *_of_the_values(results, alerts), *_shared_error(results)
    regions = list(region_sentences(results))[:_MOST_TOLD]
    if responses := response_sentences(results):
        return [responses[0], " ".join(responses[1:]), *regions, " ".join([lead, *rest])]
    return [lead, *regions, *rest]


def _of_the_values(results: Results, alerts: Sequence[Alert]) -> list[str]:
    doubtful = any(alert.severity == "problem" for alert in alerts)
    if results.comparisons or results.dose_response:
        told = [_changes(results, item) for item in results.comparisons if _differs(item)]
        directed = {
            f"{group.name}: {_of_gradient(found, results.method, group.model.pattern)}": found
            for group in results.groups
            if (found := group.chemotaxis) and group.tracks
        }
        basis = " ".join([*_untested(results), *_patterns(results), _basis(results)])
        if answered := answer(results):
            return [*answered, *list(directed)[:_MOST_TOLD], basis]
        few = (
            text for texts in (told, list(directed)) if len(texts) <= _MOST_TOLD for text in texts
        )
        lead, rest = _of_groups(results), [*few, basis]
        # A response to the gradient is the finding, where the groups as such are alike.
        drifting = [text for text, found in directed.items() if _drifts(found)]
        if drifting and not told:
            return [drifting[0], lead, *(text for text in rest if text != drifting[0])]
        return [lead, *rest]
    swimming = _of_swimming(results, doubtful)
    if results.chemotaxis and results.has_values:
        response = _of_gradient(results.chemotaxis, results.method, results.fit.model.pattern)
        crowds = " ".join(filter(None, map(density_sentence, results.chemotaxis.profiles)))
        both = [crowds, response][:: -1 if _drifts(results.chemotaxis) else 1]
        return [*filter(None, both), f"{swimming} {_basis(results)}"]
    return [swimming, _basis(results)]


def verdict(results: Results, alerts: Sequence[Alert]) -> Verdict:
    counts = Counter(alert.severity for alert in alerts)
    if not results.has_values:
        why = "The warnings say why." if alerts else ""
        return Verdict("problem", "There are no parameters to quote.", why)
    if problems := counts["problem"]:
        reason = f"Mend {'the problem' if problems == 1 else f'the {problems} problems'} first."
        return Verdict("problem", "Do not quote these values.", reason)
    reasons = list(replication_doubts(results))
    if results.method == "published":
        reasons.append("Camera noise biases the published estimator.")
    if cautions := counts["caution"]:
        reasons.append(f"Read the {counted(cautions, 'caution').removeprefix('1 ')} below.")
    if reasons:
        return Verdict("caution", "Quote with care.", " ".join(reasons))
    if results.groups and min(group.replicates for group in results.groups) > 1:
        return Verdict("note", "These values can be quoted.")
    return Verdict(
        "note",
        "These values can be quoted.",
        "Their errors are those of this sample; another culture may differ by more.",
    )


def _basis(results: Results) -> str:
    if not results.tracks:
        return "No track is kept."
    amount = f"From {counted(results.tracks, 'track')}, lasting {results.duration_s:,.0f} s in all"
    fitted = results.has_values and results.method == "calibrated"
    chambers = {group.model.chamber for group in results.groups} or {results.fit.model.chamber}
    chamber = _CHAMBERS[chambers.pop() if len(chambers) == 1 else "mixed"]
    if any(own and not own.sure for own in results.chambers):
        chamber += " (the chamber is uncertain)"
    flowed = any(notice.code == "flow" for notice in results.notices)
    flow = ", with the flow taken out" if flowed else ""
    return f"{amount}, fitted {chamber}{flow}." if fitted else f"{amount}."


def _shared_error(results: Results) -> Iterator[str]:
    """Where the rate's error is mostly not for want of track, nobody should record to mend it."""
    if not results.has_values or any(n.code == "too_little_data" for n in results.notices):
        return
    held = [group.parameters for group in results.groups] or [results.fit.parameters]
    rates = [own.get("tumble_rate", Estimate()) for own in held]
    parts = [(r.shared / r.value, r.own_error / r.value) for r in rates if r.value and r.own_error]
    if not parts or any(shared <= max(own, _NOTABLE_SHARED) for shared, own in parts):
        return
    word = turn_word(shared_pattern(results.patterns))
    cause = (
        f"Most of the error of the {word} rate is doubt about what counts as a {word}, which more "
        "recording does not remove."
    )
    if len(held) > 1:
        yield f"{cause} The groups share it, so it hardly blurs their comparison."
    else:
        yield (
            f"{cause} Samples recorded alike share it, so comparisons are sharper: for those, this "
            f"rate is known to ±{max(parts[0][1], 0.01):.0%}."
        )


def _of_swimming(results: Results, doubtful: bool) -> str:
    codes = {notice.code for notice in results.notices}
    if not results.has_values:
        if not results.fits:
            return "The cells are being measured."
        idle = "nothing_swimming" in codes
        return "Nothing seems to swim." if idle else "These tracks do not show how the cells swim."
    pattern, values = results.fit.model.pattern, results.fit.parameters
    if len(results.groups) == 1:
        values = results.groups[0].parameters
    opening = "Taken at face value, these cells" if doubtful else "These cells"
    speed = _told(values, "swimming_speed", " at {} µm/s", 3)
    if "smooth_swimmer" in codes:
        return f"{opening} swim smoothly{speed}, and hardly {turn_word(pattern)}."
    details = _details(values, pattern)
    how = f"{PATTERNS[pattern].swimming}{speed}"
    return f"{opening} {how}{', with ' if details else ''}{joined(details)}."


def _details(values: Estimates, pattern: PatternName) -> list[str]:
    if pattern == "flick" and _told(values, "forward_run_time", "{}"):
        parts = [
            _told(values, "forward_run_time", "forward runs of {} s"),
            _told(values, "backward_run_time", "backward runs of {} s"),
            _told(values, "flick_angle", "flicks of {}°"),
        ]
    else:
        turns = f"{turn_word(pattern)}s of {{}}°"
        parts = [_told(values, "run_time", "runs of {} s")]
        if "mean_tumble_angle" in PATTERNS[pattern].quoted:
            parts.append(_told(values, "mean_tumble_angle", turns))
        elif not PATTERNS[pattern].run_names:
            parts.append(_told(values, "tumble_time", f"{turn_word(pattern)}s of {{}} s"))
        ratio = values.get("speed_ratio")
        if ratio and ratio.value and ratio.value > 1 + max(3 * (ratio.error or 1), 0.1):
            parts.append(_told(values, "speed_ratio", "two speeds that differ {}-fold"))
    if circles(values):
        rate = abs(values["circling_rate"].value or 0)
        parts.append(f"circling at {format_number(rate, 2)} rad/s")
    return [part for part in parts if part]


def circles(values: Estimates) -> bool:
    """Whether the cells curve to one side, surely and enough to be seen."""
    rate = values.get("circling_rate", Estimate())
    return abs(rate.value or 0) > max(3 * (rate.error or math.inf), _VISIBLE_CIRCLING_RAD_S)


def _told(values: Estimates, key: str, wording: str, digits: int = 2) -> str:
    estimate = values.get(key)
    if estimate is None or estimate.value is None or is_limit(key, estimate):
        return ""
    if estimate.value >= 100:
        return wording.format(f"{estimate.value:.0f}")
    vague = (estimate.error or 0) > 0.015 * estimate.value
    return wording.format(format_number(estimate.value, 2 if vague else digits))


def _drifts(found: Chemotaxis) -> bool:
    return (p := found.drift_velocity.p_value) is not None and p < LEVEL


def _of_gradient(found: Chemotaxis, method: Method, pattern: PatternName) -> str:
    drift = found.drift_velocity
    radial = {profile.axis for profile in found.profiles} == {"distance"}
    up, down = ("towards", "away from") if radial else ("up", "down")
    what = "the source" if radial else "the gradient"
    motion = f"No drift {'towards' if radial else 'along'} {what} is shown."
    if drift.value is not None and _drifts(found):
        speed = format_estimate(drift.model_copy(update={"value": abs(drift.value)}))
        way = up if drift.value > 0 else down
        motion = f"These cells drift {way} {what} at {speed} µm/s."
    ratios = found.fits.get(method, DirectionFit()).down_over_up
    changes = [
        f"the {in_sentence(key, pattern)} is {ratio.value:.2f} times"
        for key, ratio in ratios.items()
        if is_established(ratio)
    ]
    if changes:
        return f"{motion} Swimming {down} it, {joined(changes[:2])} that of swimming {up} it."
    if any(ratio.p_adjusted is not None for ratio in ratios.values()):
        return f"{motion} No parameter is shown to depend on the direction."
    return motion


def _differs(comparison: Comparison) -> bool:
    return any(map(is_established, comparison.differences.values()))


def _changes(results: Results, comparison: Comparison) -> str:
    named = {group.name: group for group in results.groups}
    group, reference = named[comparison.group], named[comparison.reference]
    pattern = shared_pattern([group.model.pattern, reference.model.pattern])
    found = {key: item for key, item in comparison.differences.items() if is_established(item)}
    keys = sorted(found, key=lambda key: key not in _TOLD_FIRST)[:_MOST_TOLD]
    told = [f"the {change_text(k, comparison, reference, pattern)}" for k in keys]
    more = " More differences stand under Groups." if len(found) > len(keys) else ""
    return f"In {group.name}, {joined(told)}.{more}"


def _of_groups(results: Results) -> str:
    reference = results.comparisons[0].reference
    differing, alike, untested = list[str](), list[str](), list[str]()
    for item in results.comparisons:
        tested = any(contrast.p_value is not None for contrast in item.differences.values())
        (differing if _differs(item) else alike if tested else untested).append(item.group)
    sentences = []
    if differing:
        lone = all(group.replicates < 2 for group in results.groups)
        verb = "differs" if len(differing) == 1 else "differ"
        sentence = f"{joined(differing)} {verb} from {reference}."
        sentences.append(f"In these recordings, {sentence}" if lone else sentence)
    if alike and differing:
        sentences.append(f"No difference is shown for {joined(alike)}.")
    elif len(alike) == 1:
        sentences.append(f"No difference is shown between {alike[0]} and {reference}.")
    elif alike:
        sentences.append(f"No difference from {reference} is shown for {joined(alike)}.")
    if untested:
        sentences.append(f"The data do not allow a test of {joined(untested)} against {reference}.")
    return " ".join(sentences)


def _untested(results: Results) -> Iterator[str]:
    """No difference must not seem to be shown for a main quantity that had no test."""
    pattern = shared_pattern(results.patterns)
    keys = [
        key
        for key in _TOLD_FIRST[:2]
        for item in results.comparisons
        if any(contrast.p_value is not None for contrast in item.differences.values())
        if key in item.differences and item.differences[key].p_value is None
    ]
    if names := [f"the {in_sentence(key, pattern)}" for key in dict.fromkeys(keys)]:
        yield f"Too few recordings determine {joined(names)} for a test."


def _patterns(results: Results) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for group in results.groups:
        how = (
            PATTERNS[group.model.pattern].swimming
            if group.tracks
            else "show no swimming that can be fitted"
        )
        names.setdefault(how, []).append(group.name)
    for how, own in names.items():
        whose = "The cells" if len(names) == 1 else f"The cells of {joined(own)}"
        yield f"{whose} {how}."
