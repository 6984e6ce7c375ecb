"""A `Plot` drawn by pyqtgraph, and its card with title, legend and a button that saves it."""

import html
import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainterPath, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QGraphicsEllipseItem,
    QGraphicsPathItem,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.widgets.controls import button, make_action, plain_label, plain_tooltip
from rtgui.gui.widgets.marks import line
from rtgui.gui.widgets.plots import ThemedPlots
from rtgui.gui.widgets.theme import colours
from rtgui.processing.report.content import BLUE, Plot, Series

# Text, its place on the unit circle, and its anchor. As in the movie, y runs down.
_DIRECTIONS = (
    ("up\ngradient", (1, 0), (0, 0.5)),
    ("90°", (0, 1), (0.5, 0)),
    ("down\ngradient", (-1, 0), (1, 0.5)),
    ("270°", (0, -1), (0.5, 1)),
)

_BRIGHTER_BLUE = "#3d9be0"

_SYMBOLS = {"line": "━", "band": "━", "points": "●", "bars": "■"}
_LONGEST_NAME = 24


def draw_rose(area: pg.PlotItem, bars: Series, font: QFont) -> None:
    theme, shares = colours(), np.nan_to_num(np.asarray(bars.y, float))
    even, top = 1 / len(shares), 1.05 * shares.max() or 1
    wedges = QPainterPath()
    for degrees, share in zip(bars.x, shares, strict=True):
        wedges.moveTo(0, 0)
        # Qt counts angles the other way round.
        wedges.arcTo(_disc(share / top), -degrees - 180 * even, 360 * even)
        wedges.closeSubpath()
    petals = QGraphicsPathItem(wedges)
    petals.setPen(pg.mkPen(theme.base))
    petals.setBrush(pg.mkBrush(bars.colour))
    rim, level = QGraphicsEllipseItem(_disc(1)), QGraphicsEllipseItem(_disc(even / top))
    rim.setPen(pg.mkPen(theme.line))
    level.setPen(pg.mkPen(theme.text, dash=[3, 4]))
    for item in (rim, petals, level):
        area.addItem(item, ignoreBounds=True)
    key = f"dashed: {even:.1%},\nno preference", (0.72, 0.72), (0, 0)
    for text, place, anchor in (*_DIRECTIONS, key):
        label = pg.TextItem(text, theme.muted, anchor=anchor)
        label.setFont(font)
        label.setPos(*place)
        area.addItem(label, ignoreBounds=True)
    area.setRange(_disc(1.3), padding=0)


def _disc(radius: float) -> QRectF:
    return QRectF(-radius, -radius, 2 * radius, 2 * radius)


def on_screen(colour: str) -> str:
    """The report's colours are for white paper, and its blue sinks into a dark window."""
    dark = QColor(colours().base).lightness() < 128
    return _BRIGHTER_BLUE if dark and colour == BLUE else colour


