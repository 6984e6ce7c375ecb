"""The answer to an experiment's design, in words, and how it was reached."""

from collections.abc import Iterator, Mapping, Sequence

from rtgui.processing.inference.conditions.comparisons import MAIN, MAIN_SHARE, SLIGHT, change_text
from rtgui.processing.inference.conditions.replicates import FULL_WEIGHT_S, MOST_MORE_DAYS
from rtgui.processing.inference.measures.significance import adjusted_p_text, is_established
from rtgui.processing.inference.results import Comparison, Contrast, DoseResponse, Response, Results
from rtgui.processing.report.numbers import counted, format_number, interval_text, joined
from rtgui.processing.swimming.patterns import in_sentence, quantity, shared_pattern

_WELCH = (
    "Welch, “The generalization of ‘Student's’ problem when several different population "
    "variances are involved”, 1947"
)
_HOLM = "Holm, “A simple sequentially rejective multiple test procedure”, 1979"
_ENOUGH_REPLICATES = 3
_MOST_TOLD = 3  # groups, and further quantities; their own pages tell them all
# These follow from others, and would only say the same again.
_IMPLIED = "tumble_bias", "relaxation_rate", "long_time_diffusivity"


def answer(results: Results) -> list[str]:
    """The main sentence first. Empty unless there are doses, or days or an outcome to compare."""
    key, comparisons = main_quantity(results), results.comparisons
    told = [_of_doses(results, each, key) for each in results.dose_response]
    if told:
        told = [*_of_all_series(results, key), *told][: 1 + _MOST_TOLD]
        trends = [_trends(each) for each in results.dose_response]
        told += _others(results, trends, key, "Also with a trend")
    designed = results.outcome or any(group.days for group in results.groups)
    if comparisons and (told or designed):
        if len(comparisons) > 1:
            told.append(_of_several(results, key))
        if len(comparisons) <= _MOST_TOLD:
            told += [text for each in comparisons for text in _of_pair(results, each, key)]
        if not results.dose_response:
            told += _others(results, [c.differences for c in comparisons], key, "Also different")
    return [*told[:1], *filter(None, [" ".join(told[1:])])]


def main_quantity(results: Results) -> str:
    """The primary outcome, or else the first quantity that shows an effect."""
    tests = [*map(_trends, results.dose_response), *(c.differences for c in results.comparisons)]
    shown = (key for own in tests for key, test in own.items() if is_established(test))
    tested = (key for own in tests for key, test in own.items() if test.p_value is not None)
    return results.outcome or next(shown, None) or next(tested, MAIN)


def replication_doubts(results: Results) -> Iterator[str]:
    """Why there are too few replicates to quote the answer without care."""
    groups = results.groups
    days = any(group.days for group in groups)
    counts = [group.replicates for group in groups] if results.comparisons else []
    if results.dose_response:
        counts = [each.days for each in results.dose_response]
        if not days:
            yield "Without days, every recording counts as a culture of its own."
            return
    if counts and max(counts) < 2:
        one = "One day tells of one culture: repeat it on at least two more."
        yield (
            one
            if days
            else "Without replicates, this compares recordings, not strains or conditions."
        )
    elif counts and min(counts) < _ENOUGH_REPLICATES:
        yield (
            f"With only {counted(min(counts), 'day' if days else 'recording')} in a group, even a "
            "large difference can go unseen: record at least three."
        )


def _trends(found: DoseResponse) -> dict[str, Contrast]:
    return {key: response.trend for key, response in found.quantities.items()}


def _named(results: Results, key: str) -> str:
    return in_sentence(key, shared_pattern(results.patterns))


def _p(test: Contrast) -> str:
    text = adjusted_p_text(test)
    return text.removeprefix("adjusted ") if test.p_adjusted == test.p_value else text


