"""Every recording, with where it stands."""

from PySide6.QtCore import (
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QSignalBlocker,
    QSize,
    Qt,
)
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import (
    QFrame,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from rtgui.gui.state.document import Document
from rtgui.gui.state.recording_status import RecordingStatus, state_of
from rtgui.gui.widgets.actions import make_action
from rtgui.gui.widgets.fields import plain_tooltip
from rtgui.gui.widgets.theme import colours, icon

_ID, STATE, _GROUP = (Qt.ItemDataRole.UserRole + offset for offset in range(3))
_FEWEST_ROWS, _SHARE_OF_DOCK = 2, 0.36
_PAD, _SYMBOL = 4, 20
_HINT = "Click with Ctrl or Shift to select several, and describe them at once."
# A shape as well as a colour, for those who cannot tell the colours apart.
_LOOKS = {
    RecordingStatus.MISSING: ("file-question-outline", "error"),
    RecordingStatus.UNCALIBRATED: ("ruler", "warning"),
    RecordingStatus.FAILED: ("alert-circle-outline", "error"),
    RecordingStatus.READY: ("circle-outline", "muted"),
    RecordingStatus.WAITING: ("clock-outline", "link"),
    RecordingStatus.RUNNING: ("progress-clock", "link"),
    RecordingStatus.STALE: ("update", "warning"),
    RecordingStatus.TRACKED: ("check-circle-outline", "good"),
    RecordingStatus.REPEATED: ("content-duplicate", "muted"),
    RecordingStatus.ANALYSED: ("check-circle", "good"),
}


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
        self.addAction(self.remove)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.itemSelectionChanged.connect(self._select)
        for signal in (document.changed, document.selection_changed, document.failures_changed):
            signal.connect(self._refresh)
        for signal in (document.recording_selected, document.busy_changed):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        document, recordings = self._document, self._document.experiment.recordings
        selection = document.selection
        with QSignalBlocker(self):
            while self.count() > len(recordings):
                self.takeItem(self.count() - 1)
            while self.count() < len(recordings):
                self.addItem(QListWidgetItem())
            for row, recording in enumerate(recordings):
                item = self.item(row)
                item.setText(recording.name)
                item.setToolTip(
                    plain_tooltip(f"{recording.name}\n{recording.source.path}\n{_HINT}")
                )
                item.setData(_ID, recording.id)
                item.setData(STATE, state_of(recording, document).value)
                item.setData(_GROUP, recording.group)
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
        selection = self._document.selection
        if len(selection) == 1:
            self._document.remove_recording(selection[0])
        elif selection:
            with self._document.one_step(f"Remove {len(selection)} recordings"):
                for recording in selection:
                    self._document.remove_recording(recording)


class _TwoLines(QStyledItemDelegate):
    """The name, and below it the state and the group."""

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
        symbol, role = _LOOKS[state]
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(theme.note_fill))
            painter.fillRect(box.x(), box.y(), 3, box.height(), QColor(theme.accent))
        left, top = box.x() + 10, box.center().y() - _SYMBOL // 2
        icon(symbol, getattr(theme, role)).paint(painter, left, top, _SYMBOL, _SYMBOL)
        text = box.adjusted(_SYMBOL + 18, _PAD, -_PAD, -_PAD)
        remark = "  ·  ".join(filter(None, [state.value, index.data(_GROUP)]))
        for line, colour, side, cut in (
            (index.data(), theme.text, Qt.AlignmentFlag.AlignTop, Qt.TextElideMode.ElideMiddle),
            (remark, theme.muted, Qt.AlignmentFlag.AlignBottom, Qt.TextElideMode.ElideRight),
        ):
            painter.setPen(QColor(colour))
            painter.drawText(text, side, option.fontMetrics.elidedText(line, cut, text.width()))
        painter.restore()


def _row_height(line: int) -> int:
    return 2 * (line + _PAD)