class Chart(ThemedPlots):
    def __init__(self) -> None:
        self._plot: Plot | None = None  # the base class resizes itself
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAntialiasing(True)
        self.ci.setContentsMargins(4, 6, 14, 2)
        self.area = self.add_plot(0)
        for side in ("left", "bottom"):
            axis = self.area.getAxis(side)
            axis.setStyle(hideOverlappingLabels=False)
            axis.enableAutoSIPrefix(False)
            axis.label.setFont(axis.style["tickFont"])
        self.restyle()

    def sizeHint(self) -> QSize:
        return QSize(280, 160)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # so that the page scrolls

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._plot is not None and not self._plot.rose:
            self._label_axes(self._plot)

    def show_plot(self, plot: Plot) -> None:
        self._plot = plot
        self.area.clear()
        self.area.showAxes((not plot.rose, False, False, not plot.rose))
        self.area.setAspectLocked(plot.rose or plot.as_image)
        self.area.invertY(plot.rose or plot.as_image)
        if plot.rose:
            draw_rose(self.area, plot.series[0], self.area.getAxis("left").style["tickFont"])
            return
        for series in plot.series:
            for item in _items(series, plot):
                self.area.addItem(item, ignoreBounds=True)
        for x, y, text in plot.labels:
            label = pg.TextItem(text, colours().muted, anchor=(0, 0.5))
            label.setFont(self.area.getAxis("left").style["tickFont"])
            label.setPos(x, y)
            self.area.addItem(label, ignoreBounds=True)
        self.area.setRange(xRange=_x_range(plot), yRange=_y_range(plot), padding=0)
        self._label_axes(plot)

    def restyle(self) -> None:
        super().restyle()
        if self._plot is not None:
            self.show_plot(self._plot)

    def _label_axes(self, plot: Plot) -> None:
        left, bottom = self.area.getAxis("left"), self.area.getAxis("bottom")
        metrics = QFontMetrics(left.style["tickFont"])

        def fitted(text: str, room: float) -> str:
            return metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, int(room))

        x_range, (low, high) = self.area.viewRange()
        y_ticks = decade_ticks(low, high) if plot.log_y else round_ticks(low, high, _counts(plot))
        x_ticks = decade_ticks(*x_range) if plot.log_x else round_ticks(*x_range)
        if plot.x_ticks:
            named = plot.x_ticks[:: math.ceil(len(plot.x_ticks) * 60 / max(self.width(), 120))]
            room = max((self.width() - 60) / len(named), 40)
            x_ticks = [(place, fitted(name, room - 4)) for place, name in named]
        left.setTicks([y_ticks])
        bottom.setTicks([x_ticks])
        widest = max((metrics.horizontalAdvance(text) for _, text in y_ticks), default=0)
        left.setWidth(max(widest, 22) + metrics.height() + 12)
        bottom.setHeight(2 * metrics.height() + 8)
        # The title above the plot says in full what a shortened y label leaves out.
        for axis, text, length in (
            (left, plot.y_label, self.height() - 2 * metrics.height()),
            (bottom, plot.x_label, self.width() - 50),
        ):
            unit = text[text.rfind("(") :].strip("()") if text.endswith(")") else ""
            short = unit if unit and axis is left else fitted(text, length)
            shown = text if metrics.horizontalAdvance(text) <= length else short
            label, style = html.escape(shown), {"color": colours().text}
            if (label, style) != (axis.labelText, axis.labelStyle):  # it lays the plot out anew
                axis.setLabel(label, **style)
                axis.resizeEvent()  # or it stays centred as its former text was


def _scaled(values: object, log: bool) -> np.ndarray:
    array = np.asarray(values, float)
    return np.log10(np.where(array > 0, array, np.nan)) if log else array


def _bar_edges(x: np.ndarray) -> np.ndarray:
    half = (np.diff(x).min() if len(x) > 1 else 1) / 2
    return np.concatenate((x[:1] - half, (x[1:] + x[:-1]) / 2, x[-1:] + half))


