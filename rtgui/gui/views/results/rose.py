"""The share of time spent on each heading, as wedges around a centre."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QPainterPath
from PySide6.QtWidgets import QGraphicsEllipseItem, QGraphicsPathItem

from rtgui.gui.widgets.theme import colours
from rtgui.processing.report.content import Series

# Text, its place on the unit circle, and its anchor. As in the movie, y runs down.
_DIRECTIONS = (
    ("up\ngradient", (1, 0), (0, 0.5)),
    ("90°", (0, 1), (0.5, 0)),
    ("down\ngradient", (-1, 0), (1, 0.5)),
    ("270°", (0, -1), (0.5, 1)),
)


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
