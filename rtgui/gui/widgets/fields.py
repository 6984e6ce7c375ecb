"""Small widgets for entering numbers and for showing text that must stay text."""

import html
import re

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QDoubleSpinBox,
    QFrame,
    QLabel,
    QScrollArea,
    QWidget,
)

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)")
_BEING_TYPED = re.compile(r"[+-]?[0-9]*[.,]?[0-9]*")


class NumberField(QDoubleSpinBox):
    """Takes "0,65" and "0.65" alike, and reports a typed value only once it is complete."""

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
