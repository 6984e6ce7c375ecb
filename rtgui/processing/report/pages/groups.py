"""Groups side by side: their means, their differences and each of their recordings."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from rtgui.processing.inference.conditions.comparisons import tested_keys
from rtgui.processing.inference.conditions.replicates import FULL_WEIGHT_S, by_day, observations
from rtgui.processing.inference.results import Comparison, Estimate, Group, Results
from rtgui.processing.report.content import GREY, Numbers, Page, Plot, Series, Table
from rtgui.processing.report.numbers import (
    ABSENT,
    SHARES,
    SIGNED,
    format_difference,
    format_estimate,
    format_p,
    format_quantity,
    titled,
)
from rtgui.processing.report.pages.parts import (
    COLUMNS_PER_TABLE,
    ERRORS_NOTE,
    PLOTTED,
    adjustment_note,
    by_replicate,
    drawable,
    error_points,
    faint,
    held_keys,
    level_tables,
    nth_colour,
    side_by_side,
    with_limits_note,
    with_nan,
)
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import MEASUREMENT, QUANTITIES
from rtgui.processing.swimming.patterns import quantity, shared_pattern

_MOST_NAMED_GROUPS, _MOST_NAMED_RECORDINGS, _LONGEST_NAME = 3, 8, 12


def groups_page(results: Results) -> Page | None:
    groups = results.groups
    if not groups or (len(groups) == 1 and results.dose_response):
        return None
    pattern = shared_pattern(group.model.pattern for group in groups)
    tables = [
        *_mean_tables(groups, pattern),
        *(_difference_table(item, results) for item in results.comparisons if item.differences),
    ]
    how = (
        f"Each recording is fitted alone by the {results.method} estimator, and a group's value is "
        "the mean of its recordings'. The plots show each recording, and each group's mean with "
        "its 95% interval where there are replicates."
    )
    if any(group.days for group in groups):
        how = (
            f"Each recording is fitted alone by the {results.method} estimator. The fields of a "
            "day are pooled, and a group's value is the mean of its days. The plots show each day, "
            "joined across the groups, its fields as faint points, and the mean with its 95% "
            "interval. That includes the spread between days, which a paired test takes out."
        )
    paragraphs = (*(" ".join(item.summary) for item in results.comparisons if item.summary), how)
    fewest = 1 if pattern else 2  # a quantity of one pattern alone compares nothing
    shared = [
        key
        for key in dict.fromkeys((results.outcome, *PLOTTED))
        if sum(key in g.parameters for g in groups) >= fewest
    ]
    if results.dose_response:  # their own page has the plots
        paragraphs, shared = paragraphs[:-1], []
    plots = (plot for key in shared for plot in group_plot(f"groups_{key}", key, results))
    return Page("groups", "Groups", paragraphs, tuple(tables), tuple(plots))


def replicates_page(results: Results) -> Page | None:
    groups = [group for group in results.groups if len(group.recordings) > 1]
    if not groups:
        return None
    pattern = shared_pattern(group.model.pattern for group in groups)
    tables = [table for group in groups for table in _recording_tables(group)]
    return Page("replicates", "Replicates", tables=(*tables, *_spread_tables(groups, pattern)))


def group_value(group: Group, key: str) -> str:
    """With the number of replicates behind it, if some leave it undetermined."""
    text = format_quantity(key, group.parameters.get(key))
    found = observations(group.recordings, key)
    count = len({each.day or index for index, each in enumerate(found)})
    return f"{text} (n = {count})" if 0 < count < group.replicates else text


def means_note(groups: Sequence[Group], keys: Sequence[str]) -> str:
    how = " They pool all doses." if any(len(group.doses) > 1 for group in groups) else ""
    if any(map(_is_lopsided, groups)):
        how += f" Those with under {FULL_WEIGHT_S:g} s of track count less."
    if any(group.days for group in groups):
        lone = any(group.replicates < 2 for group in groups)
        fields = "; for a single day, that of its fields" if lone else ""
        return f"Means over the days ± one standard error{fields}.{how}"
    if all(group.replicates < 2 for group in groups):
        return "± is one standard error over the tracks of the one recording."
    lone = any(g.replicates < 2 or "n = 1" in group_value(g, k) for g in groups for k in keys)
    return (
        "Means over the recordings ± one standard error"
        + ("; for a single recording, that of its tracks." if lone else ".")
        + how
    )


def _is_lopsided(group: Group) -> bool:
    """Whether its replicates count so unequally that the mean is visibly not in their middle."""
    replicates = by_day(observations(group.recordings, "tumble_rate"))
    weights = [min(each.seconds, FULL_WEIGHT_S) for each in replicates]
    return bool(weights) and min(weights) < 0.75 * max(weights)


def group_plot(name: str, key: str, results: Results) -> Iterator[Plot]:
    """Each recording and day as a point, beside its group's mean and 95% interval."""
    groups = results.groups
    pattern = shared_pattern(group.model.pattern for group in groups)
    replicated = any(group.margins.get(key) for group in groups)
    series, points, daily = [], [], any(group.days for group in groups)
    for place, group in enumerate(groups):
        mean = group.parameters.get(key, Estimate())
        interval = Estimate.of(mean.value, group.margins.get(key)) if replicated else mean
        series.append(
            error_points("", nth_colour(place), [place + _aside(place, groups, daily)], [interval])
        )
        reach = 0.08 if daily else 0.03
        offsets = np.linspace(-reach, reach, len(group.recordings) + 2)[1:-1]
        points += [
            (place + offset, value, level.label, place)
            for offset, level in zip(offsets.tolist(), group.recordings, strict=True)
            if (value := level.value(key)) is not None
        ]
    if not (shown := drawable(series)):
        return
    x, y, names, places = zip(*points, strict=True) if points else ((),) * 4
    ends = [s.y[0] + sign * np.nan_to_num(s.error or [0])[0] for s in shown for sign in (-1, 1)]
    low, high = min(*ends, *y), max(*ends, *y)
    if key not in SIGNED and min(y, default=0) >= 0:
        low, high = max(low, 0), min(high, 1) if key in SHARES else high
    margin = 0.07 * (high - low or abs(high) or 1)
    labels = []
    if len(groups) <= _MOST_NAMED_GROUPS and not daily:
        short = _short_names([level.label for group in groups for level in group.recordings])
        for place in dict.fromkeys(places):
            own = sorted((v, short[n]) for _, v, n, p in points if p == place)
            labels += _stacked(place + 0.07, own, 1.1 * margin, high)
    what = "days and fields" if daily else "recordings"
    fields = Series("", "points", faint(GREY, 0.5) if daily else GREY, x, with_nan(y), names=names)
    yield Plot(
        name,
        quantity(key, pattern).label,
        f"Mean, 95% interval, {what}" if replicated else "± one standard error",
        titled(key, pattern),
        drawable([*shown, fields, *_days(key, groups)]),
        x_ticks=tuple((float(place), group.name) for place, group in enumerate(groups)),
        y_range=(float(low - margin), float(high + margin)),
        labels=tuple(labels),
        numbers=_numbers(key, groups),
    )


