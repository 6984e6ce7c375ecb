"""The middle of the window: the movie, its controls, and the selected track over time."""

import numpy as np
from PySide6.QtCore import QRectF, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QColor, QHideEvent, QMouseEvent, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSlider,
    QSplitter,
    QStyle,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
    QWidgetAction,
)

from rtgui.gui.dialogs import prompts
from rtgui.gui.review.actions import ReviewActions, ViewActions
from rtgui.gui.review.editing import TrackActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.views.movie.canvas import MovieCanvas
from rtgui.gui.views.track import TrackDetail
from rtgui.gui.widgets.controls import ChoiceField, button
from rtgui.gui.widgets.plots import LimitHistogram
from rtgui.gui.widgets.theme import colours, icon
from rtgui.processing.report.overlay.style import sample_of
from rtgui.processing.tracks.edits import Edit

_BINS = 96

_RATES = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


class ContrastPanel(QWidget):
    def __init__(self, state: ViewerState) -> None:
        super().__init__()
        self._state = state
        self.histogram = LimitHistogram(
            "Drag the two lines. This changes only how the movie is shown, never a result.",
            lower=True,
            upper=True,
        )
        self.histogram.setMinimumSize(320, 110)
        self._levels = QLabel()
        self.automatic = QPushButton("Auto")
        self.automatic.setToolTip("Span the grey levels of this frame")
        row = QHBoxLayout()
        row.addWidget(self._levels, 1)
        row.addWidget(self.automatic)
        column = QVBoxLayout(self)
        column.addWidget(self.histogram)
        column.addLayout(row)
        self.histogram.dragged.connect(self._drag)
        self.automatic.clicked.connect(lambda: state.set_levels(None))
        state.feed.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        raw, levels = self._state.feed.picture.raw, self._state.feed.levels
        if raw is None or levels is None or not self.isVisible():
            return
        self._levels.setText(f"Black at {levels[0]:.5g}, white at {levels[1]:.5g}")
        if self.histogram.dragging:
            return
        values = sample_of(raw)
        low, high = float(values.min()), float(values.max())
        width = (high - low) / _BINS or 1.0
        if raw.dtype.kind != "f":
            width = np.ceil(width)  # or whole grey levels would make a comb
        # Room on both sides lets the contrast be lowered too.
        edges = np.arange(
            low - 0.2 * (high - low) - width, high + 0.2 * (high - low) + 2 * width, width
        )
        self.histogram.show_counts(edges, np.histogram(values, edges)[0])
        self.histogram.show_limits(*levels)

    def _drag(self, side: int, value: float) -> None:
        if levels := self._state.feed.levels:
            low, high = (value, levels[1]) if side == 0 else (levels[0], value)
            if low < high:
                self._state.set_levels((low, high))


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


class MovieView(QWidget):
    def __init__(self, state: ViewerState, actions: ReviewActions) -> None:
        super().__init__()
        self._state, self._edits = state, actions.tracks
        self.canvas, self.transport = MovieCanvas(state), Transport(state, actions.view)
        self.contrast = ContrastPanel(self._state)

        self.setFocusProxy(self.canvas)
        upper = QWidget()
        _stack(
            upper, self._tool_bar(actions.view, actions.tracks), self.canvas, self.transport
        ).setStretch(1, 1)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.setChildrenCollapsible(False)
        splitter.addWidget(upper)
        self.detail = TrackDetail(state, actions, splitter)
        splitter.setStretchFactor(0, 3)
        splitter.setStretchFactor(1, 1)
        self._splitter, self._bar_was_moved = splitter, False
        self.detail.appeared.connect(self._share_height)
        splitter.splitterMoved.connect(self._leave_height)
        _stack(self, splitter)

        actions.tracks.doubted.connect(self._question, Qt.ConnectionType.QueuedConnection)
        self._state.feed.changed.connect(self._refresh)
        self._state.tracks_changed.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._state.set_display(watching=True)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self._state.playback.set_playing(False)
        self._state.set_display(watching=False)

    def _tool_bar(self, view: ViewActions, edit: TrackActions) -> QToolBar:
        bar = QToolBar()
        bar.setIconSize(QSize(16, 16))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

        self.contrast_button = _menu_button(
            "Contrast",
            "contrast-circle",
            "Choose the grey levels that are shown as black and white",
        )
        holder = QWidgetAction(self.contrast_button)
        holder.setDefaultWidget(self.contrast)
        self.contrast_button.menu().addAction(holder)
        self.trails_button = _menu_button(
            "Trails", "chart-timeline-variant", "Choose which tracks are drawn, and their colours"
        )
        menu = self.trails_button.menu()
        menu.setToolTipsVisible(True)
        menu.addActions(view.drawn)
        menu.addSeparator()
        menu.addActions(list(view.colourings.values()))

        bar.addWidget(self.contrast_button)
        bar.addWidget(self.trails_button)
        bar.addAction(view.follow)
        bar.addSeparator()
        bar.addActions([edit.lasso, edit.ruler])
        bar.addSeparator()
        self.place_button = _menu_button(
            "Place", "target", "Mark a gradient, a point source, or regions to compare"
        )
        self.place_button.menu().setToolTipsVisible(True)
        self.place_button.menu().addActions([edit.gradient, edit.source, edit.named_region])
        bar.addAction(edit.region)
        bar.addWidget(self.place_button)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(gap)
        for action in (view.zoom_out, view.zoom_in, view.zoom_fit):
            bar.addAction(action)
            made = bar.widgetForAction(action)
            assert isinstance(made, QToolButton)
            made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
        return bar

    def _share_height(self) -> None:
        """The plots get what they need, but the movie keeps most."""
        if self._bar_was_moved:
            return
        total = self._splitter.height()
        plots = min(max(self.detail.sizeHint().height(), total // 4), total // 3)
        self._splitter.setSizes([total - plots, plots])

    def _leave_height(self) -> None:
        self._bar_was_moved = True

    def _question(self, doubt: str, edit: Edit) -> None:
        if prompts.ask(self, "Join these tracks?", doubt, "Join anyway"):
            self._edits.make(edit)

    def _refresh(self) -> None:
        self.contrast_button.setEnabled(self._state.feed.levels is not None)
        self.trails_button.setEnabled(self._state.tracks is not None)


def _menu_button(text: str, picture: str, help: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setIcon(icon(picture))
    button.setToolTip(help)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(QMenu(button))
    return button


def _stack(parent: QWidget, *widgets: QWidget) -> QVBoxLayout:
    column = QVBoxLayout(parent)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(0)
    for widget in widgets:
        column.addWidget(widget)
    return column
