"""The list of tracks. It reads arrays, so its cost hardly grows with their number."""

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.fields import plain_tooltip
from rtgui.gui.widgets.theme import colours
from rtgui.processing.report.overlay.track_data import ALL, TrackData, status_text
from rtgui.processing.swimming.patterns import Turn

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
# A column of the review's tracks, its heading and its tooltip.
_COLUMNS = (
    ("track", "Track", "The track's number or name"),
    ("span_s", "Time\ns", "How long the whole track lasts"),
    ("mean_speed_um_s", "Speed\nµm/s", "Mean speed over the whole track"),
    ("tumbles", "Tumbles", "How many tumbles the heuristic recognises on the whole track"),
    ("reason", "Status", "Whether the analysis uses the track and, if not, why"),
)
_TIME, _COUNT, _STATUS = 1, 3, 4
_BRIEF_REASONS = {"excluded": "Excluded", "outside": "Outside", "stuck": "Moves little"}
# Looking an enum up takes longer than all the rest of `data`, which Qt calls for every role.
_DISPLAY, _ALIGNMENT = int(_Role.DisplayRole), int(_Role.TextAlignmentRole)
_FOREGROUND, _TOOLTIP = int(_Role.ForegroundRole), int(_Role.ToolTipRole)
_Align = Qt.AlignmentFlag
_ALIGNMENTS = [
    int(side | _Align.AlignVCenter)
    for side in (*[_Align.AlignRight] * 3, _Align.AlignHCenter, _Align.AlignLeft)
]


class TrackModel(QAbstractTableModel):
    """`listed` holds the track numbers from top to bottom."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.listed = self._rows = np.arange(0)
        self._tracks: TrackData | None = None
        self._status, self.by_model = ALL, True
        self._columns = list(_COLUMNS)
        self._sorting = 0, Qt.SortOrder.AscendingOrder

    def show(self, tracks: TrackData | None, status: str, by_model: bool) -> None:
        """It counts the marks that the trails carry: the model's, or else the heuristic's."""
        self.beginResetModel()
        self._tracks, self._status, self.by_model = tracks, status, by_model
        self._columns = list(_COLUMNS)
        if tracks is not None and tracks.modelled and by_model:
            heading = "Tumbles" if set(tracks.kinds) <= {Turn.TUMBLE} else "Turns"
            self._columns[_COUNT] = "marks", heading, f"How many {heading.lower()} the model marks"
        self.listed = self._rows = np.arange(0)
        if tracks is not None and tracks.review is not None:
            rows = np.flatnonzero(tracks.table.having(status))
            column, order = self._sorting
            keys = (tracks.table.reason_codes if column == _STATUS else self._values(column))[rows]
            keys = keys if order == Qt.SortOrder.AscendingOrder else -keys  # NaN stays last
            self._rows = rows[np.argsort(keys, kind="stable")]
            self.listed = tracks.paths.ids[self._rows]
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = max(column, 0), order
        self.show(self._tracks, self._status, self.by_model)

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(_COLUMNS)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> object:
        if orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole:
            return self._columns[section][1]
        if orientation == Qt.Orientation.Horizontal and role == _Role.ToolTipRole:
            return self._columns[section][2] + ". Click to sort."
        return None

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> object:
        if role == _DISPLAY:
            return self._text(index.row(), index.column())
        if role == _ALIGNMENT:
            return _ALIGNMENTS[index.column()]
        if role == _FOREGROUND and self._reason(index.row()):
            return QColor(colours().muted)
        if role == _TOOLTIP and index.column() in (0, _STATUS):
            return plain_tooltip(self._text(index.row(), index.column(), in_full=True))
        return None

    def _values(self, column: int) -> np.ndarray:
        assert self._tracks is not None
        return self._tracks.table.columns[self._columns[column][0]]

    def _reason(self, row: int) -> str:
        assert self._tracks is not None
        return self._tracks.table.reasons[self._tracks.table.reason_codes[self._rows[row]]]

    def _text(self, row: int, column: int, in_full: bool = False) -> str:
        assert self._tracks is not None
        if column == 0:
            return self._tracks.name(int(self.listed[row]))
        if column == _STATUS:
            restored = self._tracks.table.columns["restored"][self._rows[row]]
            reason = self._reason(row)
            if reason == "short" and in_full:
                left = self._tracks.table.columns["duration_s"][self._rows[row]]
                return f"{status_text(reason)}: {left:.1f} s are left once its ends are trimmed"
            if reason in _BRIEF_REASONS and not in_full:
                return _BRIEF_REASONS[reason]
            return "Kept by hand" if restored and not reason else status_text(reason)
        value = self._values(column)[self._rows[row]]
        decimals = 0 if column == _COUNT else 2 if column == _TIME and 0 < value < 0.95 else 1
        return f"{value:.{decimals}f}" if np.isfinite(value) else "–"


class TrackTable(QTableView):
    """Its selected row is the document's selected track."""

    def __init__(self, state: ViewerState) -> None:
        super().__init__()
        self._state = state
        document = self._document = state.document
        self._status, self._following = ALL, False
        self.tracks = TrackModel(self)
        self.setModel(self.tracks)
        self.setAccessibleName("Tracks")
        self.setToolTip("Click a track to see it in the movie")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        for column, (_, heading, _) in enumerate(_COLUMNS):
            width = self.fontMetrics().horizontalAdvance(heading.split()[0])
            header.resizeSection(column, width + (22 if column == 0 else 14))
        self.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)

        self.tracks.modelReset.connect(self._follow_order)
        self.selectionModel().selectionChanged.connect(self._pick)
        document.track_selected.connect(self._follow_selection)
        self._state.tracks_changed.connect(self._reload)
        self._state.display_changed.connect(self._follow_display)
        self._reload()

    def show_only(self, status: str) -> None:
        self._status = status
        self._reload()

    def keyboardSearch(self, search: str) -> None:
        """Off: it would read every row, and letters are the keys of the review."""

    def _reload(self) -> None:
        self.tracks.show(self._state.tracks, self._status, self._state.display.model)

    def _follow_display(self) -> None:
        if self._state.display.model != self.tracks.by_model:
            self._reload()

    def _follow_order(self) -> None:
        tracks = self._state.tracks
        self._state.listed = self.tracks.listed if tracks and tracks.review else None
        self._follow_selection()

    def _follow_selection(self) -> None:
        track = self._document.track
        rows = np.arange(0) if track is None else np.flatnonzero(self.tracks.listed == track)
        self._following = True
        if len(rows):
            index = self.tracks.index(int(rows[0]), 0)
            self.setCurrentIndex(index)
            self.scrollTo(index)
        else:
            self.clearSelection()
        self._following = False

    def _pick(self, selected: QItemSelection) -> None:
        if not self._following and not selected.isEmpty():
            self._state.pick(int(self.tracks.listed[selected.first().top()]))
            self._follow_selection()  # a join leaves the first track selected
