"""Saving and loading the settings, as the presets that the command line takes too."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.state.document import Document
from rtgui.gui.widgets.actions import make_action
from rtgui.gui.widgets.fields import finish_typing
from rtgui.processing.core.problems import InputError
from rtgui.processing.settings import Settings
from rtgui.processing.settings.presets import load_preset, save_preset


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
