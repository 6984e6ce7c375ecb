"""Arranging the widgets of a panel."""

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget


class _Column(QScrollArea):
    """Scrolls up and down only, and so is never narrower than its content, whatever the font."""

    def minimumSizeHint(self) -> QSize:
        hint, content = super().minimumSizeHint(), self.widget()
        if content is not None:
            bar = self.verticalScrollBar().sizeHint().width()
            hint.setWidth(content.minimumSizeHint().width() + bar)
        return hint

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().viewportEvent(event)


def scrolling_column() -> tuple[QScrollArea, QVBoxLayout]:
    area, content = _Column(), QWidget()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    column = QVBoxLayout(content)
    column.setContentsMargins(10, 8, 10, 8)
    return area, column


def fill(parent: QWidget, child: QWidget) -> QVBoxLayout:
    column = QVBoxLayout(parent)
    column.setContentsMargins(0, 0, 0, 0)
    column.addWidget(child, 1)
    return column


def align_fields(*forms: QWidget) -> None:
    """Starts the fields of forms that stand above each other at one line."""
    names = [name for form in forms for name in form.findChildren(QLabel) if not name.wordWrap()]
    width = max(name.sizeHint().width() for name in names)
    for name in names:
        name.setMinimumWidth(width)


def show_text(label: QLabel, text: str) -> None:
    """A label without text takes no room."""
    label.setText(text)
    label.setVisible(bool(text))
