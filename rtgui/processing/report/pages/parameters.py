"""All the values of the chosen estimator, and the data against its model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgui.processing.inference.results import CURVES, Estimates, Group, Results
from rtgui.processing.report.content import Page, Table
from rtgui.processing.report.numbers import counted
from rtgui.processing.report.pages.groups import means_note
from rtgui.processing.report.pages.parts import (
    COLUMNS_PER_TABLE,
    ERRORS_NOTE,
    curve_plot,
    held_keys,
    side_by_side,
)
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import ANGLE_SIDE, MEASUREMENT

_KEY, _TITLE = "parameters", "Model fit"
TRUE = "True (simulated)"


def parameters_page(results: Results, truth: Estimates) -> Page:
    if len(results.patterns) > 1:
        return _of_each_group(results.groups)
    if results.fits and not results.tracks and not results.has_values:
        return Page(_KEY, _TITLE, ("No track is kept, so no model was fitted.",))
    pattern, values = results.fit.model.pattern, results.fit.parameters
    tables = []
    if len(results.groups) < 2:
        # A group's values are its recordings' means, here as on the summary.
        own = results.groups[0].parameters if results.groups else values
        keys = values.keys() - MEASUREMENT.keys() - ANGLE_SIDE.keys()
        columns = with_truth([("Value", {key: own[key] for key in keys & own.keys()})], truth)
        note = means_note(results.groups, [*keys]) if results.groups else ERRORS_NOTE
        table = side_by_side("Parameters of swimming", columns, note, pattern=pattern)
        tables.append(replace(table, headline=(len(columns),)))
    if terms := {key: item for key, item in values.items() if key in MEASUREMENT}:
        tables.append(_terms_table([("Value", terms)], pattern))
    curves = results.fit.curves
    plots = (curve_plot(key, curves[key], pattern) for key in CURVES if key in curves)
    return Page(
        _KEY,
        _TITLE,
        paragraphs=(" ".join(_basis(results)),),
        tables=tuple(tables),
        plots=tuple(plot for plot in plots if plot.series),
    )


def with_truth(
    columns: list[tuple[str, Estimates]], truth: Estimates
) -> list[tuple[str, Estimates]]:
    held = held_keys(own for _, own in columns) or truth
    return (
        [(TRUE, {key: truth[key] for key in held if key in truth}), *columns] if truth else columns
    )


def _of_each_group(groups: Sequence[Group]) -> Page:
    columns = [
        (group.name, {key: item for key, item in group.parameters.items() if key in MEASUREMENT})
        for group in groups
        if group.tracks
    ]
    plots = [
        replace(plot, key=f"{key}_{number}", title=f"{plot.title}: {group.name}")
        for key in CURVES
        for number, group in enumerate(groups, 1)
        if key in group.fitted_curves
        if (plot := curve_plot(key, group.fitted_curves[key], group.model.pattern)).series
    ]
    paragraph = (
        "The groups turn in different patterns, so each has a model of its own. Their values stand "
        "under Groups."
    )
    tables = (
        _terms_table(columns[start : start + COLUMNS_PER_TABLE], None)
        for start in range(0, len(columns), COLUMNS_PER_TABLE)
    )
    return Page(_KEY, _TITLE, (paragraph,), tuple(tables), tuple(plots))


def _terms_table(columns: Sequence[tuple[str, Estimates]], pattern: PatternName | None) -> Table:
    note = "These are fitted too, so that they do not bias the parameters."
    return side_by_side("Terms of the measurement", columns, note, pattern=pattern)


def _basis(results: Results) -> Iterator[str]:
    yield f"From {counted(results.tracks, 'track')}, lasting {results.duration_s:,.0f} s in all."
    estimates = results.fit.parameters.values()
    if estimates and all(estimate.value is None for estimate in estimates):
        yield f"The {results.method} estimator could determine no value; the warnings say why."
    else:
        yield "If the model describes these cells, its lines follow the data."
    if len(results.groups) > 1:
        yield "The curves are of all groups together. The values of each stand under Groups."
