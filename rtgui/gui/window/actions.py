"""The actions of the window as a whole, Undo and Redo among them, and when each is enabled."""

from functools import partial

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from rtgui.gui.dialogs.help import ManualDialog, show_about
from rtgui.gui.document import Document
from rtgui.gui.services.registry import Services
from rtgui.gui.widgets.controls import finish_typing, make_action, plain_tooltip


class History(QObject):
    """A field would keep Ctrl+Z for its own text, which has no history once it is entered."""

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document, self._stack = window, document, document.undo_stack
        self._typing = False
        self._lines: set[QLineEdit] = set()
        self.undo = make_action(self, "&Undo", "", self._undo, "Ctrl+Z", "undo", "Undo")
        self.redo = make_action(
            self, "&Redo", "", self._redo, "Ctrl+Y Ctrl+Shift+Z", "redo", "Redo"
        )
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        app.focusChanged.connect(self._follow_focus)
        document.changed.connect(self._end_typing)
        self._stack.undoTextChanged.connect(self._show_undo)
        self._stack.redoTextChanged.connect(self._show_redo)
        self._show_undo("")
        self._show_redo("")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            key = QKeySequence(event.keyCombination())
            for action, run in ((self.undo, self._undo), (self.redo, self._redo)):
                if key in action.shortcuts():
                    run()
                    return True
        return False

    def _follow_focus(self, _: QWidget | None, widget: QWidget | None) -> None:
        self._end_typing()
        if widget is None or not self._is_in_panel(widget):
            return
        line = widget if isinstance(widget, QLineEdit) else widget.findChild(QLineEdit)
        # Asking a table's editor for its parent makes PySide 6.7 take it for deleted.
        if line and (line is widget or line.parent() is widget) and line not in self._lines:
            self._lines.add(line)
            widget.installEventFilter(self)
            line.textEdited.connect(self._begin_typing)
            line.returnPressed.connect(self._end_typing)

    def _is_in_panel(self, widget: QWidget) -> bool:
        """In the window or one of its floating docks, and not in a dialog."""
        top = widget.window()
        return top is self._window or (top.inherits("QDockWidget") and top.parent() is self._window)

    def _begin_typing(self) -> None:
        self._typing = True

    def _end_typing(self) -> None:
        self._typing = False

    def _undo(self) -> None:
        if self._typing:
            before = self._document.experiment
            finish_typing()
            if self._document.experiment is before:
                return  # the field has dropped what was typed, and that is all there was to undo
        if self._stack.canUndo():
            text = self._stack.undoText()
            self._stack.undo()
            self._document.message.emit(f"Undone: {text}")

    def _redo(self) -> None:
        if self._typing:
            finish_typing()
        if self._stack.canRedo():
            text = self._stack.redoText()
            self._stack.redo()
            self._document.message.emit(f"Redone: {text}")

    def _show_undo(self, step: str) -> None:
        _describe(self.undo, step)

    def _show_redo(self, step: str) -> None:
        _describe(self.redo, step)


def _describe(action: QAction, step: str) -> None:
    verb = action.iconText()
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setEnabled(bool(step))
    action.setText(f"&{verb} {step.replace('&', '&&')}".strip())
    action.setToolTip(plain_tooltip(f"{verb}: {step} ({keys})" if step else f"{verb} ({keys})"))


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
            "Open &Folder…", "Add all recordings in a folder, or a movie of numbered image files",
            opener.choose_folder, "Ctrl+Shift+O", "folder-multiple-image", "Open folder",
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
        self.experiment_demo = new(
            "Open the &Experiment Demo", "Simulate two strains at five doses on three days",
            partial(opener.open_demo, "experiment"),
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
