"""What is drawn of a recording, and in which grey levels, colours and shapes."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from rtgui.processing.core.memory import recycled
from rtgui.processing.report.overlay import symbols
from rtgui.processing.report.overlay.symbols import LEFT_OUT, PATH, Symbol
from rtgui.processing.report.overlay.track_data import Polylines, TrackData

Levels = tuple[float, float]  # the grey levels shown as black and as white

_SAMPLED_PIXELS = 300_000
_BRIGHTEST_BACKGROUND = 0.68  # of white; on a brighter one, light trails and marks are lost

MOST_COLOURS = 9  # three for runs, the heuristic's, four for turns, and what is left out
MOST_STEPS = 40_000  # more would stall the window
FADED = 0.45  # the opacity of other tracks beside a selected one
SMALLEST_RING = 9  # the radius around a selected cell, in screen pixels
ON_TRAILS = 0.65  # the size of marks there, over that on a selected path
_MOST_MARKS = 150  # on the trails in view; more would hide them
_TRAIL_S, _TRAIL_FRAMES = 1.0, (10, 60)
_CELL_RADIUS_UM = 3.0

Area = tuple[float, float, float, float]  # left, top, right and bottom, in the movie's pixels
Placed = dict[Symbol, np.ndarray]  # the rows at which each symbol stands

CLOSE_UP_UM = 60.0  # the side of a view of one cell


def sample_of(image: np.ndarray) -> np.ndarray:
    """Enough of an image's finite values to judge its contrast by."""
    stride = max(1, round((image.size / _SAMPLED_PIXELS) ** 0.5))
    values = image[::stride, ::stride].ravel()
    values = values[np.isfinite(values)]
    return values if len(values) else np.zeros(1)


def automatic_levels(image: np.ndarray) -> Levels:
    # Cells cover very little of a frame, so hardly any pixels may saturate.
    low, usual, high = np.percentile(sample_of(image), [0.005, 50, 99.995])
    high = max(high, low + (usual - low) / _BRIGHTEST_BACKGROUND)
    return float(low), float(high if high > low else low + 1)


def to_screen(image: np.ndarray, levels: Levels) -> np.ndarray:
    """`image` in 8 bits, black to white between `levels`."""
    low, high = levels
    gain = np.float32(255 / max(high - low, 1e-12))
    screen = recycled(image.shape, np.uint8)
    for row in range(0, len(image), 64):  # strips stay in the processor's cache
        strip = np.subtract(image[row : row + 64], low, dtype=np.float32)
        strip *= gain
        if image.dtype.kind == "f":
            strip[np.isnan(strip)] = 0
        screen[row : row + 64] = strip.clip(0, 255, out=strip)
    return screen


@dataclass(frozen=True)
class Style:
    trails: bool = True
    whole: bool = False  # whole tracks, in place of the last moments of each
    rejected: bool = True
    selected: bool = True  # the path of the selected track, and its marks
    colour: str = "track"  # or "speed", "state"
    heuristic: bool = True
    model: bool = True
    origin: bool = False  # the kept tracks, moved to start at one point


def trail_frames(fps: float | None) -> int:
    return int(np.clip(round(_TRAIL_S * (fps or 0)), *_TRAIL_FRAMES))


def cell_radius(tracks: TrackData | None, track: int | None = None) -> float:
    """Of a ring that clears a cell, in the movie's pixels; 0 where there is no cell to see."""
    if tracks is None or tracks.review is None or tracks.recording.source.kind != "movie":
        return 0.0
    radius, points = _CELL_RADIUS_UM, tracks.review.points
    if "length_um" in points:
        lengths = points["length_um"].to_numpy()[tracks.paths.rows_of(track)]
        if np.isfinite(lengths).any():
            radius = max(radius, 0.5 * float(np.nanmedian(lengths)) + 1)
    return radius / tracks.recording.scale()[1]


