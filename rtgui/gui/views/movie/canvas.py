"""The frame with its captions and all that is drawn on it, in the movie's pixels."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QGraphicsRectItem, QGraphicsView, QWidget

from rtgui.gui.review import editing
from rtgui.gui.review.state import ViewerState
from rtgui.gui.views.movie.handles import GradientHandle, PlaceHandles, RegionHandle, rectangle
from rtgui.gui.views.movie.overlays import (
    CellOverlay,
    PartnerOverlay,
    SelectionOverlay,
    TrailOverlay,
)
from rtgui.gui.views.movie.tools import Tools, adding, hints
from rtgui.gui.widgets import marks
from rtgui.processing.report.overlay import style as styles
from rtgui.processing.report.overlay.style import CLOSE_UP_UM
from rtgui.processing.report.overlay.symbols import FIELD_COLOUR, LEFT_OUT, Symbol, round_length
from rtgui.processing.report.overlay.track_data import Polylines

_CLOSEST, _FARTHEST = 1 / 400, 20  # the view's shorter side, in sizes of the field

_INSET, _PAD, _SWATCH = 8, 6, 17
_LONGEST_BAR = 110
_BACKING = QColor(16, 18, 22, 205)
_WARNING = QColor("#ffd166")

_REACH = 10  # screen pixels around a click
_CLOSE_UP_S = 2.5  # of a selected track, before and after the frame
_MARGIN, _LEAST_OF_CLOSE_UP = 1.35, 0.7
_SETTLE_MS = 80
# Background, accepted, rejected.
_MASK_COLOURS = np.array([(0, 0, 0), (255, 255, 255), (150, 70, 10)] + [(0, 0, 0)] * 253, np.uint8)


class Viewport:
    def __init__(self, view: pg.ViewBox) -> None:
        self.home = QRectF(0, 0, 1, 1)
        self._view = view
        self._following = False
        self._before: QRectF | None = None  # the view that a close-up has replaced
        self._guided = False  # nobody has moved the view since the close-up began
        view.disableAutoRange()
        view.sigRangeChangedManually.connect(self._let_go)

    def units_per_pixel(self) -> float:
        return float(self._view.viewRect().width() / max(self._view.width(), 1))

    def fit(self, home: QRectF) -> None:
        self.home, self._before, self._guided = home, None, False
        self._view.setRange(home, padding=0.01)

    def zoom(self, factor: float) -> None:
        area = self._view.viewRect()
        side = min(area.width(), area.height()) / max(self.home.width(), self.home.height())
        if side / factor > _CLOSEST if factor > 1 else side / factor < _FARTHEST:
            self._view.scaleBy((1 / factor, 1 / factor))

    def move_in(self, area: QRectF) -> None:
        if self._before is None:
            self._before = self._view.targetRect()
        self._guided = True
        self._view.setRange(area, padding=0)

    def move_out(self) -> None:
        """Back to where `move_in` began."""
        if self._before is not None:
            self._view.setRange(self._before, padding=0)
        self._before, self._guided = None, False

    def keep_in_view(self, x: float, y: float) -> None:
        if self._guided and not self._view.viewRect().contains(x, y):
            self._centre(x, y)

    def follow(self, position: tuple[float, float] | None, close_up: float) -> None:
        """Moves in to a view `close_up` high when following starts; after that the zoom is free."""
        if position is not None:
            area = self._view.viewRect()
            if not self._following and min(area.width(), area.height()) > close_up:
                self._view.setRange(QRectF(0, 0, close_up, close_up), padding=0)
            self._centre(*position)
        self._following = position is not None

    def _let_go(self) -> None:
        self._guided = False

    def _centre(self, x: float, y: float) -> None:
        area = self._view.targetRect()
        self._view.setRange(
            area.translated(x - area.center().x(), y - area.center().y()), padding=0
        )


class Captions(QWidget):
    """A clear sheet over the canvas. All of its text is drawn as plain text."""

    def __init__(self, canvas: QGraphicsView) -> None:
        super().__init__(canvas)
        self._scene = canvas.scene()
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.legend: list[Symbol] = []
        self.scale: tuple[float, str] | None = None  # units per screen pixel, and their name

    def show_all(
        self,
        notes: list[str],
        warnings: list[str],
        legend: list[Symbol],
        scale: tuple[float, str] | None,
    ) -> None:
        # This sheet is painted with the scene. By itself, it would paint the frame once more.
        if (notes, warnings, legend, scale) != (self.notes, self.warnings, self.legend, self.scale):
            self.notes, self.warnings, self.legend, self.scale = notes, warnings, legend, scale
            self._scene.update()

    def scale_bar(self) -> tuple[float, str] | None:
        """Its length on screen, and its label."""
        if self.scale is None or not 0 < self.scale[0] < math.inf:
            return None
        per_pixel, unit = self.scale
        length = round_length(_LONGEST_BAR * per_pixel)
        return length / per_pixel, f"{length:g} {unit}"

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            top = _INSET
            for text in self.notes:
                top = self._write(painter, text, top, QColor("white"))
            for text in self.warnings:
                top = self._write(painter, text, top, _WARNING)
            self._draw_legend(painter)
            if bar := self.scale_bar():
                self._draw_scale_bar(painter, *bar)

    def _write(self, painter: QPainter, text: str, top: int, colour: QColor) -> int:
        room = QRect(_INSET + _PAD, top + 3, self.width() - 2 * (_INSET + _PAD), self.height())
        box = self.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, text)
        _back(painter, QRectF(box).adjusted(-_PAD, -3, _PAD, 3))
        painter.setPen(colour)
        painter.drawText(room, Qt.TextFlag.TextWordWrap, text)
        return box.bottom() + 8

    def _draw_legend(self, painter: QPainter) -> None:
        metrics = self.fontMetrics()
        room, height = self.width() - _LONGEST_BAR - 5 * _INSET, metrics.height() + 6
        lines: list[list[tuple[Symbol, int]]] = []
        for mark in self.legend:
            width = _SWATCH + metrics.horizontalAdvance(mark.label) + 2 * _PAD
            if not lines or sum(used for _, used in lines[-1]) + width > room:
                lines.append([])
            lines[-1].append((mark, width))
        for number, entries in enumerate(lines):
            left, top = _INSET, self.height() - _INSET - (len(lines) - number) * height
            _back(painter, QRectF(left, top, sum(width for _, width in entries), height))
            for mark, width in entries:
                marks.draw(mark, painter, QPointF(left + _PAD + 6, top + height / 2))
                painter.setPen(QColor("white"))
                box = QRect(left + _PAD + _SWATCH, top, width, height)
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, mark.label)
                left += width

    def _draw_scale_bar(self, painter: QPainter, length: float, label: str) -> None:
        metrics = self.fontMetrics()
        width = max(length, metrics.horizontalAdvance(label)) + 2 * _PAD
        box = QRectF(0, 0, width, metrics.height() + 13)
        box.moveBottomRight(QPointF(self.width() - _INSET, self.height() - _INSET))
        _back(painter, box)
        bar = QRectF(box.center().x() - length / 2, box.bottom() - 8, length, 3)
        painter.fillRect(bar, QColor("white"))
        painter.setPen(QColor("white"))
        painter.drawText(box.adjusted(0, 2, 0, 0), Qt.AlignmentFlag.AlignHCenter, label)


def _back(painter: QPainter, box: QRectF) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_BACKING)
    painter.drawRoundedRect(box, 4, 4)


def notes(state: ViewerState, frame: int, every: int, crowded: bool) -> list[str]:
    recording, links = state.document.recording, state.previews.links.result
    if recording is None:
        return []
    lines = []
    if recording.truth is not None:
        lines.append("Simulated recording")
    if state.display.origin and state.tracks:
        lines.append("Kept tracks from a common origin")
    elif links and frame in links.frames:
        lines.append(f"Tracking preview, frames {links.frames[0]} to {links.frames[-1]}")
    elif state.tracks and state.display.reviewing and not (len(state.selection) or state.tool):
        lines.append("Click a track to inspect it")
    if state.tracks and state.tracks.outdated and state.tracks.modelled and state.display.model:
        lines.append("The model's marks are from before your last changes")
    if every > 1:
        lines.append(f"1 in {every} tracks is drawn; zoom in for more")
    elif crowded and not state.display.origin:
        lines.append("Zoom in to see the marked turns")
    return lines


def warnings(state: ViewerState) -> list[str]:
    recording = state.document.recording
    if recording is None:
        return []
    lines = [state.feed.picture.problem, state.problem]
    if not recording.calibration.complete:
        lines.append("No calibration yet: enter the frame rate and the pixel size")
    elif recording.tracking and not recording.is_tracked(state.document.settings):
        lines.append("The tracks are stale: the calibration or a setting has changed")
    if state.joining is not None and state.tracks:
        name = state.tracks.name(state.joining)
        likely = "Likely ones are yellow." if state.partners else "None is likely."
        lines.append(f"Pick the track to join to track {name}. {likely} Esc cancels.")
    return [line for line in (*lines, *hints(state)) if line]


class MovieCanvas(pg.GraphicsView):
    def __init__(self, state: ViewerState) -> None:
        self.captions: Captions | None = None  # the base class resizes itself
        super().__init__(background="#0e1013")
        self._state = state
        self._document = state.document
        self._recording = state.document.recording  # the one on show
        self.shown_frame = 0
        self._pixels: np.ndarray | None = None
        self._field, self._field_of = QRectF(), object()
        self._trailed: Polylines | None = None
        self._trail_inputs: object = None
        self._build()
        self._connect()
        self._show_recording()

    def _build(self) -> None:
        self.setAccessibleName("Movie")
        self.setMinimumHeight(4 * self.fontMetrics().height())
        self.view = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.setCentralItem(self.view)
        self.camera = Viewport(self.view)
        self._blank = QGraphicsRectItem()
        self._blank.setPen(pg.mkPen("#3a4048"))
        self._blank.setBrush(pg.mkBrush(FIELD_COLOUR))
        self._axes = [pg.InfiniteLine(0, angle, pen="#5a626c") for angle in (0, 90)]
        self._image = pg.ImageItem(axisOrder="row-major")
        self._image.setPos(-0.5, -0.5)  # whole coordinates are the centres of pixels
        marks.add_to(self.view, 0, self._blank, *self._axes, self._image)
        self._trails, self._cells = TrailOverlay(self.view), CellOverlay(self.view)
        self._selection, self._partners = SelectionOverlay(self.view), PartnerOverlay(self.view)
        self.region, self.gradient = RegionHandle(self.view, self), GradientHandle(self.view, self)
        self.places = PlaceHandles(self.view, self._document, self)
        self.captions = Captions(self)
        self.tools = Tools(self._state, self, self.view, self._on_show)
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)

    def _connect(self) -> None:
        document, state = self._document, self._state
        document.changed.connect(self._follow_document)
        for signal in (document.recording_selected, state.display_changed, state.tracks_changed):
            signal.connect(self._show_recording)
        for signal in (state.feed.changed, state.previews.cells.changed, state.playback.changed):
            signal.connect(self._show_frame)
        state.previews.links.changed.connect(self._show_frame)
        state.joining_changed.connect(self._show_partners)
        state.tool_changed.connect(self._show_captions)
        state.chosen_changed.connect(self._show_selection)
        state.zoom_requested.connect(self._zoom)
        document.track_selected.connect(self._present_track)
        self.region.moved.connect(partial(editing.set_region, document))
        self.gradient.turned.connect(partial(editing.set_gradient, document))
        self.scene().sigMouseClicked.connect(self._pick)
        self.view.sigTransformChanged.connect(self._view_moved)
        self._settle.timeout.connect(self._view_settled)

    def to_widget(self, x: float, y: float) -> QPointF:
        """Where a point of the movie is in this widget."""
        return self.viewportTransform().map(self.view.mapViewToScene(QPointF(x, y)))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self.captions is not None:
            self.captions.resize(self.size())

    def _paths(self) -> Polylines | None:
        tracks = self._state.tracks
        if tracks is None:
            return None
        return tracks.paths.from_origin if self._centred() else tracks.paths

    def _on_show(self) -> tuple[Polylines | None, np.ndarray]:
        paths = self._paths() if self._trailed is self._paths() else None
        return paths, self._trails.rows_on_show()

    def _centred(self) -> bool:
        return self._state.display.origin and self._state.tracks is not None

    def _follow_document(self) -> None:
        """A changed setting repaints nothing, which would hold up its preview."""
        if self._document.recording is self._recording:
            self._show_captions()
        else:
            self._show_recording()

    def _show_recording(self) -> None:
        recording, centred = self._document.recording, self._centred()
        self._recording = recording
        field_of = recording and (recording.id, recording.source.shape, centred)
        if field_of != self._field_of:
            self._field_of = field_of
            self._field = rectangle(editing.field_of(recording)) if recording else QRectF()
            self._blank.setRect(self._field)
            self._zoom(0)
        placed = recording if not centred else None
        self._blank.setVisible(placed is not None)
        for axis in self._axes:
            axis.setVisible(centred)
        self.region.show(placed.limits.region if placed else None, self._field)
        around = self.camera.home if centred else self._field
        self.places.show(placed)
        self.gradient.show(recording.gradient_deg if recording else None, around)
        self._show_selection()

    def _show_selection(self) -> None:
        state = self._state
        self._selection.set_track(self._paths(), state.tracks, self._document.track, state.display)
        self.tools.show_chosen(self._paths())
        self._selection.fit_marks(self.camera.units_per_pixel())
        self._show_frame()

    def _present_track(self) -> None:
        """Moves in on a newly selected track, and back out when none is selected."""
        paths, state = self._paths(), self._state
        rows = np.arange(0) if paths is None else paths.rows_of(self._document.track)
        if paths is None or len(rows) == 0:
            self.camera.move_out()
        elif not state.display.follow:
            # On a movie, a long track in full would leave its cell too small to see.
            if self._pixels is not None:
                apart = abs(paths.frame[rows] - self._document.frame)
                rows = rows[apart <= apart.min() + _CLOSE_UP_S * (state.playback.fps or 20)]
            self._move_in(paths, rows)
        self._show_selection()

    def _show_partners(self) -> None:
        paths, gaps = self._paths(), self._state.partners
        self._partners.show(paths, self._state.tracks, gaps)
        if paths is not None and gaps:
            self._move_in(paths, np.array([(gap.row, gap.other_row) for gap in gaps]).ravel())
        self._show_captions()

    def _move_in(self, paths: Polylines, rows: np.ndarray) -> None:
        left, top, right, bottom = paths.extent(rows)
        least = (
            min(self._close_up(), self._field.width(), self._field.height()) * _LEAST_OF_CLOSE_UP
        )
        area = QRectF(
            0, 0, max(_MARGIN * (right - left), least), max(_MARGIN * (bottom - top), least)
        )
        area.moveCenter(QPointF(left + right, top + bottom) / 2)
        self.camera.move_in(area)

    def _show_frame(self) -> None:
        """Overlays belong to the frame on show, which may lag behind the one asked for."""
        state, display = self._state, self._state.display
        picture, cells = state.feed.picture, state.previews.cells.result
        frame, pixels, layer = picture.frame, picture.screen, "raw"
        if pixels is None or self._centred():
            pixels = cells = None
        elif cells and (display.layer != "raw" or state.playback.playing or cells.frame == frame):
            # The preview's own frame, which is steadied as its cells are.
            frame, pixels, layer = cells.frame, cells.screen, cells.layer
        before, self.shown_frame = self.shown_frame, frame
        self._image.setVisible(pixels is not None)
        if pixels is not None and pixels is not self._pixels:
            colours = _MASK_COLOURS if layer == "mask" else None
            self._image.setImage(pixels, autoLevels=False, levels=None, lut=colours)
        self._pixels = pixels
        self._cells.show(cells if cells and cells.frame == frame else None)
        self._choose_trails()
        self._trails.show_frame(frame, styles.trail_frames(state.playback.fps))
        self._selection.show_frame(frame, None if pixels is None else self._image)
        position = self._selection.position
        self.camera.follow(position if display.follow else None, self._close_up())
        if position and self._selection.seen and frame == self._document.frame != before:
            self.camera.keep_in_view(*position)
        self._show_captions()

    def _choose_trails(self) -> None:
        """The tracking preview where there is one, else the recording's tracks."""
        state, display, centred = self._state, self._state.display, self._centred()
        paths, tracks, links = self._paths(), state.tracks, state.previews.links.result
        style = display.style
        if centred:
            style = replace(style, whole=True, rejected=False)
        elif links and self.shown_frame in links.frames:
            paths, tracks, style = links.paths, None, replace(style, whole=True)
        elif not display.trails or self._cells_only():
            paths = tracks = None
        hidden = None if display.selected or tracks is None else self._document.track
        if (paths, style, hidden) != self._trail_inputs:
            self._trail_inputs, self._trailed = (paths, style, hidden), paths
            self._trails.set_tracks(paths, tracks, style, hidden)
            self._trails.show_area(self.view.viewRect())
            self._trails.fit_view(self.camera.units_per_pixel())
        selected = tracks is not None and self._document.track is not None
        self._trails.fade((selected and display.selected) or len(state.chosen) > 0)

    def _cells_only(self) -> bool:
        state = self._state
        return state.previews.cells.result is not None and not state.display.reviewing

    def _show_captions(self) -> None:
        state, captions, recording = self._state, self.captions, self._document.recording
        assert captions is not None
        scale = None
        if recording is not None:
            size, per_pixel = recording.calibration.pixel_size, self.camera.units_per_pixel()
            bare = "px" if recording.source.kind == "movie" else "units"
            scale = (per_pixel * size.value, "µm") if size else (per_pixel, bare)
        remarks = notes(state, self.shown_frame, self._trails.every, self._trails.crowded)
        captions.show_all(remarks, warnings(state), self._legend(), scale)
        aiming = state.joining is not None or state.tool is not None
        self.setCursor(Qt.CursorShape.CrossCursor if aiming else Qt.CursorShape.ArrowCursor)

    def _legend(self) -> list[Symbol]:
        tracks, display, colouring = self._state.tracks, self._state.display, self._trails.colouring
        parts = [colouring.legend if colouring else [], self._trails.marked]
        if tracks and tracks.review:
            if self._document.track is not None and display.selected:
                marked = styles.path_marks(tracks, np.arange(0), display)
                parts += [styles.run_symbols(tracks, display), list(marked)]
            if self._trailed is self._paths():
                parts.append([LEFT_OUT])
        if self._state.previews.cells.result is not None and self._pixels is not None:
            parts.append([marks.ACCEPTED, marks.REJECTED])
        return styles.merged_legend(*parts)

    def _close_up(self) -> float:
        recording = self._document.recording
        size = recording.calibration.pixel_size if recording else None
        return CLOSE_UP_UM / size.value if size else self._field.width() / 4

    def _zoom(self, factor: float) -> None:
        paths = self._paths()
        if factor:
            self.camera.zoom(factor)
        elif self._centred() and paths is not None and paths.on_kept_track.any():
            distances = np.maximum(abs(paths.x), abs(paths.y))[paths.on_kept_track]
            reach = 1.05 * float(np.percentile(distances, 99.5)) or 1.0
            self.camera.fit(QRectF(-reach, -reach, 2 * reach, 2 * reach))
        elif self._centred():
            self.camera.fit(self._field.translated(-self._field.center()))
        elif not self._field.isEmpty():
            self.camera.fit(self._field)

    def _view_moved(self) -> None:
        # Shrunk, a frame is interpolated, or small cells would flicker; enlarged, pixels show.
        shrunk = self.camera.units_per_pixel() > 1
        self.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, shrunk)
        self._state.area = self.view.viewRect().getCoords()
        self._show_captions()
        if not self._settle.isActive():
            self._settle.start()

    def _view_settled(self) -> None:
        self._cells.redraw()
        self._selection.fit_marks(self.camera.units_per_pixel())
        self._selection.show_frame(self.shown_frame, None if self._pixels is None else self._image)
        if self._trailed is not None and len(self._trailed) > styles.MOST_STEPS:
            self._trails.show_area(self.view.viewRect())
        self._trails.fit_view(self.camera.units_per_pixel())
        self._show_captions()

    def _pick(self, event: Any) -> None:
        paths = self._paths()
        if event.button() != Qt.MouseButton.LeftButton or paths is None:
            return
        if self._trailed is not paths:
            return  # a preview's tracks are not the recording's
        point = self.view.mapSceneToView(event.scenePos())
        reach, first = _REACH * self.camera.units_per_pixel(), self._partners.rows
        row = self._trails.row_at(point.x(), point.y(), reach, first)
        own = paths.rows_of(self._document.track if self._state.display.selected else None)
        if row is None and len(own) and self._state.joining is None:
            row = self._trails.row_at(point.x(), point.y(), reach, own)
        if adding() and self._state.joining is None:
            picked = paths.track[[] if row is None else [row]]
            self._state.choose(np.setxor1d(self._state.selection, picked))
            return
        if row is None:
            self._state.pick(None)
            return
        track = int(paths.track[row])
        frames = paths.frame[paths.rows_of(track)]
        stay = frames[0] <= self.shown_frame <= frames[-1]
        self._state.pick(track, None if stay else int(paths.frame[row]))
