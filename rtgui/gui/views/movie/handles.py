"""What can be dragged on the movie: the region that counts, and the gradient's direction."""

import cmath
import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from rtgui.gui.widgets.marks import add_to, line
from rtgui.processing.report.content import YELLOW
from rtgui.processing.report.overlay.symbols import OUTLINE_COLOUR
from rtgui.processing.tracks.edits import Region

_ARROW_SHARE = 0.25  # of the field's shorter side
# From the tail at 0 to the tip at 1, then the two barbs.
_ARROW = np.array([0, 1, 1, 0.84 + 0.09j, 1, 0.84 - 0.09j])


def rectangle(region: Region) -> QRectF:
    return QRectF(region.left, region.top, region.right - region.left, region.bottom - region.top)


class RegionHandle(QObject):
    moved = Signal(object)  # the Region, when a drag ends

    def __init__(self, view: pg.ViewBox, parent: QObject) -> None:
        super().__init__(parent)
        self._view, self._field = view, QRectF()
        self._region: Region | None = None
        self.box = pg.ROI(
            (0, 0),
            pen=pg.mkPen(YELLOW, width=1.5),
            hoverPen=pg.mkPen(YELLOW, width=2.5),
            handlePen=pg.mkPen(YELLOW, width=2),
            handleHoverPen=pg.mkPen("w", width=3),
            rotatable=False,
        )
        self.box.handleSize = 7
        for x in (0, 0.5, 1):
            for y in (0, 0.5, 1):
                if (x, y) != (0.5, 0.5):
                    self.box.addScaleHandle((x, y), (1 - x, 1 - y))
        self._shade = QGraphicsPathItem()
        self._shade.setPen(Qt.PenStyle.NoPen)
        self._shade.setBrush(pg.mkBrush(0, 0, 0, 110))
        add_to(view, 5, self._shade)
        add_to(view, 30, self.box)
        self.box.sigRegionChanged.connect(self._shade_outside)
        self.box.sigRegionChangeFinished.connect(self._report)
        view.sigRangeChanged.connect(self._allow_moving)
        self.show(None, QRectF())

    def show(self, region: Region | None, field: QRectF) -> None:
        self.box.setVisible(region is not None)
        self._shade.setVisible(region is not None)
        changed = (region, field) != (self._region, self._field)
        self._region, self._field = region, field
        if region is not None and changed:
            with QSignalBlocker(self.box):
                self.box.setPos(rectangle(region).topLeft())
                self.box.setSize(rectangle(region).size())
            self._shade_outside()
            self._allow_moving()

    def _rectangle(self) -> QRectF:
        return QRectF(*self.box.pos(), *self.box.size())

    def _shade_outside(self) -> None:
        outside = QPainterPath()
        outside.addRect(self._field)
        outside.addRect(self._rectangle() & self._field)
        self._shade.setPath(outside)

    def _allow_moving(self) -> None:
        # Zoomed into the region, a drag is meant to pan, and would move the region unseen.
        self.box.translatable = not self._rectangle().contains(self._view.viewRect())

    def _report(self) -> None:
        box = self._rectangle()
        self.moved.emit(
            Region(left=box.left(), top=box.top(), right=box.right(), bottom=box.bottom())
        )


class GradientHandle(QObject):
    turned = Signal(float)  # degrees from +x towards +y, when a drag ends

    def __init__(self, view: pg.ViewBox, parent: QObject) -> None:
        super().__init__(parent)
        self._tail, self._length, self._degrees = 0j, 1.0, 0.0
        self._lines = line(pg.mkPen(OUTLINE_COLOUR, width=6)), line(pg.mkPen(YELLOW, width=3))
        self._label = pg.TextItem(color=YELLOW, fill=pg.mkBrush(0, 0, 0, 170))
        self.tip = pg.TargetItem(
            size=14, symbol="o", pen=OUTLINE_COLOUR, brush=YELLOW, hoverPen="k", hoverBrush="w"
        )
        self.tip.setToolTip("Drag to point towards more attractant")
        self.tip.setCursor(Qt.CursorShape.OpenHandCursor)
        add_to(view, 31, *self._lines, self._label, self.tip)
        self.tip.sigPositionChanged.connect(self._follow_tip)
        self.tip.sigPositionChangeFinished.connect(self._report)
        self.show(None, QRectF())

    def show(self, degrees: float | None, field: QRectF) -> None:
        for item in (*self._lines, self._label, self.tip):
            item.setVisible(degrees is not None)
        if degrees is not None and not self.tip.moving:
            self._tail = complex(field.center().x(), field.center().y())
            self._length = _ARROW_SHARE * min(field.width(), field.height())
            self._draw(degrees)

    def _draw(self, degrees: float) -> None:
        self._degrees = degrees
        direction = cmath.rect(1, math.radians(degrees))
        points = self._tail + self._length * direction * _ARROW
        for curve in self._lines:
            curve.setData(points.real, points.imag, connect="pairs")
        with QSignalBlocker(self.tip):
            self.tip.setPos(points[1].real, points[1].imag)
        self._label.setText(f"Gradient {degrees:g}°")
        self._label.setAnchor((0.5 + 0.6 * direction.real, 0.5 + 0.8 * direction.imag))
        self._label.setPos(self._tail.real, self._tail.imag)

    def _follow_tip(self) -> None:
        offset = complex(*self.tip.pos()) - self._tail
        self._draw(round(math.degrees(cmath.phase(offset))) % 360)

    def _report(self) -> None:
        self.turned.emit(self._degrees)
