"""What is written over the movie and stays put when it moves: notes, a legend, the scale bar."""

import math

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QGraphicsView, QWidget

from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets import marks
from rtgui.processing.report.overlay.symbols import Symbol, round_length

_MARGIN, _PAD, _SWATCH = 8, 6, 17
_LONGEST_BAR = 110
_BACKING = QColor(16, 18, 22, 205)
_WARNING = QColor("#ffd166")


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
            top = _MARGIN
            for text in self.notes:
                top = self._write(painter, text, top, QColor("white"))
            for text in self.warnings:
                top = self._write(painter, text, top, _WARNING)
            self._draw_legend(painter)
            if bar := self.scale_bar():
                self._draw_scale_bar(painter, *bar)

    def _write(self, painter: QPainter, text: str, top: int, colour: QColor) -> int:
        room = QRect(_MARGIN + _PAD, top + 3, self.width() - 2 * (_MARGIN + _PAD), self.height())
        box = self.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, text)
        _back(painter, QRectF(box).adjusted(-_PAD, -3, _PAD, 3))
        painter.setPen(colour)
        painter.drawText(room, Qt.TextFlag.TextWordWrap, text)
        return box.bottom() + 8

    def _draw_legend(self, painter: QPainter) -> None:
        metrics = self.fontMetrics()
        room, height = self.width() - _LONGEST_BAR - 5 * _MARGIN, metrics.height() + 6
        lines: list[list[tuple[Symbol, int]]] = []
        for mark in self.legend:
            width = _SWATCH + metrics.horizontalAdvance(mark.label) + 2 * _PAD
            if not lines or sum(used for _, used in lines[-1]) + width > room:
                lines.append([])
            lines[-1].append((mark, width))
        for number, entries in enumerate(lines):
            left, top = _MARGIN, self.height() - _MARGIN - (len(lines) - number) * height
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
        box.moveBottomRight(QPointF(self.width() - _MARGIN, self.height() - _MARGIN))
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
    elif state.tracks and state.display.reviewing and state.document.track is None:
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
    return [line for line in lines if line]
