"""A base for small plots that follow the theme."""

import pyqtgraph as pg
from PySide6.QtCore import QEvent
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame

from rtgui.gui.widgets.theme import plot_colours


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
