"""The frame with everything that is drawn on it. Coordinates are the movie's pixels."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QGraphicsRectItem

from rtgui.gui.review import editing
from rtgui.gui.review.polylines import Polylines
from rtgui.gui.review.state import ViewerState
from rtgui.gui.views.movie.captions import Captions, notes, warnings
from rtgui.gui.views.movie.cell_overlay import CellOverlay
from rtgui.gui.views.movie.handles import GradientHandle, RegionHandle, rectangle
from rtgui.gui.views.movie.selection_overlay import SelectionOverlay
from rtgui.gui.views.movie.trail_overlay import LEFT_OUT, MOST_STEPS, Colouring, TrailOverlay
from rtgui.gui.views.movie.viewport import Viewport
from rtgui.gui.widgets import marks

_TRAIL_S, _TRAIL_FRAMES = 1.0, (10, 60)
_REACH = 10  # screen pixels around a click
_FOLLOWED_UM = 80.0
_SETTLE_MS = 80
# Background, accepted, rejected.
_MASK_COLOURS = np.array([(0, 0, 0), (255, 255, 255), (150, 70, 10)] + [(0, 0, 0)] * 253, np.uint8)


class MovieCanvas(pg.GraphicsView):
    def __init__(self, state: ViewerState) -> None:
        self.captions: Captions | None = None  # the base class resizes itself
        super().__init__(background="#0e1013")
        self._state = state
        self._document = state.document
        self.shown_frame = 0
        self._pixels: np.ndarray | None = None
        self._field, self._field_of = QRectF(), object()
        self._trailed: Polylines | None = None
        self._trail_inputs: object = None
        self._colouring: Colouring | None = None
        self._build()
        self._connect()
        self._show_recording()

    def _build(self) -> None:
        self.setAccessibleName("Movie")
        self.setMinimumHeight(140)
        self.view = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False)
        self.setCentralItem(self.view)
        self.camera = Viewport(self.view)
        self._blank = QGraphicsRectItem()
        self._blank.setPen(pg.mkPen("#3a4048"))
        self._blank.setBrush(pg.mkBrush(marks.FIELD_COLOUR))
        self._axes = [pg.InfiniteLine(0, angle, pen="#5a626c") for angle in (0, 90)]
        self._image = pg.ImageItem(axisOrder="row-major")
        self._image.setPos(-0.5, -0.5)  # whole coordinates are the centres of pixels
        marks.add_to(self.view, 0, self._blank, *self._axes, self._image)
        self._trails, self._cells = TrailOverlay(self.view), CellOverlay(self.view)
        self._selection = SelectionOverlay(self.view)
        self.region, self.gradient = RegionHandle(self.view, self), GradientHandle(self.view, self)
        self.captions = Captions(self)
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)

    def _connect(self) -> None:
        document, state = self._document, self._state
        for signal in (document.changed, document.recording_selected, state.display_changed):
            signal.connect(self._show_recording)
        state.tracks_changed.connect(self._show_recording)
        for signal in (state.feed.changed, state.previews.cells.changed, state.playback.changed):
            signal.connect(self._show_frame)
        state.previews.links.changed.connect(self._show_frame)
        state.joining_changed.connect(self._show_captions)
        state.zoom_requested.connect(self._zoom)
        document.track_selected.connect(self._reveal_track)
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

    def _centred(self) -> bool:
        return self._state.display.origin and self._state.tracks is not None

    def _show_recording(self) -> None:
        recording, centred = self._document.recording, self._centred()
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
        self.gradient.show(recording.gradient_deg if recording else None, around)
        self._show_selection()

    def _show_selection(self) -> None:
        state = self._state
        self._selection.set_track(self._paths(), state.tracks, self._document.track, state.display)
        self._selection.fit_marks(self.camera.units_per_pixel())
        self._show_frame()

    def _reveal_track(self) -> None:
        self._show_selection()
        if self._selection.position:
            self.camera.reveal(*self._selection.position)

    def _show_frame(self) -> None:
        """Overlays belong to the frame on show, which may lag behind the one asked for."""
        state, display = self._state, self._state.display
        picture, cells = state.feed.picture, state.previews.cells.result
        frame, pixels, layer = picture.frame, picture.screen, "raw"
        if pixels is None or self._centred():
            pixels = cells = None
        elif cells and (display.layer != "raw" or state.playback.playing):
            frame, pixels, layer = cells.frame, cells.screen, cells.layer
        self.shown_frame = frame
        self._image.setVisible(pixels is not None)
        if pixels is not None and pixels is not self._pixels:
            colours = _MASK_COLOURS if layer == "mask" else None
            self._image.setImage(pixels, autoLevels=False, levels=None, lut=colours)
        self._pixels = pixels
        self._cells.show(cells if cells and cells.frame == frame else None)
        self._choose_trails()
        trail = np.clip(round(_TRAIL_S * (state.playback.fps or 0)), *_TRAIL_FRAMES)
        self._trails.show_frame(frame, int(trail))
        self._selection.show_frame(frame)
        self.camera.follow(self._selection.position if display.follow else None, self._close_up())
        self._show_captions()

    def _choose_trails(self) -> None:
        """The tracking preview where there is one, else the recording's tracks."""
        state, display, centred = self._state, self._state.display, self._centred()
        paths, tracks, links = self._paths(), state.tracks, state.previews.links.result
        whole, rejected = display.whole or centred, display.rejected and not centred
        if links and self.shown_frame in links.frames and not centred:
            paths, tracks, whole = links.paths, None, True
        elif not centred and (not display.trails or self._cells_only()):
            paths = tracks = None
        hidden = None if display.selected or tracks is None else self._document.track
        inputs = paths, whole, rejected, hidden, display.colour, display.heuristic, display.model
        if inputs != self._trail_inputs:
            self._trail_inputs, self._trailed = inputs, paths
            self._colouring = None if paths is None else Colouring(paths, tracks, display)
            self._trails.set_tracks(paths, self._colouring, whole, rejected, hidden)
            self._trails.show_area(self.view.viewRect())
        selected = tracks is not None and self._document.track is not None
        self._trails.fade(selected and display.selected)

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
        remarks = notes(state, self.shown_frame, self._trails.every)
        captions.show_all(remarks, warnings(state), self._legend(), scale)
        joining = state.joining is not None
        self.setCursor(Qt.CursorShape.CrossCursor if joining else Qt.CursorShape.ArrowCursor)

    def _legend(self) -> list[marks.Mark]:
        tracks, display = self._state.tracks, self._state.display
        legend = self._colouring.legend() if self._colouring else []
        if (
            tracks
            and tracks.review
            and self._trailed is not None
            and self._trailed is self._paths()
        ):
            legend.append(LEFT_OUT)
        if tracks and tracks.review and self._document.track is not None and display.selected:
            legend += [marks.HEURISTIC] * display.heuristic
            legend += [marks.MODEL] * (display.model and tracks.modelled)
        if self._state.previews.cells.result is not None and self._pixels is not None:
            legend += [marks.ACCEPTED, marks.REJECTED]
        return legend

    def _close_up(self) -> float:
        recording = self._document.recording
        size = recording.calibration.pixel_size if recording else None
        return _FOLLOWED_UM / size.value if size else self._field.width() / 4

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
        self._show_captions()
        if not self._settle.isActive():
            self._settle.start()

    def _view_settled(self) -> None:
        self._cells.redraw()
        self._selection.fit_marks(self.camera.units_per_pixel())
        if self._trailed is not None and len(self._trailed) > MOST_STEPS:
            self._trails.show_area(self.view.viewRect())
            self._show_captions()

    def _pick(self, event: Any) -> None:
        paths = self._paths()
        if event.button() != Qt.MouseButton.LeftButton or paths is None:
            return
        if self._trailed is not paths:
            return  # a preview's tracks are not the recording's
        point = self.view.mapSceneToView(event.scenePos())
        row = self._trails.row_at(point.x(), point.y(), _REACH * self.camera.units_per_pixel())
        if row is None:
            self._state.pick(None)
            return
        track = int(paths.track[row])
        frames = paths.frame[paths.rows_of(track)]
        stay = frames[0] <= self.shown_frame <= frames[-1]
        self._state.pick(track, None if stay else int(paths.frame[row]))
