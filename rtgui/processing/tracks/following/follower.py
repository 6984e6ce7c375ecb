"""Links spots from frame to frame, and keeps hold of cells while they touch or overlap.

A cell that finds no spot of its own, and is due within another's, shares that spot: both are then
fitted to the frame.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from rtgui.processing.detection.learned.detector import Detections
from rtgui.processing.kernels import LEAN
from rtgui.processing.threads import thread_pool
from rtgui.processing.tracks.following.bodies import BODY, KNOWN, Body, due, is_at_rim
from rtgui.processing.tracks.following.contacts import separate
from rtgui.processing.tracks.following.matching import match
from rtgui.processing.tracks.following.motion import Motion
from rtgui.processing.tracks.following.sharing import cells_in
from rtgui.processing.tracks.neighbours import nearest

_CANDIDATES = 5  # the nearest spots that a track considers
_MEMORY_S = 0.05  # of a track's velocity
_STRIDE_MEMORY_S = 0.5  # of its speed, which thus outlasts a tumble
_LOOKS_WEIGHT, _TOUCHING_WEIGHT = 0.5, 0.2  # of the newest spot in a track's peak and size
_LONGEST_OVERLAP_S, _LONGEST_OVERLAP_FRAMES = 1.5, 10  # whichever is longer


class Points(NamedTuple):
    """As in `BODY`."""

    track: np.ndarray
    frame: np.ndarray
    place: np.ndarray
    size: np.ndarray
    stretch: np.ndarray
    focus: np.ndarray
    idle_focus: np.ndarray
    clear: np.ndarray
    at_edge: np.ndarray
    touching: np.ndarray

    def rows(self, which: np.ndarray) -> "Points":
        with thread_pool() as pool:
            return Points(*pool.map(lambda column: column.take(which), self))


_POINT_TYPES = "i4", "i4", "c16", "f4", "c8", "f4", "f4", "?", "?", "?"


class Follower:
    """Takes the spots of one frame after another, so that linking keeps up with detection."""

    def __init__(self, motion: Motion, filter_sigma: float, fps: float, longest_gap: int) -> None:
        self._motion, self._sigma, self._gap = motion, filter_sigma, longest_gap
        self._fps = float(fps)
        self._longest_overlap = float(max(_LONGEST_OVERLAP_S * fps, _LONGEST_OVERLAP_FRAMES))
        self._heads = np.empty(0, BODY)
        self._columns = [[np.empty(0, kind)] for kind in _POINT_TYPES]
        self._tracks = self._latest = 0

    def points(self) -> Points:
        """Every spot that was followed, in order of track and frame."""
        order = np.argsort(np.concatenate(self._columns[0]), kind="stable")
        with thread_pool() as pool:
            return Points(*pool.map(lambda parts: np.concatenate(parts).take(order), self._columns))

    def add(self, frame: int, found: Detections) -> None:
        """Frame numbers must rise; those left out are gaps in time."""
        heads, spots, motion, shape = self._heads, _bodies(found), self._motion, found.image.shape
        places, radii = np.empty(len(heads), complex), np.empty(len(heads))
        count = _seek(heads, frame, self._latest, self._gap, motion.reach, shape, places, radii)
        self._heads, self._latest = (heads := heads[:count]), frame
        if len(spots) == 0:
            return
        near, _ = nearest(spots["place"], places[:count], radii[:count], _CANDIDATES)
        chosen = match(heads, spots, near, frame, motion, shape)
        cells = cells_in(heads, spots, near, chosen, frame, self._longest_overlap, shape)
        separate(cells, heads, frame, found.image, motion, self._sigma)
        after = np.empty(count + len(cells), BODY)
        present, count, self._tracks = _advance(
            heads, cells, frame, self._tracks, motion.step, self._fps, after
        )
        self._heads = after[:count]
        for name, column in zip(Points._fields, self._columns, strict=True):
            column.append(cells[name][:present].astype(column[0].dtype))


def _bodies(found: Detections) -> np.ndarray:
    bodies = np.zeros(len(found.focus), BODY)
    for name in "place", "stretch", "peak", "size", "noise", "pixels", "at_edge":
        bodies[name] = getattr(found.spots, name)
    for name in "focus", "idle_focus", "clear", "too_large":
        bodies[name] = getattr(found, name)
    bodies["head"] = -1
    # A spot that is too large is no cell, but may be two that lie side by side.
    return bodies.compress(found.usable | found.too_large)


@njit(**LEAN)
def _seek(
    heads: np.ndarray,
    frame: int,
    latest: int,
    longest_gap: int,
    reach: float,
    shape: tuple[int, int],
    places: np.ndarray,
    radii: np.ndarray,
) -> int:
    """Moves the heads that may go on to the front, and tells where to look for each."""
    count = 0
    for row in range(len(heads)):
        head = heads[row]
        lag, place = frame - head.frame, due(head, frame)
        # A cell that goes missing at the edge has left, and the next one there is another.
        at_rim = is_at_rim(place, head.size, shape) or is_at_rim(head.place, head.size, shape)
        if lag <= longest_gap + 1 and not (at_rim and head.frame < latest):
            places[count], radii[count] = place, reach * lag + 4 * math.sqrt(head.size)
            heads[count] = head
            count += 1
    return count


@njit(**LEAN)
def _advance(
    heads: np.ndarray,
    cells: np.ndarray,
    frame: int,
    tracks: int,
    usual_step: float,
    fps: float,
    after: np.ndarray,
) -> tuple[int, int, int]:
    """Moves the cells that are present to the front, and puts the next heads into `after`.

    Returns the counts of those cells, of these heads, and of all tracks so far.
    """
    count = 0
    for row in range(len(cells)):
        cell = cells[row]
        if not cell.present:
            continue
        cell.frame, cell.idle_focus = frame, min(cell.idle_focus, cell.focus)
        cell.track = tracks if cell.head < 0 else heads[cell.head].track
        cells[count] = after[count] = cell
        new = after[count]
        count += 1
        new.clears += new.clear
        if new.head < 0:
            new.stride, tracks = usual_step, tracks + 1
        else:
            _remember(new, heads[new.head], fps)
            heads[new.head].frame = frame
    present = count
    for row in range(len(heads)):
        if heads[row].frame < frame:
            after[count] = heads[row]
            count += 1
    return present, count, tracks


@njit(**LEAN)
def _remember(new: Body, old: Body, fps: float) -> None:
    lag, least = new.frame - old.frame, 1 / (old.steps + 1)
    latest, new.steps = (new.place - old.place) * (1 / lag), old.steps + 1
    # While cells overlap their places are less sure, and their course counts for more.
    share = max(1 - math.exp(-lag / (fps * _MEMORY_S)), least) * (0.5 if new.overlapped else 1)
    new.velocity = old.velocity + share * (latest - old.velocity)
    share = max(1 - math.exp(-lag / (fps * _STRIDE_MEMORY_S)), least)
    new.stride = old.stride + share * (abs(latest) - old.stride)
    # The looks of a cell that touches another stay much as they were, but for its angle.
    share = _LOOKS_WEIGHT
    if new.touching and old.clears >= KNOWN:
        share = 0 if new.overlapped else _TOUCHING_WEIGHT
    new.peak = old.peak + share * (new.peak - old.peak)
    new.size = old.size + share * (new.size - old.size)
    now, was = abs(new.stretch), abs(old.stretch)
    new.stretch = (new.stretch * (1 / now) if now else 1 + 0j) * (was + share * (now - was))
