"""Shows an error that is rtgui's own fault."""

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.widgets.layout import size_in_letters

_LONGEST_SUMMARY = 300


class UnexpectedErrorDialog(QDialog):
    """Not modal, so that an unattended run carries on behind it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        size_in_letters(self, 78, 25)
        self._summary = plain_label(role="error")
        self._details = QPlainTextEdit()
        self._details.setReadOnly(True)
        self._details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.copy_button = buttons.addButton("Copy details", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy_button.clicked.connect(self._copy)
        layout = QVBoxLayout(self)
        layout.addWidget(plain_label("Something went wrong inside rtgui.", "heading"))
        layout.addWidget(
            plain_label(
                "Your work is still open, and you can save it. "
                "If you report the error, please include these details."
            )
        )
        for widget in (self._summary, self._details, buttons):
            layout.addWidget(widget)

    def present(self, summary: str, details: str) -> None:
        self._summary.setText(summary[:_LONGEST_SUMMARY])
        self._details.setPlainText(details)
        self.show()

    def _copy(self) -> None:
        QApplication.clipboard().setText(self._details.toPlainText())
