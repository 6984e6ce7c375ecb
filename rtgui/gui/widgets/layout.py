"""Arranging the widgets of a panel."""

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

_MOST_OF_SCREEN = 0.88  # leaves room for a title bar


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


def scrolling_down(content: QWidget) -> QScrollArea:
    area = _Column()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


def scrolling_column() -> tuple[QScrollArea, QVBoxLayout]:
    content = QWidget()
    column = QVBoxLayout(content)
    column.setContentsMargins(10, 8, 10, 8)
    return scrolling_down(content), column


def size_in_letters(window: QWidget, letters: int, lines: int) -> None:
    """As far as the screen has room."""
    metrics = window.fontMetrics()
    wanted = QSize(letters * metrics.horizontalAdvance("0"), lines * metrics.height())
    window.resize(wanted.boundedTo(window.screen().availableSize() * _MOST_OF_SCREEN))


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
