"""The region and the range of frames that the analysis of a recording is limited to."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from rtgui.gui.review import editing
from rtgui.gui.review.state import ViewerState
from rtgui.gui.review.track_actions import TrackActions
from rtgui.gui.widgets.actions import button
from rtgui.gui.widgets.fields import NumberField, plain_label
from rtgui.gui.widgets.layout import fill, scrolling_column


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
