"""Undo and Redo, which say what they did and work while the cursor is in a field."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from rtgui.gui.state.document import Document
from rtgui.gui.widgets.actions import make_action
from rtgui.gui.widgets.fields import finish_typing, plain_tooltip


class History(QObject):
    """A field would keep Ctrl+Z for its own text, which has no history once it is entered."""

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document, self._stack = window, document, document.undo_stack
        self._typing = False
        self._lines: set[QLineEdit] = set()
        self.undo = make_action(self, "&Undo", "", self._undo, "Ctrl+Z", "undo", "Undo")
        self.redo = make_action(
            self, "&Redo", "", self._redo, "Ctrl+Y Ctrl+Shift+Z", "redo", "Redo"
        )
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._follow_focus)
        document.changed.connect(self._end_typing)
        self._stack.undoTextChanged.connect(self._show_undo)
        self._stack.redoTextChanged.connect(self._show_redo)
        self._show_undo("")
        self._show_redo("")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            key = QKeySequence(event.keyCombination())
            for action, run in ((self.undo, self._undo), (self.redo, self._redo)):
                if key in action.shortcuts():
                    run()
                    return True
        return False

    def _follow_focus(self, _: QWidget | None, widget: QWidget | None) -> None:
        self._end_typing()
        if widget is None or not self._is_in_panel(widget):
            return
        line = widget if isinstance(widget, QLineEdit) else widget.findChild(QLineEdit)
        if line and widget in (line, line.parent()) and line not in self._lines:
            self._lines.add(line)
            widget.installEventFilter(self)
            line.textEdited.connect(self._begin_typing)
            line.returnPressed.connect(self._end_typing)

    def _is_in_panel(self, widget: QWidget) -> bool:
        """In the window or one of its floating docks, and not in a dialog."""
        top = widget.window()
        return top is self._window or (top.inherits("QDockWidget") and top.parent() is self._window)

    def _begin_typing(self) -> None:
        self._typing = True

    def _end_typing(self) -> None:
        self._typing = False

    def _undo(self) -> None:
        if self._typing:
            before = self._document.experiment
            finish_typing()
            if self._document.experiment is before:
                return  # the field has dropped what was typed, and that is all there was to undo
        if self._stack.canUndo():
            text = self._stack.undoText()
            self._stack.undo()
            self._document.message.emit(f"Undone: {text}")

    def _redo(self) -> None:
        if self._typing:
            finish_typing()
        if self._stack.canRedo():
            text = self._stack.redoText()
            self._stack.redo()
            self._document.message.emit(f"Redone: {text}")

    def _show_undo(self, step: str) -> None:
        _describe(self.undo, step)

    def _show_redo(self, step: str) -> None:
        _describe(self.redo, step)


def _describe(action: QAction, step: str) -> None:
    verb = action.iconText()
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setEnabled(bool(step))
    action.setText(f"&{verb} {step.replace('&', '&&')}".strip())
    action.setToolTip(plain_tooltip(f"{verb}: {step} ({keys})" if step else f"{verb} ({keys})"))
