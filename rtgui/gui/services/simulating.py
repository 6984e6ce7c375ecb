"""Makes a simulated recording, and analyses it."""

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.runtime.jobs import Job
from rtgui.gui.services.saving import Saver
from rtgui.gui.state.document import Document
from rtgui.gui.widgets.actions import make_action
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.files.writing import same_file

if TYPE_CHECKING:
    from rtgui.gui.dialogs.simulate import SimulateDialog


class Simulator(QObject):
    """A simulation is an experiment of its own, and so is never pooled with real cells."""

    def __init__(self, window: QWidget, document: Document, saver: Saver) -> None:
        super().__init__(window)
        self._window, self._document, self._saver = window, document, saver
        self._dialog: SimulateDialog | None = None  # kept, with what the user chose last
        self.start = make_action(
            self, "Si&mulate…", "See what an experiment can resolve, on cells with known values",
            self._load, picture="dice-multiple-outline", short="Simulate",
        )  # fmt: skip

    def _load(self) -> None:
        # The simulator brings numba, which would freeze the window while it loads.
        def work(_: object) -> object:
            return import_module("rtgui.processing.jobs.simulation")

        self._document.reading.submit(Job("Loading", work, self._show))

    def _show(self, _: object) -> None:
        from rtgui.gui.dialogs.simulate import SimulateDialog

        if self._dialog is None:
            self._dialog = SimulateDialog(self._window)
            self._dialog.accepted.connect(partial(self._simulate, self._dialog))
        self._dialog.open()

    def _simulate(self, dialog: "SimulateDialog") -> None:
        document, simulation = self._document, dialog.simulation()
        path = prompts.file_to_save(
            self._window, "Simulate into", "simulated", simulation.file_kind
        )
        if path is None:
            return
        real = [item for item in document.experiment.recordings if item.truth is None]
        if any(same_file(path, item.source.path) for item in real):
            document.problem.emit(f"{path.name} is one of your recordings. Choose another name.")
        elif self._saver.may_discard():
            self._saver.adopt(Experiment(settings=document.settings))
            work = partial(simulation.write, path)
            document.reading.submit(Job("Simulating", work, self._analyse))

    def _analyse(self, recording: Recording) -> None:
        self._saver.adopt(Experiment((recording,), self._document.settings), disposable=True)
        self._document.analysis_requested.emit()
