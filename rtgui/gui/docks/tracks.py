"""The Tracks panel: the list, the filters, the heuristic and the limits."""

from functools import partial

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    QSignalBlocker,
    Qt,
)
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QSizePolicy,
    QTableView,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.review import editing
from rtgui.gui.review.editing import TrackActions
from rtgui.gui.review.panels import VisiblePanel
from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.controls import (
    ChoiceField,
    NumberField,
    align_fields,
    button,
    fill,
    plain_label,
    plain_tooltip,
    scrolling_column,
    show_text,
)
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.gui.widgets.plots import LimitHistogram
from rtgui.gui.widgets.theme import colours
from rtgui.processing.report.overlay.track_data import ALL, REJECTED, TrackData, status_text
from rtgui.processing.settings import FilterSettings
from rtgui.processing.tracks.marks import spans

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_SELECT = QItemSelectionModel.SelectionFlag.ClearAndSelect | QItemSelectionModel.SelectionFlag.Rows
_MOST_RANGES = 100  # of selected rows; Qt goes through them all for each cell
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

# A setting: the measure that it limits, that measure in words, and the reason that it gives.
_FILTERS = {
    "min_duration_s": ("duration_s", "Duration, s", "short"),
    "min_displacement_um": ("displacement_um", "Displacement, µm", "stuck"),
    "max_circling_rad_s": ("circling_rad_s", "Circling, rad/s", "circling"),
}
_LEARNED = "trim_s", "min_duration_s", "min_displacement_um"
_BINS = 40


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
            first, *others = [mark.label for mark in tracks.kinds.values()] or ["Tumble"]
            heading = "Turns" if others else f"{first}s"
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

    def lift(self, rows: np.ndarray) -> None:
        """Puts these rows at the top."""
        self.beginResetModel()
        self._rows, self.listed = (
            np.append(each[rows], np.delete(each, rows)) for each in (self._rows, self.listed)
        )
        self.endResetModel()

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
    """Its selected rows are the selected tracks."""

    def __init__(self, state: ViewerState) -> None:
        super().__init__()
        self._state = state
        document = self._document = state.document
        self._status, self._following, self._picking = ALL, False, False
        self.tracks = TrackModel(self)
        self.setModel(self.tracks)
        self.setAccessibleName("Tracks")
        self.setToolTip("Click a track to see it in the movie. Ctrl or Shift selects several")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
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
        header.setSelectionModel(QItemSelectionModel(self.tracks, self))  # or it reads every row
        for column, (_, heading, _) in enumerate(_COLUMNS):
            width = self.fontMetrics().horizontalAdvance(heading.split()[0])
            header.resizeSection(column, width + (22 if column == 0 else 14))
        self.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)

        self.tracks.modelReset.connect(self._follow_order)
        self.selectionModel().selectionChanged.connect(self._pick)
        for signal in (document.track_selected, state.chosen_changed):
            signal.connect(self._follow_selection)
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

    def selectionCommand(
        self, index: _Index, event: QEvent | None = None
    ) -> QItemSelectionModel.SelectionFlag:
        # Stepping with Shift+N must not extend the selection.
        return _SELECT if self._following else super().selectionCommand(index, event)

    def _follow_selection(self) -> None:
        if self._picking:
            return
        rows = np.flatnonzero(np.isin(self.tracks.listed, self._state.selection))
        first, last = spans(0 * rows, np.diff(rows) != 1)
        if len(first) > _MOST_RANGES:
            self.tracks.lift(rows)  # which leads back here
            return
        selection = QItemSelection()
        for top, bottom in zip(rows[first].tolist(), rows[last].tolist(), strict=True):
            selection.select(self.tracks.index(top, 0), self.tracks.index(bottom, 0))
        self._following = True
        if len(rows):
            index = self.tracks.index(int(rows[0]), 0)
            self.setCurrentIndex(index)
            hints = QAbstractItemView.ScrollHint
            self.scrollTo(index, hints.PositionAtTop if len(rows) > 1 else hints.EnsureVisible)
        self.selectionModel().select(selection, _SELECT)
        self._following = False

    def _pick(self) -> None:
        if self._following:
            return
        selected = np.zeros(len(self.tracks.listed), bool)
        selection = self.selectionModel().selection()
        for part in map(selection.at, range(selection.count())):
            selected[part.top() : part.bottom() + 1] = True
        tracks, joining = self.tracks.listed[selected], self._state.joining is not None
        self._picking = True
        if len(tracks) == 1:
            self._state.pick(int(tracks[0]))
        else:
            self._state.choose(tracks)
        self._picking = False
        if joining:
            self._follow_selection()  # a join leaves the first track selected


