"""Each quantity against the dose: its trend, and its Hill curve."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.inference.conditions.replicates import fields_pooled, observations
from rtgui.processing.inference.results import DoseResponse, HillCurve, Level, Results
from rtgui.processing.report.content import Numbers, Page, Plot, Series, Table
from rtgui.processing.report.numbers import (
    ABSENT,
    dose_text,
    format_difference,
    format_estimate,
    format_number,
    format_p,
    format_quantity,
    interval_text,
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
    nth_colour,
    side_by_side,
    with_limits_note,
)
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.patterns import quantity, shared_pattern

_LOG_FROM = 20  # the highest dose over the lowest
_MOST_TICKS = 7


def doses_page(results: Results) -> Page | None:
    found = results.dose_response
    if not found:
        return None
    pattern = shared_pattern(results.patterns)
    keys = dict.fromkeys((results.outcome, *PLOTTED))
    plots = (plot for key in keys for plot in dose_plot(f"doses_{key}", key, results))
    tables = [_trend_table(each, results, pattern) for each in found]
    tables += [table for each in found for table in _mean_tables(each, pattern)]
    how = (
        "An EC50 is the dose that gives half of the full response. It is given only where there is "
        "a trend, the doses reach both plateaus, and a Hill curve fits. In the plots, faint points "
        "are recordings, and bars are means ± one standard error. Those errors include the spread "
        "between days, which the tests and the curves take out."
    )
    return Page("doses", "Doses", (how,), tuple(tables), tuple(plots))


def _recordings_of(response: DoseResponse, results: Results) -> list[Level]:
    own = [group for group in results.groups if group.name == response.group] or results.groups
    return [level for group in own for level in group.recordings if level.dose is not None]


@dataclass(frozen=True)
class _Axis:
    """Logarithmic if the doses span a wide range, with a place for zero below the lowest."""

    doses: Sequence[float]

    @property
    def positive(self) -> list[float]:
        return [dose for dose in self.doses if dose > 0]

    @property
    def logarithmic(self) -> bool:
        positive = self.positive
        return self.doses[0] >= 0 and len(positive) > 1 and positive[-1] >= _LOG_FROM * positive[0]

    def place(self, dose: float | None) -> float:
        if not self.logarithmic:
            return dose or 0.0
        lowest, highest = math.log10(self.positive[0]), math.log10(self.positive[-1])
        return math.log10(dose) if dose else lowest - max((highest - lowest) / 3, 0.5)

    def ticks(self) -> tuple[tuple[float, str], ...]:
        if not self.logarithmic:
            return ()
        named, places = self.doses, np.log10(self.positive)
        if len(named) > _MOST_TICKS or np.diff(places).min() < np.ptp(places) / 9:
            powers = range(math.floor(places[0]), math.ceil(places[-1]) + 1)
            named = [0.0] * (self.doses[0] == 0) + [10.0**power for power in powers]
        return tuple((self.place(dose), f"{dose:g}") for dose in named)

    def along(self) -> list[float]:
        spaced = np.geomspace if self.logarithmic else np.linspace
        ends = self.positive if self.logarithmic else self.doses
        return list(spaced(ends[0], ends[-1], 60).tolist())


def dose_plot(name: str, key: str, results: Results) -> Iterator[Plot]:
    """Of the series that are in the first one's unit."""
    found = [each for each in results.dose_response if key in each.quantities]
    found = [each for each in found if each.unit == found[0].unit]
    axis = _Axis(sorted({dose for each in found for dose in each.doses}))
    series: list[Series] = []
    for index, each in enumerate(found):
        colour, response = nth_colour(index), each.quantities[key]
        series += _replicates(_recordings_of(each, results), key, axis, colour)
        if curve := response.curve:
            x = [axis.place(dose) for dose in axis.along()]
            series.append(Series("", "line", colour, x, [_at(curve, d) for d in axis.along()]))
        label, places = each.group * (len(found) > 1), [axis.place(dose) for dose in each.doses]
        series.append(error_points(label, colour, places, response.means))
    shown = drawable(series)
    if len({y for each in shown for y in each.y if math.isfinite(y)}) > 1:
        pattern, unit = shared_pattern(results.patterns), found[0].unit
        x_label = f"Dose ({unit})" if unit else "Dose"
        title, y_label = quantity(key, pattern).label, titled(key, pattern)
        numbers = _numbers(key, x_label, found, results)
        yield Plot(name, title, x_label, y_label, shown, x_ticks=axis.ticks(), numbers=numbers)


