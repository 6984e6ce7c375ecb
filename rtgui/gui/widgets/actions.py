"""Making actions, and buttons for them."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QToolButton

from rtgui.gui.widgets.fields import plain_tooltip
from rtgui.gui.widgets.theme import icon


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
