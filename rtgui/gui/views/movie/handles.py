"""What can be dragged on the movie: the limits, the gradient, the source and named regions."""

import cmath
import math
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from rtgui.gui.document import Document
from rtgui.gui.review import places
from rtgui.gui.widgets.marks import add_to, line, pen
from rtgui.processing.experiment.state import Recording
from rtgui.processing.report.content import YELLOW
from rtgui.processing.report.overlay.symbols import OUTLINE_COLOUR
from rtgui.processing.tracks.edits import NamedRegion, Region

_NAMED = "#ffffff"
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


class PlaceHandles(QObject):
    """The source, and the corners of the named regions."""

    def __init__(self, view: pg.ViewBox, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._view, self._document = view, document
        self._regions: tuple[NamedRegion, ...] = ()
        self._scale = 1.0
        self._drawn: list[tuple[pg.PlotCurveItem, pg.TextItem]] = []
        self.corners: list[list[pg.TargetItem]] = []
        self.source = _target(16, "crosshair", YELLOW, "Drag the source")
        self._label = _label("Source", YELLOW, (-0.3, 1.3))
        add_to(view, 31, self.source, self._label)
        self.source.sigPositionChanged.connect(lambda: self._label.setPos(self.source.pos()))
        self.source.sigPositionChangeFinished.connect(
            lambda: places.click_source(document, complex(*self.source.pos()))
        )
        self.show(None)

    def show(self, recording: Recording | None) -> None:
        source = recording.point_source if recording else None
        size = recording.calibration.pixel_size if recording else None
        placed = source is not None and (source.unit == "px" or size is not None)
        self.source.setVisible(placed)
        self._label.setVisible(placed)
        scale = size.value if size else 1
        if source and placed and not self.source.moving:
            at = source.in_um(scale) / scale
            self.source.setPos(at.real, at.imag)
        regions = tuple(r for r in recording.regions if size or r.unit == "px") if recording else ()
        if (regions, scale) != (self._regions, self._scale):
            self._regions, self._scale = regions, scale
            self._draw()

    def _draw(self) -> None:
        """Items are kept and hidden, since the one that is being dragged may cause this."""
        while len(self._drawn) < len(self._regions):
            self._drawn.append((line(pen(_NAMED, 1.5)), _label("", _NAMED, (0, 0))))
            add_to(self._view, 29, *self._drawn[-1])
            self.corners.append([])
        for index, (drawn, targets) in enumerate(zip(self._drawn, self.corners, strict=True)):
            shown = self._regions[index : index + 1]
            corners = [at / self._scale for own in shown for at in own.in_um(self._scale)]
            while len(targets) < len(corners):
                targets.append(_target(9, "s", _NAMED, "Drag this corner"))
                add_to(self._view, 31, targets[-1])
                targets[-1].sigPositionChanged.connect(partial(self._outline, index))
                targets[-1].sigPositionChangeFinished.connect(partial(self._report, index))
            for place, target in enumerate(targets):
                target.setVisible(place < len(corners))
                with QSignalBlocker(target):
                    at = corners[place] if place < len(corners) else 0j
                    target.setPos(at.real, at.imag)
            for item in drawn:
                item.setVisible(bool(corners))
            if corners:
                drawn[1].setText(self._regions[index].name)
                self._outline(index)

    def _places(self, index: int) -> list[complex]:
        count = len(self._regions[index].corners)
        return [complex(*target.pos()) for target in self.corners[index][:count]]

    def _outline(self, index: int, *_: object) -> None:
        corners, (curve, label) = self._places(index), self._drawn[index]
        loop = np.array([*corners, corners[0]])
        curve.setData(loop.real, loop.imag)
        first = min(corners, key=lambda corner: corner.real + corner.imag)
        label.setPos(first.real, first.imag)

    def _report(self, index: int, *_: object) -> None:
        places.reshape_region(self._document, self._regions[index], self._places(index))


def _target(size: int, symbol: str, colour: str, tip: str) -> pg.TargetItem:
    hollow = symbol == "crosshair"
    edge, fill = (pen(colour, 2), pg.mkBrush(None)) if hollow else (OUTLINE_COLOUR, colour)
    target = pg.TargetItem(size=size, symbol=symbol, pen=edge, brush=fill, hoverPen="w")
    target.setToolTip(tip)
    target.setCursor(Qt.CursorShape.OpenHandCursor)
    return target


def _label(text: str, colour: str, anchor: tuple[float, float]) -> pg.TextItem:
    return pg.TextItem(text, colour, anchor=anchor, fill=pg.mkBrush(0, 0, 0, 170))
