"""What a bug report needs: the versions, and where the log is."""

import platform
from pathlib import Path

from PySide6.QtCore import qVersion

from rtgui._version import __version__
from rtgui.gui.runtime.folders import log_folder


def log_path() -> Path:
    return log_folder() / "rtgui.log"


def versions() -> str:
    return (
        f"rtgui {__version__}, Python {platform.python_version()}, Qt {qVersion()}, "
        f"{platform.platform()}"
    )