class ListTab(QWidget):
    def __init__(self, state: ViewerState, actions: TrackActions) -> None:
        super().__init__()
        self._state, document = state, state.document
        self.status = ChoiceField()
        self.status.setToolTip("Which tracks to list, and to step through")
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.table = TrackTable(state)
        self.refusal = plain_label(role="warning")
        self.partners: list[QPushButton] = []
        self._offers = QVBoxLayout()
        edits = actions.exclude, actions.restore, actions.cut, actions.join
        more = actions.add_point, actions.remove_point, actions.score
        self.table.addActions(edits)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

        above, below, lowest = QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        above.addWidget(self.status, 1)
        above.addWidget(button(actions.previous_track))
        above.addWidget(button(actions.next_track))
        self.buttons = [button(action, labelled=True, flat=False) for action in (*edits, *more)]
        for at, made in enumerate(self.buttons):
            made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            if at >= len(edits):
                made.setMinimumWidth(1)  # their long names must not widen the dock
            (below if at < len(edits) else lowest).addWidget(made)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 6, 4, 4)
        column.setSpacing(4)
        column.addLayout(above)
        column.addWidget(self.table, 1)
        column.addWidget(self.refusal)
        column.addLayout(self._offers)
        column.addLayout(below)
        column.addLayout(lowest)

        self.status.activated.connect(self._choose)
        actions.refused.connect(self._explain)
        for signal in (document.track_selected, document.changed):
            signal.connect(self._forget)
        self._state.tracks_changed.connect(self._count)
        self._state.joining_changed.connect(self._offer_partners)
        self._count()
        self._forget()

    def _offer_partners(self) -> None:
        tracks = self._state.tracks
        while self.partners:
            self.partners[-1].hide()
            self.partners.pop().deleteLater()
        for gap in self._state.partners if tracks else ():
            assert tracks is not None
            offer = QPushButton(f"Track {tracks.name(gap.other)}: {gap}".replace("&", "&&"))
            offer.setToolTip("Join this track. The likeliest is at the top.")
            offer.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            offer.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            offer.clicked.connect(partial(self._join, gap.other))
            self._offers.addWidget(offer)
            self.partners.append(offer)

    def _join(self, other: int) -> None:
        self._state.pick(other)

    def _count(self) -> None:
        tracks, chosen = self._state.tracks, self.status.currentData()
        choices = {ALL: "All tracks", "": "Kept", REJECTED: "Rejected"}
        # The chosen reason stays on offer when its last track has gone.
        for reason in [*(tracks.table.reasons if tracks else []), chosen]:
            if reason is not None and reason not in choices:
                choices[reason] = f"Rejected: {status_text(reason).lower()}"
        self.status.clear()
        for status, text in choices.items():
            self.status.addItem(f"{text} ({tracks.table.count(status) if tracks else 0:,})", status)
        self.status.setCurrentIndex(max(self.status.findData(chosen), 0))

    def _choose(self) -> None:
        self.table.show_only(self.status.currentData())

    def _explain(self, why: str) -> None:
        show_text(self.refusal, why)

    def _forget(self) -> None:
        show_text(self.refusal, "")


