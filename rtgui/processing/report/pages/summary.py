"""The first page: what was found, a few values, a picture, and whether they can be quoted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgui.processing.inference.conditions.comparisons import tested_keys
from rtgui.processing.inference.measures.significance import is_established
from rtgui.processing.inference.results import Contrast, DirectionFit, Estimates, Group, Results
from rtgui.processing.report.content import Alert, Page, Plot, Table
from rtgui.processing.report.design import main_quantity
from rtgui.processing.report.findings import circles, findings, verdict
from rtgui.processing.report.numbers import (
    ABSENT,
    format_difference,
    format_estimate,
    format_p,
    format_quantity,
    titled,
)
from rtgui.processing.report.pages.chemotaxis import against_direction, against_place
from rtgui.processing.report.pages.doses import dose_plot, dose_table
from rtgui.processing.report.pages.groups import group_plot, group_value, means_note
from rtgui.processing.report.pages.motility import origin_plot, turn_angle_plot
from rtgui.processing.report.pages.parameters import TRUE
from rtgui.processing.report.pages.parts import (
    ERRORS_NOTE,
    curve_plot,
    overlay_plot,
    with_limits_note,
)
from rtgui.processing.report.pages.time_course import course_plot
from rtgui.processing.report.responses import density_sentence
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import CELL_FRACTIONS
from rtgui.processing.swimming.patterns import PATTERNS, quantity, shared_pattern

_TITLE, _MOST_ROWS, _MOST_PLOTS = "Main values", 9, 4
_ADJUSTED = "p is adjusted for the number of tests."


def summary_page(results: Results, truth: Estimates, alerts: Sequence[Alert]) -> Page:
    headline, *paragraphs = findings(results, alerts)
    groups = results.groups
    if results.dose_response:
        table = replace(dose_table(main_quantity(results), results), title=_TITLE)
    elif len(groups) > 2:
        table = _many_groups(results)
    else:
        table = _two_groups(results) if len(groups) == 2 else _one_sample(results, truth)
    return Page(
        "summary",
        "Summary",
        tuple(paragraphs),
        (table,) if table.rows else (),
        tuple(_plots(results))[:_MOST_PLOTS],
        headline=headline,
        verdict=verdict(results, alerts),
        alerts=tuple(alerts),
    )


def _quoted(pattern: PatternName | None, *held: Estimates) -> list[str]:
    keys = "tumble_rate", "swimming_speed", *PATTERNS[pattern or "tumble"].quoted, *CELL_FRACTIONS
    return [key for key in keys if any(key in own for own in held)]


def _one_sample(results: Results, truth: Estimates) -> Table:
    pattern, note = results.fit.model.pattern, ERRORS_NOTE
    values = results.fit.parameters | results.population.estimates
    ratios = _direction_fit(results).down_over_up
    circling = ["circling_rate"] if circles(values) else []
    keys = list(dict.fromkeys([*_quoted(pattern, values), *circling, *_established(ratios)]))
    if results.fits and not results.has_values:
        keys = [key for key in keys if key in CELL_FRACTIONS]
    cells = [format_quantity(key, values.get(key)) for key in keys]
    if results.groups:
        cells = [group_value(results.groups[0], key) for key in keys]
        note = means_note(results.groups, keys)
        if "run_time" in keys and results.groups[0].replicates > 1:
            note += " The mean of their run times is not one over the mean of their rates."
    columns = {"Value": cells}
    note = with_limits_note(note, [cells])
    if truth:
        columns[TRUE] = [format_estimate(truth.get(key)) for key in keys]
    if ratios:
        columns["Down / up"] = [format_estimate(ratios.get(key)) for key in keys]
        columns["p"] = [format_p(ratios.get(key, Contrast()).p_adjusted) for key in keys]
        note += f"\nDown / up compares cells that swim down and up the gradient. {_ADJUSTED}"
    return replace(_table(keys, pattern, columns, note), headline=(1,))


def _two_groups(results: Results) -> Table:
    groups = _reference_first(results)
    pattern = shared_pattern(group.model.pattern for group in groups)
    found = results.comparisons[0].differences if results.comparisons else {}
    # The run time is the inverse of the rate, and has no test of its own.
    keys = [k for k in _quoted(pattern, *(g.parameters for g in groups)) if k != "run_time"]
    if results.comparisons:
        keys = [key for key in keys if key in tested_keys(groups, results.outcome)]
    keys += [key for key in ("drift_velocity",) if key in found]
    keys = list(dict.fromkeys([*found.keys() & {results.outcome}, *keys]))
    more = [key for key in _established(found) if key not in (*keys, "relaxation_rate")]
    keys += more[: max(_MOST_ROWS - len(keys), 1)]
    columns = {_with_count(group): [group_value(group, key) for key in keys] for group in groups}
    note = with_limits_note(f"{means_note(groups, keys)} {_ADJUSTED}", columns.values())
    columns["Difference"] = [format_difference(found.get(key)) for key in keys]
    columns["p"] = [format_p(found.get(key, Contrast()).p_adjusted) for key in keys]
    return _table(keys, pattern, columns, note)


def _many_groups(results: Results) -> Table:
    """A row for each group, so that any number of them fits."""
    groups = _reference_first(results)
    pattern = shared_pattern(group.model.pattern for group in groups)
    keys = _quoted(pattern, *(group.parameters for group in groups))
    keys = [key for key in keys if key not in PATTERNS[pattern or "tumble"].quoted[:-1]]
    differing = {item.group: _established(item.differences) for item in results.comparisons}
    rows = tuple(
        (
            _with_count(group),
            *(group_value(group, k) + " *" * (k in differing.get(group.name, ())) for k in keys),
        )
        for group in groups
    )
    star = f"* differs from {groups[0].name}, with an adjusted p under 0.05."
    note = f"{means_note(groups, keys)} {star}"
    header = "Group", *(titled(key, pattern) for key in keys)
    return Table(_TITLE, header, rows, with_limits_note(note, rows))


def _table(
    keys: Sequence[str], pattern: PatternName | None, columns: dict[str, list[str]], note: str
) -> Table:
    rows = zip((titled(key, pattern) for key in keys), *columns.values(), strict=True)
    row_help = tuple(quantity(key, pattern).help for key in keys)
    return Table(_TITLE, ("Quantity", *columns), tuple(rows), note, row_help)


def _plots(results: Results) -> Iterator[Plot]:
    """The most telling first."""
    pattern = results.fit.model.pattern
    yield from course_plot("summary_time", "tumble_rate", results)
    if len(results.groups) > 1 or results.dose_response:
        plot_of = dose_plot if results.dose_response else group_plot
        keys = main_quantity(results), "swimming_speed", "motile_fraction"
        plots = (plot for key in keys for plot in plot_of("summary_groups", key, results))
        yield from filter(None, [next(plots, None)])
    elif results.chemotaxis:
        fit = _direction_fit(results)
        key = next(iter(_established(fit.down_over_up)), "tumble_rate")
        yield from against_direction("summary_direction", key, [("", fit)], pattern)
        if any(map(density_sentence, results.chemotaxis.profiles)):
            yield from against_place("summary_place", "density", [("", results.chemotaxis)], None)
    yield from origin_plot("summary_origin", results)
    doubted = any(notice.kind.doubts_pattern for notice in results.notices)
    if results.fit.turn_angles and (doubted or pattern != "tumble"):
        for plot in turn_angle_plot(results.fit.turn_angles, pattern):
            yield replace(plot, key="summary_turn_angles")
    several = len(results.groups) > 1
    # Unlike the population's curves, this one follows the fit while it runs.
    if not several and (curve := results.fit.curves.get("speed_histogram")):
        plot = replace(curve_plot("speed_histogram", curve, pattern), key="summary_speeds")
        yield from [plot] if plot.series else []
    for key in "cell_speeds" if several else "run_durations", "msd":
        if several:
            curves = [(group.name, group.population.curves.get(key)) for group in results.groups]
            plot = overlay_plot(key, curves, shared_pattern(results.patterns))
        elif curve := results.population.curves.get(key):
            plot = curve_plot(key, curve, pattern)
        else:
            continue
        yield from [replace(plot, key=f"summary_{key}")] if plot.series else []


def _direction_fit(results: Results) -> DirectionFit:
    fits = results.chemotaxis.fits if results.chemotaxis else {}
    return fits.get(results.method, DirectionFit())


def _established(contrasts: dict[str, Contrast]) -> list[str]:
    return [key for key, item in contrasts.items() if is_established(item)]


def _reference_first(results: Results) -> list[Group]:
    reference = results.comparisons[0].reference if results.comparisons else ABSENT
    return sorted(results.groups, key=lambda group: group.name != reference)


def _with_count(group: Group) -> str:
    return f"{group.name} (n = {group.replicates})"
