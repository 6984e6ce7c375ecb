"""Fields for numbers, text that stays text, actions with their buttons, and their arrangement."""

import html
import re
from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QSize, Qt, Signal
from PySide6.QtGui import QAction, QKeySequence, QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QDoubleSpinBox,
    QFrame,
    QLabel,
    QScrollArea,
    QToolButton,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.widgets.theme import icon

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)")
_BEING_TYPED = re.compile(r"[+-]?[0-9]*[.,]?[0-9]*")

_MOST_OF_SCREEN = 0.88  # leaves room for a title bar


class NumberField(QDoubleSpinBox):
    """Takes "0,65" and "0.65" alike, and reports a typed value only once it is complete."""

    refused = Signal(str)  # why a typed number was not taken; a tooltip says so too

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setDecimals(8)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def textFromValue(self, value: float) -> str:
        text = f"{value:.{self.decimals()}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text

    def valueFromText(self, text: str) -> float:
        number = self._bare(text)
        return float(number.replace(",", ".")) if _NUMBER.fullmatch(number) else self.value()

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        # A value out of range is not refused key by key: that would turn 150 into 15.
        number, state = self._bare(text), QValidator.State.Invalid
        if _NUMBER.fullmatch(number) and self._allows(self.valueFromText(text)):
            state = QValidator.State.Acceptable
        elif _BEING_TYPED.fullmatch(number):
            state = QValidator.State.Intermediate
        return state, text, position

    def fixup(self, text: str) -> str:
        if _NUMBER.fullmatch(number := self._bare(text)):
            kind = "a number" if self.decimals() else "a whole number"
            low, high = map(self.textFromValue, (self.minimum(), self.maximum()))
            reason = f"{number} is not {kind} from {low or 0} to {high}"
            QToolTip.showText(self.mapToGlobal(self.rect().bottomLeft()), f"Not changed: {reason}.")
            self.refused.emit(reason)
        # Qt's own strips the locale's group separator, which may be the user's decimal sign.
        return text

    def sizeHint(self) -> QSize:
        return QSize(self.fontMetrics().averageCharWidth() * 16, super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return QSize(self.fontMetrics().averageCharWidth() * 10, super().sizeHint().height())

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling through a panel must not change the values that pass under the pointer.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def _allows(self, value: float) -> bool:
        return self.minimum() <= value <= self.maximum() and bool(
            self.decimals() or value.is_integer()
        )

    def _bare(self, text: str) -> str:
        return text.removeprefix(self.prefix()).removesuffix(self.suffix()).strip()


class PositiveField(NumberField):
    """A number that has no default: blank, with the value 0, until someone gives it."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.setRange(0, 1e9)
        self.setKeyboardTracking(True)
        self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.lineEdit().setPlaceholderText(placeholder)

    def textFromValue(self, value: float) -> str:
        return super().textFromValue(value) if value else ""

    def valueFromText(self, text: str) -> float:
        return super().valueFromText(text.strip() or "0")

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        if not text.strip():
            return QValidator.State.Acceptable, text, position
        return super().validate(text, position)

    def stepBy(self, steps: int) -> None:
        """A stray arrow key or a turn of the wheel must not alter a calibration."""


class ChoiceField(QComboBox):
    """A drop-down list that scrolling through a panel leaves alone."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


def finish_typing() -> None:
    """Makes a half-typed value count: toolbars, menus and shortcuts take no focus from a field."""
    if field := QApplication.focusWidget():
        field.clearFocus()
        field.setFocus()


def plain_label(text: str = "", role: str = "") -> QLabel:
    """A wrapping label that never reads markup. The theme styles each `role`."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setText(text)
    label.setProperty("role", role)
    return label


def plain_tooltip(text: str) -> str:
    """`text` as a tooltip that wraps and shows any markup in it literally."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def scrolling(content: QWidget) -> QScrollArea:
    """`content` in a frameless area that scrolls where the screen is too small for it."""
    area = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setWidget(content)
    return area


def make_action(
    parent: QObject,
    text: str,
    help: str,
    run: Callable[..., object],
    keys: str = "",
    picture: str = "",
    short: str = "",
    switch: bool = False,
) -> QAction:
    """`run` gets the new state if this is a `switch`. Buttons show the `short` text."""
    action = QAction(text, parent)
    shortcuts = [QKeySequence(key) for key in keys.split()]
    action.setShortcuts(shortcuts)
    hint = f" ({shortcuts[0].toString(QKeySequence.SequenceFormat.NativeText)})" if keys else ""
    action.setToolTip(plain_tooltip(help + hint))
    action.setStatusTip(help)
    action.setCheckable(switch)
    if short:
        action.setIconText(short)
    if picture:
        action.setIcon(icon(picture))
        action.setIconVisibleInMenu(not switch)  # it would hide the tick
    action.triggered.connect(lambda: run(action.isChecked()) if switch else run())
    return action


def separator(parent: QObject) -> QAction:
    action = QAction(parent)
    action.setSeparator(True)
    return action


def button(action: QAction, labelled: bool = False, flat: bool = True) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(action)
    made.setAutoRaise(flat)
    if labelled:
        made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return made


def fold_button(name: str) -> QToolButton:
    fold = QToolButton(autoRaise=True)
    fold.setCheckable(True)
    fold.setProperty("role", "fold")
    fold.setAccessibleName(name)
    fold.setIcon(icon("chevron-right"))
    fold.toggled.connect(lambda on: fold.setIcon(icon(f"chevron-{'down' if on else 'right'}")))
    return fold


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
