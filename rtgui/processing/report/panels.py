"""Which plots make a figure for a paper, and the numbers behind each. It loads no matplotlib."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from string import ascii_uppercase

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import CURVES, POPULATION_CURVES
from rtgui.processing.report.content import Numbers, Page, Plot, Series
from rtgui.processing.swimming.parameters import QUANTITIES

# The narrowest that the common journals set, so that none has to shrink the letters.
WIDTHS_MM = {"single": 85, "onehalf": 114, "double": 174}
MOST_PANELS = 9
# The pages that answer an experiment, the most particular first.
_ANSWERS = "doses", "time_course", "groups", "chemotaxis"
_USUAL_PANELS = 3
_MOST_QUOTED = "_tumble_rate", "_swimming_speed", "_turning_share"
# Plots of a quantity are named by one of these and its key.
_SERIES = (
    "groups", "doses", "time", "direction", "group_direction", "methods_direction", "split",
    "single_tracks", "place_distance", "place_position", "summary_time", "summary_direction",
    "summary_place_distance", "summary_place_position",
)  # fmt: skip
_SINGLE = "origin", "turn_angles", "headings", "group_headings", "summary_groups", "summary_speeds"


@dataclass(frozen=True)
class FigureChoice:
    panels: tuple[str, ...] = ()  # keys of plots; without any, those that answer the experiment
    width: str = "double"

    def __post_init__(self) -> None:
        if self.width not in WIDTHS_MM:
            known = ", ".join(WIDTHS_MM)
            raise InputError(f"the figure's width is {self.width!r}, but must be one of {known}.")
        if len(self.panels) > MOST_PANELS:
            raise InputError(f"a figure has room for {MOST_PANELS} panels, and no more.")

    def check_names(self) -> None:
        """Raises InputError for a panel that no results have, so that none need be waited for."""
        alone = *CURVES, *POPULATION_CURVES, *_SINGLE
        known = [f"{series}_{key}" for series in _SERIES for key in (*QUANTITIES, "density")]
        known += [start + key for start in ("", "overlay_", "summary_") for key in alone]
        for key in self.panels:
            if re.sub(r"_\d+$", "", key) not in known:  # a number is that of a group
                near = get_close_matches(key, known, 1) or ["groups_tumble_rate"]
                raise InputError(f"there is no panel {key!r}. Panels have names like {near[0]}.")

    def plots(self, pages: Sequence[Page]) -> dict[str, Plot]:
        """By their letters. Raises InputError."""
        plots = {plot.key: plot for page in pages for plot in page.plots}
        if not plots:
            raise InputError("these results have no plot to make a figure of.")
        if unknown := [key for key in self.panels if key not in plots]:
            raise InputError(
                f"these results have no panel {unknown[0]!r}. They have {', '.join(plots)}."
            )
        chosen = (plots[key] for key in self.panels or usual_panels(pages))
        return dict(zip(ascii_uppercase, chosen, strict=False))


def figure_pages(experiment: Experiment) -> list[Page]:
    """Those with plots. Raises InputError unless the results are current."""
    from rtgui.processing.report.facts import current_results
    from rtgui.processing.report.pages import result_pages

    return [page for page in result_pages(current_results(experiment)) if page.plots]


def usual_panels(pages: Sequence[Page]) -> list[str]:
    """A page's first plot is its answer. Those that lack a group come last."""
    answers = [page for key in _ANSWERS for page in pages if page.key == key]
    first, *others = (answers or pages)[0].plots
    plots = first, *sorted(others, key=lambda plot: not plot.key.endswith(_MOST_QUOTED))
    return [plot.key for plot in sorted(plots, key=_lacks_a_column)][:_USUAL_PANELS]


def _lacks_a_column(plot: Plot) -> bool:
    columns = zip(*plot.numbers.rows, strict=True) if plot.numbers else ()
    return any(all(cell != cell for cell in column) for column in columns)


def numbers_of(plot: Plot) -> Numbers:
    """As in an XY table of Prism: one column of x, then each series with its errors."""
    if plot.numbers:
        return plot.numbers
    header = [plot.x_label]
    rows: dict[tuple[float, int], dict[int, float]] = {}
    data = [series for series in plot.series if series.style != "line"]
    # An upright line only marks a moment.
    lines = [s for s in plot.series if s.style == "line" and len(set(s.x)) > 1]
    for series in (*data, *lines):
        name = series.label or next((s.label for s in data if s.colour == series.colour), "")
        if data and series.style == "line" and not series.label:
            name = f"{name} curve".strip()
        name = f"{name}: {plot.y_label}" if name else plot.y_label
        columns = [series.y] if series.error is None else [series.y, series.error]
        for place, *values in zip(_places(series), *columns, strict=True):
            if math.isfinite(place[0]) and math.isfinite(values[0]):
                rows.setdefault(place, {}).update(enumerate(values, len(header)))
        header += [name, f"{name}, SE"][: len(columns)]
    # Where the ticks are names, an x is only the place of one.
    names = dict(plot.x_ticks)
    names = names if not plot.rose and all(x in names for x, _ in rows) else {}
    # The rows of the data come before those of a curve alone. A path keeps its own order.
    measured = {place for series in data for place in _places(series)}
    order = rows if plot.as_image else sorted(rows, key=lambda at: (at not in measured, at))
    cells = (
        (names.get(at[0], at[0]), *(rows[at].get(n, math.nan) for n in range(1, len(header))))
        for at in order
    )
    return Numbers(tuple(header), tuple(cells))


def _places(series: Series) -> list[tuple[float, int]]:
    """Each x, with how often it has come before."""
    seen: dict[float, int] = {}
    places = []
    for x in series.x:
        seen[x] = seen.get(x, -1) + 1
        places.append((x - series.shift, seen[x]))
    return [(round(x, 9), count) for x, count in places]


def numbers_text(numbers: Numbers, decimal: str) -> str:
    """For the clipboard, where numbers have that `decimal` sign."""

    def cell(value: str | float) -> str:
        if isinstance(value, str):
            return "'" * value.startswith(tuple('=+-@"')) + " ".join(value.split())
        return f"{value:.6g}".replace(".", decimal) if math.isfinite(value) else ""

    return "".join("\t".join(map(cell, row)) + "\n" for row in (numbers.header, *numbers.rows))
