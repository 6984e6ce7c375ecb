"""Finds the cells that lie close enough to shift each other's spots, and fits them together."""

import numpy as np
from numba import njit

from rtgui.processing.detection.learned.detector import OUT_OF_FOCUS
from rtgui.processing.detection.learned.unmixing import unmix
from rtgui.processing.kernels import LEAN
from rtgui.processing.tracks.following.bodies import KNOWN, apart, depth, extents
from rtgui.processing.tracks.following.motion import Motion
from rtgui.processing.tracks.neighbours import nearest

_TOUCHING = 4.6  # see `apart`
_NEIGHBOURS = 3
_FAINTEST_NEIGHBOUR = 0.3  # of the other's peak; a fainter one hardly shifts it
_LARGEST_GROUP = 8
_GONE = 0.66  # of its peak; if a fit leaves a cell less, it is not there


def separate(
    cells: np.ndarray,
    heads: np.ndarray,
    frame: int,
    image: np.ndarray,
    motion: Motion,
    filter_sigma: float,
) -> None:
    """Sets `touching` and `present`, and corrects the cells that touch."""
    places = cells["place"].copy()
    near, _ = nearest(places, places, _TOUCHING * extents(cells), _NEIGHBOURS + 1)
    group = _groups(cells, near, np.arange(len(cells)), np.zeros((2, len(cells)), np.int64))
    rows = np.flatnonzero(group >= 0)
    if len(rows) == 0:
        return
    rows = rows[np.argsort(group[rows], kind="stable")]
    bounds = np.flatnonzero(np.diff(group[rows], prepend=-1, append=-1))
    own = cells.take(rows)
    overlaps, start = own["overlapped"] > 0, np.empty_like(own)
    _recall(own, heads, start)
    unsure = 1.5 * motion.spread(2 * start["stride"], frame - start["frame"])
    place, peak, stretch = unmix(
        image, bounds, own["place"], np.where(overlaps, unsure, filter_sigma), start["peak"],
        start["size"], start["stretch"], own["noise"], filter_sigma,
    )  # fmt: skip
    # Of two tracks on one cell, only the one that fits worse is dropped.
    left = np.where(overlaps, peak / start["peak"], np.inf)
    weakest = np.repeat(np.minimum.reduceat(left, bounds[:-1]), np.diff(bounds))
    good = (peak > _GONE / 2 * start["peak"]) & (left > np.minimum(weakest, _GONE))
    good &= depth(place, image.shape) > 0
    focus = own["focus"] * np.minimum(peak / own["peak"], 1)
    fitted = {"place": place, "peak": peak, "size": start["size"], "stretch": stretch}
    for name, values in (fitted | {"focus": focus, "present": good}).items():
        cells[name][rows[good]] = values[good]


@njit(**LEAN)
def _recall(cells: np.ndarray, heads: np.ndarray, looks: np.ndarray) -> None:
    """A known cell is taken to look as it did, since its neighbours spoil its spot."""
    for row in range(len(cells)):
        looks[row] = heads[cells[row].head] if cells[row].clears >= KNOWN else cells[row]


@njit(**LEAN)
def _groups(
    cells: np.ndarray, near: np.ndarray, group: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """For each cell that is worth a fit, the lowest row of its group; -1 for the others."""
    for row in range(len(cells)):
        one = cells[row]
        one.present = one.overlapped == 0
        for neighbour in near[row]:
            other = cells[neighbour]
            if (
                neighbour >= 0
                and neighbour != row
                and (one.clear or one.clears >= KNOWN)
                and (other.clear or other.clears >= KNOWN)
                and min(one.peak, other.peak) > _FAINTEST_NEIGHBOUR * max(one.peak, other.peak)
                and apart(one, other, other.place - one.place) < _TOUCHING
            ):
                one.touching = other.touching = True
                first, second = row, neighbour
                while group[first] != first or group[second] != second:
                    first, second = group[first], group[second]
                group[max(first, second)] = min(first, second)
    members, in_focus = counts[0], counts[1]
    for row in range(len(cells)):
        group[row] = group[group[row]]
        members[group[row]] += 1
        in_focus[group[row]] += cells[row].focus > OUT_OF_FOCUS
    for row in range(len(cells)):
        mixed = cells[row].touching or cells[row].overlapped > 0
        if not (mixed and in_focus[group[row]] and members[group[row]] <= _LARGEST_GROUP):
            group[row] = -1
    return group
