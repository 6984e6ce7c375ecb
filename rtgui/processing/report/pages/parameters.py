"""Every estimator's values side by side, and the data against the model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgui.processing.inference.results import CURVES, Estimate, Estimates, Group, Results
from rtgui.processing.report.content import Page, Table
from rtgui.processing.report.numbers import ABSENT, counted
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
WHY_THEY_DIFFER = (
    "The columns differ because the calibrated estimator allows for camera noise, frame rate, "
    "depth, flow and differences between cells; the published one takes smoothed speeds and "
    "headings in the image plane as exact, which biases it; and the heuristic counts only the "
    "tumbles that pass its thresholds, so it misses those that are brief or hardly turn."
)
# The published estimator needs headings for these, though their keys do not say so.
_FROM_ANGLES = "run_diffusivity", "tumble_diffusivity", "mean_tumble_angle", "long_time_diffusivity"


def parameters_page(results: Results, truth: Estimates) -> Page:
    if len(results.patterns) > 1:
        return _of_each_group(results.groups)
    if results.fits and not results.tracks and not results.has_values:
        return Page(_KEY, _TITLE, ("No track is kept, so no model was fitted.",))
    calibrated, published = (
        results.fits[method].parameters if method in results.fits else {}
        for method in ("calibrated", "published")
    )
    pattern = results.fit.model.pattern
    swimming = {key: item for key, item in calibrated.items() if key not in MEASUREMENT}
    columns, notes = [("Calibrated", swimming)], [ERRORS_NOTE]
    if pattern == "tumble":
        sides = zip(("Published (speed)", "Published (angles)"), _sides(published), strict=True)
        columns += [*sides, ("Heuristic", results.heuristic)]
        signs = f"{ERRORS_NOTE} A dash ({ABSENT}) marks what a method does not estimate."
        notes = [signs, WHY_THEY_DIFFER, *_asides(results)]
    else:
        notes.append("The published estimator and the heuristic describe only cells that tumble.")
    if truth:
        held = held_keys(own for _, own in columns) or truth
        columns.insert(0, (TRUE, {key: truth[key] for key in held if key in truth}))
    quoted = (
        i for i, (name, _) in enumerate(columns, 1) if name.lower().startswith(results.method)
    )
    table = side_by_side("Parameters of swimming", columns, "\n".join(notes), pattern=pattern)
    tables = [replace(table, headline=tuple(quoted))]
    if terms := {key: item for key, item in calibrated.items() if key in MEASUREMENT}:
        tables.append(_terms_table([("Calibrated", terms)], pattern))
    curves = results.fit.curves
    plots = (curve_plot(key, curves[key], pattern) for key in CURVES if key in curves)
    return Page(
        _KEY,
        _TITLE,
        paragraphs=(" ".join(_basis(results)),),
        tables=tuple(tables),
        plots=tuple(plot for plot in plots if plot.series),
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
    note = "The calibrated estimator fits these too, so that they do not bias the parameters."
    return side_by_side("Terms of the measurement", columns, note, pattern=pattern)


def _basis(results: Results) -> Iterator[str]:
    yield f"From {counted(results.tracks, 'track')}, lasting {results.duration_s:,.0f} s in all."
    estimates = results.fit.parameters.values()
    if estimates and all(estimate.value is None for estimate in estimates):
        yield f"The {results.method} estimator could determine no value; the warnings say why."
    else:
        yield f"The values to quote, and the model curves, are the {results.method} estimator's."
    if results.method == "calibrated" and _others_fill_gaps(results):
        yield "Where it says undetermined, do not quote another column instead: those are biased."
    if len(results.groups) > 1:
        yield "All groups are pooled here; the values of each stand under Groups."


def _others_fill_gaps(results: Results) -> bool:
    columns = [results.heuristic, *(fit.parameters for fit in results.fits.values())]
    gaps = [key for key, estimate in results.fit.parameters.items() if estimate.value is None]
    return any(own.get(key, Estimate()).value is not None for own in columns for key in gaps)


def _asides(results: Results) -> Iterator[str]:
    """On the columns that are not the chosen estimator's, such as why they have gaps."""
    if "mean_tumble_angle" in results.heuristic:
        model = results.fits.get("calibrated", results.fit).model
        if model.description and model.chamber == "thin":
            yield "The published tumble angle is in space; the others lie in the chamber's plane."
        else:
            yield "The heuristic's tumble angle lies in the image plane; the model's is in space."
    for method, fit in results.fits.items():
        own = [notice.message for notice in fit.notices if notice not in results.notices]
        if own and method != results.method:
            text = " ".join(own)
            yield text if text.startswith(f"The {method} ") else f"On the {method} values: {text}"


def _sides(published: Estimates) -> tuple[Estimates, Estimates]:
    """The published estimates from speeds and from angles, under the same keys."""
    speed, angle = {}, {}
    for key, estimate in published.items():
        if key in ANGLE_SIDE or key in _FROM_ANGLES:
            angle[key.removesuffix("_angle") if key in ANGLE_SIDE else key] = estimate
        else:
            speed[key] = estimate
    return speed, angle
