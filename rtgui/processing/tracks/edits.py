"""What a person changes by hand: single tracks, and the part of a recording that counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.record import Record
from rtgui.processing.tracks.table import OPTIONAL_COLUMNS, POINT_COLUMNS, point_table

_CARRIED = (*POINT_COLUMNS[1:], *OPTIONAL_COLUMNS)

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
