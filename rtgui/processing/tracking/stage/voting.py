"""Finds the cells again where the stage jumped too far for the linker.

Of all the ways through three frames, those of single cells have one acceleration: the stage's.
"""

import numpy as np
import pandas as pd

from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracks.mending.stage import Accelerations
from rtgui.processing.tracks.mending.steps import Steps

_CANDIDATES, _VOTERS = 10, 60
_TOLERANCE = 0.5  # of the cells' usual step
_FEWEST_VOTES, _LEAST_SHARE = 5, 0.35
_BETTER = 1.3  # times the share of the cells whose links agree
_WELL_LINKED = 0.6
_PATIENCE = 10  # junctions in a row, from the worst linked on, at which the linker was right


def relinked(points: pd.DataFrame, steps: Steps, seen: Accelerations) -> Accelerations:
    """With the voters' accelerations in place of those along the links, where more agree."""
    count, frames = steps.intervals - 1, steps.frames
    if count < 1 or not len(seen.value):
        return seen
    tolerance = _TOLERANCE * steps.usual
    agrees = np.abs(seen.value - seen.medians(count)[seen.junction]) < tolerance
    present = np.bincount(points["frame"])[frames[1:-1]]
    linked = np.bincount(seen.junction, agrees, count) / np.minimum(present, steps.MOST_CELLS)
    linked[present < _FEWEST_VOTES] = 1
    frame = points["frame"].to_numpy()
    order = np.argsort(frame, kind="stable")
    place = (points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy())[order]
    places = np.split(place, np.searchsorted(frame[order], frames[1:]))
    found, failures = {}, 0
    for junction in np.argsort(linked).tolist():
        if linked[junction] > _WELL_LINKED:
            break
        three = slice(junction, junction + 3)
        votes = _agreeing(places[three], np.diff(frames[three]), tolerance)
        least = max(_LEAST_SHARE, _BETTER * linked[junction]) * min(present[junction], _VOTERS)
        if len(votes) >= max(least, _FEWEST_VOTES):
            found[junction], failures = votes, 0
        elif (failures := failures + 1) > _PATIENCE:
            break
    kept = ~np.isin(seen.junction, list(found))
    junctions = np.repeat(np.array([*found], int), [len(own) for own in found.values()])
    return Accelerations(
        np.concatenate([seen.junction[kept], junctions]),
        np.concatenate([seen.value[kept], *found.values()]),
        np.concatenate([seen.cell[kept], seen.cell.max() + 1 + np.arange(len(junctions))]),
    )


def _agreeing(places: list[np.ndarray], elapsed: np.ndarray, tolerance: float) -> np.ndarray:
    """The accelerations, one for each voter at most, that lie about the commonest."""
    voters = places[1][:: -(-len(places[1]) // _VOTERS)].copy()
    anywhere, velocities = np.full(len(voters), np.inf), []
    for others, frames in zip(places[::2], elapsed, strict=True):
        near, _ = nearest(others.copy(), voters, anywhere, _CANDIDATES)
        velocities.append((others[near[:, : len(others)]] - voters[:, None]) / frames)
    ways = (velocities[0][:, :, None] + velocities[1][:, None]).reshape(len(voters), -1)
    # Four staggered grids, so that no cluster is missed for lying on a border.
    shifts = np.array([0, 0.5, 0.5j, 0.5 + 0.5j])[:, None]
    squares = np.round(ways.ravel() / (2 * tolerance + 1e-30) + shifts) - shifts
    centres, counts = np.unique(squares, return_counts=True)
    off = np.abs(ways - 2 * tolerance * centres[counts.argmax()])
    best = ways[np.arange(len(ways)), off.argmin(axis=1)]
    centre = best[off.min(axis=1) < 1.5 * tolerance]
    return best[np.abs(best - centre.mean()) < tolerance] if len(centre) else centre
