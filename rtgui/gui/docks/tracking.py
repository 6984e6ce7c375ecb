"""The settings that find cells and link them, with their effect on the frames on show."""

from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QButtonGroup, QHBoxLayout, QPushButton, QRadioButton

from rtgui.gui.review.panels import PreviewStatus, VisiblePanel
from rtgui.gui.review.previews import Linked, Segmented
from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.controls import NumberField, fill, plain_label, scrolling_column, show_text
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.gui.widgets.plots import LimitHistogram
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

_BINS = 48
# A limit that this share of links comes close to is cutting real ones off.
_NEAR_LIMIT, _MOST_NEAR_LIMIT = 0.85, 0.05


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


class TrackingPanel(VisiblePanel):
    def __init__(self, state: ViewerState) -> None:
        super().__init__(state, "linking")
        document = state.document
        self._preview = self.state.previews.links
        self.form = SettingsForm(document, "tracking")
        self.length = NumberField()
        self.length.setDecimals(0)
        self.length.setRange(2, 200)
        self.length.setValue(self.state.display.linked_frames)
        self.length.setSuffix(" frames")
        self.length.setToolTip("How many frames the preview links, from the one on show")
        self.status = PreviewStatus(document, self._preview)
        self.histogram = LimitHistogram(
            "The speed of each link, on a logarithmic scale of counts. The line is the highest "
            "speed: drag it to well beyond the bulk of the links.",
            upper=True,
        )
        self._caption = plain_label("Speed of the links, µm/s", "muted")
        self.outcome, self.warning = plain_label(), plain_label(role="warning")
        self.track = QPushButton("Track this recording")
        self.track.setProperty("role", "primary")
        self.track.setToolTip("Find and link the cells in every frame of the selected movie")
        self._lay_out()

        self.length.valueChanged.connect(lambda n: self.state.set_display(linked_frames=int(n)))
        self.histogram.dragged.connect(self._set_speed)
        self.track.clicked.connect(self._request_tracking)
        for signal in (self._preview.changed, document.changed, document.recording_selected):
            signal.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        area, column = scrolling_column()
        fill(self, area)
        row = QHBoxLayout()
        row.addWidget(plain_label("Preview", "heading"), 1)
        row.addWidget(self.length)
        column.addWidget(self.form)
        column.addSpacing(6)
        column.addLayout(row)
        for widget in (self.status, self.histogram, self._caption):
            column.addWidget(widget, 3 * (widget is self.histogram))
        column.addSpacing(10)
        for widget in (plain_label("Whole recording", "heading"), self.outcome, self.warning):
            column.addWidget(widget)
        column.addWidget(self.track)
        column.addStretch(1)

    def _refresh(self) -> None:
        self._show_recording()
        linked = self._preview.result
        self._show_settings(linked)
        for widget in (self.histogram, self._caption):
            widget.setVisible(linked is not None)
        if linked is None:
            self.status.show_outcome()
        else:
            self._show_preview(linked)

    def _show_settings(self, linked: Linked | None) -> None:
        """A learned speed stands in the field, so that typing over it overrules it."""
        recipe = self.document.settings.segmentation.recipe
        own = {"auto": {"learn_speed"}, "trackpy": {"search_range_px"}}.get(recipe, set())
        self.form.show_only({"max_speed_um_s", "max_gap_frames"} | own)
        field: Any = self.form.fields["max_speed_um_s"]
        if field.value() != (limit := self._limit(linked)):
            with QSignalBlocker(field):
                field.setValue(limit)

    def _limit(self, linked: Linked | None) -> float:
        settings = self.document.settings.tracking
        learned = linked.learned_speed if linked and settings.learn_speed else None
        return round(learned) if learned else settings.max_speed_um_s

    def _show_preview(self, linked: Linked) -> None:
        limit, speeds = self._limit(linked), linked.speeds
        summary = (
            f"Frames {linked.frames[0]} to {linked.frames[-1]}: {len(linked.paths.ids):,} tracks, "
            f"{len(speeds):,} links, {linked.gaps:,} of them across a gap"
        )
        tight = len(speeds) and (speeds > _NEAR_LIMIT * limit).mean() > _MOST_NEAR_LIMIT
        advice = "Many links come close to the highest speed. Raise it, or fast cells are lost."
        self.status.show_outcome(summary, advice if tight else "")
        if not self.histogram.dragging:
            counts, edges = np.histogram(speeds, _BINS, (0, 1.5 * limit))
            self.histogram.show_counts(edges, counts)
            self.histogram.show_limits(limit)

    def _show_recording(self) -> None:
        recording = self.document.recording
        tracking = recording.tracking if recording else None
        self.track.setEnabled(recording is not None and recording.source.kind == "movie")
        if recording is None or tracking is None:
            self.outcome.setText("Not tracked yet.")
            show_text(self.warning, "")
            return
        tracks = np.count_nonzero(np.diff(tracking.points["track"].to_numpy()))
        tracks += len(tracking.points) > 0
        outcome = f"{tracks:,} tracks with {len(tracking.points):,} points."
        if tracking.learned:
            least = recording.filters(self.document.settings).min_displacement_um
            outcome += f" A swimmer must get {least:.3g} µm from its start."
        notes = [notice.message for notice in tracking.notices if notice.severity == "note"]
        self.outcome.setText("\n".join([outcome, *notes]))
        warnings = [notice.message for notice in tracking.notices if notice.severity != "note"]
        if not recording.is_tracked(self.document.settings):
            warnings = ["These tracks are stale: settings have changed since. Track again."]
        show_text(self.warning, "\n".join(warnings))

    def _set_speed(self, _: int, value: float) -> None:
        self.form.fields["max_speed_um_s"].setValue(value)  # type: ignore[attr-defined]

    def _request_tracking(self) -> None:
        if recording := self.document.recording:
            self.document.tracking_requested.emit(recording.id)
