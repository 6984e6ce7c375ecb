"""The settings behind speed, turning rate and the heuristic's marks."""

from PySide6.QtWidgets import QWidget

from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.gui.widgets.layout import align_fields, fill, scrolling_column, show_text


class TumblesTab(QWidget):
    def __init__(self, state: ViewerState) -> None:
        super().__init__()
        self._state, document = state, state.document
        self.smoothing = SettingsForm(document, "smoothing")
        self.heuristic = SettingsForm(document, "heuristic")
        self.summary = plain_label(role="note")
        area, column = scrolling_column()
        fill(self, area)
        for title, form in (("Smoothing", self.smoothing), ("Heuristic", self.heuristic)):
            column.addWidget(plain_label(title, "heading"))
            column.addWidget(form)
            column.addSpacing(6)
        align_fields(self.smoothing, self.heuristic)
        column.addWidget(self.summary)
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
