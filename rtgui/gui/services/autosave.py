"""Copies of unsaved work, which outlast a crash."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile

from rtgui.gui.runtime.folders import data_folder
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import EXPERIMENT_SUFFIX, save_experiment
from rtgui.processing.files.writing import atomic_write, prepare_folder


class AutosaveSlot:
    """One window's copy. A lock tells other windows that its owner is still running."""

    def __init__(self, name: str | None = None) -> None:
        self.file = _folder() / f"{name or uuid.uuid4().hex}{EXPERIMENT_SUFFIX}"
        self._origin = self.file.with_suffix(".origin")
        self._watched = self.file.with_suffix(".watched")
        self._base = self.file.with_suffix(".base")
        self._lock = QLockFile(str(self.file.with_suffix(".lock")))
        self._lock.setStaleLockTime(0)  # stale only once its process has gone

    def claim(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    def write(
        self,
        experiment: Experiment,
        origin: Path | None,
        watched: Path | None = None,
        base: str = "",
    ) -> None:
        """`origin` is where the user saves it, and `base` that file's signature at the time.

        `watched` is a watched folder. Raises InputError.
        """
        prepare_folder(self.file.parent)
        self.claim()
        for file, path in ((self._origin, origin), (self._watched, watched), (self._base, base)):
            with atomic_write(file) as draft:
                draft.write_bytes(os.fsencode(path or ""))
        save_experiment(experiment, self.file)

    def origin(self) -> Path | None:
        return _path_in(self._origin)

    def watched(self) -> Path | None:
        return _path_in(self._watched)

    def base(self) -> str:
        return str(_path_in(self._base) or "")

    def description(self) -> str:
        origin, when = self.origin(), time.localtime(_changed(self.file))
        name = origin.name if origin else "an untitled experiment"
        return f"{name}, as of {time.strftime('%Y-%m-%d %H:%M', when)}"

    def release(self, delete: bool) -> None:
        for path in (self.file, self._origin, self._watched, self._base) if delete else ():
            with suppress(OSError):
                path.unlink()
        self._lock.unlock()


def abandoned_slots() -> Iterator[AutosaveSlot]:
    """The newest first, each claimed."""
    # Hidden files are the drafts of a write that was cut off.
    files = _folder().glob(f"[!.]*{EXPERIMENT_SUFFIX}")
    for file in sorted(files, key=_changed, reverse=True):
        slot = AutosaveSlot(file.stem)
        if slot.claim():
            yield slot


def _path_in(file: Path) -> Path | None:
    with suppress(OSError, ValueError):
        if name := os.fsdecode(file.read_bytes()):
            return Path(name)
    return None


def _folder() -> Path:
    return data_folder() / "autosave"


def _changed(file: Path) -> float:
    try:
        return file.stat().st_mtime
    except OSError:
        return 0