def _reach(series: Series, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper ends of the error bars."""
    y = np.asarray(series.y, float)
    error = 0 if series.error is None else np.nan_to_num(np.asarray(series.error, float))
    return _scaled(y - error, log), _scaled(y + error, log)


def _items(series: Series, plot: Plot) -> list[pg.GraphicsObject]:
    log = plot.log_y
    x, y, colour = _scaled(series.x, plot.log_x), _scaled(series.y, log), on_screen(series.colour)
    known = np.isfinite(y)
    if series.style == "bars":
        fill = QColor(colour)
        fill.setAlphaF(0.65)
        style = {"stepMode": "center", "fillLevel": 0, "pen": None, "brush": fill}
        return [pg.PlotCurveItem(_bar_edges(x), np.nan_to_num(y), **style)]
    if series.style != "points":
        width = 8 if series.style == "band" else 1.3 if plot.as_image else 2
        curve = line(pg.mkPen(colour, width=width))
        curve.setData(x[known], y[known], connect=np.roll(known, -1)[known], antialias=True)
        curve.setZValue(1 if series.style == "line" else -1)
        return [curve]
    size = 5 if series.error is None else 7
    points = pg.ScatterPlotItem(x[known], y[known], size=size, pen=None, brush=colour)
    if series.names:
        points.setPointData([plain_tooltip(name) for name in np.array(series.names)[known]])
        points.opts |= {"hoverable": True, "tip": lambda data, **_: data}
    points.setZValue(2)  # a model that fits must not hide the data
    if series.error is None:
        return [points]
    ends = np.column_stack(_reach(series, log))
    known &= np.isfinite(ends).all(axis=1)
    bars = line(pg.mkPen(colour, width=1.5))
    bars.setData(x[known].repeat(2), ends[known].ravel(), connect="pairs")
    return [bars, points]


def _counts(plot: Plot) -> bool:
    return all(s.style == "bars" and all(y % 1 == 0 for y in s.y) for s in plot.series)


def _x_range(plot: Plot) -> tuple[float, float]:
    parts = [
        _bar_edges(np.asarray(s.x, float)) if s.style == "bars" else _scaled(s.x, plot.log_x)
        for s in plot.series
    ]
    if plot.x_ticks:
        parts.append(_bar_edges(np.sort([place for place, _ in plot.x_ticks])))
    return _span(np.concatenate([*parts, [plot.labels_end]]), 0.03)


def _y_range(plot: Plot) -> tuple[float, float]:
    if plot.y_range:
        return plot.y_range
    ends = [(series, np.concatenate(_reach(series, plot.log_y))) for series in plot.series]
    low, high = _span(np.concatenate([values for _, values in ends]), 0.07)
    data = [values for series, values in ends if series.style != "line"]
    if plot.log_y and data:  # a model's far tail must not squeeze the data
        low = _span(np.concatenate(data), 0.07)[0]
    return 0 if any(series.style == "bars" for series in plot.series) else low, high


def _span(values: np.ndarray, padding: float) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    margin = padding * ((abs(high) or 1) if math.isclose(low, high) else high - low)
    return low - margin, high + margin


_MOST = 6
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def round_ticks(low: float, high: float, whole: bool = False) -> list[tuple[float, str]]:
    least = (high - low) / _MOST
    power = 10.0 ** math.floor(math.log10(least))
    step = max(next(k * power for k in (1, 2, 5, 10, 20) if k * power >= least), int(whole))
    places = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [(place * step, f"{place * step:.10g}") for place in places]


def decade_ticks(low: float, high: float) -> list[tuple[float, str]]:
    """For an axis of logarithms."""
    if 1 < high - low < 2:
        powers = range(math.floor(low), math.ceil(high))
        values = (step * 10.0**power for power in powers for step in (1, 2, 5))
        return [(math.log10(v), f"{v:g}") for v in values if low <= math.log10(v) <= high]
    if high - low < 2:
        return [(math.log10(v), text) for v, text in round_ticks(10**low, 10**high) if v > 0]
    return [
        (power, f"{10**power:g}" if abs(power) < 3 else "10" + text.translate(_RAISED))
        for power, text in round_ticks(low, high, whole=True)
    ]


class PlotCard(QWidget):
    save_requested = Signal(object)  # the Plot

    def __init__(self) -> None:
        super().__init__()
        self.plot: Plot | None = None
        self.title, self.legend, self.chart = plain_label(role="heading"), QLabel(), Chart()
        self.title.setWordWrap(False)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setWordWrap(True)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.legend.setContentsMargins(0, 0, 8, 0)
        for widget in (self.title, self.legend):
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        save = make_action(
            self, "Save Plot…", "Save this plot as PNG, SVG or PDF", self._save,
            picture="tray-arrow-down",
        )  # fmt: skip
        self.save_button = button(save)
        self.chart.addAction(save)
        self.chart.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        row = QHBoxLayout()
        row.setContentsMargins(4, 0, 0, 0)
        row.addWidget(self.title, 1)
        row.addWidget(self.save_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.legend)
        column.addWidget(self.chart, 1)

    def show_plot(self, plot: Plot) -> None:
        self.plot = plot
        self.title.setText(plot.title)
        self.title.setToolTip(plain_tooltip(plot.title))
        self.chart.setAccessibleName(plot.title)
        self.chart.show_plot(plot)
        self._show_legend(plot)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.plot is not None:
            self._show_legend(self.plot)

    def _show_legend(self, plot: Plot) -> None:
        width = _LONGEST_NAME * self.fontMetrics().averageCharWidth()
        entries = []
        for series in plot.series:
            name = self.fontMetrics().elidedText(series.label, Qt.TextElideMode.ElideMiddle, width)
            symbol = f'<font color="{on_screen(series.colour)}">{_SYMBOLS[series.style]}</font>'
            if name:
                entries.append(f"<nobr>{symbol} {html.escape(name)}</nobr>")
        self.legend.setText(f"<small>{' &nbsp; '.join(entries)}</small>")
        self.legend.setVisible(bool(entries))

    def _save(self) -> None:
        if self.plot is not None:
            self.save_requested.emit(self.plot)
