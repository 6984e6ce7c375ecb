"""The controls under the movie: play, scrub, and read the frame and the time."""

from PySide6.QtCore import QRectF, QSignalBlocker, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSlider, QStyle, QWidget

from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.view_actions import ViewActions
from rtgui.gui.widgets.actions import button
from rtgui.gui.widgets.fields import ChoiceField
from rtgui.gui.widgets.theme import colours

_RATES = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


class FrameSlider(QSlider):
    """Jumps to a click, and underlines the frames that the analysis is limited to."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.limits: tuple[int, int] | None = None
        self.setMinimumSize(40, 24)
        self.setAccessibleName("Frame")
        self.setToolTip("Drag through the frames. A limited frame range is underlined.")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        margin, span = self._groove()
        place = round(event.position().x() - margin)
        self.setValue(QStyle.sliderValueFromPosition(self.minimum(), self.maximum(), place, span))
        super().mousePressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.limits is not None:
            margin, span = self._groove()
            low, high = self.minimum(), self.maximum()
            left, right = (
                margin + QStyle.sliderPositionFromValue(low, high, min(max(at, low), high), span)
                for at in self.limits
            )
            with QPainter(self) as painter:
                bar = QRectF(left - 1, self.height() - 3, right - left + 2, 3)
                painter.fillRect(bar, QColor(colours().warning))

    def _groove(self) -> tuple[float, int]:
        handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
        return handle / 2, self.width() - handle


class Transport(QWidget):
    def __init__(self, state: ViewerState, actions: ViewActions) -> None:
        super().__init__()
        self._playback = state.playback
        document = self._document = state.document
        self.slider = FrameSlider()
        self.readout = QLabel()
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setToolTip("This frame, the last frame, and the time since frame 0")
        self.rate = ChoiceField()
        self.rate.setToolTip("Playback speed; 1× is real time")
        self.rate.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.rate.addItems([f"{rate:g}×" for rate in _RATES])
        self.rate.setCurrentIndex(_RATES.index(1.0))

        row = QHBoxLayout(self)
        row.setContentsMargins(4, 2, 6, 2)
        row.setSpacing(0)
        for action in (actions.previous_frame, actions.play, actions.next_frame):
            row.addWidget(button(action))
        for widget in (self.slider, self.readout, self.rate):
            row.addSpacing(8)
            row.addWidget(widget, widget is self.slider)

        self.slider.valueChanged.connect(self._playback.go_to)
        self.rate.currentIndexChanged.connect(lambda index: self._playback.set_rate(_RATES[index]))
        for signal in (document.changed, document.recording_selected, self._playback.changed):
            signal.connect(self._show_recording)
        document.frame_changed.connect(self._show_frame)
        self._show_recording()

    def _show_recording(self) -> None:
        frames, recording = self._playback.frames or range(1), self._document.recording
        with QSignalBlocker(self.slider):
            self.slider.setRange(frames[0], frames[-1])
        self.slider.setEnabled(len(frames) > 1)
        self.slider.limits = recording.limits.frames if recording else None
        self.slider.update()
        # A fixed width keeps the slider still while the numbers run.
        self.readout.setFixedWidth(self.fontMetrics().horizontalAdvance(self._text(frames[-1])) + 6)
        self._show_frame()

    def _show_frame(self) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setValue(self._document.frame)
        self.readout.setText(self._text(self._document.frame))

    def _text(self, frame: int) -> str:
        frames, fps = self._playback.frames, self._playback.fps
        if not frames:
            return ""
        time = f"  ·  {frame / fps:.{3 if fps > 100 else 2}f} s" if fps else ""
        return f"Frame {frame} / {frames[-1]}{time}"
