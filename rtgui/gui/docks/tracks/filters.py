"""The track filters, each over a histogram of what it measures."""

from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.gui.widgets.layout import fill, scrolling_column
from rtgui.gui.widgets.limit_histogram import LimitHistogram
from rtgui.processing.settings import FilterSettings

# A setting: the measure that it limits, that measure in words, and the reason that it gives.
_FILTERS = {
    "min_duration_s": ("duration_s", "Duration, s", "short"),
    "min_displacement_um": ("displacement_um", "Displacement, µm", "stuck"),
    "max_circling_rad_s": ("circling_rad_s", "Circling, rad/s", "circling"),
}
_LEARNED = "trim_s", "min_duration_s", "min_displacement_um"
_BINS = 40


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
