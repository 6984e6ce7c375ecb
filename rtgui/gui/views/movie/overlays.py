"""What is drawn on the movie: trails, the selected track, its likely partners, found cells."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtWidgets import QGraphicsEllipseItem, QGraphicsItem

from rtgui.gui.review.previews import Segmented
from rtgui.gui.widgets.marks import ACCEPTED, REJECTED, add_to, line, pen, place, resize, scatter
from rtgui.processing.report.overlay import style as styles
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
from rtgui.processing.report.overlay.symbols import (
    CIRCLE,
    HEURISTIC,
    OUTLINE_COLOUR,
    PATH,
    RUN_COLOURS,
    Symbol,
)
from rtgui.processing.report.overlay.track_data import Polylines, TrackData
from rtgui.processing.tracks.joins import Gap

_MOST_WIDE_STEPS = 4_000  # beyond this, lines are one pixel wide, which Qt draws far faster
_MOST_HEADS = 4_000
_HEAD = Symbol("", "w", CIRCLE, 9, hollow=True)
_LARGEST_HEAD = 120

_MOST_SMOOTH_STEPS = 3_000
_ROOMY_STEP = 3  # screen pixels between points, from which marks have their full size

COLOUR = "#ffd166"
_LABEL_STEPS = 8  # along the partner, clear of the place where they all meet

_RING_OVER_CELL = 3.5  # diameters, that of the cell being a disc's of its area
_MOST_MARKS = 4_000  # the mask still shows every object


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
        self.every, self._trail_start = 1, 0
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
        self._frame, self._trail_start = frame, frame - trail_frames + 1
        if self._paths is not None and not self._style.whole:
            self._draw(self.rows_on_show())
        self._draw_heads()

    def rows_on_show(self) -> np.ndarray:
        """Also those of tracks that are too many to draw."""
        if self._paths is None or self._style.whole:
            return np.flatnonzero(self._shown)
        rows = self._paths.rows_between(self._trail_start, self._frame)
        return rows[self._shown[rows]]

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


def _usual_step(paths: Polylines, rows: np.ndarray) -> float:
    lengths = np.hypot(np.diff(paths.x[rows]), np.diff(paths.y[rows]))
    return float(np.median(lengths)) if len(lengths) else 0.0


class SelectionOverlay:
    def __init__(self, view: pg.ViewBox) -> None:
        self.position: tuple[float, float] | None = None  # at the frame, or nearest in time
        self.seen = False  # whether the cell is in the frame
        self._paths: Polylines | None = None
        self._tracks: TrackData | None = None
        self._style, self._rows = Style(), np.arange(0)
        self._usual_step, self._radius, self._units_per_pixel = 0.0, 0.0, 1.0
        self._outline = line(pen(OUTLINE_COLOUR, 4))
        self._parts = [line(pg.mkPen()) for _ in range(2 + len(RUN_COLOURS))]
        add_to(view, 20, self._outline)
        add_to(view, 21, *self._parts)
        self._marks, self._ring = MarkLayer(view, 22), _CellRing(view)

    def set_track(
        self, paths: Polylines | None, tracks: TrackData | None, track: int | None, style: Style
    ) -> None:
        self._paths, self._tracks, self._style = paths, tracks, style
        rows = self._rows = np.arange(0) if paths is None else paths.rows_of(track)
        self._radius = styles.cell_radius(tracks, track)
        for curve in (self._outline, *self._parts):
            curve.clear()
        if paths is None or tracks is None or not style.selected:
            self._marks.show(None, {})
            return
        self._usual_step = _usual_step(paths, rows)
        smooth = len(rows) <= _MOST_SMOOTH_STEPS
        self._outline.setData(**steps(paths, rows), antialias=smooth)
        parts = styles.path_parts(tracks, rows, style).items()
        for curve, (symbol, own) in zip(self._parts, parts, strict=False):
            stroke = pen(symbol.colour, 2)
            curve.setData(**steps(paths, own), antialias=smooth, pen=stroke)
        self._marks.show(paths, styles.path_marks(tracks, rows, style))

    def fit_marks(self, units_per_pixel: float) -> None:
        """Marks shrink as the path does, or they would hide it."""
        self._units_per_pixel = units_per_pixel
        share = round(self._usual_step / units_per_pixel / _ROOMY_STEP, 1)
        self._marks.scale(min(max(share, 0.7), 1))

    def show_frame(self, frame: int, image: pg.ImageItem | None) -> None:
        paths, tracks, self.position, self.seen = self._paths, self._tracks, None, False
        if paths is not None and tracks is not None and len(self._rows):
            row = int(self._rows[np.abs(paths.frame[self._rows] - frame).argmin()])
            self.position = float(paths.x[row]), float(paths.y[row])
            self.seen = bool(paths.frame[row] == frame)
            marks = styles.marks_at(tracks, row, self._style) * self._style.selected
            radius = max(self._radius, styles.SMALLEST_RING * self._units_per_pixel)
            colour, text = (*marks, PATH)[0].colour, ", ".join(mark.label for mark in marks)
            self._ring.place(*self.position, radius, colour, text, image)
        self._ring.show(self.seen)


class _CellRing:
    """Within it the frame is drawn once more, over everything, so that nothing hides the cell."""

    def __init__(self, view: pg.ViewBox) -> None:
        self._hole, self._halo, self._ring = (QGraphicsEllipseItem() for _ in range(3))
        self._hole.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape)
        self._hole.setPen(Qt.PenStyle.NoPen)
        self._patch = pg.ImageItem(axisOrder="row-major")
        self._patch.setParentItem(self._hole)
        self._halo.setPen(pen(OUTLINE_COLOUR, 4))
        self._label = pg.TextItem(anchor=(0, 1), fill=OUTLINE_COLOUR + "c8")
        self._said = "", ""
        add_to(view, 24, self._hole, self._halo, self._ring, self._label)

    def place(
        self, x: float, y: float, radius: float, colour: str, text: str, image: pg.ImageItem | None
    ) -> None:
        for item in (self._hole, self._halo, self._ring):
            item.setRect(QRectF(x - radius, y - radius, 2 * radius, 2 * radius))
        if (text, colour) != self._said:
            self._said = text, colour
            self._ring.setPen(pen(colour, 2))
            self._label.setText(text, colour)
        self._label.setPos(x + 0.8 * radius, y - 0.8 * radius)
        left, top = (max(math.floor(at - radius) - 1, 0) for at in (x, y))
        side = math.ceil(2 * radius) + 4
        patch = None if image is None else image.image[top : top + side, left : left + side]
        self._patch.setVisible(patch is not None and patch.size > 0)
        if image is not None and patch is not None and patch.size:
            self._patch.setImage(patch, autoLevels=False, levels=None, lut=image.lut)
            self._patch.setPos(left - 0.5, top - 0.5)

    def show(self, visible: bool) -> None:
        for item in (self._hole, self._halo, self._ring):
            item.setVisible(visible)
        self._label.setVisible(visible and bool(self._said[0]))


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


class CellOverlay:
    def __init__(self, view: pg.ViewBox) -> None:
        self._view = view
        self._shown: Segmented | None = None
        self._accepted, self._rejected = scatter(ACCEPTED), scatter(REJECTED)
        add_to(view, 15, self._rejected, self._accepted)

    def show(self, segmented: Segmented | None) -> None:
        if segmented is not self._shown:
            self._shown = segmented
            self.redraw()

    def redraw(self) -> None:
        """Rings grow with the zoom, so that they surround a cell and do not hide it."""
        if self._shown is None:
            place(self._accepted)
            place(self._rejected)
            return
        cells, pixel_size = self._shown.found.cells, self._shown.pixel_size
        points = cells[["x_um", "y_um"]].to_numpy() / pixel_size
        accepted = cells["accepted"].to_numpy()
        area = cells.loc[accepted, "area_um2"].median() if accepted.any() else 0
        ring = _RING_OVER_CELL * 2 * math.sqrt(area / math.pi)
        ring *= self._view.width() / self._view.viewRect().width() / pixel_size
        for item, own, size in (
            (self._accepted, points[accepted], round(min(max(ring, 10), 100))),
            (self._rejected, points[~accepted], REJECTED.size),
        ):
            own = own[:: max(1, math.ceil(len(own) / _MOST_MARKS))]
            item.clear()
            resize(item, size)
            place(item, own[:, 0], own[:, 1])
