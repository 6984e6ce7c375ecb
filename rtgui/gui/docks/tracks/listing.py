"""The table of tracks, and the buttons that edit the selected one."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from rtgui.gui.docks.tracks.table import TrackTable
from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.track_actions import TrackActions
from rtgui.gui.widgets.actions import button
from rtgui.gui.widgets.fields import ChoiceField, plain_label
from rtgui.gui.widgets.layout import show_text
from rtgui.processing.report.overlay.track_data import ALL, REJECTED, status_text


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
        self.table.addActions(edits)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

        above, below = QHBoxLayout(), QHBoxLayout()
        above.addWidget(self.status, 1)
        above.addWidget(button(actions.previous_track))
        above.addWidget(button(actions.next_track))
        self.buttons = [button(action, labelled=True, flat=False) for action in edits]
        for made in self.buttons:
            made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            below.addWidget(made)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 6, 4, 4)
        column.setSpacing(4)
        column.addLayout(above)
        column.addWidget(self.table, 1)
        column.addWidget(self.refusal)
        column.addLayout(self._offers)
        column.addLayout(below)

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
