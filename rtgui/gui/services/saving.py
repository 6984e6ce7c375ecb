"""The experiment's file, copies of unsaved work that outlast a crash, and presets."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.document import Document
from rtgui.gui.services.errors import ErrorReporter
from rtgui.gui.user_files import data_folder, remember_recent
from rtgui.gui.widgets.controls import finish_typing, make_action
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.identity import has_signature, signature
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import EXPERIMENT_SUFFIX, save_experiment
from rtgui.processing.files.paths import same_file
from rtgui.processing.files.writing import atomic_write, prepare_folder
from rtgui.processing.settings import Settings
from rtgui.processing.settings.presets import load_preset, save_preset

AUTOSAVE_AFTER_MS = 5000
_NOT_SAVED = "Not saved."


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


class Saver(QObject):
    changed = Signal()  # `name` or `modified`

    def __init__(self, window: QWidget, document: Document, errors: ErrorReporter) -> None:
        super().__init__(window)
        self._window, self._document, self._errors = window, document, errors
        self.path: Path | None = None
        self._base = ""  # the signature of that file as this window last saw it
        self._watched: Path | None = None
        self._saved: Experiment | None = document.experiment
        self._disposable = False  # a demo, until the user changes something in it
        self._slot, self._autosave_failed = AutosaveSlot(), False
        self._jobs = JobQueue(self)  # its own: Cancel must never stop a save
        self._timer = QTimer(self, singleShot=True, interval=AUTOSAVE_AFTER_MS)
        self._timer.timeout.connect(self._autosave)
        document.changed.connect(self._follow)
        document.undo_stack.canUndoChanged.connect(self._note_handiwork)

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "Demo" if self._disposable else "Untitled"

    @property
    def modified(self) -> bool:
        experiment = self._document.experiment
        if self._disposable or not experiment.recordings:
            return False
        return self._saved is None or not _same(experiment, self._saved)

    def adopt(
        self, experiment: Experiment, path: Path | None = None, disposable: bool = False
    ) -> None:
        """Replaces the present experiment. Call `may_discard` first."""
        self._drop_autosave()
        self.path, self._saved, self._disposable = path, experiment, disposable
        self._base = _signature(path)
        self._document.load(experiment)

    def adopt_recovered(self, slot: AutosaveSlot, experiment: Experiment) -> None:
        self.adopt(experiment, slot.origin())
        self._slot, self._saved, self._base = slot, None, slot.base()
        self.changed.emit()

    def note_watching(self, folder: Path | None) -> None:
        """So that work which is recovered can say that this has stopped."""
        if folder != self._watched:
            self._watched = folder
            self._follow()

    def may_discard(self) -> bool:
        """Offers to save. False if the user turns back, or if saving fails."""
        finish_typing()
        busy = self._document.jobs.busy and not self._disposable
        if not self.modified:
            text = "A job is still running, and would be stopped."
            return not busy or bool(prompts.ask(self._window, "Stop the job?", text, "Stop It"))
        text = f"Save the changes to {self.name}?"
        if busy:
            text += " The running job will be stopped; what has finished can be saved."
        answer = prompts.ask(self._window, "Unsaved changes", text, "Save", "Don't Save")
        return self.save() if answer else answer is False

    def leave_simulation(self) -> bool:
        """Starts afresh, so that real cells are not pooled with a demo. False if declined."""
        experiment = self._document.experiment
        if not experiment.recordings or not all(item.truth for item in experiment.recordings):
            return True
        if not self.may_discard():
            return False
        self.adopt(Experiment(settings=experiment.settings))
        return True

    def save(self) -> bool:
        return self._write(self.path) if self.path else self.save_as()

    def save_as(self) -> bool:
        kinds = {EXPERIMENT_SUFFIX: "rtgui experiment"}
        path = prompts.file_to_save(self._window, "Save the experiment", self.stem(), kinds)
        return path is not None and self._write(path)

    def stem(self) -> str:
        """A name to suggest for files that are made from the experiment."""
        recordings = self._document.experiment.recordings
        return recordings[0].name if recordings and not self.path else self.name

    def shut_down(self) -> None:
        self._timer.blockSignals(True)
        self._drop_autosave()

    def _write(self, path: Path) -> bool:
        finish_typing()
        if self._was_saved_elsewhere(path):
            text = (
                f"{path.name} has been saved by another window or program since you opened it. "
                "Replacing it discards what was changed there."
            )
            answer = prompts.ask(self._window, "The file has changed", text, "Save As…", "Replace")
            if answer is not False:
                return bool(answer) and self.save_as()
        experiment = self._document.experiment
        failures: list[Exception] = []
        self._document.message.emit(f"Saving {path.name}…")
        job = Job("", lambda _: save_experiment(experiment, path), on_error=failures.append)
        self._jobs.complete(job)
        if failures:
            self._document.message.emit("")
            self._document.problem.emit(
                f"{_NOT_SAVED} {self._errors.explain(failures[0])} Your work is still open: "
                "choose File > Save As to put it elsewhere."
            )
            return False
        self.path, self._saved, self._disposable = path, experiment, False
        self._base = _signature(path)
        remember_recent(path)
        self._drop_autosave()
        self._document.problem_solved.emit(_NOT_SAVED)
        self._document.message.emit(f"Saved {path.name}.")
        self._follow()
        return True

    def _was_saved_elsewhere(self, path: Path) -> bool:
        is_ours = self.path is not None and same_file(path, self.path)
        return is_ours and not has_signature(path, self._base)

    def _note_handiwork(self, can_undo: bool) -> None:
        if can_undo and self._disposable:
            self._disposable = False
            self._follow()

    def _follow(self) -> None:
        if not self._timer.isActive():
            self._timer.start()
        self.changed.emit()

    def _autosave(self) -> None:
        if not self.modified:
            self._drop_autosave()
            return
        write = partial(
            self._slot.write, self._document.experiment, self.path, self._watched, self._base
        )
        self._jobs.submit_latest(
            Job("", lambda _: write(), self._note_autosaved, on_error=self._note_failure)
        )

    def _note_autosaved(self, _: object) -> None:
        self._autosave_failed = False

    def _note_failure(self, error: Exception) -> None:
        if not self._autosave_failed:
            reason = self._errors.explain(error)
            self._document.problem.emit(f"Autosave failed, so save your work yourself. {reason}")
        self._autosave_failed = True

    def _drop_autosave(self) -> None:
        self._timer.stop()
        self._jobs.shut_down()
        self._slot.release(delete=True)


def _signature(path: Path | None) -> str:
    with suppress(InputError):
        return signature(path) if path else ""
    return ""


def _same(one: Experiment, other: Experiment) -> bool:
    """So that undoing every change leaves nothing to save."""
    return (
        one.settings == other.settings
        and one.analysis is other.analysis
        and [vars(item) for item in one.recordings] == [vars(item) for item in other.recordings]
    )


class Presets(QObject):
    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        new = partial(make_action, self)
        self.load = new("&Load Settings…", "Take every setting from a preset", self._load)
        self.save = new("&Save Settings…", "Keep the present settings as a preset", self._save)
        self.reset = new(
            "Restore &Default Settings", "Put every setting back to its default",
            partial(document.set_settings, Settings(), "Restore the default settings"),
        )  # fmt: skip

    def _load(self) -> None:
        path = prompts.file_to_open(
            self._window, "Load settings", "Presets (*.toml);;All files (*)"
        )
        if path is None:
            return
        try:
            self._document.set_settings(load_preset(path), "Load settings")
        except InputError as error:
            self._document.problem.emit(f"No setting was changed. {error}")
        else:
            self._document.message.emit(f"Loaded the settings of {path.name}.")

    def _save(self) -> None:
        finish_typing()
        path = prompts.file_to_save(self._window, "Save settings", "settings", {".toml": "Preset"})
        if path is None:
            return
        try:
            save_preset(self._document.settings, path)
        except InputError as error:
            self._document.problem.emit(str(error))
        else:
            self._document.message.emit(f"Saved {path.name}.")
