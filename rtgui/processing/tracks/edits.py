"""What a person changes by hand: single tracks, and the part of a recording that counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, FiniteFloat

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.record import Record
from rtgui.processing.tracks.table import OPTIONAL_COLUMNS, POINT_COLUMNS, point_table

_CARRIED = (*POINT_COLUMNS[1:], *OPTIONAL_COLUMNS)
_STRAY_POINTS = 3  # fewer pass from track to track wherever two cells meet

# What users call a track, given its number.
Label = Callable[[int], str]


class Exclude(Record):
    kind: Literal["exclude"] = "exclude"
    track: int

    def describe(self, label: Label = str) -> str:
        return f"Exclude track {label(self.track)}"


class Restore(Record):
    """Takes back an exclusion or, for a track that the filters reject, overrules them."""

    kind: Literal["restore"] = "restore"
    track: int

    def describe(self, label: Label = str) -> str:
        return f"Restore track {label(self.track)}"


class Cut(Record):
    """Points from `frame` on become a new track, numbered above all others."""

    kind: Literal["cut"] = "cut"
    track: int
    frame: int

    def describe(self, label: Label = str) -> str:
        return f"Cut track {label(self.track)} before frame {self.frame}"


class Join(Record):
    """The points of `other` become part of `track`, which is excluded if either of them was."""

    kind: Literal["join"] = "join"
    track: int
    other: int

    def describe(self, label: Label = str) -> str:
        return f"Join track {label(self.other)} to track {label(self.track)}"


Edit = Annotated[Exclude | Restore | Cut | Join, Field(discriminator="kind")]


class Region(Record):
    """A rectangle in pixels (a table's own units), so that it outlives a new calibration."""

    left: float
    top: float
    right: float
    bottom: float


class NamedRegion(Record):
    """A polygon to compare with others, in pixels like `Region`. A rectangle has four corners."""

    name: str
    corners: tuple[tuple[FiniteFloat, FiniteFloat], ...] = Field(min_length=3)


class PointSource(Record):
    """Of attractant. One that was clicked is in pixels, so that it outlives a new calibration."""

    x: FiniteFloat
    y: FiniteFloat
    unit: Literal["um", "px"] = "um"

    def in_um(self, pixel_size: float) -> complex:
        return complex(self.x, self.y) * (pixel_size if self.unit == "px" else 1)


class Limits(Record):
    """Points outside the region or the frame range (both ends included) are left out."""

    region: Region | None = None
    frames: tuple[int, int] | None = None

    def contain(self, points: pd.DataFrame, pixel_size: float) -> np.ndarray:
        inside = np.ones(len(points), bool)
        if self.region:
            x, y = (points[axis].to_numpy() / pixel_size for axis in ("x_um", "y_um"))
            inside &= (x >= self.region.left) & (x <= self.region.right)
            inside &= (y >= self.region.top) & (y <= self.region.bottom)
        if self.frames:
            inside &= points["frame"].between(*self.frames).to_numpy()
        return inside


@dataclass(frozen=True)
class Edited:
    points: pd.DataFrame
    excluded: frozenset[int] = frozenset()
    restored: frozenset[int] = frozenset()


def apply_edits(points: pd.DataFrame, edits: Sequence[Edit], label: Label = str) -> Edited:
    """Raises InputError for an edit that makes no sense."""
    if not edits:
        return Edited(points)
    done = Replay(points, edits, label)
    table = point_table(done.track, **{name: points[name] for name in points if name in _CARRIED})
    return Edited(table, frozenset(done.excluded), frozenset(done.restored))


def edited_order(points: pd.DataFrame, edits: Sequence[Edit]) -> np.ndarray:
    """For each row of the edited table, the row of `points` that it was."""
    done = Replay(points, [edit for edit in edits if isinstance(edit, Cut | Join)])
    return np.lexsort((done.frame, done.track))


class Replay:
    """Edits applied one by one. `track` has each point's number so far; no row moves."""

    def __init__(
        self, points: pd.DataFrame, edits: Sequence[Edit] = (), label: Label = str
    ) -> None:
        self.track, self.frame = points["track"].to_numpy().copy(), points["frame"].to_numpy()
        self.excluded: set[int] = set()
        self.restored: set[int] = set()
        self._label, self._unused = label, int(self.track.max(initial=-1)) + 1
        for edit in edits:
            self.apply(edit)

    def apply(self, edit: Edit) -> None:
        rows = self.rows_of(edit.track)
        match edit:
            case Exclude():
                self.excluded.add(edit.track)
                self.restored.discard(edit.track)
            case Restore() if edit.track in self.excluded:
                self.excluded.remove(edit.track)
            case Restore():
                self.restored.add(edit.track)
            case Cut():
                self._cut(edit, rows)
            case Join():
                self._join(edit, rows)

    def rows_of(self, track: int) -> np.ndarray:
        rows = np.flatnonzero(self.track == track)
        if len(rows) == 0:
            raise InputError(f"There is no track {self._label(track)}.")
        return rows

    def _cut(self, edit: Cut, rows: np.ndarray) -> None:
        later = rows[self.frame[rows] >= edit.frame]
        if len(later) in (0, len(rows)):
            raise InputError(f"Frame {edit.frame} is not inside track {self._label(edit.track)}.")
        self.track[later] = self._unused
        for marked in (self.excluded, self.restored):
            if edit.track in marked:
                marked.add(self._unused)
        self._unused += 1

    def _join(self, edit: Join, rows: np.ndarray) -> None:
        others = self.rows_of(edit.other)
        if np.isin(self.frame[others], self.frame[rows]).any():
            raise InputError(
                f"Tracks {self._label(edit.track)} and {self._label(edit.other)} are seen in the "
                "same frame, so they are two cells. Cut one of them first."
            )
        self.track[others] = edit.track
        if edit.other in self.excluded:
            self.excluded.add(edit.track)
            self.restored.discard(edit.track)


@dataclass(frozen=True)
class Carried:
    edits: tuple[Edit, ...] = ()  # for the new tracks
    lost: tuple[Edit, ...] = ()  # old ones that have no counterpart


def carry_edits(
    old: pd.DataFrame, edits: Sequence[Edit], new: pd.DataFrame, reach: float
) -> Carried:
    """To new tracks of the same movie, which are numbered anew.

    Both tables are in one unit. Points within `reach` in one frame are the same cell.

    An edit is needless, and not lost, where the new tracks end at its cut anyway, or no longer have
    its cell. All are lost if the new tracks are mostly of other cells.
    """
    match = _same_points(old, new, reach)
    if 2 * (match >= 0).sum() < len(match):
        return Carried(lost=tuple(edits))
    before, after = Replay(old), Replay(new)
    made: list[Edit] = []
    lost: list[Edit] = []
    for edit in edits:
        try:
            for counterpart in _counterparts(edit, before, after, match):
                after.apply(counterpart)
                made.append(counterpart)
        except InputError:
            lost.append(edit)
        before.apply(edit)
    return Carried(tuple(made), tuple(lost))


def _same_points(old: pd.DataFrame, new: pd.DataFrame, reach: float) -> np.ndarray:
    """For each old row the new one, or -1."""
    from scipy.spatial import KDTree

    def places(points: pd.DataFrame) -> np.ndarray:
        return np.column_stack((points["x_um"], points["y_um"], points["frame"] * 2 * reach))

    tree = KDTree(places(new), balanced_tree=False)
    distance, row = tree.query(places(old), distance_upper_bound=reach)
    return np.where(np.isfinite(distance), row, -1)


def _counterparts(edit: Edit, before: Replay, after: Replay, match: np.ndarray) -> Iterator[Edit]:
    """Apply each to `after` before taking the next."""

    def found(track: int) -> np.ndarray:
        """The new rows of an old track's points, in the order of time."""
        rows = match[before.rows_of(track)]
        return rows[rows >= 0][np.argsort(after.frame[rows[rows >= 0]])]

    rows = found(edit.track)
    tracks = np.unique(after.track[rows]).tolist()
    match edit:
        case Exclude():
            others = match[(match >= 0) & (before.track != edit.track)]
            for track in (track for track in tracks if track not in after.excluded):
                own, foreign = (part[after.track[part] == track] for part in (rows, others))
                yield from _exclusion(own, foreign, after)
        case Restore():
            for track in tracks:
                mostly = 2 * np.sum(after.track[rows] == track) > np.sum(after.track == track)
                if mostly and (track in after.excluded) == (edit.track in before.excluded):
                    yield Restore(track=track)
        case Cut():
            later = after.frame[rows] >= edit.frame
            for track in np.intersect1d(after.track[rows[~later]], after.track[rows[later]]):
                yield Cut(track=int(track), frame=edit.frame)
        case Join():
            others = found(edit.other)
            if len(rows) and len(others):
                follows = after.frame[others[0]] > after.frame[rows[0]]
                ends = [rows[-1], others[0]] if follows else [rows[0], others[-1]]
                track, other = after.track[ends].tolist()
                if track != other:
                    yield Join(track=track, other=other)


def _exclusion(own: np.ndarray, foreign: np.ndarray, after: Replay) -> Iterator[Edit]:
    """Of a new track's `own` rows. Those that were on other old tracks are cut off and spared."""
    if len(own) < _STRAY_POINTS and len(foreign) > len(own):
        return
    first, last = after.frame[own[[0, -1]]].tolist()
    for frame, beyond in (
        (first, after.frame[foreign] < first),
        (last + 1, after.frame[foreign] > last),
    ):
        if beyond.sum() >= _STRAY_POINTS:
            yield Cut(track=int(after.track[own[0]]), frame=frame)
    yield Exclude(track=int(after.track[own[0]]))
