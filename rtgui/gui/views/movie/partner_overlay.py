"""While a track waits to be joined: the tracks that are likely to be the same cell."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from rtgui.gui.views.movie.trail_overlay import steps
from rtgui.gui.widgets.marks import add_to, line, pen
from rtgui.processing.report.overlay.polylines import Polylines
from rtgui.processing.report.overlay.symbols import OUTLINE_COLOUR
from rtgui.processing.report.overlay.track_data import TrackData
from rtgui.processing.tracks.joins import Gap

COLOUR = "#ffd166"
_LABEL_STEPS = 8  # along the partner, clear of the place where they all meet


class PartnerOverlay:
    def __init__(self, view: pg.ViewBox) -> None:
        self.rows = np.arange(0)
        self._view = view
        self._outline = line(pen(OUTLINE_COLOUR, 5))
        self._paths = line(pen(COLOUR, 3))
        self._bridges = line(pen(COLOUR, 1.5, style=Qt.PenStyle.DotLine))
        self._labels: list[pg.TextItem] = []
        add_to(view, 18, self._outline, self._paths)
        add_to(view, 25, self._bridges)

    def show(self, paths: Polylines | None, tracks: TrackData | None, gaps: list[Gap]) -> None:
        self.rows = np.arange(0)
        for curve in (self._outline, self._paths, self._bridges):
            curve.clear()
        while self._labels:
            self._view.removeItem(self._labels.pop())
        if paths is None or tracks is None or not gaps:
            return
        self.rows = np.concatenate([paths.rows_of(gap.other) for gap in gaps])
        for curve in (self._outline, self._paths):
            curve.setData(**steps(paths, self.rows))
        ends = [row for gap in gaps for row in (gap.row, gap.other_row)]
        self._bridges.setData(paths.x[ends], paths.y[ends], connect="pairs")
        for rank, gap in enumerate(gaps):
            rows = paths.rows_of(gap.other)
            row = np.clip(gap.other_row + _LABEL_STEPS * int(np.sign(gap.seconds)), *rows[[0, -1]])
            label = pg.TextItem(tracks.name(gap.other), COLOUR, fill=OUTLINE_COLOUR + "c8")
            label.setAnchor((1.3, -0.2 - 1.05 * rank))  # or those of stuck cells would pile up
            label.setPos(paths.x[row], paths.y[row])
            add_to(self._view, 25, label)
            self._labels.append(label)