def _numbers(key: str, groups: Sequence[Group]) -> Numbers:
    """As a Column table of Prism: a column for each group, and a row for each replicate."""
    columns = [by_replicate(by_day(observations(group.recordings, key))) for group in groups]
    names = dict.fromkeys(name for column in columns for name in column)
    rows: list[tuple[str | float, ...]] = [
        (name, *(column.get(name, np.nan) for column in columns)) for name in names
    ]
    return Numbers(("Replicate", *(group.name for group in groups)), tuple(rows))


def _aside(place: int, groups: Sequence[Group], daily: bool) -> float:
    """Where a mean stands: of two groups, clear of the lines that join their days."""
    if not daily:
        return -0.14
    return 0.2 if place == len(groups) - 1 else -0.2


def _days(key: str, groups: Sequence[Group]) -> Iterator[Series]:
    """A point for each day of each group, and a line that joins those of one day."""
    joined: dict[str, dict[float, float]] = {}
    for place, group in enumerate(groups):
        days = [each for each in by_day(observations(group.recordings, key)) if each.day]
        x, y, names = [place] * len(days), [d.value for d in days], [d.day for d in days]
        yield Series("", "points", nth_colour(place), x, y, [0.0] * len(days), names)
        for each in days:
            joined.setdefault(each.day, {})[place] = each.value
    for own in joined.values():
        if len(own) > 1:
            yield Series("", "line", faint(GREY, 0.6), tuple(own), tuple(own.values()))


def _short_names(names: Sequence[str]) -> dict[str, str]:
    """Without the words that all of them begin or end with."""
    words = [re.findall(r"[^\W_]+|.", name) for name in names]
    before, after = (
        len(list(takewhile(lambda nth: len(set(nth)) == 1, zip(*ordered, strict=False))))
        for ordered in (words, [own[::-1] for own in words])
    )
    short = ["".join(own[before : len(own) - after]) or "".join(own) for own in words]
    return {
        name: own if len(own) <= _LONGEST_NAME else f"…{own[1 - _LONGEST_NAME :]}"
        for name, own in zip(names, short, strict=True)
    }


