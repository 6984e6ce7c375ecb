"""Every recording, with where it stands."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QSize, Qt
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
_FEWEST_ROWS, _MOST_ROWS = 2, 5
_PAD, _SYMBOL = 6, 20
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
        self.remove = make_action(self, "Remove", "Remove this recording", self._remove, "Del")
        self.remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.addAction(self.remove)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.currentRowChanged.connect(self._select)
        for signal in (document.changed, document.recording_selected, document.failures_changed):
            signal.connect(self._refresh)
        document.busy_changed.connect(self._refresh)

    def _refresh(self) -> None:
        document, recordings = self._document, self._document.experiment.recordings
        with QSignalBlocker(self):
            while self.count() > len(recordings):
                self.takeItem(self.count() - 1)
            while self.count() < len(recordings):
                self.addItem(QListWidgetItem())
            for row, recording in enumerate(recordings):
                item = self.item(row)
                item.setText(recording.name)
                item.setToolTip(plain_tooltip(f"{recording.name}\n{recording.source.path}"))
                item.setData(_ID, recording.id)
                item.setData(STATE, state_of(recording, document).value)
                item.setData(_GROUP, recording.group)
                if recording is document.recording:
                    self.setCurrentRow(row)
        rows = min(max(len(recordings), _FEWEST_ROWS), _MOST_ROWS + 0.4)
        self.setFixedHeight(round(rows * _row_height(self.fontMetrics().height())))

    def _select(self, row: int) -> None:
        if row >= 0:
            self._document.select_recording(self.item(row).data(_ID))

    def _remove(self) -> None:
        if recording := self._document.recording:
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
