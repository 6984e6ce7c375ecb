"""Keeps the interpreter from stalling or crashing the window while workers run."""

import ctypes
import gc
import sys
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

# A repaint takes the GIL hundreds of times, and each time waits this long for a busy worker.
_SWITCH_INTERVAL_S = 0.0001
# There Python waits whole milliseconds. Less rounds down to none, and waiting threads would spin.
_SWITCH_INTERVAL_ON_WINDOWS_S = 0.001
_COLLECT_EVERY_MS = 200
_OBJECTS_PER_COLLECTION = 700
_YOUNG_PER_FULL_COLLECTION = 100
_MODULES_OF_A_LIBRARY = 50


class GarbageCollector(QObject):
    """Collects cycles in the GUI thread alone: a widget destroyed in a worker crashes Qt."""

    def __init__(self, parent: QObject, busy: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._busy = busy
        self._young_collections = 0
        gc.disable()
        self._spare_what_exists()
        timer = QTimer(self)
        timer.timeout.connect(self._collect)
        timer.start(_COLLECT_EVERY_MS)

    def _spare_what_exists(self) -> None:
        """The window and the libraries stay, and looking through them would be a visible stall."""
        self._modules = len(sys.modules)
        gc.freeze()

    def _collect(self) -> None:
        if len(sys.modules) > self._modules + _MODULES_OF_A_LIBRARY and not self._busy():
            gc.collect(1)
            self._spare_what_exists()
        elif self._young_collections >= _YOUNG_PER_FULL_COLLECTION and not self._busy():
            self._young_collections = 0
            gc.collect()
        elif gc.get_count()[0] > _OBJECTS_PER_COLLECTION:
            self._young_collections += 1
            gc.collect(1)


def favour_the_window() -> None:
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)  # or each wait lasts a clock tick of 15.6 ms
        sys.setswitchinterval(_SWITCH_INTERVAL_ON_WINDOWS_S)
    else:
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
