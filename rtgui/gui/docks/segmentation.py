"""The settings that find cells, with their effect on the frame on show."""

import numpy as np
from PySide6.QtWidgets import QButtonGroup, QHBoxLayout, QRadioButton

from rtgui.gui.review.panels import PreviewStatus, VisiblePanel
from rtgui.gui.review.previews import Segmented
from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.gui.widgets.layout import fill, scrolling_column
from rtgui.gui.widgets.limit_histogram import LimitHistogram

_LAYERS = {
    "raw": "The frame as it was recorded",
    "subtracted": "Its filtered difference from the background: what the threshold sees",
    "mask": "The objects above the threshold: white if accepted, brown if rejected",
}


class SegmentationPanel(VisiblePanel):
    def __init__(self, state: ViewerState) -> None:
        super().__init__(state, "segmenting")
        document = state.document
        self._preview = self.state.previews.cells
        self.form = SettingsForm(document, "segmentation")
        self.status = PreviewStatus(document, self._preview)
        self.threshold = plain_label(role="muted")
        self.histogram = LimitHistogram(
            "How many pixels differ from the background by how much, on a logarithmic scale. "
            "Drag the line to set a manual threshold.",
            lower=True,
        )
        area, column = scrolling_column()
        fill(self, area)
        column.addWidget(self.form)
        column.addSpacing(6)
        column.addLayout(self._layer_row())
        for widget in (self.status, self.histogram, self.threshold):
            column.addWidget(widget, 3 * (widget is self.histogram))
        column.addStretch(1)

        self.histogram.dragged.connect(self._set_threshold)
        for signal in (self._preview.changed, document.changed, document.recording_selected):
            signal.connect(self._refresh)
        self._refresh()

    def _layer_row(self) -> QHBoxLayout:
        row, group = QHBoxLayout(), QButtonGroup(self)
        row.addWidget(plain_label("Preview", "heading"), 1)
        self.layers = {}
        for number, (name, help) in enumerate(_LAYERS.items()):
            choice = self.layers[name] = QRadioButton(name.capitalize())
            choice.setToolTip(help)
            choice.setChecked(name == self.state.display.layer)
            group.addButton(choice, number)
            row.addWidget(choice)
        group.idClicked.connect(lambda number: self.state.set_display(layer=[*_LAYERS][number]))
        return row

    def _refresh(self) -> None:
        settings, segmented = self.document.settings.segmentation, self._preview.result
        manual = settings.threshold_method == "manual"
        self.form.fields["manual_threshold"].setEnabled(manual)
        for widget in (self.histogram, self.threshold):
            widget.setVisible(segmented is not None)
        for choice in self.layers.values():
            choice.setEnabled(segmented is not None)
        if segmented is None:
            self.status.show_outcome()
            return
        found = segmented.found
        warning = "\n".join(notice.message for notice in found.notices)
        self.status.show_outcome(self._counts(segmented), warning)
        threshold = settings.manual_threshold if manual else found.threshold
        self.threshold.setText(
            f"{'Manual' if manual else 'Kapur'} threshold: {threshold:.4g} grey levels, "
            f"for {found.polarity} cells. Drag the line to change it."
        )
        if not self.histogram.dragging:
            self.histogram.show_counts(*_coarse(found.histogram_edges, found.histogram_counts))
            self.histogram.show_limits(threshold)

    def _counts(self, segmented: Segmented) -> str:
        cells = segmented.found.cells
        rejected = cells["area_um2"].to_numpy()[~cells["accepted"].to_numpy()]
        small = int((rejected < segmented.settings.min_area_um2).sum())
        large = int((rejected > segmented.settings.max_area_um2).sum())
        cut = len(rejected) - small - large
        return (
            f"Frame {segmented.frame}: {len(cells) - len(rejected):,} accepted, "
            f"{small:,} too small, {large:,} too large{f', {cut:,} at the edge' if cut else ''}"
        )

    def _set_threshold(self, _: int, value: float) -> None:
        changed = self.document.settings.changed(
            "segmentation", threshold_method="manual", manual_threshold=min(max(value, 0), 1e10)
        )
        self.document.set_settings(changed, "Set the threshold", merge_key="dragged threshold")


def _coarse(edges: np.ndarray, counts: np.ndarray, most: int = 128) -> tuple[np.ndarray, ...]:
    """At most `most` bins, which end at the last that holds any pixel."""
    used = int(np.flatnonzero(counts).max(initial=0)) + 1
    starts = np.arange(0, used, -(-used // most))
    return edges[[*starts, used]], np.add.reduceat(counts[:used], starts)
