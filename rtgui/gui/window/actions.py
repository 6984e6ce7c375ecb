"""The actions of the window as a whole, and when each is enabled."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from rtgui.gui.dialogs.about import show_about
from rtgui.gui.dialogs.manual import ManualDialog
from rtgui.gui.services.registry import Services
from rtgui.gui.state.document import Document
from rtgui.gui.widgets.actions import make_action
from rtgui.gui.window.undo import History


class WindowActions(QObject):
    def __init__(self, window: QWidget, document: Document, services: Services) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self._manual: ManualDialog | None = None
        opener, saver, runner = services.opener, services.saver, services.runner
        new = partial(make_action, self)
        self.new = new(
            "&New Experiment", "Start afresh, with no recordings",
            opener.start_afresh, "Ctrl+N", "file-outline",
        )  # fmt: skip
        self.open = new(
            "&Open…", "Add movies or tables of tracks, or open a saved experiment",
            opener.choose_files, "Ctrl+O", "folder-open-outline", "Open",
        )  # fmt: skip
        self.open_folder = new(
            "Open &Folder of Frames…", "Add a movie whose frames are numbered image files",
            opener.choose_folder, "Ctrl+Shift+O", "folder-multiple-image", "Open frames",
        )  # fmt: skip
        self.samples = new(
            "&Import Sample Sheet…",
            "A table with a row for each file, and its name, group, calibration or chamber",
            opener.choose_sample_sheet, picture="table-arrow-left",
        )  # fmt: skip
        document.sample_sheet_requested.connect(self.samples.trigger)
        self.demo = new(
            "Open the &Demo", "Simulate a movie of swimming E. coli, and analyse it",
            partial(opener.open_demo, "plain"),
        )  # fmt: skip
        self.gradient_demo = new(
            "Open the &Gradient Demo", "Simulate tracks in a gradient and a control; compare them",
            partial(opener.open_demo, "gradient"),
        )  # fmt: skip
        self.save = new(
            "&Save", "Save recordings, settings, tracks, edits and results as an experiment file",
            saver.save, "Ctrl+S", "content-save-outline",
        )  # fmt: skip
        self.save_as = new(
            "Save &As…", "Save the experiment under another name", saver.save_as, "Ctrl+Shift+S"
        )
        self.quit = new("&Quit", "Close the window", window.close, "Ctrl+Q")
        self.run_all = new(
            "&Run All", "Track every recording that needs it, and infer the parameters",
            runner.run_all, "Ctrl+R F5", "play", "Run all",
        )  # fmt: skip
        self.track = new(
            "&Track This Recording", "Find and link the cells of the selected movie only",
            self._track, "Ctrl+T",
        )  # fmt: skip
        self.cancel = new(
            "&Cancel", "Stop the running job and those that wait; finished ones are kept",
            document.cancel, "Ctrl+.", "stop-circle-outline",
        )  # fmt: skip
        self.manual = new(
            "&Manual", "Read the manual; it needs no network",
            self._show_manual, "F1", "help-circle-outline", "Help",
        )  # fmt: skip
        self.about = new("&About rtgui", "Versions and credits", partial(show_about, window))
        history = History(window, document)
        self.undo, self.redo = history.undo, history.redo

        for signal in (document.changed, document.recording_selected, document.busy_changed):
            signal.connect(self._refresh)
        self._refresh()

    def _track(self) -> None:
        if recording := self._document.recording:
            self._document.tracking_requested.emit(recording.id)

    def _show_manual(self) -> None:
        self._manual = self._manual or ManualDialog(self._window)
        self._manual.show()
        self._manual.raise_()

    def _refresh(self) -> None:
        document, recording = self._document, self._document.recording
        for action in (self.save, self.save_as):
            action.setEnabled(recording is not None)
        self.run_all.setEnabled(recording is not None and not document.jobs.busy)
        self.track.setEnabled(recording is not None and recording.source.kind == "movie")
        self.cancel.setEnabled(document.busy)
