"""What a person does by hand: mending tracks, marking turns, and choosing the part that counts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, FiniteFloat

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.record import Record

UNSCORED = -1
_NAMED_TRACKS = 6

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


class Several(Record):
    """As an `Exclude` or a `Restore` of each of the tracks."""

    kind: Literal["exclude_several", "restore_several"]
    tracks: tuple[int, ...]

    @property
    def each(self) -> type[Exclude] | type[Restore]:
        return Exclude if self.kind == "exclude_several" else Restore

    def describe(self, label: Label = str) -> str:
        verb, count = self.each.__name__, len(self.tracks)
        if count > _NAMED_TRACKS:
            return f"{verb} {count:,} tracks"
        return f"{verb} tracks {', '.join(map(label, self.tracks))}"


class AddPoint(Record):
    """`x` and `y` are in pixels, as a `Region` is."""

    kind: Literal["add_point"] = "add_point"
    track: int
    frame: int
    x: FiniteFloat
    y: FiniteFloat

    def describe(self, label: Label = str) -> str:
        return f"Add a point to track {label(self.track)} in frame {self.frame}"


class RemovePoint(Record):
    kind: Literal["remove_point"] = "remove_point"
    track: int
    frame: int

    def describe(self, label: Label = str) -> str:
        return f"Remove the point of track {label(self.track)} in frame {self.frame}"


class Note(Record):
    """What a person sees on a track between two frames, both included. It changes no result."""

    track: int
    first: int
    last: int


class Mark(Note):
    """One turn, which takes in any marked turn that it overlaps."""

    kind: Literal["mark"] = "mark"

    def describe(self, label: Label = str) -> str:
        return f"Mark a turn on track {label(self.track)} at frame {self.first}"


class Unmark(Note):
    kind: Literal["unmark"] = "unmark"

    def describe(self, label: Label = str) -> str:
        return f"Delete the turn on track {label(self.track)} at frame {self.first}"


class Score(Note):
    """All turns that were seen there blind. No `Mark` changes them, so that they stay blind."""

    kind: Literal["score"] = "score"
    turns: tuple[tuple[int, int], ...] = ()  # the first and the last frame of each

    def describe(self, label: Label = str) -> str:
        return f"Score track {label(self.track)} blind"


Edit = Annotated[
    Exclude | Restore | Several | Cut | Join | AddPoint | RemovePoint | Mark | Unmark | Score,
    Field(discriminator="kind"),
]


def for_tracks(each: type[Exclude] | type[Restore], tracks: Sequence[int]) -> Edit:
    if len(tracks) == 1:
        return each(track=tracks[0])
    kind: Literal["exclude_several", "restore_several"]
    kind = "exclude_several" if each is Exclude else "restore_several"
    return Several(kind=kind, tracks=tuple(tracks))


def mendings(edits: Iterable[Edit]) -> tuple[Edit, ...]:
    """Those that results depend on."""
    return tuple(edit for edit in edits if not isinstance(edit, Note))


def splices(edits: Iterable[Edit]) -> tuple[Edit, ...]:
    """Those that change the table of points."""
    return tuple(edit for edit in edits if isinstance(edit, Cut | Join | AddPoint | RemovePoint))


class Region(Record):
    """A rectangle in pixels (a table's own units), so that it outlives a new calibration."""

    left: float
    top: float
    right: float
    bottom: float


class NamedRegion(Record):
    """A polygon to compare with others. One that was drawn is in pixels, like `Region`."""

    name: str
    corners: tuple[tuple[FiniteFloat, FiniteFloat], ...] = Field(min_length=3)
    unit: Literal["um", "px"] = "px"

    def in_um(self, pixel_size: float) -> np.ndarray:
        """The corners, as x + iy."""
        return np.array(self.corners) @ [1, 1j] * (pixel_size if self.unit == "px" else 1)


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


class Noted(NamedTuple):
    """For each row of the edited table: a number that the points of one turn share, or 0."""

    hand: np.ndarray
    blind: np.ndarray  # UNSCORED where nobody has looked


def apply_edits(
    points: pd.DataFrame, edits: Sequence[Edit], label: Label = str, pixel_size: float = 1.0
) -> Edited:
    """`pixel_size` is in the unit of `points`. Raises InputError for an edit without sense."""
    if not edits:
        return Edited(points)
    done = Replay(points, edits, label)
    table = done.table(pixel_size) if splices(edits) else points
    return Edited(table, frozenset(done.excluded), frozenset(done.restored))


def edited_order(points: pd.DataFrame, edits: Sequence[Edit]) -> np.ndarray:
    """For each row of the edited table, the row of `points` that it was; added ones count on."""
    return Replay(points, splices(edits)).order()


def edited_length(points: pd.DataFrame, edits: Sequence[Edit]) -> int:
    return len(points) + sum(isinstance(e, AddPoint) - isinstance(e, RemovePoint) for e in edits)


def noted(points: pd.DataFrame, edits: Sequence[Edit]) -> Noted:
    if not any(isinstance(edit, Note) for edit in edits):
        rows = edited_length(points, edits)
        return Noted(np.zeros(rows, np.int8), np.full(rows, UNSCORED, np.int8))
    done = Replay(points, edits)
    order = done.order()
    return Noted(done.hand[order], done.blind[order])


class Replay:
    """Edits applied one by one. No row moves: an added point gets a new one at the end.

    The arrays have a value for each row, so far. An edit takes time only for its own tracks.
    """

    def __init__(
        self, points: pd.DataFrame, edits: Sequence[Edit] = (), label: Label = str
    ) -> None:
        self._points, self._label, self.tracked_rows = points, label, len(points)
        self._tracked, self.frame = points["track"].to_numpy(), points["frame"].to_numpy()
        self.track, self.present = self._tracked.copy(), np.ones(len(points), bool)
        self.hand = np.zeros(len(points), np.int32)
        self.blind = np.full(len(points), UNSCORED, np.int32)
        self.excluded: set[int] = set()
        self.restored: set[int] = set()
        self._added: list[AddPoint] = []
        self._changed: dict[int, np.ndarray] = {}  # the rows of tracks that are not as tracked
        self._unused, self._turns = int(self.track.max(initial=-1)) + 1, 0
        for edit in edits:
            self.apply(edit)

    def apply(self, edit: Edit) -> None:
        if isinstance(edit, Several):
            self._check(edit.tracks)
            self._judge(edit.each, set(edit.tracks))
            return
        rows = self.rows_of(edit.track)
        match edit:
            case Exclude() | Restore():
                self._judge(type(edit), {edit.track})
            case Cut():
                self._cut(edit, rows)
            case Join():
                self._join(edit, rows)
            case AddPoint():
                self._add(edit, rows)
            case RemovePoint():
                self._remove(edit, rows)
            case _:
                self._note(edit, rows)

    def rows_of(self, track: int) -> np.ndarray:
        """In the order of time."""
        rows = self._changed.get(track)
        if rows is None:
            rows = np.arange(*(self._tracked.searchsorted(track, at) for at in ("left", "right")))
        if len(rows) == 0:
            raise InputError(f"There is no track {self._label(track)}.")
        return rows

    def order(self) -> np.ndarray:
        """The rows that are present, by track and frame."""
        rows = np.flatnonzero(self.present)
        return rows[np.lexsort((self.frame[rows], self.track[rows]))] if self._changed else rows

    def table(self, pixel_size: float) -> pd.DataFrame:
        """An added point has no size, and the depth of its neighbours."""
        order, count = self.order(), self.tracked_rows
        columns = {"track": self.track[order], "frame": self.frame[order]}
        for name in self._points.columns.drop(["track", "frame"]):
            values = np.append(self._points[name].to_numpy(), np.full(len(self._added), np.nan))
            if name in ("x_um", "y_um"):
                values[count:] = [getattr(point, name[0]) * pixel_size for point in self._added]
            columns[name] = values[order]
        table = pd.DataFrame(columns, copy=False)
        if "z_um" in table and self._added:
            depth = table.groupby("track")["z_um"]
            between = (
                depth.ffill().fillna(depth.bfill()) + depth.bfill().fillna(depth.ffill())
            ) / 2
            table["z_um"] = between.fillna(0)
        return table

    def _check(self, tracks: Sequence[int]) -> None:
        numbers = np.array(tracks, np.int64)
        starts, stops = (self._tracked.searchsorted(numbers, at) for at in ("left", "right"))
        for track in (*numbers[starts == stops].tolist(), *self._changed.keys() & set(tracks)):
            self.rows_of(track)

    def _judge(self, verdict: type[Exclude] | type[Restore], tracks: set[int]) -> None:
        if verdict is Exclude:
            self.excluded |= tracks
            self.restored -= tracks
        else:
            self.restored |= tracks - self.excluded
            self.excluded -= tracks

    def _cut(self, edit: Cut, rows: np.ndarray) -> None:
        later = self.frame[rows] >= edit.frame
        if later.all() or not later.any():
            raise InputError(f"Frame {edit.frame} is not inside track {self._label(edit.track)}.")
        self._changed |= {edit.track: rows[~later], self._unused: rows[later]}
        self.track[rows[later]] = self._unused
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
        both = np.append(rows, others)
        self._changed |= {edit.track: both[np.argsort(self.frame[both])], edit.other: others[:0]}
        self.track[others] = edit.track
        if edit.other in self.excluded:
            self._judge(Exclude, {edit.track})

    def _add(self, edit: AddPoint, rows: np.ndarray) -> None:
        if edit.frame in self.frame[rows]:
            name = self._label(edit.track)
            raise InputError(f"Track {name} has a point in frame {edit.frame} already.")
        place = int(np.searchsorted(self.frame[rows], edit.frame))
        around = rows[max(place - 1, 0) : place + 1]
        # It belongs to a turn, or to a scored stretch, that lies on both of its sides.
        hand, blind = 0, UNSCORED
        if len(around) == 2:
            hand, blind = (
                own[0] if own[0] == own[1] else min(*own, 0)
                for own in (self.hand[around], self.blind[around])
            )
        self._changed[edit.track] = np.insert(rows, place, len(self.track))
        self._added.append(edit)
        self.track, self.frame = (
            np.append(self.track, edit.track),
            np.append(self.frame, edit.frame),
        )
        self.hand, self.blind = np.append(self.hand, hand), np.append(self.blind, blind)
        self.present = np.append(self.present, True)

    def _remove(self, edit: RemovePoint, rows: np.ndarray) -> None:
        there, name = self.frame[rows] == edit.frame, self._label(edit.track)
        if not there.any():
            raise InputError(f"Track {name} has no point in frame {edit.frame}.")
        if there.all():
            raise InputError(f"This is the only point of track {name}. Exclude the track instead.")
        self._changed[edit.track] = rows[~there]
        self.present[rows[there]] = False

    def _note(self, note: Mark | Unmark | Score, rows: np.ndarray) -> None:
        def between(first: int, last: int) -> np.ndarray:
            return rows[(self.frame[rows] >= first) & (self.frame[rows] <= last)]

        own = between(note.first, note.last)
        if len(own) == 0:
            raise InputError(f"Track {self._label(note.track)} has no point there.")
        if isinstance(note, Score):
            self.blind[own] = 0
            for turn in note.turns:
                self._turns += 1
                self.blind[np.intersect1d(own, between(*turn))] = self._turns
            return
        touched = rows[np.isin(self.hand[rows], self.hand[own]) & (self.hand[rows] > 0)]
        self._turns += 1
        self.hand[np.append(own, touched)] = self._turns if isinstance(note, Mark) else 0
