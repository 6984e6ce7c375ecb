"""What the docks' panels have in common."""

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtWidgets import QDockWidget, QWidget

from rtgui.gui.document import Document
from rtgui.gui.review.previews import Preview
from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.controls import fill, plain_label, show_text
from rtgui.processing.core.progress import Step

_PATIENCE_MS = 400  # a quicker preview would only make its progress flicker


class VisiblePanel(QWidget):
    """Holds one switch of the display on while it is in sight."""

    def __init__(self, state: ViewerState, switch: str) -> None:
        super().__init__()
        self.document, self.state = state.document, state
        self._switch = switch
        self._dock: QDockWidget | None = None

    def showEvent(self, event: QEvent) -> None:
        dock = self.parentWidget()
        while dock is not None and not isinstance(dock, QDockWidget):
            dock = dock.parentWidget()
        if dock is not None and dock is not self._dock:
            self._dock = dock
            dock.visibilityChanged.connect(self._report)
        self._report()

    def hideEvent(self, event: QEvent) -> None:
        self.state.set_display(**{self._switch: False})

    def _report(self) -> None:
        # Qt does not hide a dock that is behind another tab: it moves it out of the window.
        dock = self._dock
        behind = dock is not None and not dock.isFloating() and dock.geometry().right() < 0
        self.state.set_display(**{self._switch: self.isVisible() and not behind})


class PreviewStatus(QWidget):
    """A preview's outcome in words; or its progress, its problem, or why there is none."""

    def __init__(self, document: Document, preview: Preview) -> None:
        super().__init__()
        self._document, self._preview = document, preview
        self.summary, self.warning = plain_label(), plain_label(role="warning")
        fill(self, self.summary).addWidget(self.warning)
        self._stage = ""
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self._show_stage)
        preview.stepped.connect(self._note_step)

    def show_outcome(self, summary: str = "", warning: str = "") -> None:
        self._patience.stop()
        # A draft is gone in a moment, so nothing below it may move.
        self.summary.setMinimumHeight(self.summary.height() if self._preview.is_draft else 0)
        if self._preview.is_draft:
            self.summary.setText("A first look, from fewer frames…")
            return
        self.summary.setText(summary or self._why_none())
        show_text(self.warning, self._preview.problem or warning)

    def _why_none(self) -> str:
        recording = self._document.recording
        if recording is None:
            return "Open a movie to see a preview."
        if recording.source.kind != "movie":
            return "This recording is a table of tracks, so these settings do not affect it."
        if not recording.calibration.complete:
            return "Enter the frame rate and the pixel size to see a preview."
        return "No preview." if self._preview.problem else "Preparing the preview…"

    def _note_step(self, step: Step) -> None:
        self._stage = f"{step.stage}… {step.fraction:.0%}"
        if not self._patience.isActive():
            self._patience.start()

    def _show_stage(self) -> None:
        if self._preview.pending:
            self.summary.setText(self._stage)
