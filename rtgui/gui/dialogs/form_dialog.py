"""The shape that the small dialogs share."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.widgets.fields import plain_label

_FIELDS = QAbstractSpinBox, QComboBox


class FormDialog(QDialog):
    """An explanation, `form`, and the buttons `go` and Cancel."""

    def __init__(self, parent: QWidget, title: str, explanation: str, go: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 62)
        self.form = QFormLayout()
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go = buttons.addButton(go, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.column = QVBoxLayout(self)
        self.column.setSpacing(10)
        self.column.addWidget(plain_label(explanation))
        self.column.addLayout(self.form)
        self.column.addWidget(buttons)
        self.go.setDefault(True)  # only now that it is in the dialog, or Enter would cancel

    def showEvent(self, event: QShowEvent) -> None:
        # The buttons were made first, so typing would go to them and not into the first field.
        super().showEvent(event)
        fields = (w for w in self.findChildren(QWidget) if isinstance(w, _FIELDS))
        if first := next(fields, None):
            first.setFocus(Qt.FocusReason.TabFocusReason)

    def add(self, widget: QWidget, stretch: int = 0) -> None:
        """Below the form, above the buttons."""
        self.column.insertWidget(self.column.count() - 1, widget, stretch)
