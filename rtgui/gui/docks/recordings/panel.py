"""Every recording with where it stands, above the details of the selected one."""

from PySide6.QtCore import (
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QSignalBlocker,
    QSize,
    Qt,
    SignalInstance,
)
from PySide6.QtGui import QColor, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.docks.recordings.calibration import CalibrationForm
from rtgui.gui.docks.recordings.details import DetailsForm, PlaneForm
from rtgui.gui.document import Document, RecordingStatus, state_of
from rtgui.gui.widgets.controls import (
    align_fields,
    make_action,
    plain_label,
    plain_tooltip,
    scrolling_column,
    show_text,
)
from rtgui.gui.widgets.theme import colours, icon
from rtgui.gui.widgets.verdict import LOOKS, VerdictCard
from rtgui.processing.experiment.calibration_checks import calibration_notices
from rtgui.processing.experiment.state import Recording
from rtgui.processing.inference.results import VERDICTS

_ID, STATE, _DESIGN, VERDICT = (Qt.ItemDataRole.UserRole + offset for offset in range(4))
_FEWEST_ROWS, _SHARE_OF_DOCK = 2, 0.36
_PAD, _SYMBOL = 4, 20
_HINT = "Click with Ctrl or Shift to select several, and describe them at once."
# A shape as well as a colour, for those who cannot tell the colours apart.
_LOOKS = {
    RecordingStatus.UNTICKED: ("checkbox-blank-off-outline", "muted"),
    RecordingStatus.MISSING: ("file-question-outline", "error"),
    RecordingStatus.UNCALIBRATED: ("ruler", "warning"),
    RecordingStatus.FAILED: ("alert-circle-outline", "error"),
    RecordingStatus.READY: ("circle-outline", "muted"),
    RecordingStatus.WAITING: ("clock-outline", "link"),
    RecordingStatus.RUNNING: ("progress-clock", "link"),
    RecordingStatus.STALE: ("update", "warning"),
    RecordingStatus.TRACKED: ("circle-outline", "muted"),
    RecordingStatus.REPEATED: ("content-duplicate", "muted"),
    RecordingStatus.ANALYSED: ("circle-outline", "muted"),
}
# In these, nothing is more pressing than the verdict.
_JUDGED = RecordingStatus.READY, RecordingStatus.TRACKED, RecordingStatus.ANALYSED

_WITHOUT_COLUMNS = ".xml", ".mdf"


