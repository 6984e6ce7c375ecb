"""Carries hand edits over to new tracks of the same movie, which are numbered anew."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.tracks.edits import Cut, Edit, Exclude, Join, Replay, Restore

_STRAY_POINTS = 3  # fewer pass from track to track wherever two cells meet


@dataclass(frozen=True)
class Carried:
    edits: tuple[Edit, ...] = ()  # for the new tracks
    lost: tuple[Edit, ...] = ()  # old ones that have no counterpart


def carry_edits(
    old: pd.DataFrame, edits: Sequence[Edit], new: pd.DataFrame, reach: float
) -> Carried:
    """Both tables are in one unit. Points within `reach` in one frame are the same cell.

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
