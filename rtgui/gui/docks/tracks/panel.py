"""The panel's tabs, under a count that every change updates."""

from PySide6.QtWidgets import QTabWidget, QVBoxLayout

from rtgui.gui.docks.tracks.filters import FiltersTab
from rtgui.gui.docks.tracks.limits import LimitsTab
from rtgui.gui.docks.tracks.listing import ListTab
from rtgui.gui.docks.tracks.tumbles import TumblesTab
from rtgui.gui.review.panels import VisiblePanel
from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.track_actions import TrackActions
from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.widgets.layout import show_text
from rtgui.processing.report.overlay.track_data import ALL


class TracksPanel(VisiblePanel):
    def __init__(self, state: ViewerState, actions: TrackActions) -> None:
        super().__init__(state, "reviewing")
        document = state.document
        self.summary, self.stale = plain_label(role="heading"), plain_label(role="warning")
        self.listing, self.filters = ListTab(state, actions), FiltersTab(state)
        self.tumbles, self.limits = TumblesTab(state), LimitsTab(state, actions)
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
