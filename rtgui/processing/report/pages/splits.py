"""Parts of the data side by side: ranges of a condition, and single tracks."""

from collections.abc import Iterator

import numpy as np

from rtgui.processing.inference.results import Estimate, Results, Split
from rtgui.processing.report.content import BLUE, Page, Plot, Series, Table
from rtgui.processing.report.numbers import (
    ABSENT,
    counted,
    format_estimate,
    format_number,
    format_p,
    titled,
)
from rtgui.processing.report.pages.chemotaxis import DENSITY
from rtgui.processing.report.pages.parts import (
    ERRORS_NOTE,
    PLOTTED,
    drawable,
    error_points,
    held_keys,
    level_tables,
)
from rtgui.processing.report.responses import region_sentences
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.patterns import quantity


def split_page(results: Results) -> Page | None:
    split = results.split
    if split is None or not split.levels:
        return None
    levels, pattern = split.levels, results.fit.model.pattern
    x = [level.centre for level in levels]
    ticks = tuple((level.centre, level.label) for level in levels) if split.categorical else ()
    plots = []
    for key in PLOTTED:
        points = error_points("", BLUE, x, [level.parameters.get(key) for level in levels])
        if series := drawable([points]):
            label = quantity(key, pattern).label
            plots.append(
                Plot(f"split_{key}", label, split.axis, titled(key, pattern), series, x_ticks=ticks)
            )
    if series := drawable([error_points("", BLUE, x, split.densities)]):
        plots.insert(
            0, Plot("split_density", "Density", split.axis, DENSITY, series, x_ticks=ticks)
        )
    condition = split.axis.partition(" (")[0].lower()
    return Page(
        "split",
        f"By {condition}",
        paragraphs=(
            *region_sentences(results),
            f"Each part of the data has its own fit by the {results.method} estimator.",
        ),
        tables=(*_differences(split, pattern), *level_tables(split.axis, levels, pattern)),
        plots=tuple(plots),
    )


def _differences(split: Split, pattern: PatternName) -> Iterator[Table]:
    rows = tuple(
        (level.label, titled(key, pattern), format_estimate(own), format_p(own.p_adjusted))
        for level, differences in zip(split.levels[1:], split.differences, strict=False)
        for key, own in differences.items()
    )
    if rows:
        yield Table(
            f"Each region minus {split.levels[0].label}",
            ("Region", "Quantity", "Difference", "Adjusted p"),
            rows,
            f"{ERRORS_NOTE} The tests are of these cells; another day's may differ by more.",
        )


def single_tracks_page(results: Results) -> Page | None:
    tracks, pattern = results.single_tracks, results.fit.model.pattern
    if not tracks:
        return None
    keys = held_keys(track.parameters for track in tracks)
    rows, plots = [], []
    for key in keys:
        estimates = [track.parameters.get(key, Estimate()) for track in tracks]
        values = np.array([item.value for item in estimates if item.value is not None])
        errors = [item.error for item in estimates if item.error is not None]
        median = middle_half = ABSENT
        if len(values):
            low, median, high = map(format_number, np.percentile(values, (25, 50, 75)).tolist())
            middle_half = f"{low} to {high}"
            if key in PLOTTED:
                plots.append(_histogram(key, values, pattern))
        error = format_number(float(np.median(errors)), 2) if errors else ABSENT
        rows.append((titled(key, pattern), f"{len(values):,}", median, middle_half, error))
    table = Table(
        "Distribution over tracks",
        ("Quantity", "Tracks", "Median", "Middle half", "Typical error"),
        tuple(rows),
        "Tracks counts those on which the quantity is determined. Cells truly differ only as far "
        "as their spread exceeds the typical error of one track.",
        tuple(quantity(key, pattern).help for key in keys),
    )
    paragraph = f"Long enough for parameters of their own: {counted(len(tracks), 'track')}."
    return Page("single_tracks", "Single tracks", (paragraph,), (table,), tuple(plots))


def _histogram(key: str, values: np.ndarray, pattern: PatternName) -> Plot:
    low, high = values.min(), values.max()
    margin = 0.05 * (abs(high) or 1) if np.isclose(low, high) else 0
    bins = int(np.clip(np.sqrt(len(values)), 5, 30))
    counts, edges = np.histogram(values, bins, (low - margin, high + margin))
    centres = tuple(((edges[:-1] + edges[1:]) / 2).tolist())
    bars = Series("", "bars", BLUE, centres, tuple(counts.astype(float).tolist()))
    label = quantity(key, pattern).label
    return Plot(f"single_tracks_{key}", label, titled(key, pattern), "Tracks", (bars,))
