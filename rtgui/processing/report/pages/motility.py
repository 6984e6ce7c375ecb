"""The measures that motility papers show, with the model's curve where there is one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgui.processing.inference.results import (
    POPULATION_CURVES,
    Estimate,
    Population,
    Results,
    TurnAngles,
)
from rtgui.processing.report.content import BLUE, GREEN, GREY, PURPLE, VERMILION, Page, Plot, Series
from rtgui.processing.report.pages.parts import (
    ERRORS_NOTE,
    curve_plot,
    drawable,
    nth_colour,
    overlay_plot,
    side_by_side,
)
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.patterns import PATTERNS, shared_pattern, turn_word

NOT_COUNTED = (
    "The motile and stuck fractions are of all cells in view. Of a table, they count only the "
    "cells that it lists."
)
_MOST_OVERLAID_PATHS, _MOST_OVERLAID_GROUPS = 48, 4


def motility_page(results: Results) -> Page | None:
    found = results.population
    if not found.estimates:
        return None
    fit, groups = results.fit, results.groups
    several = len(groups) > 1
    pattern = shared_pattern(results.patterns)
    if several and any(group.population.curves for group in groups):
        plots = [*_overlaid(results, pattern), *origin_plot("origin", results)]
    else:
        plots = [*_against_model(results), *origin_plot("origin", results)]
    if pattern is None:
        for number, group in enumerate(groups, 1):
            plots += [
                replace(plot, key=f"{plot.key}_{number}", title=f"{plot.title}: {group.name}")
                for plot in turn_angle_plot(group.turn_angles, group.model.pattern)
            ]
    elif several:
        pooled = turn_angle_plot(fit.turn_angles, pattern)
        plots += [replace(plot, title=f"{plot.title}: all groups") for plot in pooled]
    pooled_name = "All groups pooled" if several else "All recordings pooled"
    columns = [(pooled_name if groups else "Value", found.estimates)]
    note = f"{ERRORS_NOTE} {NOT_COUNTED}"
    if found.estimates.get("msd_diffusivity") == Estimate():
        note += (
            "\nThe diffusivity is undetermined if the tracks end before the MSD bends towards a "
            "straight line, or if the cells circle."
        )
    table = side_by_side("Measured without a model", columns, note)
    if groups:
        table = replace(table, note=f"{table.note}\nMeans over recordings stand under Groups.")
    paragraphs = tuple(_explanations(results, pattern))
    shown = tuple(plot for plot in plots if plot.series)
    return Page("motility", "Motility", paragraphs, (table,), shown)


def origin_plot(key: str, results: Results) -> Iterator[Plot]:
    """Tracks from a common origin: each in its own colour, or in that of its group."""
    sets = [(group.name, group.population) for group in results.groups]
    if 1 < len(sets) <= _MOST_OVERLAID_GROUPS and any(found.paths for _, found in sets):
        most = _MOST_OVERLAID_PATHS // len(sets)
        series = [
            _paths(name, nth_colour(index), found.paths[:: math.ceil(len(found.paths) / most) or 1])
            for index, (name, found) in enumerate(sets)
        ]
    else:
        paths = results.population.paths
        series = [_paths("", nth_colour(index), paths[index::6]) for index in range(6)]
    if shown := drawable(series):
        yield Plot(key, "Tracks from one origin", "x (µm)", "y (µm)", shown, as_image=True)


def turn_angle_plot(angles: TurnAngles | None, fitted: PatternName) -> Iterator[Plot]:
    """Why the pattern was chosen: the measured turns, and what each candidate would give."""
    if angles is None:
        return
    # Slight turns are not counted, and empty bins would say that there are none.
    curves = zip(angles.data, *angles.candidates.values(), strict=True)
    first = next((index for index, densities in enumerate(curves) if any(densities)), 0)
    x, others = tuple(angles.angle_deg[first:]), iter((GREEN, PURPLE, BLUE))
    series = [Series("Data", "bars", GREY, x, tuple(angles.data[first:]))]
    for name in PATTERNS:
        if curve := angles.candidates.get(name):
            label = name.capitalize() + (" (fitted)" if name == fitted else "")
            colour = VERMILION if name == fitted else next(others, GREY)
            series.append(Series(label, "line", colour, x, tuple(curve[first:])))
    yield Plot("turn_angles", "Turn angles", "Angle (°)", "Density (1/°)", drawable(series))


def _against_model(results: Results) -> Iterator[Plot]:
    fit, curves = results.fits.get("calibrated", results.fit), results.population.curves
    model = "Model" if results.method == "calibrated" else "Calibrated model"
    for key in POPULATION_CURVES:
        if key in curves:
            yield curve_plot(key, curves[key], fit.model.pattern, model)
    if fit.turn_angles:
        yield from turn_angle_plot(fit.turn_angles, fit.model.pattern)
    elif angles := fit.curves.get("tumble_angles"):
        plot = curve_plot("tumble_angles", angles, fit.model.pattern, model)
        yield replace(plot, key="turn_angles")


def _overlaid(results: Results, pattern: PatternName | None) -> Iterator[Plot]:
    populations: list[tuple[str, Population]] = [(g.name, g.population) for g in results.groups]
    for key in dict.fromkeys(key for _, found in populations for key in found.curves):
        yield overlay_plot(key, [(n, found.curves.get(key)) for n, found in populations], pattern)


def _paths(label: str, colour: str, paths: Sequence[Sequence[tuple[float, float]]]) -> Series:
    points = [point for path in paths for point in (*path, (math.nan, math.nan))]
    return Series(label, "line", colour, tuple(x for x, _ in points), tuple(y for _, y in points))


def _explanations(results: Results, pattern: PatternName | None) -> Iterator[str]:
    if "run_durations" not in results.population.curves:
        yield "Too little swims for more than these. The plots show all the tracked objects."
        return
    turn = turn_word(pattern)
    in_space = any(chamber and chamber.kind == "tracked_3d" for chamber in results.chambers)
    but = ", but for the speeds and turns of tracks that have a z" if in_space else ""
    yield (
        f"The curves are of the kept tracks, in the image plane{but}. Each cell's speed counts by "
        "the time for which it was seen. The tracks from one origin are a sample of the longer "
        "ones, for up to 3 s each."
    )
    for group in results.groups if len(results.groups) > 1 else ():
        yield from [f"{group.name}: {group.marks.summary}"] if group.marks else []
    if results.marks and not any(group.marks for group in results.groups):
        yield results.marks.summary
    yield (
        f"Runs and {turn}s are those that the model marks, with allowance for tracks that end "
        f"first (Kaplan-Meier). A {turn} that is too slight to mark joins two runs, so quote the "
        "fitted run time. A model's curve comes from its own tracks, marked in the same way."
    )
    if results.fit.turn_angles or any(group.turn_angles for group in results.groups):
        yield (
            "The turn angles tell the patterns apart. They are all sharp changes of direction, "
            "found without a model, beside those that each pattern's best fit would show. The "
            "slightest of them are mostly noise, in the models as in the data."
        )
