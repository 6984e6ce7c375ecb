"""Plots drawn by matplotlib, without pyplot or its global settings, so that any thread may call."""

import threading
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.core.threads import thread_pool
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.report.content import PLOT_INCHES, Plot, Series, as_png
from rtgui.processing.report.fonts import families, printable

_REPORT_DPI, _EXPORT_DPI = 200, 400
# Fixed margins: a layout engine would draw everything twice.
_AXES, _AXES_OVER_NAMES = (0.175, 0.16, 0.795, 0.69), (0.175, 0.3, 0.795, 0.55)
_ROSE_AXES = 0.2, 0.09, 0.6, 0.72
_LEGEND: dict[str, Any] = {
    "fontsize": 6.5, "framealpha": 0.7, "edgecolor": "none", "handlelength": 1.3,
    "borderaxespad": 0.2, "borderpad": 0.2, "columnspacing": 1.2, "handletextpad": 0.8,
}  # fmt: skip
_STEPS = [1, 2, 5, 10]
_MOST_NAMES = 12
_LETTERS = 44  # along the x axis
_CREATOR = "rtgui figure"

_drawing = threading.Lock()  # matplotlib shares its fonts and caches between figures


@contextmanager
def drawing() -> Iterator[None]:
    """Letters stay text in an SVG and a PDF, so that a drawing program can edit them."""
    with _drawing, rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
        yield


def as_pngs(plots: Sequence[Plot], progress: Progress) -> dict[str, bytes]:
    """By their keys. Each is packed while the next is drawn."""
    renderer, packed = PlotRenderer(), {}
    with thread_pool(1) as packer:
        for done, plot in enumerate(plots):
            progress(Step("Drawing the report", done / len(plots)))
            packed[plot.key] = packer.submit(as_png, renderer.image(plot))
        return {key: png.result() for key, png in packed.items()}


def save_plot(plot: Plot, path: Path) -> None:
    with drawing():
        save_drawn(PlotRenderer().figure(plot), path)


