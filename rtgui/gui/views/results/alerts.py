"""Warnings in the results: problems in full, cautions in a line each, and notes folded away."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from rtgui.gui.widgets.fields import plain_label, plain_tooltip
from rtgui.gui.widgets.theme import icon
from rtgui.processing.report.content import SEVERITY_WORDS, Alert
from rtgui.processing.report.numbers import counted

_TOP = Qt.AlignmentFlag.AlignTop


def _fold_button(name: str) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setCheckable(True)
    button.setProperty("role", "fold")
    button.setAccessibleName(name)
    button.setIcon(icon("chevron-right"))
    button.toggled.connect(lambda on: button.setIcon(icon(f"chevron-{'down' if on else 'right'}")))
    return button


class AlertRow(QFrame):
    def __init__(self, alert: Alert, link: str) -> None:
        super().__init__()
        self.alert = alert
        self.setProperty("role", alert.severity)
        self.fold, self.label = _fold_button("Read all of it"), plain_label()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setMinimumWidth(1)
        self.label.setToolTip(plain_tooltip(alert.text))
        self.link = QToolButton(autoRaise=True)
        self.link.setText(link)
        self.link.setToolTip("Go to what this is about")
        self.link.setProperty("role", "link")
        self.link.setCursor(Qt.CursorShape.PointingHandCursor)
        row = QHBoxLayout(self)
        row.setContentsMargins(2, 2, 4, 2)
        row.setSpacing(2)
        row.addWidget(self.fold, 0, _TOP)
        row.addWidget(self.label, 1)
        row.addWidget(self.link, 0, _TOP)
        self.fold.setChecked(alert.severity == "problem")
        self.fold.toggled.connect(self._write)
        self._write()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._write()

    def _write(self) -> None:
        alert, unfolded = self.alert, self.fold.isChecked()
        word = SEVERITY_WORDS[alert.severity]
        self.label.setWordWrap(unfolded)
        if unfolded:
            self.label.setText(f"{word}: " + "\n".join(alert.details or [alert.text]))
            return
        # Long names of recordings would fill the line before it says anything.
        text = f"{word}: {alert.gist or alert.text}"
        right = Qt.TextElideMode.ElideRight
        self.label.setText(self.label.fontMetrics().elidedText(text, right, self.label.width()))


class AlertList(QWidget):
    followed = Signal(object)  # the Alert whose link was clicked

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[AlertRow] = []
        self.notes = _fold_button("Show the notes")
        self.notes.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.notes.toggled.connect(self._fold_notes)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        self._column.addWidget(self.notes)
        self.hide()

    def show_alerts(self, alerts: Sequence[tuple[Alert, str]]) -> None:
        """Each with the text of its link, and the notes last."""
        if [(row.alert, row.link.text()) for row in self.rows] == list(alerts):
            return
        while self.rows:
            self._column.removeWidget(self.rows[-1])
            self.rows[-1].hide()
            self.rows.pop().deleteLater()
        notes = sum(alert.severity == "note" for alert, _ in alerts)
        for place, (alert, link) in enumerate(alerts):
            row = AlertRow(alert, link)
            row.link.clicked.connect(lambda _=False, alert=alert: self.followed.emit(alert))
            self._column.insertWidget(place + (alert.severity == "note"), row)
            self.rows.append(row)
        self.notes.setText(f"{counted(notes, 'note')} on what was done")
        self.notes.setVisible(notes > 0)
        self.setVisible(bool(alerts))
        self._fold_notes()

    def _fold_notes(self) -> None:
        for row in self.rows:
            row.setVisible(row.alert.severity != "note" or self.notes.isChecked())
