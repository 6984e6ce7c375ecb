"""The part under the movie that shows the selected track."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.views.track.time_series import TimeSeries
from rtgui.gui.widgets import marks
from rtgui.gui.widgets.actions import button
from rtgui.gui.widgets.fields import plain_label, plain_tooltip
from rtgui.processing.report.overlay.symbols import HEURISTIC, TURNS
from rtgui.processing.report.overlay.track_data import status_text
from rtgui.processing.swimming.patterns import Turn

_LEAST_LETTERS, _ROOMY_LETTERS = 42, 66  # the width without and with the switches' labels


class TrackDetail(QWidget):
    """Hides itself while no track is selected."""

    appeared = Signal()

    def __init__(self, state: ViewerState, actions: ReviewActions, parent: QWidget) -> None:
        super().__init__(parent)
        self._state = state
        document = self._document = state.document
        steps, switches = actions.tracks, actions.view
        self._model_switch = switches.model
        self.title = plain_label(role="heading")
        self.title.setWordWrap(False)
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.series = TimeSeries(state)

        self.setMinimumWidth(_LEAST_LETTERS * self.fontMetrics().horizontalAdvance("0"))
        self._switches: list[QToolButton] = []
        row = QHBoxLayout()
        row.setContentsMargins(8, 0, 4, 2)
        row.setSpacing(2)
        row.addWidget(self.title, 1)
        for action, mark in ((switches.heuristic, HEURISTIC), (switches.model, TURNS[Turn.TUMBLE])):
            action.setIcon(marks.icon(mark))
            action.setIconVisibleInMenu(False)
            self._switches.append(button(action))
            row.addWidget(self._switches[-1])
        for text, help, back, forward in (
            ("Turn", "Step through the marked turns", steps.previous_tumble, steps.next_tumble),
            (
                "Disagree", "Step through the turns that only one of the two marks",
                steps.previous_disagreement, steps.next_disagreement,
            ),
        ):  # fmt: skip
            label = QLabel(text)
            label.setToolTip(help)
            row.addSpacing(4)
            for widget in (button(back), label, button(forward)):
                row.addWidget(widget)
        row.addWidget(button(steps.deselect))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.series, 1)

        for signal in (document.track_selected, self._state.tracks_changed):
            signal.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.appeared.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_labels(
            self.width() >= _ROOMY_LETTERS * self.fontMetrics().horizontalAdvance("0")
        )

    def _show_labels(self, shown: bool) -> None:
        """Without room for them, the movie's legend still names the symbols."""
        styles = Qt.ToolButtonStyle
        for switch in self._switches:
            switch.setToolButtonStyle(
                styles.ToolButtonTextBesideIcon if shown else styles.ToolButtonIconOnly
            )

    def _refresh(self) -> None:
        tracks, track = self._state.tracks, self._document.track
        reason = tracks.reason(track) if tracks else None
        self.setVisible(reason is not None)
        if tracks is not None and track is not None and reason is not None:
            self.title.setText(f"Track {tracks.name(track)}  ·  {status_text(reason)}")
            self._model_switch.setIcon(marks.icon(TURNS[(*tracks.kinds, Turn.TUMBLE)[0]]))
            self.title.setToolTip(plain_tooltip(self.title.text()))
