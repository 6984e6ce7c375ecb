"""The selected track on the movie: its path, its tumbles, and where its cell is now."""

import numpy as np
import pyqtgraph as pg

from rtgui.gui.review.polylines import Polylines
from rtgui.gui.review.state import Display
from rtgui.gui.review.track_data import TrackData
from rtgui.gui.views.movie.trail_overlay import steps
from rtgui.gui.widgets.marks import HEURISTIC, MODEL, OUTLINE_COLOUR, Mark, add_to, line, place

_MOST_SMOOTH_STEPS = 3_000
_ROOMY_STEP = 5  # screen pixels between points, from which marks have their full size


def _usual_step(paths: Polylines, rows: np.ndarray) -> float:
    lengths = np.hypot(np.diff(paths.x[rows]), np.diff(paths.y[rows]))
    return float(np.median(lengths)) if len(lengths) else 0.0


class SelectionOverlay:
    def __init__(self, view: pg.ViewBox) -> None:
        self._usual_step = 0.0
        self.position: tuple[float, float] | None = None  # at the frame, or nearest in time
        self._paths: Polylines | None = None
        self._rows = np.arange(0)
        self._outline = line(pg.mkPen(OUTLINE_COLOUR, width=4))
        self._kept = line(pg.mkPen("w", width=2))
        self._left_out = line(pg.mkPen("#9aa1a9", width=1.5))
        self._heuristic, self._model = HEURISTIC.scatter(), MODEL.scatter()
        self._halo = Mark("", OUTLINE_COLOUR, "s", 28, hollow=True).scatter()
        self._cell = Mark("", "w", "s", 25, hollow=True).scatter()
        add_to(view, 20, self._outline)
        add_to(view, 21, self._left_out, self._kept)
        add_to(view, 22, self._model, self._heuristic, self._halo, self._cell)

    def set_track(
        self, paths: Polylines | None, tracks: TrackData | None, track: int | None, display: Display
    ) -> None:
        self._paths = paths
        rows = self._rows = np.arange(0) if paths is None else paths.rows_of(track)
        if paths is None or tracks is None or not display.selected:
            for curve in (self._outline, self._kept, self._left_out):
                curve.clear()
            for scatter in (self._heuristic, self._model):
                place(scatter)
            return
        kept = paths.kept[rows] & paths.kept[paths.previous[rows]]
        self._usual_step = _usual_step(paths, rows)
        smooth = len(rows) <= _MOST_SMOOTH_STEPS
        for curve, own in (
            (self._outline, rows),
            (self._kept, rows[kept]),
            (self._left_out, rows[~kept]),
        ):
            curve.setData(**steps(paths, own), antialias=smooth)
        for scatter, marked in (
            (self._heuristic, rows[tracks.heuristic[rows] & display.heuristic]),
            (self._model, rows[tracks.model[rows] & display.model]),
        ):
            place(scatter, paths.x[marked], paths.y[marked])

    def fit_marks(self, units_per_pixel: float) -> None:
        """Marks shrink as the path does, or they would hide it."""
        share = min(max(round(self._usual_step / units_per_pixel / _ROOMY_STEP, 1), 0.6), 1)
        for scatter, mark in ((self._heuristic, HEURISTIC), (self._model, MODEL)):
            if scatter.opts["size"] != share * mark.size:
                scatter.setSize(share * mark.size)

    def show_frame(self, frame: int) -> None:
        paths, self.position, seen = self._paths, None, False
        if paths is not None and len(self._rows):
            row = self._rows[np.abs(paths.frame[self._rows] - frame).argmin()]
            self.position = float(paths.x[row]), float(paths.y[row])
            seen = bool(paths.frame[row] == frame)
        for box in (self._halo, self._cell):
            box.setVisible(seen)
            if self.position:
                box.setData(pos=[self.position])
