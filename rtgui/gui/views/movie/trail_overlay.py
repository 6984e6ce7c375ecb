"""Many tracks on the movie: their last moments, or all of them in full."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QGraphicsItem

from rtgui.gui.widgets.marks import add_to, line, pen, place, resize, scatter
from rtgui.processing.report.overlay.polylines import Polylines
from rtgui.processing.report.overlay.style import (
    FADED,
    MOST_COLOURS,
    MOST_STEPS,
    ON_TRAILS,
    Colouring,
    Placed,
    Style,
    cell_radius,
    thinned,
    trail_marks,
)
from rtgui.processing.report.overlay.symbols import CIRCLE, HEURISTIC, Symbol
from rtgui.processing.report.overlay.track_data import TrackData

_MOST_WIDE_STEPS = 4_000  # beyond this, lines are one pixel wide, which Qt draws far faster
_MOST_HEADS = 4_000
_HEAD = Symbol("", "w", CIRCLE, 9, hollow=True)
_LARGEST_HEAD = 120


def steps(paths: Polylines, rows: np.ndarray) -> dict[str, object]:
    """What a curve needs to draw the step that leads to each of `rows`."""
    ends = np.column_stack((paths.previous[rows], rows)).ravel()
    return {"x": paths.x[ends], "y": paths.y[ends], "connect": "pairs", "skipFiniteCheck": True}


class MarkLayer:
    """Symbols on rows of paths."""

    def __init__(self, view: pg.ViewBox, z: float, share: float = 1) -> None:
        self._view, self._z, self._share = view, z, share
        self._items: dict[Symbol, pg.ScatterPlotItem] = {}

    def show(self, paths: Polylines | None, marks: Placed) -> None:
        for symbol in marks.keys() - self._items.keys():
            self._items[symbol] = scatter(symbol)
            add_to(self._view, self._z + 0.5 * (symbol == HEURISTIC), self._items[symbol])
        self.scale(self._share)
        for symbol, item in self._items.items():
            rows = marks.get(symbol)
            place(item, *(() if paths is None or rows is None else (paths.x[rows], paths.y[rows])))

    def scale(self, share: float) -> None:
        self._share = share
        for symbol, item in self._items.items():
            resize(item, share * symbol.size)


class TrailOverlay:
    """`every` is above 1 while only every n-th track is drawn. `marked` is for the legend."""

    def __init__(self, view: pg.ViewBox) -> None:
        self.every = 1
        self.marked: list[Symbol] = []
        self.crowded = False  # there are too many turns in view to mark them
        self.colouring: Colouring | None = None
        self._view = view
        self._paths: Polylines | None = None
        self._tracks: TrackData | None = None
        self._shown = np.zeros(0, bool)
        self._style, self._frame, self._zoom = Style(), 0, 0.0
        self._drawn = self._present = np.arange(0)
        self._lines = [line(pg.mkPen()) for _ in range(MOST_COLOURS)]
        self._heads = [scatter(_HEAD) for _ in range(MOST_COLOURS)]
        add_to(view, 10, *self._lines)
        add_to(view, 12, *self._heads)
        self._marks, self._faded = MarkLayer(view, 13, ON_TRAILS), False

    def set_tracks(
        self, paths: Polylines | None, tracks: TrackData | None, style: Style, hidden: int | None
    ) -> None:
        """A preview's paths have no `tracks`."""
        self._paths, self._tracks, self._style, self.every = paths, tracks, style, 1
        self._drawn = self._present = np.arange(0)
        self.colouring = None if paths is None else Colouring(paths, tracks, style)
        if paths is not None:
            self._shown = paths.on_kept_track | style.rejected
            self._shown[paths.rows_of(hidden)] = False
        modes = QGraphicsItem.CacheMode
        colours = self.colouring.colours if self.colouring else ()
        for slot, (curve, heads) in enumerate(zip(self._lines, self._heads, strict=True)):
            curve.clear()
            place(heads)
            # Whole tracks stay as they are while the movie plays, so they are drawn only once.
            curve.setCacheMode(modes.DeviceCoordinateCache if style.whole else modes.NoCache)
            curve.setZValue(9 if slot == len(colours) - 1 else 10)
            if slot < len(colours):
                heads.setPen(pen(colours[slot], 1.5))
        self._draw_marks()

    def fit_view(self, units_per_pixel: float) -> None:
        """Rings grow with the zoom, so that they surround a cell and do not hide it."""
        self._zoom = 1 / units_per_pixel
        size = round(2 * cell_radius(self._tracks) * self._zoom)
        for heads in self._heads:
            resize(heads, min(max(size, _HEAD.size), _LARGEST_HEAD))
        self._draw_marks()

    def fade(self, faded: bool) -> None:
        """Lets a selected path stand out: the others fade, and lose their marks."""
        if faded != self._faded:
            self._faded = faded
            self._draw_marks()
        for item in (*self._lines, *self._heads):
            item.setOpacity(FADED if faded else 1)

    def show_area(self, area: QRectF) -> None:
        """Draws whole tracks. Where there are too many, zooming in brings out the rest."""
        paths = self._paths
        if paths is None or not self._style.whole:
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
        if self._paths is not None and not self._style.whole:
            rows = self._paths.rows_between(frame - trail_frames + 1, frame)
            self._draw(rows[self._shown[rows]])
        self._draw_heads()

    def _draw_heads(self) -> None:
        paths, colouring = self._paths, self.colouring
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
        self._draw_marks()

    def row_at(self, x: float, y: float, reach: float, first: np.ndarray) -> int | None:
        """The drawn row nearest to a point; the `first` rows win, then cells, then trails."""
        paths = self._paths
        if paths is None:
            return None
        to_cells = np.hypot(paths.x[self._present] - x, paths.y[self._present] - y)
        for rows, distances in (
            (first, paths.distances(first, x, y)),
            (self._present, to_cells),
            (self._drawn, paths.distances(self._drawn, x, y)),
        ):
            if len(rows) and distances.min() <= reach:
                return int(rows[distances.argmin()])
        return None

    def _draw(self, rows: np.ndarray) -> None:
        assert self._paths is not None and self.colouring is not None
        rows, self.every = thinned(self._paths, rows, MOST_STEPS)
        self._drawn = rows
        colour = self.colouring.of(rows)
        for slot, name in enumerate(self.colouring.colours):
            stroke = pen(name, 1.8) if len(rows) <= _MOST_WIDE_STEPS else pg.mkPen(name)
            self._lines[slot].setData(**steps(self._paths, rows[colour == slot]), pen=stroke)

    def _draw_marks(self) -> None:
        paths, tracks = self._paths, self._tracks
        marks: Placed | None = {}
        if paths is not None and tracks is not None and not self._faded:
            area = self._view.viewRect().getCoords()
            marks = trail_marks(
                tracks, paths, self._drawn, self._style, area, self._present, self._zoom
            )
        self.marked, self.crowded = list(marks or ()), marks is None
        self._marks.show(paths, marks or {})