class Colouring:
    """Sorts rows into colours. The last is for the points that the analysis leaves out."""

    def __init__(self, paths: Polylines, tracks: TrackData | None, style: Style) -> None:
        self._paths, self._tracks, self._style = paths, tracks, style
        self._by = style.colour if tracks and tracks.review else "track"
        self.legend: list[Symbol] = []
        if tracks and self._by == "speed":
            step = _speed_step(tracks)
            *slower, top = (Symbol(f"{step * i:g}", c) for i, c in enumerate(symbols.SPEED_COLOURS))
            self.legend = [*slower, replace(top, label=f"from {top.label} µm/s")]
        elif tracks and self._by == "state":
            runs = run_symbols(tracks, style)
            self._runs = [*runs, PATH] if runs else [replace(PATH, colour=symbols.RUN_COLOURS[0])]
            marked = [symbols.HEURISTIC] * style.heuristic
            marked += tracks.kinds.values() if style.model else ()
            self.legend = [*self._runs, *(Symbol(mark.label, mark.colour) for mark in marked)]
        own = [entry.colour for entry in self.legend] or symbols.TRACK_COLOURS
        self.colours = (*own, LEFT_OUT.colour)

    def of(self, rows: np.ndarray) -> np.ndarray:
        tracks, paths, left_out = self._tracks, self._paths, len(self.colours) - 1
        if tracks and self._by == "speed":
            passed = np.floor(tracks.speed[rows] / _speed_step(tracks))
            index = np.nan_to_num(passed.clip(0, left_out - 1), nan=left_out).astype(int)
        elif tracks and self._by == "state":
            index = self._state(tracks, rows)
        else:
            # Every track begins with a trimmed end, and a cell that enters is not rejected.
            return np.where(paths.kept_or_trimmed[rows], paths.track[rows] % left_out, left_out)
        return np.where(paths.kept[rows], index, left_out)

    def _state(self, tracks: TrackData, rows: np.ndarray) -> np.ndarray:
        runs, style = len(self._runs), self._style
        index = tracks.run[rows].astype(int) % runs  # the last, where it cannot be told
        if style.heuristic:
            index[tracks.heuristic[rows]] = runs
        for place, kind in enumerate(tracks.kinds if style.model else (), runs + style.heuristic):
            index[tracks.turn[rows] == kind] = place
        return index


def _speed_step(tracks: TrackData) -> float:
    """The round range of speeds that each colour stands for."""
    return float(f"{tracks.fast_speed / len(symbols.SPEED_COLOURS):.1g}")


def run_symbols(tracks: TrackData, style: Style) -> list[Symbol]:
    """By `Run`; none where all runs are alike."""
    named = zip(tracks.run_names if style.model else (), symbols.RUN_COLOURS, strict=False)
    return [Symbol(f"{name.capitalize()} run", colour) for name, colour in named]


def path_parts(tracks: TrackData, rows: np.ndarray, style: Style) -> Placed:
    """The steps of a selected track, by the line that each is drawn with."""
    paths = tracks.paths
    kept = paths.kept[rows] & paths.kept[paths.previous[rows]]
    runs = run_symbols(tracks, style)
    kind = tracks.run[rows] if runs else np.full(len(rows), -1)
    by_run = {symbol: rows[kept & (kind == run)] for run, symbol in enumerate(runs)}
    return {LEFT_OUT: rows[~kept], PATH: rows[kept & (kind < 0)]} | by_run


def path_marks(tracks: TrackData, rows: np.ndarray, style: Style) -> Placed:
    """A symbol at the middle of each turn among `rows`, for each recogniser that is shown."""
    placed: Placed = {}
    if style.model:
        middles = rows[tracks.turns.is_middle[rows]]
        placed = {mark: middles[tracks.turn[middles] == k] for k, mark in tracks.kinds.items()}
    if style.heuristic and tracks.review:
        placed[symbols.HEURISTIC] = rows[tracks.tumbles.is_middle[rows]]
    for symbol, own in ((symbols.BLIND, tracks.blind), (symbols.HAND, tracks.hand)):
        if len(own.middle):
            placed[symbol] = rows[own.is_middle[rows]]
    return placed


