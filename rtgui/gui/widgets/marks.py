"""The colours and shapes that mean the same thing on the movie, in plots and in legends."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QIcon, QPainter, QPen, QPixmap

from rtgui.processing.report.content import GREEN, HEURISTIC_COLOUR, MODEL_COLOUR, VERMILION

FIELD_COLOUR = "#1a1d22"  # in both themes, so that overlays keep their contrast
OUTLINE_COLOUR = "#101010"


@dataclass(frozen=True)
class Mark:
    """A symbol by pyqtgraph's name for it or, without one, a line."""

    label: str
    colour: str
    symbol: str = ""
    size: float = 9
    hollow: bool = False

    def scatter(self) -> pg.ScatterPlotItem:
        pen, brush = self._style()
        return pg.ScatterPlotItem(
            symbol=self.symbol, size=self.size, pen=pen, brush=brush, antialias=True
        )

    def draw(self, painter: QPainter, centre: QPointF) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(centre)
        if self.symbol:
            drawSymbol(painter, self.symbol, 11, *self._style())
        else:
            painter.setPen(pg.mkPen(self.colour, width=3))
            painter.drawLine(-5, 0, 5, 0)
        painter.restore()

    def icon(self) -> QIcon:
        pixmap = QPixmap(48, 48)
        pixmap.setDevicePixelRatio(3)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            self.draw(painter, QPointF(8, 8))
        return QIcon(pixmap)

    def _style(self) -> tuple[QPen, object]:
        if self.hollow:
            return pg.mkPen(self.colour, width=2), pg.mkBrush(None)
        return pg.mkPen(OUTLINE_COLOUR, width=0.7), pg.mkBrush(self.colour)


# A triangle fits into a ring, so that both show where both recognisers agree.
HEURISTIC = Mark("Heuristic", HEURISTIC_COLOUR, "t1", 9)
MODEL = Mark("Model", MODEL_COLOUR, "o", 13, hollow=True)
ACCEPTED = Mark("Accepted", GREEN, "o", 13, hollow=True)
REJECTED = Mark("Rejected", VERMILION, "x", 9)


def line(pen: QPen) -> pg.PlotCurveItem:
    """A curve that is drawn step by step: Qt is slow to stroke one long, wide path."""
    curve = pg.PlotCurveItem(pen=pen, antialias=True)
    curve.setSegmentedLineMode("on")
    return curve


def place(scatter: pg.ScatterPlotItem, x: ArrayLike = (), y: ArrayLike = ()) -> None:
    """Without points it is hidden, since even an empty one takes time in every frame."""
    wanted = np.size(x) > 0
    if wanted or scatter.isVisible():
        scatter.setData(x=np.asarray(x), y=np.asarray(y))
    scatter.setVisible(wanted)


def add_to(view: pg.ViewBox, z: float, *items: object) -> None:
    for item in items:
        view.addItem(item, ignoreBounds=True)
        item.setZValue(z)  # type: ignore[attr-defined]
