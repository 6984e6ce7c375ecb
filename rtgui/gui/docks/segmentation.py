"""The settings that find cells, with their effect on the frame on show."""

import numpy as np
from PySide6.QtWidgets import QButtonGroup, QHBoxLayout, QRadioButton

from rtgui.gui.review.panels import PreviewStatus, VisiblePanel
from rtgui.gui.review.previews import Segmented
from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.fields import NumberField, plain_label
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.gui.widgets.layout import fill, scrolling_column, show_text
from rtgui.gui.widgets.limit_histogram import LimitHistogram
from rtgui.processing.settings.tracking import AUTOMATIC, RECIPE_SETTINGS
from rtgui.processing.tracks.tracked import Learned

_LAYERS = {
    "raw": "The frame as it was recorded",
    "subtracted": "Its filtered difference from the background: what the threshold sees",
    "mask": "The objects above the threshold: white if accepted, brown if rejected",
}
# For each recipe, what dragging the line sets, and the caption of the histogram.
_THRESHOLDS = {
    "auto": ("least_contrast", "Peaks by contrast. Cells need {} grey levels"),
    "paper": ("manual_threshold", "Pixels by contrast. The threshold is {} grey levels"),
    "trackpy": ("minmass", "Features by mass. They need {}"),
}


class SegmentationPanel(VisiblePanel):
    def __init__(self, state: ViewerState) -> None:
        super().__init__(state, "segmenting")
        document = state.document
        self._preview = self.state.previews.cells
        self.form = SettingsForm(document, "segmentation")
        self.learned = plain_label()
        for name in AUTOMATIC:
            self._number(name).setSpecialValueText("Automatic")
        self.status = PreviewStatus(document, self._preview)
        self.threshold = plain_label(role="muted")
        self.histogram = LimitHistogram(
            "How many there are, on a logarithmic scale. Drag the line to set your own threshold.",
            lower=True,
        )
        area, column = scrolling_column()
        fill(self, area)
        column.addWidget(self.form)
        column.addWidget(self.learned)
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
        others = {
            name for key, own in RECIPE_SETTINGS.items() for name in own if key != settings.recipe
        }
        others |= {"reject_at_edge"} if settings.recipe == "trackpy" else set()
        self.form.show_only(self.form.fields.keys() - others)
        if segmented is not None and segmented.settings.recipe != settings.recipe:
            segmented = None
        self._show_learned(segmented.found.learned if segmented else None)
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
        name, caption = _THRESHOLDS[settings.recipe]
        given = getattr(settings, name) if manual or settings.recipe != "paper" else 0
        threshold = given or found.threshold
        caption = caption.format(np.format_float_positional(threshold, 4, False, False, "-"))
        caption = f"{caption}, for {found.polarity} cells"
        if settings.recipe == "auto" and not given:
            caption += "; sharp ones may have less"
        self.threshold.setText(f"{caption}. Drag the line to change it.")
        if not self.histogram.dragging:
            self.histogram.show_counts(*_coarse(found.histogram_edges, found.histogram_counts))
            self.histogram.show_limits(threshold)

    def _number(self, name: str) -> NumberField:
        field = self.form.fields[name]
        assert isinstance(field, NumberField)
        return field

    def _show_learned(self, learned: Learned | None) -> None:
        show_text(
            self.learned,
            f"Cells are about {learned.width_um:.2g} µm wide and {learned.length_um:.2g} µm long. "
            f"Objects of up to {learned.longest_um:.0f} µm are accepted." if learned else "",
        )  # fmt: skip

    def _counts(self, segmented: Segmented) -> str:
        counts = segmented.found.cells["reason"].value_counts()
        rejected = "".join(f", {count:,} {why}" for why, count in counts.items() if why)
        return f"Frame {segmented.frame}: {counts.get('', 0):,} accepted{rejected}"

    def _set_threshold(self, _: int, value: float) -> None:
        recipe = self.document.settings.segmentation.recipe
        values: dict[str, object] = {_THRESHOLDS[recipe][0]: min(max(value, 0), 1e10)}
        if recipe == "paper":
            values["threshold_method"] = "manual"
        changed = self.document.settings.changed("segmentation", **values)
        self.document.set_settings(changed, "Set the threshold", merge_key="dragged threshold")


def _coarse(edges: np.ndarray, counts: np.ndarray, most: int = 128) -> tuple[np.ndarray, ...]:
    """At most `most` bins, which end at the last that holds any pixel."""
    used = int(np.flatnonzero(counts).max(initial=0)) + 1
    starts = np.arange(0, used, -(-used // most))
    return edges[[*starts, used]], np.add.reduceat(counts[:used], starts)
