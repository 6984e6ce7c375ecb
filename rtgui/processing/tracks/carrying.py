"""Hand edits follow their cells into the new tracks of a movie that is tracked again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.tracks.edits import (
    UNSCORED,
    AddPoint,
    Cut,
    Edit,
    Exclude,
    Join,
    Mark,
    Note,
    RemovePoint,
    Replay,
    Restore,
    Score,
    Several,
    for_tracks,
)
from rtgui.processing.tracks.marks import numbered_spans, spans

_STRAY_POINTS = 3  # fewer pass from track to track wherever two cells meet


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
    its cell. A marked turn or a score without its cell is lost. All are lost if the new tracks are
    mostly of other cells.
    """
    match = _same_points(old, new, reach)
    if 2 * (match >= 0).sum() < len(match):
        return Carried(lost=tuple(edits))
    pair = _Pair(Replay(old), Replay(new), match)
    made: list[Edit] = []
    lost: list[Edit] = []
    for edit in edits:
        try:
            made += [] if isinstance(edit, Note) else pair.carry(edit)
        except InputError:
            lost.append(edit)
        pair.before.apply(edit)
    # Only the marks that stand in the end are carried, and not the steps that led to them.
    for note in _standing_notes(pair.before):
        counterparts = list(pair.notes_for(note))
        made += counterparts
        lost += [] if counterparts else [note]
    return Carried(tuple(made), tuple(lost))


def _same_points(old: pd.DataFrame, new: pd.DataFrame, reach: float) -> np.ndarray:
    """For each old row the new one, or -1."""
    from scipy.spatial import KDTree

    def places(points: pd.DataFrame) -> np.ndarray:
        return np.column_stack((points["x_um"], points["y_um"], points["frame"] * 2 * reach))

    tree = KDTree(places(new), balanced_tree=False)
    distance, row = tree.query(places(old), distance_upper_bound=reach)
    return np.where(np.isfinite(distance), row, -1)


def _standing_notes(done: Replay) -> Iterator[Mark | Score]:
    order = done.order()
    track, frame, blind = done.track[order], done.frame[order], done.blind[order]
    for first, last in zip(*numbered_spans(track, done.hand[order]), strict=True):
        yield Mark(track=track[first], first=frame[first], last=frame[last])
    for first, last in zip(*numbered_spans(track, blind != UNSCORED), strict=True):
        own = slice(first, last + 1)
        turns = np.column_stack([frame[own][at] for at in numbered_spans(track[own], blind[own])])
        yield Score(track=track[first], first=frame[first], last=frame[last], turns=turns.tolist())


class _Pair:
    """The old tracks and the new, as far as the edits have been carried."""

    def __init__(self, before: Replay, after: Replay, match: np.ndarray) -> None:
        self.before, self._after, self._match = before, after, match
        self._sources = np.argsort(match, kind="stable")
        self._targets = match[self._sources]

    def carry(self, edit: Edit) -> list[Edit]:
        """Its counterparts, which are applied to the new tracks. Raises InputError."""
        several = isinstance(edit, Several)
        singles = [edit.each(track=n) for n in edit.tracks] if isinstance(edit, Several) else [edit]
        made = []
        for counterpart in (own for single in singles for own in self._counterparts(single)):
            self._after.apply(counterpart)
            made.append(counterpart)
        judged = [own for own in made if isinstance(own, Exclude | Restore)]
        if not (several and judged):
            return made
        cuts = [own for own in made if isinstance(own, Cut)]
        return [*cuts, for_tracks(type(judged[0]), [own.track for own in judged])]

    def notes_for(self, note: Mark | Score) -> Iterator[Mark | Score]:
        after, rows = self._after, self._found(note.track)
        frame = after.frame[rows]
        own = rows[(frame >= note.first) & (frame <= note.last)]
        if isinstance(note, Mark):
            # A turning cell is blurred or lost most easily, so its neighbours in time stand in.
            own = own if len(own) else rows[np.argsort(abs(frame - note.first))[:1]]
            if len(own):
                numbers, counts = np.unique(after.track[own], return_counts=True)
                track = int(numbers[counts.argmax()])
                frame = after.frame[after.rows_of(track)]
                if ((frame >= note.first) & (frame <= note.last)).any():
                    yield note.model_copy(update={"track": track})
            return
        track, frame = after.track[own], after.frame[own]
        for first, last in zip(*spans(track, np.diff(track) != 0), strict=True):
            if last - first + 1 >= min(_STRAY_POINTS, len(own)):
                start, end = frame[first], frame[last]
                turns = tuple(turn for turn in note.turns if start <= sum(turn) // 2 <= end)
                yield Score(track=track[first], first=start, last=end, turns=turns)

    def _found(self, track: int) -> np.ndarray:
        """The new rows of an old track's points, in the order of time."""
        rows = self.before.rows_of(track)
        rows = self._match[rows[rows < len(self._match)]]
        return rows[(rows >= 0) & self._after.present[rows]]

    def _counterparts(self, edit: Edit) -> Iterator[Edit]:
        """Apply each before taking the next."""
        assert not isinstance(edit, Several)
        before, after, rows = self.before, self._after, self._found(edit.track)
        tracks = np.unique(after.track[rows]).tolist()
        match edit:
            case Exclude():
                for track in (track for track in tracks if track not in after.excluded):
                    foreign = self._from_others(track, edit.track)
                    yield from _exclusion(rows[after.track[rows] == track], foreign, after)
            case Restore():
                for track in tracks:
                    mostly = 2 * np.sum(after.track[rows] == track) > len(after.rows_of(track))
                    if mostly and (track in after.excluded) == (edit.track in before.excluded):
                        yield Restore(track=track)
            case Cut():
                later = after.frame[rows] >= edit.frame
                for track in np.intersect1d(after.track[rows[~later]], after.track[rows[later]]):
                    yield Cut(track=int(track), frame=edit.frame)
            case Join():
                others = self._found(edit.other)
                if len(rows) and len(others):
                    follows = after.frame[others[0]] > after.frame[rows[0]]
                    ends = [rows[-1], others[0]] if follows else [rows[0], others[-1]]
                    track, other = after.track[ends].tolist()
                    if track != other:
                        yield Join(track=track, other=other)
            case AddPoint() | RemovePoint() if len(rows):
                yield from self._point_edit(edit, rows)

    def _point_edit(self, edit: AddPoint | RemovePoint, rows: np.ndarray) -> Iterator[Edit]:
        after = self._after
        nearest = rows[abs(after.frame[rows] - edit.frame).argmin()]
        track = int(after.track[nearest])
        own = after.rows_of(track)
        there = own[after.frame[own] == edit.frame]
        if isinstance(edit, AddPoint):
            wanted = len(there) == 0
        else:  # the same false point, or one that was added by hand
            wanted = len(own) > 1 and (nearest in there or (there >= after.tracked_rows).any())
        if wanted:
            yield edit.model_copy(update={"track": track})

    def _from_others(self, new_track: int, old_track: int) -> np.ndarray:
        """The rows of a new track, once for each point of another old track that they match."""
        rows = self._after.rows_of(new_track)
        starts, stops = (self._targets.searchsorted(rows, side) for side in ("left", "right"))
        counts = stops - starts
        places = np.repeat(stops - counts.cumsum(), counts) + np.arange(counts.sum())
        return self._targets[places][self.before.track[self._sources[places]] != old_track]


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
