"""Carries hand edits over to new tracks of the same movie, which are numbered anew."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.problems import InputError
from rtgui.processing.tracks.edits import Cut, Edit, Exclude, Join, Replay, Restore


@dataclass(frozen=True)
class Carried:
    edits: tuple[Edit, ...] = ()  # for the new tracks
    lost: tuple[Edit, ...] = ()  # old ones that have no counterpart


def carry_edits(
    old: pd.DataFrame, edits: Sequence[Edit], new: pd.DataFrame, reach: float
) -> Carried:
    """Both tables are in one unit. Points within `reach` in one frame are the same cell.

    An edit that the new tracks make needless, such as a cut where they end anyway, is not lost.
    """
    match = _same_points(old, new, reach)
    before, after = Replay(old), Replay(new)
    made: list[Edit] = []
    lost: list[Edit] = []
    for edit in edits:
        counterparts = _counterparts(edit, before, after, match)
        try:
            for counterpart in counterparts or ():
                after.apply(counterpart)
                made.append(counterpart)
        except InputError:
            counterparts = None
        if counterparts is None:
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


def _counterparts(
    edit: Edit, before: Replay, after: Replay, match: np.ndarray
) -> list[Edit] | None:
    def found(track: int) -> np.ndarray:
        """The new rows of an old track's points, in the order of time."""
        rows = match[before.rows_of(track)]
        return rows[rows >= 0][np.argsort(after.frame[rows[rows >= 0]])]

    rows = found(edit.track)
    if len(rows) == 0:
        return None
    match edit:
        case Exclude() | Restore():
            tracks = _mostly_made_of(rows, after.track)
            if 2 * np.isin(after.track[rows], tracks).sum() < len(rows):
                return None
            if isinstance(edit, Exclude):
                return [Exclude(track=track) for track in tracks if track not in after.excluded]
            was_excluded = edit.track in before.excluded
            return [Restore(track=t) for t in tracks if (t in after.excluded) == was_excluded]
        case Cut():
            later = after.frame[rows] >= edit.frame
            both = np.intersect1d(after.track[rows[~later]], after.track[rows[later]])
            return [Cut(track=track, frame=edit.frame) for track in both.tolist()]
        case Join():
            others = found(edit.other)
            if len(others) == 0:
                return None
            follows = after.frame[others[0]] > after.frame[rows[0]]
            ends = [rows[-1], others[0]] if follows else [rows[0], others[-1]]
            track, other = after.track[ends].tolist()
            return [] if track == other else [Join(track=track, other=other)]


def _mostly_made_of(rows: np.ndarray, track: np.ndarray) -> list[int]:
    tracks, counts = np.unique(track[rows], return_counts=True)
    return tracks[2 * counts > np.bincount(track)[tracks]].tolist()