class RecordingList(QListWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setAccessibleName("Recordings")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setItemDelegate(_TwoLines(self))
        self.remove = make_action(
            self, "Remove", "Remove the selected recordings", self._remove, "Del"
        )
        self.remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.ticked = make_action(
            self, "Ticked", "Unticked recordings stay, but are left out", self._tick, switch=True
        )
        self.addActions([self.ticked, self.remove])
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.itemSelectionChanged.connect(self._select)
        for signal in (document.changed, document.selection_changed, document.failures_changed):
            signal.connect(self._refresh)
        for signal in (
            document.recording_selected,
            document.busy_changed,
            document.qualities_changed,
        ):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        document, recordings = self._document, self._document.experiment.recordings
        selection = document.selection
        self.ticked.setChecked(all(recording.included for recording in selection))
        with QSignalBlocker(self):
            while self.count() > len(recordings):
                self.takeItem(self.count() - 1)
            while self.count() < len(recordings):
                self.addItem(QListWidgetItem())
            for row, recording in enumerate(recordings):
                item = self.item(row)
                item.setText(recording.name)
                quality = document.qualities.get(recording.id)
                told = f"{quality.headline}. {quality.advice}\n" if quality else ""
                tip = f"{recording.name}\n{recording.source.path}\n{told}{_HINT}"
                item.setToolTip(plain_tooltip(tip))
                item.setData(VERDICT, quality.verdict if quality and not quality.is_open else "")
                item.setData(_ID, recording.id)
                item.setData(STATE, state_of(recording, document).value)
                item.setData(_DESIGN, _design(recording))
                item.setSelected(recording in selection)
                if recording is document.recording:
                    self.setCurrentRow(row, QItemSelectionModel.SelectionFlag.NoUpdate)
        self.updateGeometry()

    def sizeHint(self) -> QSize:
        # On a low screen the fields below come first.
        row = _row_height(self.fontMetrics().height())
        room = max(_SHARE_OF_DOCK * (self.parentWidget() or self).height() // row, _FEWEST_ROWS)
        return QSize(1, round(min(max(self.count(), _FEWEST_ROWS), room + 0.4) * row))

    def minimumSizeHint(self) -> QSize:
        return QSize(1, _row_height(self.fontMetrics().height()))

    def _select(self) -> None:
        chosen = [item.data(_ID) for item in self.selectedItems()]
        if not chosen:
            self._refresh()  # one recording is always on show
            return
        current = self.currentItem()
        shown = current.data(_ID) if current and current.isSelected() else chosen[0]
        self._document.select_recording(shown, chosen)

    def _remove(self) -> None:
        self._document.remove_recording(*self._document.selection)

    def _tick(self, ticked: bool) -> None:
        self._document.tick(self._document.selection, ticked)


def _design(recording: Recording) -> str:
    dose = "" if recording.dose is None else f"{recording.dose:g} {recording.dose_unit}".strip()
    return ", ".join(filter(None, [recording.group, dose, recording.day]))


class _TwoLines(QStyledItemDelegate):
    """The name, and below it the verdict, the state and its place in the design."""

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        return QSize(1, _row_height(option.fontMetrics.height()))

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        theme, state, box = colours(), RecordingStatus(index.data(STATE)), option.rect
        verdict = index.data(VERDICT) if state in _JUDGED else ""
        symbol, role = LOOKS[verdict] if verdict else _LOOKS[state]
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(theme.note_fill))
            painter.fillRect(box.x(), box.y(), 3, box.height(), QColor(theme.accent))
        left, top = box.x() + 10, box.center().y() - _SYMBOL // 2
        icon(symbol, getattr(theme, role)).paint(painter, left, top, _SYMBOL, _SYMBOL)
        text = box.adjusted(_SYMBOL + 18, _PAD, -_PAD, -_PAD)
        remark = "  ·  ".join(
            filter(None, [VERDICTS.get(verdict), state.value, index.data(_DESIGN)])
        )
        for line, colour, side, cut in (
            (index.data(), theme.text, Qt.AlignmentFlag.AlignTop, Qt.TextElideMode.ElideMiddle),
            (remark, theme.muted, Qt.AlignmentFlag.AlignBottom, Qt.TextElideMode.ElideRight),
        ):
            painter.setPen(QColor(colour))
            painter.drawText(text, side, option.fontMetrics.elidedText(line, cut, text.width()))
        painter.restore()


def _row_height(line: int) -> int:
    return 2 * (line + _PAD)


class RecordingsPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.listing = RecordingList(document)
        self.calibration = CalibrationForm(document)
        self.plane, self.details = PlaneForm(document), DetailsForm(document)
        self.verdict = VerdictCard()
        self.facts, self.trouble = plain_label(role="muted"), plain_label(role="error")
        self.warnings, self.notes = plain_label(role="warning"), plain_label(role="muted")
        self.locate = QPushButton("Locate the movie…")
        self.columns = QPushButton("Choose the columns…")
        self.columns.setToolTip("See which column is read as what, and change it")
        self.sheet = QPushButton("Days, doses and notes…")
        self.sheet.setToolTip("Describe all recordings at once, in a sheet")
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
        column.addWidget(self.verdict)
        column.addWidget(self.warnings)
        column.addWidget(self.facts)
        column.addWidget(self.notes)
        column.addStretch(1)
        for widget in (self.columns, self.sheet, self.samples, self.remove):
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
        self.sheet.clicked.connect(document.sheet_requested)
        self.samples.clicked.connect(document.sample_sheet_requested)
        self.remove.clicked.connect(self.listing.remove.trigger)
        for signal in (document.changed, document.recording_selected, document.failures_changed):
            signal.connect(self._refresh)
        for signal in (document.selection_changed, document.qualities_changed):
            signal.connect(self._refresh)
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
        self.verdict.show_quality(document.qualities.get(recording.id) if count == 1 else None)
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
        notices = [*calibration_notices(recording), *recording.source_notices]
        # Those of stale tracks may speak of a frame rate or setting that has been corrected since.
        if recording.tracking and recording.is_tracked(document.settings):
            notices += recording.tracking.notices
        for label, are_notes in ((self.warnings, False), (self.notes, True)):
            messages = (item.text for item in notices if (item.severity == "note") == are_notes)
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