def _stacked(
    x: float, rising: Sequence[tuple[float, str]], gap: float, top: float
) -> list[tuple[float, float, str]]:
    """Names at the heights of their points, moved apart where they would overlap."""
    if len(rising) > _MOST_NAMED_RECORDINGS:
        return []
    steps = gap * np.arange(len(rising))
    heights = np.array([y for y, _ in rising])
    raised = np.maximum.accumulate(heights - steps) + steps
    heights = np.minimum(raised, top - steps[::-1])
    return [(x, y, name) for y, (_, name) in zip(heights.tolist(), rising, strict=True)]


def _mean_tables(groups: Sequence[Group], pattern: PatternName | None) -> Iterator[Table]:
    for start in range(0, len(groups), COLUMNS_PER_TABLE):
        some = groups[start : start + COLUMNS_PER_TABLE]
        keys = [key for key in held_keys(g.parameters for g in some) if key not in MEASUREMENT]
        rows = [(titled(key, pattern), *(group_value(g, key) for g in some)) for key in keys]
        days = [("Days", *(str(len(g.days)) for g in some))] * any(g.days for g in groups)
        yield Table(
            "Groups side by side" + (", continued" if start else ""),
            ("Quantity", *(group.name for group in some)),
            (
                *days,
                ("Recordings", *(str(len(group.recordings)) for group in some)),
                ("Tracks", *(f"{group.tracks:,}" for group in some)),
                *rows,
            ),
            with_limits_note(means_note(some, keys), rows),
            (
                *[""] * (1 + len(days)),
                "The number of kept tracks.",
                *(quantity(key, pattern).help for key in keys),
            ),
        )


def _difference_table(comparison: Comparison, results: Results) -> Table:
    named = {group.name: group for group in results.groups}
    pair = named[comparison.group], named[comparison.reference]
    pattern, shared = (
        shared_pattern(g.model.pattern for g in pair),
        tested_keys(pair, results.outcome),
    )
    found = {k: comparison.differences[k] for k in QUANTITIES if k in comparison.differences}
    found = {key: item for key, item in found.items() if key in shared}
    ratios = {key: format_estimate(ratio) for key, ratio in comparison.ratios.items()}
    return Table(
        f"Difference: {comparison.group} minus {comparison.reference}",
        ("Quantity", "Difference", *["Ratio"] * bool(ratios), "p", "Adjusted p"),
        tuple(
            (
                titled(key, pattern),
                format_difference(d),
                *[ratios.get(key, ABSENT)] * bool(ratios),
                format_p(d.p_value),
                format_p(d.p_adjusted),
            )
            for key, d in found.items()
        ),
        f"{ERRORS_NOTE} {_error_of_a_difference(comparison, pair)} {adjustment_note(results)}",
        tuple(quantity(key, pattern).help for key in found),
    )


def _error_of_a_difference(comparison: Comparison, pair: Sequence[Group]) -> str:
    if comparison.ratios:
        within = "Both are taken within days. " if comparison.paired else ""
        return f"{within}Where a ratio is given, that is what was tested."
    if sum(g.replicates > 1 for g in pair) == 1:
        return (
            "It leaves out what the groups' errors share, and adds the spread between recordings."
        )
    return "It leaves out the systematic error that both groups share."


def _spread_tables(groups: Sequence[Group], pattern: PatternName | None) -> Iterator[Table]:
    columns = [
        (g.name, {k: Estimate.of(value) for k, value in g.spread.items() if k not in MEASUREMENT})
        for g in groups
        if g.spread
    ]
    noun = "days" if any(group.days for group in groups) else "recordings"
    for start in range(0, len(columns), COLUMNS_PER_TABLE):
        yield side_by_side(
            f"Spread between {noun}" + (", continued" if start else ""),
            columns[start : start + COLUMNS_PER_TABLE],
            f"The standard deviation between the {noun} of a group.",
            pattern=pattern,
        )


def _recording_tables(group: Group) -> Iterator[Table]:
    levels = []
    for level in group.recordings:
        swimming = {key: own for key, own in level.parameters.items() if key not in MEASUREMENT}
        levels.append(level.model_copy(update={"parameters": swimming}))
    note = "± is one standard error over the tracks."
    return level_tables(f"Recordings of {group.name}", levels, group.model.pattern, note)