def trail_marks(
    tracks: TrackData,
    paths: Polylines,
    rows: np.ndarray,
    style: Style,
    area: Area,
    cells: np.ndarray,
    zoom: float,
) -> Placed | None:
    """The model's, or else the heuristic's on kept points. None where they would crowd.

    `zoom` is in screen pixels for each of the movie's. Where it shows the `cells`, none is covered.
    """
    style = replace(style, heuristic=style.heuristic and not (style.model and tracks.modelled))
    left, top, right, bottom = area
    placed = {}
    for symbol, own in path_marks(tracks, rows, style).items():
        own = own[paths.kept[own] | (symbol != symbols.HEURISTIC)]
        x, y = paths.x[own], paths.y[own]
        placed[symbol] = own[(x >= left) & (x <= right) & (y >= top) & (y <= bottom)]
    if sum(map(len, placed.values())) > _MOST_MARKS:
        return None
    if (radius := cell_radius(tracks)) * zoom >= SMALLEST_RING and not style.origin:
        for symbol, own in placed.items():
            apart = np.hypot(*(xy[own, None] - xy[cells] for xy in (paths.x, paths.y)))
            placed[symbol] = own[(apart > radius).all(axis=1)]
    return placed


def marks_at(tracks: TrackData, row: int, style: Style) -> list[Symbol]:
    """What the cell is marked as doing in one frame."""
    turning = [mark for kind, mark in tracks.kinds.items() if tracks.turn[row] == kind]
    heuristic = [symbols.HEURISTIC] * bool(tracks.heuristic[row] and style.heuristic)
    return turning * style.model + heuristic + [symbols.HAND] * bool(tracks.hand.around(row))


def thinned(paths: Polylines, rows: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    """About `most` of `rows` at most, from every n-th track; and that n."""
    every = max(1, math.ceil(len(rows) / most))
    if every == 1:
        return rows, 1
    every += every % len(symbols.TRACK_COLOURS) == 0  # or all would have the same colour
    ordinal = paths.ordinal[rows]
    return rows[ordinal % every == ordinal[0] % every], every


def merged_legend(*parts: list[Symbol]) -> list[Symbol]:
    """One entry for each label; a shape says more than a line of the same colour."""
    entries: dict[str, Symbol] = {}
    for symbol in (symbol for part in parts for symbol in part):
        if symbol.shape or symbol.label not in entries:
            entries[symbol.label] = symbol
    return list(entries.values())


@dataclass(frozen=True)
class View:
    style: Style = field(default_factory=Style)
    area: Area | None = None  # None is the whole field, or a close-up if `follow`
    track: int | None = None  # the selected one
    follow: bool = False  # its cell stays in the middle
    levels: Levels | None = None  # None leaves the contrast to the first frame
    trail: int | None = None  # in frames; None is as in the window
    most_steps: int = MOST_STEPS

    def area_in(self, tracks: TrackData) -> Area:
        """A view that stays put is cropped to the field, or it would have empty margins."""
        if self.follow and self.track is not None:
            side = CLOSE_UP_UM / tracks.recording.scale()[1]
            return self.area or (0, 0, side, side)
        whole = self._field(tracks)
        if self.area is None:
            return whole
        left, top = np.maximum(self.area[:2], whole[:2]).tolist()
        right, bottom = np.minimum(self.area[2:], whole[2:]).tolist()
        return (left, top, right, bottom) if left < right and top < bottom else self.area

    def _field(self, tracks: TrackData) -> Area:
        shape = tracks.recording.source.shape
        if shape is not None and not self.style.origin:
            return -0.5, -0.5, shape[1] - 0.5, shape[0] - 0.5
        return (tracks.paths.from_origin if self.style.origin else tracks.paths).extent()