class FiltersTab(QWidget):
    def __init__(self, state: ViewerState) -> None:
        super().__init__()
        self._state = state
        document = self._document = state.document
        self.form = SettingsForm(document, "filters")
        self.histograms, self.counts = {}, {}
        area, column = scrolling_column()
        fill(self, area)
        column.setSpacing(2)
        column.addWidget(self.form)
        for name in _FILTERS:
            lower = name.startswith("min")
            self.counts[name] = plain_label(role="muted")
            histogram = self.histograms[name] = LimitHistogram(
                "Drag the line: tracks on its grey side are rejected. Counts are on a logarithmic "
                "scale, and leave out the tracks that are already rejected above. The last bar "
                "includes all higher values.",
                lower=lower,
                upper=not lower,
            )
            histogram.dragged.connect(partial(self._drag, name))
            column.addSpacing(4)
            column.addWidget(self.counts[name])
            column.addWidget(histogram, 10)
        column.addStretch(1)
        self._state.tracks_changed.connect(self._show_tracks)
        document.changed.connect(self._show_limits)
        self._show_tracks()

    def _settings(self) -> FilterSettings:
        """With what was learned for the recording on show."""
        recording, settings = self._document.recording, self._document.settings
        return recording.filters(settings) if recording else settings.filters

    def _show_tracks(self) -> None:
        tracks, settings = self._state.tracks, self._settings()
        table = tracks.table if tracks and tracks.review else None
        for count in self.counts.values():
            count.setVisible(table is not None)
        if table is not None:
            remaining = ~(table.having("excluded") | table.having("outside"))
            for name, (measure, title, reason) in _FILTERS.items():
                values, histogram = table.columns[measure][remaining], self.histograms[name]
                self.counts[name].setText(f"{title}: rejects {table.count(reason):,}")
                remaining &= ~table.having(reason)
                if not histogram.dragging:
                    # The last bar holds the long tail, which would squeeze the limit to one side.
                    usual = np.percentile(values, 90) if len(values) else 0
                    top = max(usual, 2 * getattr(settings, name)) or 1
                    counts, edges = np.histogram(values.clip(0, top), _BINS, (0, top))
                    histogram.show_counts(edges, counts)
        self._show_limits()

    def _show_limits(self) -> None:
        settings = self._settings()
        for name in _LEARNED:
            with QSignalBlocker(learned := self.form.fields[name]):
                learned.setValue(round(getattr(settings, name), 3))  # type: ignore[attr-defined]
        for name, field in self.form.fields.items():
            field.setEnabled(settings.enabled or name == "enabled")
        for name, histogram in self.histograms.items():
            histogram.setVisible(settings.enabled and not self.counts[name].isHidden())
            histogram.show_limits(getattr(settings, name))

    def _drag(self, name: str, _: int, value: float) -> None:
        # The field keeps the value within the setting's range.
        self.form.fields[name].setValue(value)  # type: ignore[attr-defined]


_OF_TUMBLES = (
    "The model finds the tumbles (circles) by itself. The heuristic (triangles) is a second "
    "opinion. To give yours, select a track and mark its turns, or score blind."
)


class TumblesTab(QWidget):
    def __init__(self, state: ViewerState, actions: TrackActions) -> None:
        super().__init__()
        self._state, document = state, state.document
        self.smoothing = SettingsForm(document, "smoothing")
        self.heuristic = SettingsForm(document, "heuristic")
        self.summary = plain_label(role="note")
        area, column = scrolling_column()
        fill(self, area)
        column.addWidget(plain_label(_OF_TUMBLES, "muted"))
        column.addSpacing(6)
        for title, form in (("Smoothing", self.smoothing), ("Heuristic", self.heuristic)):
            column.addWidget(plain_label(title, "heading"))
            column.addWidget(form)
            column.addSpacing(6)
        align_fields(self.smoothing, self.heuristic)
        column.addWidget(self.summary)
        column.addWidget(button(actions.score, labelled=True, flat=False))
        self.hint = plain_label("Select a track to watch its marks change.", "muted")
        column.addWidget(self.hint)
        column.addStretch(1)
        self._state.tracks_changed.connect(self._refresh)
        document.track_selected.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        tracks, text = self._state.tracks, ""
        if tracks and tracks.review:
            count = int(tracks.review.tumbles["kept"].sum())
            text = f"Heuristic tumbles on kept tracks: {count:,}"
            if tracks.modelled:
                text += f"\nDisagreements with the model: {len(tracks.disagreements):,}"
        show_text(self.summary, text)
        self.hint.setVisible(self._state.document.track is None)


