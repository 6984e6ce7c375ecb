"""The list, above the details of the selected recording."""

from PySide6.QtCore import Qt, SignalInstance
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from rtgui.gui.docks.recordings.calibration import CalibrationForm
from rtgui.gui.docks.recordings.details import DetailsForm, PlaneForm
from rtgui.gui.docks.recordings.listing import RecordingList
from rtgui.gui.state.document import Document
from rtgui.gui.widgets.fields import plain_label, plain_tooltip
from rtgui.gui.widgets.layout import align_fields, scrolling_column, show_text
from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.state import Recording

_WITHOUT_COLUMNS = ".xml", ".mdf"


class RecordingsPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.listing = RecordingList(document)
        self.calibration = CalibrationForm(document)
        self.plane, self.details = PlaneForm(document), DetailsForm(document)
        self.facts, self.trouble = plain_label(role="muted"), plain_label(role="error")
        self.warnings, self.notes = plain_label(role="warning"), plain_label(role="muted")
        self.locate = QPushButton("Locate the movie…")
        self.columns = QPushButton("Choose the columns…")
        self.columns.setToolTip("See which column is read as what, and change it")
        self.samples = QPushButton("Import a sample sheet…")
        self.samples.setToolTip("A table of files with their names, groups and calibrations")
        self.remove = QPushButton()
        self.remove.setToolTip("The file itself stays, and Undo brings the recording back")
        self._empty = plain_label("Movies and tables that you open are listed here.", "muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._area, column = scrolling_column()
        for label in (self.trouble, self.warnings, self.notes):
            label.setMinimumWidth(1)  # a long file name must not widen the form
        # The fields come first, so that they stay in place from one recording to the next.
        for widget in (self.details, self.calibration, self.trouble, self.locate, self.plane):
            column.addWidget(widget)
        align_fields(self.details, self.calibration, self.plane)
        column.addWidget(self.warnings)
        column.addWidget(self.facts)
        column.addWidget(self.notes)
        column.addStretch(1)
        for widget in (self.columns, self.samples, self.remove):
            column.addWidget(widget)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(0, 0, 0, 0)
        outer.setSpacing(0)
        outer.addWidget(self.listing)
        outer.addWidget(self._area, 1)
        outer.addWidget(self._empty, 1)

        # A button that vanishes would pass the focus on to a field, with its text selected.
        self.locate.clicked.connect(self.listing.setFocus)
        self.locate.clicked.connect(lambda: self._request(document.locating_requested))
        self.columns.clicked.connect(lambda: self._request(document.columns_requested))
        self.samples.clicked.connect(document.sample_sheet_requested)
        self.remove.clicked.connect(self.listing.remove.trigger)
        for signal in (document.changed, document.recording_selected, document.failures_changed):
            signal.connect(self._refresh)
        document.selection_changed.connect(self._refresh)
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.listing.updateGeometry()

    def _refresh(self) -> None:
        document, recording = self._document, self._document.recording
        self._empty.setVisible(recording is None)
        self.listing.setVisible(recording is not None)
        self._area.setVisible(recording is not None)
        if recording is None:
            return
        count = len(document.selection)
        self.remove.setText(f"Remove {count} recordings" if count > 1 else "Remove the recording")
        self.facts.setVisible(count == 1)
        if count > 1:
            for widget in (self.trouble, self.locate, self.columns, self.warnings, self.notes):
                widget.hide()
            return
        source, missing = recording.source, recording.id in document.missing
        self.facts.setText(_facts(recording))
        self.facts.setToolTip(plain_tooltip(str(source.path)))
        failed = not recording.is_tracked(document.settings) and document.failures.get(recording.id)
        gone = f"{source.path.name} is no longer in {source.path.parent}."
        show_text(self.trouble, gone if missing else failed or "")
        self.locate.setVisible(missing)
        is_grid = source.kind == "table" and source.path.suffix.lower() not in _WITHOUT_COLUMNS
        self.columns.setVisible(is_grid and recording.truth is None)
        notices = [*source.notices, *(recording.tracking.notices if recording.tracking else ())]
        notices = [*calibration_notices(recording), *notices]
        for label, are_notes in ((self.warnings, False), (self.notes, True)):
            messages = (
                item.message.removeprefix(f"{source.path.name}: ")
                for item in notices
                if (item.severity == "note") == are_notes
            )
            sentences = dict.fromkeys(text[:1].upper() + text[1:] for text in messages)
            show_text(label, "\n\n".join(sentences))

    def _request(self, signal: SignalInstance) -> None:
        if recording := self._document.recording:
            signal.emit(recording.id)


def _facts(recording: Recording) -> str:
    source, fps = recording.source, recording.calibration.fps
    if source.shape is None:
        points = len(recording.tracking.points) if recording.tracking else 0
        return f"A table of tracks with {points:,} points"
    length = f", {source.frames / fps.value:,.1f} s" if fps else ""
    return f"{source.shape[1]} × {source.shape[0]} px, {source.frames:,} frames{length}"
