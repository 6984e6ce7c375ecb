"""Small plots that follow the theme, and a histogram with limits that can be dragged."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QSizePolicy

from rtgui.gui.widgets.controls import plain_tooltip
from rtgui.gui.widgets.theme import colours, plot_colours


class ThemedPlots(pg.GraphicsLayoutWidget):
    def __init__(self) -> None:
        self.plots: list[pg.PlotItem] = []  # the base class already sends events
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.ci.setContentsMargins(4, 4, 6, 2)

    def add_plot(self, row: int, column: int = 0) -> pg.PlotItem:
        plot = self.ci.addPlot(row, column, enableMenu=False)
        plot.hideButtons()
        plot.disableAutoRange()
        plot.setMouseEnabled(x=False, y=False)
        font = self.font()
        font.setPointSizeF(0.88 * font.pointSizeF())
        for side in ("left", "bottom"):
            plot.getAxis(side).setTickFont(font)
            plot.getAxis(side).setStyle(maxTickLevel=0, tickLength=3)
        self.plots.append(plot)
        return plot

    def restyle(self) -> None:
        background, foreground = plot_colours()
        self.setBackground(background)
        faint = QColor(foreground)
        faint.setAlpha(110)
        for plot in self.plots:
            for side in ("left", "bottom"):
                plot.getAxis(side).setPen(faint)
                plot.getAxis(side).setTextPen(foreground)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.plots:
            self.restyle()


class LimitHistogram(ThemedPlots):
    """Bars between the limits are coloured. Heights are logarithmic, so that rare values show."""

    dragged = Signal(int, float)  # 0 for the lower limit or 1 for the upper, and its value

    def __init__(self, help: str, lower: bool = False, upper: bool = False) -> None:
        super().__init__()
        self.setToolTip(plain_tooltip(help))
        self.setMinimumHeight(62)
        self.setMaximumHeight(150)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._edges, self._heights = np.array([0.0, 1.0]), np.zeros(1)
        self.ci.setContentsMargins(8, 4, 8, 0)
        self._plot = self.add_plot(0)
        self._plot.hideAxis("left")
        self._all, self._passing = (
            pg.PlotCurveItem(self._edges, self._heights, stepMode="center", fillLevel=0, pen=None)
            for _ in range(2)
        )
        self._plot.addItem(self._all)
        self._plot.addItem(self._passing)
        self.limits = {side: self._add_limit() for side, on in enumerate((lower, upper)) if on}
        self.restyle()

    def sizeHint(self) -> QSize:
        return QSize(260, 90)

    def wheelEvent(self, event: object) -> None:
        event.ignore()  # type: ignore[attr-defined]  # so that the panel around it scrolls

    @property
    def dragging(self) -> bool:
        return any(limit.moving for limit in self.limits.values())

    def show_counts(self, edges: np.ndarray, counts: np.ndarray) -> None:
        self._edges, self._heights = np.asarray(edges, float), np.log1p(counts)
        self._all.setData(self._edges, self._heights)
        self._plot.setYRange(0, 1.05 * self._heights.max(initial=1), padding=0)
        self._arrange()

    def show_limits(self, *values: float) -> None:
        if not self.dragging:
            for limit, value in zip(self.limits.values(), values, strict=True):
                limit.setBounds((None, None))
                limit.setValue(value)
            self._arrange()

    def restyle(self) -> None:
        super().restyle()
        theme = colours()
        self._all.setBrush(QColor(theme.disabled))
        self._passing.setBrush(QColor(theme.accent))
        for limit in self.limits.values():
            limit.setPen(theme.text, width=2)
            limit.setHoverPen(theme.warning, width=3)

    def _add_limit(self) -> pg.InfiniteLine:
        limit = pg.InfiniteLine(0, movable=True, markers=[("<|>", 0.75, 8)])
        limit.setCursor(Qt.CursorShape.SplitHCursor)
        limit.sigDragged.connect(self._report)
        limit.sigPositionChangeFinished.connect(self._arrange)
        self._plot.addItem(limit)
        return limit

    def _arrange(self) -> None:
        low = self.limits[0].value() if 0 in self.limits else -math.inf
        high = self.limits[1].value() if 1 in self.limits else math.inf
        self._passing.setData(self._edges.clip(low, high), self._heights)
        if self.dragging:
            return  # the axis must not move under the pointer
        values = [self._edges[0], self._edges[-1], *(item.value() for item in self.limits.values())]
        self._plot.setXRange(min(values), max(values), padding=0.03)
        for limit in self.limits.values():
            limit.setBounds(self._plot.viewRange()[0])

    def _report(self, limit: pg.InfiniteLine) -> None:
        left, right = self._plot.viewRange()[0]
        # No more digits than the pointer can choose.
        digits = 2 - math.floor(math.log10(right - left))
        side = next(side for side, item in self.limits.items() if item is limit)
        self._arrange()
        self.dragged.emit(side, round(limit.value(), digits))
