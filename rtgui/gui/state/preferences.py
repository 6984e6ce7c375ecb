"""What rtgui remembers of a user between sittings."""

from pathlib import Path

from pydantic import ValidationError
from PySide6.QtCore import QSettings

from rtgui.gui.runtime.folders import config_folder
from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.record import Record

_MOST_RECENT = 10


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
