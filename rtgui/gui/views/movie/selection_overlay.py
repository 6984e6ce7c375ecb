"""The selected track on the movie: its path, its turns, and where its cell is now."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtWidgets import QGraphicsEllipseItem, QGraphicsItem

from rtgui.gui.views.movie.trail_overlay import MarkLayer, steps
from rtgui.gui.widgets.marks import add_to, line, pen
from rtgui.processing.report.overlay import style as styles
from rtgui.processing.report.overlay.polylines import Polylines
from rtgui.processing.report.overlay.style import Style
from rtgui.processing.report.overlay.symbols import OUTLINE_COLOUR, PATH, RUN_COLOURS
from rtgui.processing.report.overlay.track_data import TrackData

_MOST_SMOOTH_STEPS = 3_000
_ROOMY_STEP = 3  # screen pixels between points, from which marks have their full size


def _usual_step(paths: Polylines, rows: np.ndarray) -> float:
    lengths = np.hypot(np.diff(paths.x[rows]), np.diff(paths.y[rows]))
    return float(np.median(lengths)) if len(lengths) else 0.0


class SelectionOverlay:
    def __init__(self, view: pg.ViewBox) -> None:
        self.position: tuple[float, float] | None = None  # at the frame, or nearest in time
        self.seen = False  # whether the cell is in the frame
        self._paths: Polylines | None = None
        self._tracks: TrackData | None = None
        self._style, self._rows = Style(), np.arange(0)
        self._usual_step, self._radius, self._units_per_pixel = 0.0, 0.0, 1.0
        self._outline = line(pen(OUTLINE_COLOUR, 4))
        self._parts = [line(pg.mkPen()) for _ in range(2 + len(RUN_COLOURS))]
        add_to(view, 20, self._outline)
        add_to(view, 21, *self._parts)
        self._marks, self._ring = MarkLayer(view, 22), _CellRing(view)

    def set_track(
        self, paths: Polylines | None, tracks: TrackData | None, track: int | None, style: Style
    ) -> None:
        self._paths, self._tracks, self._style = paths, tracks, style
        rows = self._rows = np.arange(0) if paths is None else paths.rows_of(track)
        self._radius = styles.cell_radius(tracks, track)
        for curve in (self._outline, *self._parts):
            curve.clear()
        if paths is None or tracks is None or not style.selected:
            self._marks.show(None, {})
            return
        self._usual_step = _usual_step(paths, rows)
        smooth = len(rows) <= _MOST_SMOOTH_STEPS
        self._outline.setData(**steps(paths, rows), antialias=smooth)
        parts = styles.path_parts(tracks, rows, style).items()
        for curve, (symbol, own) in zip(self._parts, parts, strict=False):
            stroke = pen(symbol.colour, 2)
            curve.setData(**steps(paths, own), antialias=smooth, pen=stroke)
        self._marks.show(paths, styles.path_marks(tracks, rows, style))

    def fit_marks(self, units_per_pixel: float) -> None:
        """Marks shrink as the path does, or they would hide it."""
        self._units_per_pixel = units_per_pixel
        share = round(self._usual_step / units_per_pixel / _ROOMY_STEP, 1)
        self._marks.scale(min(max(share, 0.7), 1))

    def show_frame(self, frame: int, image: pg.ImageItem | None) -> None:
        paths, tracks, self.position, self.seen = self._paths, self._tracks, None, False
        if paths is not None and tracks is not None and len(self._rows):
            row = int(self._rows[np.abs(paths.frame[self._rows] - frame).argmin()])
            self.position = float(paths.x[row]), float(paths.y[row])
            self.seen = bool(paths.frame[row] == frame)
            marks = styles.marks_at(tracks, row, self._style) * self._style.selected
            radius = max(self._radius, styles.SMALLEST_RING * self._units_per_pixel)
            colour, text = (*marks, PATH)[0].colour, ", ".join(mark.label for mark in marks)
            self._ring.place(*self.position, radius, colour, text, image)
        self._ring.show(self.seen)


class _CellRing:
    """Within it the frame is drawn once more, over everything, so that nothing hides the cell."""

    def __init__(self, view: pg.ViewBox) -> None:
        self._hole, self._halo, self._ring = (QGraphicsEllipseItem() for _ in range(3))
        self._hole.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape)
        self._hole.setPen(Qt.PenStyle.NoPen)
        self._patch = pg.ImageItem(axisOrder="row-major")
        self._patch.setParentItem(self._hole)
        self._halo.setPen(pen(OUTLINE_COLOUR, 4))
        self._label = pg.TextItem(anchor=(0, 1), fill=OUTLINE_COLOUR + "c8")
        self._said = "", ""
        add_to(view, 24, self._hole, self._halo, self._ring, self._label)

    def place(
        self, x: float, y: float, radius: float, colour: str, text: str, image: pg.ImageItem | None
    ) -> None:
        for item in (self._hole, self._halo, self._ring):
            item.setRect(QRectF(x - radius, y - radius, 2 * radius, 2 * radius))
        if (text, colour) != self._said:
            self._said = text, colour
            self._ring.setPen(pen(colour, 2))
            self._label.setText(text, colour)
        self._label.setPos(x + 0.8 * radius, y - 0.8 * radius)
        left, top = (max(math.floor(at - radius) - 1, 0) for at in (x, y))
        side = math.ceil(2 * radius) + 4
        patch = None if image is None else image.image[top : top + side, left : left + side]
        self._patch.setVisible(patch is not None and patch.size > 0)
        if image is not None and patch is not None and patch.size:
            self._patch.setImage(patch, autoLevels=False, levels=None, lut=image.lut)
            self._patch.setPos(left - 0.5, top - 0.5)

    def show(self, visible: bool) -> None:
        for item in (self._hole, self._halo, self._ring):
            item.setVisible(visible)
        self._label.setVisible(visible and bool(self._said[0]))
