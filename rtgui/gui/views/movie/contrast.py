"""The pop-up that sets which grey levels are shown as black and as white."""

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from rtgui.gui.review.state import ViewerState
from rtgui.gui.widgets.limit_histogram import LimitHistogram
from rtgui.processing.report.overlay.levels import sample_of

_BINS = 96


class ContrastPanel(QWidget):
    def __init__(self, state: ViewerState) -> None:
        super().__init__()
        self._state = state
        self.histogram = LimitHistogram(
            "Drag the two lines. This changes only how the movie is shown, never a result.",
            lower=True,
            upper=True,
        )
        self.histogram.setMinimumSize(320, 110)
        self._levels = QLabel()
        self.automatic = QPushButton("Auto")
        self.automatic.setToolTip("Span the grey levels of this frame")
        row = QHBoxLayout()
        row.addWidget(self._levels, 1)
        row.addWidget(self.automatic)
        column = QVBoxLayout(self)
        column.addWidget(self.histogram)
        column.addLayout(row)
        self.histogram.dragged.connect(self._drag)
        self.automatic.clicked.connect(lambda: state.set_levels(None))
        state.feed.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        raw, levels = self._state.feed.picture.raw, self._state.feed.levels
        if raw is None or levels is None or not self.isVisible():
            return
        self._levels.setText(f"Black at {levels[0]:.5g}, white at {levels[1]:.5g}")
        if self.histogram.dragging:
            return
        values = sample_of(raw)
        low, high = float(values.min()), float(values.max())
        width = (high - low) / _BINS or 1.0
        if raw.dtype.kind != "f":
            width = np.ceil(width)  # or whole grey levels would make a comb
        # Room on both sides lets the contrast be lowered too.
        edges = np.arange(
            low - 0.2 * (high - low) - width, high + 0.2 * (high - low) + 2 * width, width
        )
        self.histogram.show_counts(edges, np.histogram(values, edges)[0])
        self.histogram.show_limits(*levels)

    def _drag(self, side: int, value: float) -> None:
        if levels := self._state.feed.levels:
            low, high = (value, levels[1]) if side == 0 else (levels[0], value)
            if low < high:
                self._state.set_levels((low, high))
