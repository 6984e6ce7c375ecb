"""What the mouse does on the movie while a tool is on: the lasso, the ruler, placing a point."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, QPointF, Qt
from PySide6.QtGui import QGuiApplication, QImage, QPainter, QPolygonF
from PySide6.QtWidgets import QPushButton, QVBoxLayout

from rtgui.gui.review import places
from rtgui.gui.review.state import Tool, ViewerState
from rtgui.gui.views.movie.overlays import steps
from rtgui.gui.widgets.marks import add_to, line, pen
from rtgui.gui.widgets.ruler import Ruler, Stroke
from rtgui.processing.report.content import YELLOW
from rtgui.processing.report.overlay.style import thinned
from rtgui.processing.report.overlay.symbols import PATH
from rtgui.processing.report.overlay.track_data import Polylines, stage_shift

_HINTS = {
    Tool.LASSO: "Draw a loop around the tracks to select; hold Shift to add. Esc cancels.",
    Tool.RULER: "Drag to measure. Esc puts the ruler away.",
    Tool.POINT: "Click where the cell is in this frame. Esc cancels.",
    Tool.SOURCE: "Click the source, such as the capillary's tip. Esc cancels.",
    Tool.NAMED_REGION: "Drag a rectangle; then move its corners, and name it under Recordings.",
}
_MASK = 1024  # pixels along each side of a lasso's mask
_MOST_STEPS, _MOST_WIDE_STEPS = 15_000, 3_000

# The paths that are drawn, if they are the recording's, and their rows that are on show.
OnShow = Callable[[], tuple[Polylines | None, np.ndarray]]


def hints(state: ViewerState) -> list[str]:
    if state.tool:
        return [_HINTS[state.tool]]
    if count := len(state.chosen):
        return [f"{count:,} tracks are selected. X excludes them, R restores them, Esc lets go."]
    return []


def adding() -> bool:
    """Whether a key is held with which a choice adds to the selection."""
    keys = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
    return bool(QGuiApplication.keyboardModifiers() & keys)


class Tools(QObject):
    def __init__(
        self, state: ViewerState, canvas: pg.GraphicsView, view: pg.ViewBox, on_show: OnShow
    ) -> None:
        super().__init__(canvas)
        self._state, self._on_show = state, on_show
        self._corners: list[complex] = []
        self._loop, self._chosen = line(pen(YELLOW, 1.5)), line(pg.mkPen())
        add_to(view, 40, self._loop)
        add_to(view, 19, self._chosen)
        self.ruler, self._stroke = Ruler(canvas, view, self._length), Stroke(canvas, view)
        self.calibrate = QPushButton("Set the pixel size from this length…")
        self.calibrate.setToolTip("If you know how long it is, as of a scale bar")
        self.calibrate.setCursor(Qt.CursorShape.ArrowCursor)
        self.calibrate.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        corner = QVBoxLayout(canvas)
        corner.setContentsMargins(8, 8, 8, canvas.fontMetrics().height() + 28)  # over the scale bar
        corner.addWidget(
            self.calibrate, 0, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        )

        self.calibrate.clicked.connect(self._calibrate)
        self.ruler.changed.connect(self._offer_calibration)
        for signal in (self._stroke.began, self._stroke.moved):
            signal.connect(self._extend)
        self._stroke.ended.connect(self._finish)
        state.tool_changed.connect(self._switch)
        state.document.changed.connect(self._reword)
        self._switch()

    def show_chosen(self, paths: Polylines | None) -> None:
        self._chosen.clear()
        if paths is not None and len(self._state.chosen):
            rows = np.flatnonzero(np.isin(paths.ids, self._state.chosen)[paths.ordinal])
            rows, _ = thinned(paths, rows, _MOST_STEPS)
            wide = len(rows) <= _MOST_WIDE_STEPS
            stroke = pen(PATH.colour, 2) if wide else pg.mkPen(PATH.colour)
            self._chosen.setData(**steps(paths, rows), pen=stroke, antialias=wide)

    def _switch(self) -> None:
        tool, self._corners = self._state.tool, []
        self._stroke.active = tool not in (None, Tool.RULER)
        self.ruler.stroke.active = tool is Tool.RULER
        self._loop.clear()
        self.ruler.show(None)

    def _length(self, pixels: float) -> str:
        recording = self._state.document.recording
        size = recording.calibration.pixel_size if recording else None
        movie = recording is not None and recording.source.kind == "movie"
        bare = f"{pixels:.1f} px" if movie else f"{pixels:.4g} units"
        if size is None:
            return bare
        return f"{pixels * size.value:.1f} µm" + f"  ·  {bare}" * movie

    def _reword(self) -> None:
        if self.ruler.ends:
            self.ruler.show(self.ruler.ends)

    def _offer_calibration(self) -> None:
        self.calibrate.setVisible(self.ruler.length > 0 and self._state.feed.levels is not None)

    def _calibrate(self) -> None:
        state, recording = self._state, self._state.document.recording
        assert self.ruler.ends is not None and recording is not None
        shift = complex(*stage_shift(recording.tracking, state.document.frame))
        state.document.scale_requested.emit(tuple(end + shift for end in self.ruler.ends))

    def _extend(self, at: complex) -> None:
        if self._state.tool is Tool.LASSO:
            self._corners.append(at)
        elif self._state.tool is Tool.NAMED_REGION:
            start = self._corners[0] if self._corners else at
            self._corners = [start, complex(at.real, start.imag), at, complex(start.real, at.imag)]
        if self._corners:
            loop = np.array([*self._corners, self._corners[0]])
            self._loop.setData(loop.real, loop.imag)

    def _finish(self, at: complex) -> None:
        state, corners = self._state, np.array([*self._corners, at])
        if state.tool is Tool.POINT:
            state.point_placed.emit(at)
        elif state.tool is Tool.SOURCE:
            places.click_source(state.document, at)
        elif state.tool is Tool.NAMED_REGION:
            self._extend(at)
            if not (np.ptp(corners.real) and np.ptp(corners.imag)):
                self._switch()  # a click is no rectangle, so the tool stays on
                return
            places.add_region(state.document, self._corners)
        elif (shown := self._on_show())[0] is not None:
            paths, rows = shown[0], shown[1]
            rows = rows[_within(corners, paths.x[rows], paths.y[rows])]
            touched = paths.ids[np.bincount(paths.ordinal[rows], minlength=len(paths.ids)) > 0]
            state.choose(np.union1d(state.selection, touched) if adding() else touched)
            if len(touched) == 0:
                state.document.message.emit("No track is drawn inside the loop.")
        state.set_tool(None)


def _within(corners: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The places of the points in a polygon. A mask takes no longer for many corners."""
    left, right, top, bottom = (f(c) for c in (corners.real, corners.imag) for f in (min, max))
    near = np.flatnonzero((x > left) & (x < right) & (y > top) & (y < bottom))
    if len(near) == 0:
        return near
    scale = (_MASK - 1) / max(right - left, bottom - top)
    mask = QImage(_MASK, _MASK, QImage.Format.Format_Grayscale8)
    mask.fill(0)
    with QPainter(mask) as painter:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(Qt.GlobalColor.white)
        polygon = QPolygonF([QPointF(c.real - left, c.imag - top) * scale for c in corners])
        painter.drawPolygon(polygon, Qt.FillRule.WindingFill)
    inside = np.frombuffer(mask.constBits(), np.uint8).reshape(_MASK, _MASK)
    row, column = ((y[near] - top) * scale).astype(int), ((x[near] - left) * scale).astype(int)
    return near[inside[row, column] > 0]
