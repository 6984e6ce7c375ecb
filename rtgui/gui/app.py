"""Starts the window."""

import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from rtgui._version import __version__
from rtgui.gui.user_files import preferences
from rtgui.gui.widgets.theme import apply_theme
from rtgui.gui.window.main_window import MainWindow
from rtgui.gui.workers import GarbageCollector, favour_the_window
from rtgui.processing.core.problems import InputError
from rtgui.processing.files.paths import RESOURCES


def run(paths: Sequence[Path], demo: str | None) -> int:
    """Returns when the window is closed. `demo` is "plain", "gradient" or "experiment"."""
    app = application()
    window = MainWindow()
    collect_garbage_in(window)
    # Ctrl+C in a terminal would otherwise surface as an unexpected error.
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    with window.services.errors.catching_everything():
        window.show()
        QTimer.singleShot(0, lambda: window.begin(paths, demo))
        return app.exec()


def collect_garbage_in(window: MainWindow) -> None:
    GarbageCollector(window, lambda: window.busy)


def application() -> QApplication:
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        _require_display()
        app = QApplication(["rtgui"])
    app.setApplicationName("rtgui")
    app.setApplicationVersion(__version__)
    app.setDesktopFileName("rtgui")
    app.setWindowIcon(QIcon(str(RESOURCES / "icon.png")))
    app.styleHints().colorSchemeChanged.connect(lambda _: apply_theme(preferences().theme))
    apply_theme(preferences().theme)
    favour_the_window()
    return app


def _require_display() -> None:
    # Without one, Qt aborts the process.
    screens = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise InputError(
            "There is no display to open the window on. `rtgui analyze` works without one."
        )
