"""The overlay's symbols, drawn with Qt."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QGuiApplication, QIcon, QPainter, QPainterPath, QPen, QPixmap, QPolygonF

from rtgui.processing.report.content import GREEN, VERMILION
from rtgui.processing.report.overlay.symbols import CIRCLE, CROSS, OUTLINE_COLOUR, Shape, Symbol

ACCEPTED = Symbol("Accepted", GREEN, CIRCLE, 13, hollow=True)
REJECTED = Symbol("Rejected", VERMILION, CROSS, 9)
_ROOM = 1.4  # pyqtgraph cuts a symbol off at its size, and corners reach further


def pen(colour: str, width: float = 1, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    """pyqtgraph counts widths in the screen's own pixels, which at 200% are half as wide."""
    scaling = QGuiApplication.primaryScreen().devicePixelRatio()
    return pg.mkPen(colour, width=width * scaling, style=style)


def scatter(symbol: Symbol) -> pg.ScatterPlotItem:
    edge, brush = _style(symbol)
    item = pg.ScatterPlotItem(pen=edge, brush=brush, antialias=True)
    item.setSymbol(_outline(symbol.shape))
    resize(item, symbol.size)
    return item


def resize(item: pg.ScatterPlotItem, size: float) -> None:
    if item.opts["size"] != size * _ROOM:
        item.setSize(size * _ROOM)


def draw(symbol: Symbol, painter: QPainter, centre: QPointF) -> None:
    """At the size of a legend."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(centre)
    if symbol.shape:
        drawSymbol(painter, _outline(symbol.shape), 11 * _ROOM, *_style(symbol))
    else:
        painter.setPen(pen(symbol.colour, 3))
        painter.drawLine(-5, 0, 5, 0)
    painter.restore()


def icon(symbol: Symbol) -> QIcon:
    pixmap = QPixmap(48, 48)
    pixmap.setDevicePixelRatio(3)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        draw(symbol, painter, QPointF(8, 8))
    return QIcon(pixmap)


@cache
def _outline(shape: Shape) -> QPainterPath:
    path = QPainterPath()
    path.addPolygon(QPolygonF([QPointF(x, y) / _ROOM for x, y in shape]))
    path.closeSubpath()
    return path


def _style(symbol: Symbol) -> tuple[QPen, object]:
    if symbol.hollow:
        return pen(symbol.colour, 2), pg.mkBrush(None)
    return pen(OUTLINE_COLOUR, 0.7), pg.mkBrush(symbol.colour)


def line(stroke: QPen) -> pg.PlotCurveItem:
    """A curve that is drawn step by step: Qt is slow to stroke one long, wide path."""
    curve = pg.PlotCurveItem(pen=stroke, antialias=True)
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