def save_drawn(figure: Figure, path: Path, progress: Progress = silent) -> None:
    """As PNG, SVG or PDF, by the suffix of `path`."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path.name}: a plot is saved as .png, .svg or .pdf.")
    with atomic_write(path) as temporary:
        figure.savefig(temporary, format=kind, dpi=_EXPORT_DPI, metadata={"Creator": _CREATOR})
        progress(Step("Drawing the figure", 1))


def draw_panel(axes: Axes, plot: Plot, letters: int) -> int:
    """On fresh axes, polar for a rose, that many `letters` wide. Returns the rows of its legend."""
    if plot.rose:
        _draw_rose(axes, plot)
        return 1  # the room that its upper label takes
    _style_axes(axes, plot)
    handles = [_draw_series(axes, series) for series in plot.series]
    _draw_axes(axes, plot, letters)
    named = [(h, s.label) for h, s in zip(handles, plot.series, strict=True) if s.label]
    if not named:
        return 0
    widest = max(_width(printable(label)) for _, label in named)
    columns = min(max(round(1.2 * letters) // (widest + 6), 1), len(named))
    _draw_legend(axes, named, columns, letters)
    return -(-len(named) // columns)


class PlotRenderer:
    """Draws one plot after another. Making axes costs more than using them, so they are reused."""

    def __init__(self) -> None:
        self._axes: dict[tuple[bool, ...], Axes] = {}

    def image(self, plot: Plot) -> Image.Image:
        with _drawing:
            canvas: Any = self.figure(plot).canvas
            canvas.draw()
            return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def figure(self, plot: Plot) -> Figure:
        """Valid until the next call."""
        axes = _rose_axes(plot) if plot.rose else self._cleared_axes(plot)
        figure: Any = axes.figure
        title = figure.text(0.5 if plot.rose else 0.57, 0.94, "", ha="center", fontsize=8.5)
        _write(title, plot.title, 42)
        if not plot.rose:
            handles = [_draw_series(axes, series) for series in plot.series]
            _draw_axes(axes, plot)
            named = [(h, s.label) for h, s in zip(handles, plot.series, strict=True) if s.label]
            if named:
                in_a_row = len(named) if len(named) <= 3 else 0
                _draw_legend(axes, named, in_a_row, 14 if len(named) == 3 else 22)
        return figure

    def _cleared_axes(self, plot: Plot) -> Axes:
        layout = plot.log_x, plot.log_y, plot.as_image, bool(plot.x_ticks), _names_crowd(plot)
        if layout not in self._axes:
            self._axes[layout] = _new_axes(plot)
        axes = self._axes[layout]
        texts = *axes.texts, *axes.figure.texts
        for artist in (*axes.lines, *axes.patches, *axes.collections, *texts):
            artist.remove()
        if legend := axes.get_legend():
            legend.remove()
        axes.relim()
        axes.set_autoscale_on(True)
        return axes


def _new_figure() -> Figure:
    figure = Figure(PLOT_INCHES, dpi=_REPORT_DPI, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def _new_axes(plot: Plot) -> Axes:
    axes = _new_figure().add_axes(_AXES_OVER_NAMES if _names_crowd(plot) else _AXES)
    # Places given by hand spare matplotlib from measuring every tick label, several times.
    axes.set_title("", y=1)
    axes.xaxis.set_label_coords(0.5, -0.125)
    axes.yaxis.set_label_coords(-0.16, 0.5)
    _style_axes(axes, plot)
    return axes


def _style_axes(axes: Axes, plot: Plot) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=7, length=2.5, pad=2)
    axes.set(xscale="log" if plot.log_x else "linear", yscale="log" if plot.log_y else "linear")
    if plot.as_image:
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.1)
        axes.invert_yaxis()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:g}"))


def _draw_series(axes: Axes, series: Series) -> Any:
    x, y, colour = np.asarray(series.x, float), np.asarray(series.y, float), series.colour
    if series.style == "bars":
        half = (np.diff(x).min() if len(x) > 1 else 1) / 2
        edges = np.concatenate((x[:1] - half, (x[1:] + x[:-1]) / 2, x[-1:] + half))
        return axes.stairs(np.nan_to_num(y), edges, fill=True, color=colour, alpha=0.65)
    if series.style == "band":
        # With markers, so that a band of one point shows too.
        return axes.plot(x, y, "o-", color=colour, lw=7, ms=7, mew=0, zorder=1)[0]
    if series.style == "line":
        return axes.plot(x, y, color=colour, lw=1.2)[0]
    if series.error is None:
        return axes.plot(x, y, "o", color=colour, ms=2.5)[0]
    error = np.nan_to_num(np.asarray(series.error, float))
    axes.vlines(x, y - error, y + error, color=colour, lw=1)
    return axes.plot(x, y, "o", color=colour, ms=3.5)[0]


def _draw_axes(axes: Axes, plot: Plot, letters: int = _LETTERS) -> None:
    _write(axes.set_ylabel("", fontsize=7.5), plot.y_label, 40)
    if not _names_crowd(plot):
        _write(axes.set_xlabel("", fontsize=7.5), plot.x_label, 50)
    data = [y for series in plot.series if series.style != "line" for y in series.y if y > 0]
    if not plot.log_y:
        counts = all(y % 1 == 0 for y in data) and any(s.style == "bars" for s in plot.series)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=_STEPS, integer=counts))
    elif data:
        axes.set_ylim(bottom=min(data) / 3)  # a model's far tail must not squeeze the data
    if plot.y_range:
        axes.set_ylim(plot.y_range)
    if plot.x_ticks:
        _draw_names(axes, plot, letters)
    elif not plot.log_x:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=_STEPS))
    for axis, log in ((axes.xaxis, plot.log_x), (axes.yaxis, plot.log_y)):
        if log:
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    for x, y, text in plot.labels:
        _write(axes.text(x, y, "", fontsize=6, va="center", color="#555555"), text, 14)


def _draw_names(axes: Axes, plot: Plot, letters: int) -> None:
    ticks = plot.x_ticks[:: -(-len(plot.x_ticks) // _MOST_NAMES)]
    places, names = [place for place, _ in ticks], [printable(name) for _, name in ticks]
    style = _lettering("".join(names))
    if _names_crowd(plot, letters):
        names = [_shortened(name, 17) for name in names]
        style |= {"rotation": 40, "ha": "right", "rotation_mode": "anchor", "fontsize": 6}
    axes.set_xticks(places, names, **style)
    every = [place for place, _ in plot.x_ticks]
    half = 0.5 * (np.diff(sorted(every)).min() if len(every) > 1 else 1) or 0.5
    low, high = axes.get_xlim()
    high = np.nanmax([high, max(every) + half, plot.labels_end])
    axes.set_xlim(min(low, min(every) - half), high)


def _names_crowd(plot: Plot, letters: int = _LETTERS) -> bool:
    longest = max((_width(printable(name)) for _, name in plot.x_ticks), default=0)
    return longest * len(plot.x_ticks) > letters


def _draw_legend(axes: Axes, named: list[tuple[Any, str]], columns: int, letters: int) -> None:
    """In `columns` above the data; without any, wherever it covers the least."""
    # Real labels go in afterwards: matplotlib hides one that starts with an underscore.
    handles, style = [handle for handle, _ in named], dict(_LEGEND)
    if columns:
        style |= {"loc": "lower center", "bbox_to_anchor": (0.5, 0.985), "ncols": columns}
    legend = axes.legend(handles, ["label"] * len(named), **style)
    for text, (_, label) in zip(legend.get_texts(), named, strict=True):
        _write(text, label, letters)


def _rose_axes(plot: Plot) -> Any:
    axes = _new_figure().add_axes(_ROSE_AXES, projection="polar")
    _draw_rose(axes, plot)
    return axes


def _draw_rose(axes: Any, plot: Plot) -> None:
    bars = plot.series[0]
    width = 2 * np.pi / len(bars.x)
    axes.bar(np.radians(bars.x), np.nan_to_num(bars.y), width, color=bars.colour, edgecolor="white")
    axes.set_theta_direction(-1)  # as in the movie, where y runs down
    axes.set_xticks(
        np.radians([0, 90, 180, 270]), ["up\ngradient", "90°", "down\ngradient", "270°"]
    )
    labels = axes.get_xticklabels()
    labels[0].set_horizontalalignment("left")
    labels[2].set_horizontalalignment("right")
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=_STEPS))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{share * 100:g}%"))
    axes.set_ylim(0, 1.15 * np.nanmax(bars.y) or 1)
    axes.set_rlabel_position(235)
    axes.tick_params(labelsize=7, pad=-2)
    for label in axes.get_yticklabels():
        label.set(fontsize=6, bbox={"facecolor": "white", "alpha": 0.7, "lw": 0, "pad": 0.5})
    axes.grid(alpha=0.5, linewidth=0.5)


def _write(place: Text, text: str, width: int) -> None:
    text = _shortened(text, width)
    place.set(text=text, **_lettering(text))


def _lettering(text: str) -> dict[str, Any]:
    return {"fontfamily": [*families(text), "sans-serif"], "parse_math": False, "usetex": False}


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _shortened(text: str, width: int) -> str:
    """Cut in the middle, since names of recordings tend to differ at their end."""
    text = printable(text)
    if _width(text) <= width:
        return text
    length = width * len(text) // _width(text)
    return f"{text[: length // 3]}…{text[length // 3 + 1 - length :]}"
