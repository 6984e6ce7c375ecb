"""What rtgui keeps for one user: its folders, the log and the preferences."""

import os
import platform
from pathlib import Path

import platformdirs
from pydantic import ValidationError
from PySide6.QtCore import QSettings, qVersion

from rtgui._version import __version__
from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.record import Record

# Tests and the self-test point this at a scratch folder, and so touch nothing of the user's.
HOME_VARIABLE = "RTGUI_HOME"

_MOST_RECENT = 10


def data_folder() -> Path:
    return _override() or platformdirs.user_data_path("rtgui", appauthor=False)


def config_folder() -> Path:
    return _override() or platformdirs.user_config_path("rtgui", appauthor=False)


def log_folder() -> Path:
    return _override() or platformdirs.user_log_path("rtgui", appauthor=False)


def _override() -> Path | None:
    home = os.environ.get(HOME_VARIABLE)
    return Path(home) if home else None


def log_path() -> Path:
    return log_folder() / "rtgui.log"


def versions() -> str:
    return (
        f"rtgui {__version__}, Python {platform.python_version()}, Qt {qVersion()}, "
        f"{platform.platform()}"
    )


class Microscope(Record):
    name: str = ""
    camera_pixel_um: float
    magnification: float
    binning: int = 1

    @property
    def pixel_size(self) -> float:
        return self.camera_pixel_um * self.binning / self.magnification


class Preferences(Record):
    theme: str = "system"
    geometry: str = ""  # Qt's own encodings, in hexadecimal
    layout: str = ""
    folder: Path | None = None  # where the last file dialog ended
    recent: tuple[Path, ...] = ()
    microscopes: tuple[Microscope, ...] = ()  # the last used first
    calibration: Calibration = Calibration()  # the last that was confirmed


def preferences() -> Preferences:
    """Read afresh, since another window may have changed them. A damaged entry is ignored."""
    store, values = _store(), {}
    for name in Preferences.model_fields:
        try:
            values[name] = getattr(Preferences.model_validate_json(str(store.value(name))), name)
        except ValidationError:
            continue
    return Preferences(**values)


def remember(**values: object) -> None:
    store, changed = _store(), Preferences.model_validate(values)
    for name in values:
        store.setValue(name, changed.model_dump_json(include={name}))


def remember_recent(path: Path) -> None:
    others = [item for item in preferences().recent if item != path]
    remember(recent=[path, *others][:_MOST_RECENT])


def _store() -> QSettings:
    return QSettings(str(config_folder() / "preferences.ini"), QSettings.Format.IniFormat)