def _numbers(key: str, x_label: str, found: Sequence[DoseResponse], results: Results) -> Numbers:
    """As an XY table of Prism, in which every series has the same number of replicates."""
    cells = {}
    for each in found:
        pooled = fields_pooled(observations(_recordings_of(each, results), key))
        for dose in each.doses:
            cells[each.group, dose] = by_replicate(own for own in pooled if own.dose == dose)
    names = dict.fromkeys(name for own in cells.values() for name in own)
    columns = [(each.group, name) for each in found for name in names]
    rows = (
        (dose, *(cells.get((group, dose), {}).get(name, math.nan) for group, name in columns))
        for dose in sorted({dose for _, dose in cells})
    )
    return Numbers((x_label, *(", ".join(filter(None, c)) for c in columns)), tuple(rows))


def _replicates(levels: Sequence[Level], key: str, axis: _Axis, colour: str) -> Iterator[Series]:
    """A faint point for each recording, and a faint line for each day."""
    known = [level for level in levels if level.value(key) is not None]
    x, y = [axis.place(r.dose) for r in known], [r.value(key) or 0.0 for r in known]
    yield Series("", "points", faint(colour), x, y, names=[level.label for level in known])
    pooled = sorted(fields_pooled(observations(known, key)), key=lambda each: each.dose or 0.0)
    for day in dict.fromkeys(each.day for each in pooled if each.day):
        own = [each for each in pooled if each.day == day]
        x, y = [axis.place(each.dose) for each in own], [each.value for each in own]
        yield Series("", "line", faint(colour, 0.2), x, y)


def _at(curve: HillCurve, dose: float) -> float:
    first, last = curve.at_zero.value or 0.0, curve.at_saturation.value or 0.0
    odds = math.pow(dose / (curve.ec50.value or 1), curve.hill.value or 1)
    return first + (last - first) * odds / (1 + odds)


def dose_table(key: str, results: Results) -> Table:
    """One quantity, with a row for each dose and a column for each series."""
    name, cells = titled(key, shared_pattern(results.patterns)), dict[str, dict[str, str]]()
    found = [each for each in results.dose_response if key in each.quantities]
    means = (
        (each.unit, dose, each.group, mean)
        for each in found
        for dose, mean in zip(each.doses, each.quantities[key].means, strict=True)
    )
    for unit, dose, group, mean in sorted(means, key=lambda row: row[:2]):
        cells.setdefault(dose_text(dose, unit), {})[group] = format_quantity(key, mean)
    rows = [(dose, *(own.get(each.group, ABSENT) for each in found)) for dose, own in cells.items()]
    header = "Dose", *([each.group for each in found] if len(found) > 1 else [name])
    note = with_limits_note(f"{name}: means over the replicates ± one standard error.", rows)
    return Table(name, header, tuple(rows), note)


def _trend_table(found: DoseResponse, results: Results, pattern: PatternName | None) -> Table:
    unit = f" ({found.unit})" if found.unit else ""
    header = "Quantity", "Trend", "Adjusted p", f"EC50{unit}", "Slope", "Plateaus"
    rows = []
    for key, response in found.quantities.items():
        trend, cells = response.trend, [ABSENT] * 3
        if curve := response.curve:
            ends = (format_quantity(key, end) for end in (curve.at_zero, curve.at_saturation))
            cells = [
                f"{format_number(curve.ec50.value, 2)} ({interval_text(curve.ec50)})",
                format_estimate(curve.hill) if curve.hill_is_determined else ABSENT,
                " to ".join(ends),
            ]
        tested = format_difference(trend), format_p(trend.p_adjusted)
        rows.append((titled(key, pattern), *tested, *cells))
    note = (
        "The trend is the change from the lowest dose to the highest, along a line through their "
        f"ranks. {ERRORS_NOTE} In brackets is the 95% interval. {adjustment_note(results)}"
    )
    row_help = tuple(quantity(key, pattern).help for key in found.quantities)
    return Table(f"Response to the dose: {found.group}", header, tuple(rows), note, row_help)


def _mean_tables(found: DoseResponse, pattern: PatternName | None) -> Iterator[Table]:
    columns = [
        (dose_text(dose, found.unit), {key: r.means[at] for key, r in found.quantities.items()})
        for at, dose in enumerate(found.doses)
    ]
    for start in range(0, len(columns), COLUMNS_PER_TABLE):
        title = f"At each dose: {found.group}" + (", continued" if start else "")
        table = side_by_side(title, columns[start : start + COLUMNS_PER_TABLE], pattern=pattern)
        yield replace(table, note=f"Means over the replicates. {table.note}")
