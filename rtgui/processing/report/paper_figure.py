"""Plots as the lettered panels of one figure at a journal's width, and their numbers."""

import io
import math
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.files.spreadsheets import Worksheet, write_xlsx
from rtgui.processing.report.content import Plot
from rtgui.processing.report.facts import simulation_banner
from rtgui.processing.report.figures import draw_panel, drawing, save_drawn
from rtgui.processing.report.fonts import journal_families, printable
from rtgui.processing.report.panels import WIDTHS_MM, FigureChoice, figure_pages, numbers_of

_MM = 1 / 25.4
_TALLEST_MM, _PANEL_MM = 225, (46, 62)  # a page; and the least and the most height of a panel
_LOWEST_AXES_MM = 30
_SMALLEST_PT, _LETTER_PT = 6, 10
_LETTER_MM = 1.45  # the mean width of a letter in a label


def save_figure(
    choice: FigureChoice, experiment: Experiment, path: Path, progress: Progress
) -> None:
    """As SVG, PDF or PNG, by the suffix of `path`."""
    progress(Step("Drawing the figure", 0))
    plots = choice.plots(figure_pages(experiment))
    with drawing():
        figure = composed(plots, choice.width, simulation_banner(experiment), progress)
        progress(Step("Drawing the figure", 1))
        save_drawn(figure, path, progress)


def preview(plots: Mapping[str, Plot], width: str, remark: str, dpi: float) -> bytes:
    """A PNG image."""
    image = io.BytesIO()
    with drawing():
        composed(plots, width, remark).savefig(image, format="png", dpi=dpi)
    return image.getvalue()


def save_numbers(
    choice: FigureChoice, experiment: Experiment, path: Path, progress: Progress
) -> None:
    """A workbook with a sheet for each panel."""
    plots, sheets = choice.plots(figure_pages(experiment)), []
    for letter, plot in plots.items():
        numbers = numbers_of(plot)
        table = pd.DataFrame(list(numbers.rows), dtype=object)
        sheets.append(Worksheet(f"Panel {letter}", numbers.header, [table], 24))
    listed = [
        (letter, plot.key, plot.title, plot.x_label, plot.y_label, simulation_banner(experiment))
        for letter, plot in plots.items()
    ]
    header = "panel", "name", "title", "x", "y", "remark"
    sheets.append(Worksheet("Panels of the figure", header, [pd.DataFrame(listed)], 30))
    write_xlsx(path, sheets, progress)


def composed(
    plots: Mapping[str, Plot], width: str, remark: str = "", progress: Progress = silent
) -> Figure:
    """`plots` are by their letters. Call it while `drawing`."""
    columns = _columns(len(plots), width)
    rows, panel_mm = math.ceil(len(plots) / columns), WIDTHS_MM[width] / columns
    height_mm = min(max(0.85 * panel_mm, _PANEL_MM[0]), _PANEL_MM[1], _TALLEST_MM / rows)
    figure = Figure((WIDTHS_MM[width] * _MM, rows * height_mm * _MM), facecolor="white")
    FigureCanvasAgg(figure)
    figure.set_layout_engine("constrained", w_pad=1.5 * _MM, h_pad=1.5 * _MM)
    across, down = (round(room / _LETTER_MM) for room in (panel_mm - 13, height_mm - 16))
    panels: list[Any] = []
    for place, plot in enumerate(plots.values()):
        progress(Step("Drawing the figure", place / len(plots)))
        axes = figure.add_subplot(rows, columns, place + 1, polar=plot.rose)
        legend_rows = draw_panel(axes, replace(plot, labels=()), across)  # no names of files
        # The axis names most plots already, and a paper has its caption for the rest.
        title = "" if plot.y_label.startswith(plot.title) else plot.title
        axes.set_title(_wrapped(title, across) or " ", fontsize=7.5, pad=5 + 9.5 * legend_rows, y=1)
        if not plot.rose:
            axes.set_xlabel(_wrapped(plot.x_label, across), fontsize=7.5)
            axes.set_ylabel(_wrapped(plot.y_label, down), fontsize=7.5)
        panels.append(axes)
    if remark:
        figure.supxlabel(_wrapped(remark, across * columns), fontsize=6.5, color="#555555")
    for text in figure.findobj(Text):
        text.set(fontsize=max(text.get_fontsize(), _SMALLEST_PT), **_lettering(text.get_text()))
    for axes in panels:
        axes.tick_params(labelfontfamily=journal_families(_tick_names(axes)))
    _settle(figure, rows, progress)
    if len(plots) > 1:
        boxes = [a.get_tightbbox().transformed(figure.transFigure.inverted()) for a in panels]
        for place, letter in enumerate(plots):
            row, column = divmod(place, columns)
            left = min(box.x0 for box in boxes[column::columns])
            top = max(box.y1 for box in boxes[row * columns : (row + 1) * columns])
            style = {"fontsize": _LETTER_PT, "fontweight": "bold", **_lettering(letter)}
            figure.text(left, top, letter, va="top", **style)
    return figure


def _settle(figure: Figure, rows: int, progress: Progress) -> None:
    """Lays it out for good. Only then is it known which ticks collide, and what room is left."""

    def lay_out() -> None:
        figure.draw_without_rendering()
        progress(Step("Drawing the figure", 1))

    lay_out()
    for axes in figure.axes:
        boxes = [label.get_window_extent().padded(1) for label in axes.get_xticklabels()]
        upright = not any(label.get_rotation() for label in axes.get_xticklabels())
        if upright and axes.name != "polar" and any(a.overlaps(b) for a, b in pairwise(boxes)):
            for label in axes.get_xticklabels():
                label.set(rotation=45, ha="right", rotation_mode="anchor")
    lay_out()
    height = figure.get_figheight()
    lowest = height * min(axes.get_position(original=True).height for axes in figure.axes)
    lacking = max(_LOWEST_AXES_MM * _MM - lowest, 0)
    figure.set_figheight(min(height + rows * lacking, _TALLEST_MM * _MM))
    lay_out()
    figure.set_layout_engine("none")


def _columns(panels: int, width: str) -> int:
    if width == "double":
        return 2 if panels == 4 else min(panels, 3)
    return 1 if panels <= (3 if width == "single" else 1) else 2


def _tick_names(axes: Any) -> str:
    return "".join(label.get_text() for label in axes.get_xticklabels())


def _wrapped(text: str, letters: int) -> str:
    return textwrap.fill(printable(text), letters, max_lines=3, placeholder="…")


def _lettering(text: str) -> dict[str, Any]:
    return {"fontfamily": journal_families(text), "parse_math": False}
