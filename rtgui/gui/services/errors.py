"""Unexpected errors: logged, shown with their details, and never the end of the work."""

import logging
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs.prompts import UnexpectedErrorDialog
from rtgui.gui.user_files import log_path, versions
from rtgui.processing.core.problems import InputError, MissingCalibration


class ErrorReporter(QObject):
    """Its methods may be called from any thread."""

    occurred = Signal(str, str)  # a summary, and the details

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._dialog: UnexpectedErrorDialog | None = None
        self.occurred.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def explain(self, error: BaseException) -> str:
        """A sentence for the user. An error that no input accounts for is also reported."""
        if isinstance(error, MissingCalibration):
            return f"{error} Enter it in the Recordings dock."
        if isinstance(error, InputError):
            return str(error)
        if isinstance(error, MemoryError):
            return "There is not enough memory. Close other programs, and try again."
        self.report(error)
        return f"An unexpected error occurred ({type(error).__name__})."

    def report(self, error: BaseException) -> None:
        details = versions() + "\n\n" + "".join(traceback.format_exception(error))
        summary = f"{type(error).__name__}: {error}"
        self.occurred.emit(summary, details + _log(details))

    @contextmanager
    def catching_everything(self) -> Iterator[None]:
        hooks = sys.excepthook, threading.excepthook
        sys.excepthook = lambda _kind, error, _trace: self.report(error)
        threading.excepthook = lambda caught: self.report(caught.exc_value or caught.exc_type())
        try:
            yield
        finally:
            sys.excepthook, threading.excepthook = hooks

    def _show(self, summary: str, details: str) -> None:
        # One at a time: an error in a repaint would otherwise bury the screen in dialogs.
        if self._dialog is None:
            self._dialog = UnexpectedErrorDialog(self._window)
        if not self._dialog.isVisible():
            self._dialog.present(summary, details)


def _log(details: str) -> str:
    """Append to the log, and return a line that says where it went."""
    try:
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(
            log_path(), maxBytes=1_000_000, backupCount=1, encoding="utf-8", errors="replace"
        )
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        handler.emit(logging.makeLogRecord({"msg": details}))
        handler.close()
    except OSError as error:
        return f"\nThe log could not be written: {error}"
    return f"\nLogged in {log_path()}"