def _of_all_series(results: Results, key: str) -> Iterator[str]:
    """One sentence for several of them."""
    if len(results.dose_response) < 2:
        return
    whose: dict[str, list[str]] = {}
    for each in results.dose_response:
        response = each.quantities.get(key, Response(means=()))
        curve = response.curve if is_established(response.trend) else None
        ec50 = (
            f" (EC50 {format_number(curve.ec50.value, 2)} {each.unit}".rstrip() + ")"
            if curve
            else ""
        )
        whose.setdefault(_trend_words(response.trend), []).append(each.group + ec50)
    clauses = (f"{words} in {joined(groups)}" for words, groups in whose.items())
    yield f"The {_named(results, key)} {', and '.join(clauses)}."


def _trend_words(trend: Contrast) -> str:
    if trend.p_value is None:
        return "cannot be tested against the dose"
    if not is_established(trend):
        return "shows no trend with the dose"
    return f"{'rises' if (trend.value or 0) > 0 else 'falls'} with the dose"


def _of_doses(results: Results, found: DoseResponse, key: str) -> str:
    subject = f"In {found.group}, the" if len(results.dose_response) > 1 else "The"
    response = found.quantities.get(key, Response(means=()))
    claim = f"{subject} {_named(results, key)} {_trend_words(response.trend)}"
    if response.trend.p_value is None:
        return f"{claim}: too few recordings determine it."
    basis = _p(response.trend) + (f", {counted(found.days, 'day')}" if found.days else "")
    if not is_established(response.trend):
        return f"{claim} ({basis})."
    if (curve := response.curve) is None:
        return f"{claim} ({basis}); these doses determine no EC50."
    first, last = (format_number(end.value, 2) for end in (curve.at_zero, curve.at_saturation))
    span = f"from {first} to {last} {quantity(key, None).unit}".strip().replace(" 1/s", " per s")
    ec50 = f"{format_number(curve.ec50.value, 2)} {found.unit}".strip()
    return (
        f"{claim}, {span}, with an EC50 of {ec50} (95% interval "
        f"{interval_text(curve.ec50)}; {basis})."
    )


def _change(results: Results, found: Comparison, key: str) -> str:
    """Such as "33% higher"."""
    reference = next(group for group in results.groups if group.name == found.reference)
    return change_text(key, found, reference, None).rpartition(" is ")[2]


def _of_pair(results: Results, found: Comparison, key: str) -> Iterator[str]:
    test, name = found.differences.get(key, Contrast()), _named(results, key)
    if test.value is None:
        yield f"The data do not give the {name} of both {found.group} and {found.reference}."
        return
    change = _change(results, found, key)
    claim = f"In {found.group}, the {name} is {change} than in {found.reference}"
    if test.p_value is None:
        yield f"{claim}, but there are too few replicates for a test."
        return
    basis = _p(test) + (f", {len(found.shared_days)} paired days" if found.paired else "")
    basis += ", averaged over doses" * any(len(group.doses) > 1 for group in results.groups)
    if ratio := found.ratios.get(key):
        ends = " to ".join(
            f"{end - 1:+.0%}" if end < 10 else f"{end:.2g}-fold" for end in (ratio.low, ratio.high)
        )
        basis = f"95% interval {ends.replace('-', '−').replace('−fold', '-fold')}; {basis}"
    if is_established(test):
        yield f"{claim} ({basis})."
        return
    pair = f"{found.group} and {found.reference}"
    yield f"No difference in the {name} is shown between {pair} ({basis})."
    if key != (results.outcome or MAIN) or not any(group.days for group in results.groups):
        return
    if (more := found.more_days) is None:
        yield f"In {found.group}, any change in it is under {SLIGHT:.0%}."
    else:
        days = f"About {counted(more, 'more day')}"
        if more > MOST_MORE_DAYS:
            days = f"Only over {MOST_MORE_DAYS} more days"
        yield f"In {found.group} it came out {change}. {days} would settle that."


