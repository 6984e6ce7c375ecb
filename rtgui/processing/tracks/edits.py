"""What a person changes by hand: single tracks, and the part of a recording that counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from rtgui.processing.problems import InputError
from rtgui.processing.record import Record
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
    """The points of `other` become part of `track`."""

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
    """Replay `edits` in order. Raises InputError for one that makes no sense."""
    if not edits:
        return Edited(points)
    track, frame = points["track"].to_numpy().copy(), points["frame"].to_numpy()
    excluded: set[int] = set()
    restored: set[int] = set()
    unused = int(track.max(initial=-1)) + 1
    for edit in edits:
        rows = _rows_of(track, edit.track, label)
        match edit:
            case Exclude():
                excluded.add(edit.track)
                restored.discard(edit.track)
            case Restore() if edit.track in excluded:
                excluded.remove(edit.track)
            case Restore():
                restored.add(edit.track)
            case Cut():
                later = rows[frame[rows] >= edit.frame]
                if len(later) in (0, len(rows)):
                    raise InputError(f"Frame {edit.frame} is not inside track {label(edit.track)}.")
                track[later] = unused
                for marked in (excluded, restored):
                    if edit.track in marked:
                        marked.add(unused)
                unused += 1
            case Join():
                others = _rows_of(track, edit.other, label)
                if np.isin(frame[others], frame[rows]).any():
                    raise InputError(
                        f"Tracks {label(edit.track)} and {label(edit.other)} are seen in the same "
                        "frame, so they are two cells. Cut one of them first."
                    )
                track[others] = edit.track
    table = point_table(track, **{name: points[name] for name in points if name in _CARRIED})
    return Edited(table, frozenset(excluded), frozenset(restored))


def _rows_of(track: np.ndarray, wanted: int, label: Label) -> np.ndarray:
    rows = np.flatnonzero(track == wanted)
    if len(rows) == 0:
        raise InputError(f"There is no track {label(wanted)}.")
    return rows
