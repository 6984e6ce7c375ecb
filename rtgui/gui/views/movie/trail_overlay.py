"""Many tracks on the movie: their last moments, or all of them in full."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QGraphicsItem

from rtgui.gui.review.polylines import Polylines
from rtgui.gui.review.state import Display
from rtgui.gui.review.track_data import TrackData
from rtgui.gui.widgets.marks import HEURISTIC, MODEL, Mark, add_to, line, place
from rtgui.processing.report.content import GREEN, PURPLE, VERMILION, YELLOW

# Orange and sky blue are left to the tumble marks.
TRACK_COLOURS = (GREEN, PURPLE, YELLOW, VERMILION, "#5b7cfa")
SPEED_COLOURS = ("#7e3fd1", "#b12a90", "#d6556d", "#f1844b", "#feb72d", "#f0f921")
STATES = (
    Mark("Run", GREEN),
    Mark("Heuristic", HEURISTIC.colour),
    Mark("Model", MODEL.colour),
    Mark("Both", "#ffffff"),
)
LEFT_OUT = Mark("Left out", "#7d848c")

MOST_STEPS = 40_000  # more would stall the window
_MOST_WIDE_STEPS = 4_000  # beyond this, lines are one pixel wide, which Qt draws far faster
_MOST_HEADS = 4_000


class Colouring:
    """Sorts rows into colours. The last is for the points that the analysis leaves out."""

    def __init__(self, paths: Polylines, tracks: TrackData | None, display: Display) -> None:
        self._paths, self._tracks, self._display = paths, tracks, display
        self._by = display.colour if tracks and tracks.review else "track"
        states = tuple(state.colour for state in STATES)
        own = {"track": TRACK_COLOURS, "speed": SPEED_COLOURS, "state": states}[self._by]
        self.colours = (*own, LEFT_OUT.colour)

    def legend(self) -> list[Mark]:
        tracks, display = self._tracks, self._display
        if tracks and self._by == "speed":
            step = _speed_step(tracks)
            marks = [Mark(f"{step * i:g}", colour) for i, colour in enumerate(SPEED_COLOURS)]
            return [*marks[:-1], Mark(f"from {marks[-1].label} µm/s", SPEED_COLOURS[-1])]
        if tracks and self._by == "state":
            model = display.model and tracks.modelled
            shown = True, display.heuristic, model, display.heuristic and model
            return [state for state, on in zip(STATES, shown, strict=True) if on]
        return []

    def of(self, rows: np.ndarray) -> np.ndarray:
        tracks, display, left_out = self._tracks, self._display, len(self.colours) - 1
        if tracks and self._by == "speed":
            passed = np.floor(tracks.speed[rows] / _speed_step(tracks))
            index = np.nan_to_num(passed.clip(0, left_out - 1), nan=left_out).astype(int)
        elif tracks and self._by == "state":
            heuristic = tracks.heuristic[rows] & display.heuristic
            index = heuristic + 2 * (tracks.model[rows] & display.model)
        else:
            index = self._paths.track[rows] % left_out
        return np.where(self._paths.kept[rows], index, left_out)


def _speed_step(tracks: TrackData) -> float:
    """The round range of speeds that each colour stands for."""
    return float(f"{tracks.fast_speed / len(SPEED_COLOURS):.1g}")


def thinned(paths: Polylines, rows: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    """About `most` of `rows` at most, from every n-th track; and that n."""
    every = max(1, math.ceil(len(rows) / most))
    if every == 1:
        return rows, 1
    every += every % len(TRACK_COLOURS) == 0  # or all would have the same colour
    ordinal = paths.ordinal[rows]
    return rows[ordinal % every == ordinal[0] % every], every


def steps(paths: Polylines, rows: np.ndarray) -> dict[str, object]:
    """What a curve needs to draw the step that leads to each of `rows`."""
    ends = np.column_stack((paths.previous[rows], rows)).ravel()
    return {"x": paths.x[ends], "y": paths.y[ends], "connect": "pairs", "skipFiniteCheck": True}


class TrailOverlay:
    """`every` is above 1 while only every n-th track is drawn."""

    def __init__(self, view: pg.ViewBox) -> None:
        self.every = 1
        self._paths: Polylines | None = None
        self._colouring: Colouring | None = None
        self._shown = np.zeros(0, bool)
        self._whole, self._frame = False, 0
        self._drawn = self._present = np.arange(0)
        slots = range(len(SPEED_COLOURS) + 1)
        self._lines = [line(pg.mkPen()) for _ in slots]
        self._heads = [Mark("", "w", "o", 9, hollow=True).scatter() for _ in slots]
        add_to(view, 10, *self._lines)
        add_to(view, 12, *self._heads)

    def set_tracks(
        self,
        paths: Polylines | None,
        colouring: Colouring | None,
        whole: bool,
        rejected: bool,
        hidden_track: int | None,
    ) -> None:
        self._paths, self._colouring, self._whole, self.every = paths, colouring, whole, 1
        self._drawn = self._present = np.arange(0)
        if paths is not None:
            self._shown = paths.on_kept_track | rejected
            self._shown[paths.rows_of(hidden_track)] = False
        modes = QGraphicsItem.CacheMode
        colours = colouring.colours if colouring else ()
        for slot, (curve, heads) in enumerate(zip(self._lines, self._heads, strict=True)):
            curve.clear()
            place(heads)
            # Whole tracks stay as they are while the movie plays, so they are drawn only once.
            curve.setCacheMode(modes.DeviceCoordinateCache if whole else modes.NoCache)
            curve.setZValue(9 if slot == len(colours) - 1 else 10)
            if slot < len(colours):
                heads.setPen(pg.mkPen(colours[slot], width=1.5))

    def fade(self, faded: bool) -> None:
        """Lets a selected path stand out from a tangle of whole tracks."""
        for curve in self._lines:
            curve.setOpacity(0.45 if faded and self._whole else 1)

    def show_area(self, area: QRectF) -> None:
        """Draws whole tracks. Where there are too many, zooming in brings out the rest."""
        paths = self._paths
        if paths is None or not self._whole:
            return
        shown = self._shown
        if len(paths) > MOST_STEPS:
            dx, dy = 0.6 * area.width(), 0.6 * area.height()
            x, y = area.center().toTuple()  # type: ignore[misc]
            shown = shown & (abs(paths.x - x) < dx) & (abs(paths.y - y) < dy)
        self._draw(np.flatnonzero(shown))
        self._draw_heads()

    def show_frame(self, frame: int, trail_frames: int) -> None:
        self._frame = frame
        if self._paths is not None and not self._whole:
            rows = self._paths.rows_between(frame - trail_frames + 1, frame)
            self._draw(rows[self._shown[rows]])
        self._draw_heads()

    def _draw_heads(self) -> None:
        paths, colouring = self._paths, self._colouring
        if paths is None or colouring is None:
            return
        rows = paths.rows_between(self._frame, self._frame)
        if self.every > 1:  # no ring without its track
            rows = rows[(paths.ordinal[rows] - paths.ordinal[self._drawn[0]]) % self.every == 0]
        rows = self._present = thinned(paths, rows[self._shown[rows]], _MOST_HEADS)[0]
        colour = colouring.of(rows)
        for slot in range(len(colouring.colours)):
            own = rows[colour == slot]
            place(self._heads[slot], paths.x[own], paths.y[own])

    def row_at(self, x: float, y: float, reach: float) -> int | None:
        """The drawn row nearest to a point; a cell in this frame wins over any trail."""
        paths = self._paths
        if paths is None:
            return None
        to_cells = np.hypot(paths.x[self._present] - x, paths.y[self._present] - y)
        to_steps = paths.distances(self._drawn, x, y)
        for rows, distances in ((self._present, to_cells), (self._drawn, to_steps)):
            if len(rows) and distances.min() <= reach:
                return int(rows[distances.argmin()])
        return None

    def _draw(self, rows: np.ndarray) -> None:
        assert self._paths is not None and self._colouring is not None
        rows, self.every = thinned(self._paths, rows, MOST_STEPS)
        self._drawn = rows
        width = 1.8 if len(rows) <= _MOST_WIDE_STEPS else 1
        colour = self._colouring.of(rows)
        for slot, name in enumerate(self._colouring.colours):
            pen = pg.mkPen(name, width=width)
            self._lines[slot].setData(**steps(self._paths, rows[colour == slot]), pen=pen)