class LimitsTab(QWidget):
    def __init__(self, state: ViewerState, actions: TrackActions) -> None:
        super().__init__()
        self._playback = state.playback
        document = self._document = state.document
        self.region = QCheckBox("Limit the region")
        self.region.setToolTip(actions.region.toolTip())
        self.extent = plain_label(role="muted")
        self.first, self.last = NumberField(), NumberField()
        rows = QGridLayout()
        rows.setColumnStretch(1, 1)
        for row, field, name, action in (
            (0, self.first, "first", actions.start_here),
            (1, self.last, "last", actions.end_here),
        ):
            field.setDecimals(0)
            field.setToolTip(f"The {name} frame that is analysed")
            field.valueChanged.connect(self._set_frames)
            rows.addWidget(QLabel(name.capitalize()), row, 0)
            rows.addWidget(field, row, 1)
            rows.addWidget(button(action, labelled=True, flat=False), row, 2)
        rows.addWidget(button(actions.all_frames, labelled=True, flat=False), 2, 1)

        area, column = scrolling_column()
        fill(self, area)
        hint = "Points outside these limits are left out of this recording's analysis."
        for widget in (plain_label(hint), plain_label("Region", "heading"), self.region):
            column.addWidget(widget)
        column.addWidget(self.extent)
        column.addSpacing(6)
        column.addWidget(plain_label("Frames", "heading"))
        column.addLayout(rows)
        column.addStretch(1)

        self.region.clicked.connect(actions.region.trigger)
        for signal in (document.changed, document.recording_selected):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        recording, frames = self._document.recording, self._playback.frames or range(1)
        self.setEnabled(recording is not None)
        region = recording.limits.region if recording else None
        self.region.setChecked(region is not None)
        self.extent.setText("The whole field is used.")
        if recording and region:
            size = recording.calibration.pixel_size
            scale, unit = (size.value, "µm") if size else (1, "px")
            width, height = region.right - region.left, region.bottom - region.top
            self.extent.setText(
                f"{width * scale:.0f} × {height * scale:.0f} {unit}. "
                "Drag the rectangle or its handles on the movie."
            )
        first, last = (recording and recording.limits.frames) or (frames[0], frames[-1])
        for field, value, low, high in (
            (self.first, first, frames[0], last),
            (self.last, last, first, frames[-1]),
        ):
            with QSignalBlocker(field):
                field.setRange(low, high)
                field.setValue(value)

    def _set_frames(self) -> None:
        chosen, frames = (int(self.first.value()), int(self.last.value())), self._playback.frames
        if frames:
            whole = chosen == (frames[0], frames[-1])
            editing.set_frame_range(self._document, None if whole else chosen)


class TracksPanel(VisiblePanel):
    def __init__(self, state: ViewerState, actions: TrackActions) -> None:
        super().__init__(state, "reviewing")
        document = state.document
        self.summary, self.stale = plain_label(role="heading"), plain_label(role="warning")
        self.listing, self.filters = ListTab(state, actions), FiltersTab(state)
        self.tumbles, self.limits = TumblesTab(state, actions), LimitsTab(state, actions)
        self.tabs = QTabWidget()
        for tab, title, help in (
            (self.listing, "List", "Browse and edit the tracks"),
            (self.filters, "Filters", "Choose which tracks the analysis uses"),
            (self.tumbles, "Tumbles", "Smoothing, and the heuristic that marks tumbles"),
            (self.limits, "Limits", "Analyse only a region or a range of frames"),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(tab, title), help)
        # Qt would put the focus in a tab's first field, which swallows the keys of the review.
        self.tabs.currentChanged.connect(lambda _: self.tabs.setFocus())
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 6, 6, 4)
        for widget in (self.summary, self.stale, self.tabs):
            column.addWidget(widget)
        for signal in (document.changed, document.recording_selected, self.state.tracks_changed):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        recording = self.document.recording
        self.summary.setText(self._summary())
        stale = (
            recording and recording.tracking and not recording.is_tracked(self.document.settings)
        )
        edits = ", and carries your edits over" if recording and recording.edits else ""
        advice = f"These tracks are stale. Run all makes them anew{edits}."
        show_text(self.stale, advice if stale else "")

    def _summary(self) -> str:
        recording, tracks = self.document.recording, self.state.tracks
        if recording is None:
            return "Open a movie or a table of tracks."
        if not recording.calibration.complete:
            return "Enter the frame rate and the pixel size first."
        if recording.tracking is None:
            return "This recording has not been tracked yet."
        if tracks is None or tracks.review is None:
            return self.state.problem or "Measuring the tracks…"
        seconds = tracks.paths.kept.sum() / tracks.review.fps
        kept, total = tracks.table.count(""), tracks.table.count(ALL)
        return f"{kept:,} of {total:,} tracks kept, {seconds:,.0f} s in all"