def _of_several(results: Results, key: str) -> str:
    name, reference = _named(results, key), results.comparisons[0].reference
    changes, alike, untested = list[str](), list[str](), list[str]()
    for each in results.comparisons:
        test = each.differences.get(key, Contrast())
        if is_established(test):
            changes.append(f"{_change(results, each, key)} in {each.group}")
        else:
            (untested if test.p_value is None else alike).append(each.group)
    clauses = [f"is {joined(changes)}"] * bool(changes)
    clauses += [f"is not shown to differ in {joined(alike)}"] * bool(alike)
    clauses += [f"cannot be tested in {joined(untested)}"] * bool(untested)
    return f"Against {reference}, the {name} {', and '.join(clauses)}."


def _others(
    results: Results, tests: Sequence[Mapping[str, Contrast]], main: str, opening: str
) -> Iterator[str]:
    shown = {key: None for own in tests for key, test in own.items() if is_established(test)}
    names = [f"the {_named(results, key)}" for key in shown if key not in (main, *_IMPLIED)]
    if names:
        more = [f"{len(names) - _MOST_TOLD} more"] * (len(names) > _MOST_TOLD)
        yield f"{opening}: {joined([*names[:_MOST_TOLD], *more])}."


def design_methods(results: Results) -> Iterator[str]:
    """What a paper must say of replicates and tests."""
    groups, comparisons = results.groups, results.comparisons
    days = any(group.days for group in groups)
    if groups:
        unit = "The fields of a day were pooled, and the day" if days else "Each recording"
        yield f"{unit} was the unit of replication."
    if any(each.paired for each in comparisons):
        yield "Groups were compared within the days that they shared, by two-sided paired t-tests."
    if unpaired := [each for each in comparisons if not each.paired]:
        named = {name for each in unpaired for name in (each.group, each.reference)}
        which = "Groups without shared days" if days else "Groups"
        if not days and len(results.dose_response) > 1:
            yield "Groups were compared by two-sided t-tests, paired by any shared doses."
        elif min(group.replicates for group in groups if group.name in named) > 1:
            yield f"{which} were compared by Welch's two-sided test ({_WELCH})."
        else:
            lone = "were not tested" if days else "were compared by their own errors"
            yield (
                f"{which} were compared by two-sided t-tests. A lone replicate was taken to vary "
                f"as the other group's do; two lone ones {lone}."
            )
    if results.dose_response:
        yield (
            "Trends were tested by regression on the rank of the dose, and EC50s come from "
            f"four-parameter Hill curves{', both with a level for each day' if days else ''}."
        )
    if results.chemotaxis or comparisons or results.dose_response:
        rule = f"P-values were adjusted by Holm's rule ({_HOLM})"
        if results.outcome and (comparisons or results.dose_response):
            yield f"{rule}, apart from the primary outcome, the {_named(results, results.outcome)}."
        elif (comparisons and days) or results.dose_response:
            yield f"{rule}, with {MAIN_SHARE:.0%} of the weight on the {_named(results, MAIN)}."
        else:
            yield f"{rule}."


def design_details(results: Results) -> Iterator[str]:
    """The rest, for the full methods."""
    if results.groups:
        yield (
            "Each recording was fitted alone with its group's model. A group's value is the mean "
            f"over its replicates, of which those with under {FULL_WEIGHT_S:g} s of track counted "
            "in proportion to their length. Its error is the standard error of that mean, at least "
            "what the recordings' own errors give, together with the estimator's systematic error."
        )
    if len({group.replicates for group in results.groups}) > 1 and not all(
        each.paired for each in results.comparisons
    ):
        yield (
            "For the degrees of freedom of an unpaired test, the group with fewer replicates was "
            "taken to vary at least as much as the other."
        )
    if results.dose_response or any(each.ratios for each in results.comparisons):
        yield "Rates, times, speeds, diffusivities and the time in turns were tested as logarithms."
    if results.dose_response:
        yield (
            "EC50 and slope are posterior medians with 95% intervals, under priors that are flat "
            "in the logarithm of the EC50 and log-normal in the slope (median 1.3, geometric "
            "standard deviation 2.2)."
        )
