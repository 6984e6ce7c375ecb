"""Links spots from frame to frame by their course and looks. Lengths are in binned pixels.

A cell that finds no spot of its own, and is due within another's, shares that spot: both are then
fitted to the frame.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN
from rtgui.processing.tracking.assignment import assign
from rtgui.processing.tracking.bodies import (
    BODY,
    KNOWN,
    Body,
    due,
    is_at_rim,
    length,
    square,
    unlikeness,
)
from rtgui.processing.tracking.contacts import cells_in, separate
from rtgui.processing.tracking.detection import Detections, Verdicts
from rtgui.processing.tracking.motion import COURSE_SPREAD, Motion
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracking.spots import Spots

_TYPES = "i4", "i4", "c16", "f4", "c8", "f4", "f4", "?", "?", "?"


class Points(NamedTuple):
    """As in `BODY`, in order of track and frame."""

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

    @classmethod
    def of(cls, frames: Sequence[np.ndarray], tracks: int) -> Self:
        """From the results of `as_points` for successive frames, which hold so many tracks."""
        lengths = np.zeros(tracks, np.int64)
        for frame in frames:
            lengths[frame["track"]] += 1
        points = cls(*(np.empty(lengths.sum(), kind) for kind in _TYPES))
        rows = np.cumsum(lengths) - lengths
        for frame in frames:
            _append(frame, rows, points)
        return points

    def rows(self, which: np.ndarray) -> "Points":
        return Points(*(column.take(which) for column in self))

    def cut_down_to(self, which: np.ndarray) -> "Points":
        """As `rows`, but in the same memory, since fresh memory takes longer than the copying."""
        for column in self:
            column[: len(which)] = column.take(which)
        return Points(*(column[: len(which)] for column in self))


_POINT = np.dtype([*zip(Points._fields, _TYPES, strict=True)], align=True)


@njit(**ALLOCATING)
def as_points(cells: np.ndarray) -> np.ndarray:
    """Records that take less than half the memory of `BODY`."""
    points = np.empty(len(cells), _POINT)
    for row in range(len(cells)):
        point, cell = points[row], cells[row]
        point.track, point.frame, point.place = cell.track, cell.frame, cell.place
        point.size, point.stretch = cell.size, cell.stretch
        point.focus, point.idle_focus = cell.focus, cell.idle_focus
        point.clear, point.at_edge, point.touching = cell.clear, cell.at_edge, cell.touching
    return points


@njit(**LEAN)
def _append(frame: np.ndarray, next_rows: np.ndarray, points: Points) -> None:
    for point in frame:
        row = next_rows[point.track]
        next_rows[point.track] += 1
        points.track[row], points.frame[row] = point.track, point.frame
        points.place[row], points.size[row] = point.place, point.size
        points.stretch[row], points.focus[row] = point.stretch, point.focus
        points.idle_focus[row], points.clear[row] = point.idle_focus, point.clear
        points.at_edge[row], points.touching[row] = point.at_edge, point.touching


_CANDIDATES = np.int64(5)  # the nearest spots that a track considers; typed, as no literal
_MEMORY_S = 0.05  # of a track's velocity
_STRIDE_MEMORY_S = 0.5  # of its speed, which thus outlasts a tumble
_LOOKS_WEIGHT, _TOUCHING_WEIGHT = 0.5, 0.2  # of the newest spot in a track's peak and size
_LONGEST_OVERLAP_S, _LONGEST_OVERLAP_FRAMES = 1.5, 10  # whichever is longer


class Follower:
    """Takes the spots of one frame after another, so that linking keeps up with detection."""

    def __init__(self, motion: Motion, filter_sigma: float, fps: float, longest_gap: int) -> None:
        self._motion, self._sigma, self._gap = motion, float(filter_sigma), longest_gap
        self._fps = float(fps)
        self._heads, self._frames = np.empty(0, BODY), list[np.ndarray]()
        self._tracks = self._latest = 0
        self._stage = 0j

    def points(self, within: range | None = None) -> Points:
        """Every spot that was followed, or those within some frame numbers."""
        frames = [own for own in self._frames if len(own)]
        if within is not None:
            frames = [own for own in frames if int(own["frame"][0]) in within]
        return Points.of(frames, self._tracks)

    def take_after(self, other: "Follower") -> None:
        """Goes on with the other's motion and filter."""
        self._motion, self._sigma = other._motion, other._sigma

    def add(self, frame: int, found: Detections, stage: complex = 0j) -> None:
        """Frame numbers must rise; those left out are gaps in time. `stage` is where that is."""
        if stage != self._stage:
            self._heads["place"] += stage - self._stage
            self._stage = stage
        points, self._heads, self._tracks = _follow(
            self._heads, self._tracks, self._latest, frame, found.image, found.spots,
            found.verdicts, self._motion, self._sigma, self._fps, self._gap,
        )  # fmt: skip
        self._frames.append(points)
        self._latest = frame


@njit(**ALLOCATING)
def _follow(
    heads: np.ndarray,
    tracks: int,
    latest: int,
    frame: int,
    image: np.ndarray,
    found: Spots,
    verdicts: Verdicts,
    motion: Motion,
    filter_sigma: float,
    fps: float,
    longest_gap: int,
) -> tuple[np.ndarray, np.ndarray, int]:
    """The frame's points, the next heads, and the count of all tracks so far.

    One kernel, since after each the linker would wait for the GIL.
    """
    spots, shape = _bodies(found, verdicts), image.shape
    heads, places, radii = _seek(heads, frame, latest, longest_gap, motion, shape)
    if len(spots) == 0:
        return as_points(spots), heads, tracks
    centres = np.empty(len(spots), np.complex128)
    for row in range(len(spots)):
        centres[row] = spots[row].place
    near, _ = nearest(centres, places, radii, _CANDIDATES)
    chosen = assign(near, link_costs(heads, spots, near, frame, motion, shape), len(spots))
    longest_overlap = max(_LONGEST_OVERLAP_S * fps, _LONGEST_OVERLAP_FRAMES)
    cells = cells_in(heads, spots, near, chosen, frame, longest_overlap, shape)
    separate(cells, heads, frame, image, motion.jitter, filter_sigma)
    present, heads, tracks = _advance(heads, cells, frame, tracks, motion.step, fps)
    return as_points(present), heads, tracks


@njit(**ALLOCATING)
def _bodies(spots: Spots, verdicts: Verdicts) -> np.ndarray:
    bodies, count = np.zeros(len(spots.peak), BODY), 0
    for spot in range(len(bodies)):
        # A spot that is too large is no cell, but may be two that lie side by side.
        if verdicts.usable[spot] or verdicts.too_large[spot]:
            body, count = bodies[count], count + 1
            body.place, body.stretch = spots.place[spot], spots.stretch[spot]
            body.peak, body.size, body.noise = spots.peak[spot], spots.size[spot], spots.noise[spot]
            body.pixels, body.at_edge, body.head = spots.pixels[spot], spots.at_edge[spot], -1
            body.focus, body.idle_focus = verdicts.focus[spot], verdicts.idle_focus[spot]
            body.clear, body.too_large = verdicts.clear[spot], verdicts.too_large[spot]
    return bodies[:count]


@njit(**ALLOCATING)
def _seek(
    heads: np.ndarray,
    frame: int,
    latest: int,
    longest_gap: int,
    motion: Motion,
    shape: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The heads that may go on, and around which place and how far to look for each."""
    places, radii, count = np.empty(len(heads), np.complex128), np.empty(len(heads), np.float64), 0
    for row in range(len(heads)):
        head = heads[row]
        lag, place = frame - head.frame, due(head, frame)
        # A cell that goes missing at the edge has left, and the next one there is another.
        at_rim = is_at_rim(place, head.size, shape) or is_at_rim(head.place, head.size, shape)
        if lag <= longest_gap + 1 and not (at_rim and head.frame < latest):
            places[count], radii[count] = place, motion.reach * lag + 4 * math.sqrt(head.size)
            heads[count] = head
            count += 1
    return heads[:count], places[:count], radii[:count]


@njit(**ALLOCATING)
def _advance(
    heads: np.ndarray, cells: np.ndarray, frame: int, tracks: int, usual_step: float, fps: float
) -> tuple[np.ndarray, np.ndarray, int]:
    """The cells that are present, the next heads, and the count of all tracks so far."""
    after, count = np.empty(len(heads) + len(cells), BODY), 0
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
    present = cells[:count]
    for row in range(len(heads)):
        if heads[row].frame < frame:
            after[count] = heads[row]
            count += 1
    return present, after[:count], tracks


@njit(**LEAN)
def _remember(new: Body, old: Body, fps: float) -> None:
    lag, least = new.frame - old.frame, 1 / (old.steps + 1)
    latest, new.steps = (new.place - old.place) * (1 / lag), old.steps + 1
    # While cells overlap their places are less sure, and their course counts for more.
    share = max(1 - math.exp(-lag / (fps * _MEMORY_S)), least) * (0.5 if new.overlapped else 1)
    new.velocity = old.velocity + share * (latest - old.velocity)
    share = max(1 - math.exp(-lag / (fps * _STRIDE_MEMORY_S)), least)
    new.stride = old.stride + share * (length(latest) - old.stride)
    # The looks of a cell that touches another stay much as they were, but for its angle.
    share = _LOOKS_WEIGHT
    if new.touching and old.clears >= KNOWN:
        share = 0 if new.overlapped else _TOUCHING_WEIGHT
    new.peak = old.peak + share * (new.peak - old.peak)
    new.size = old.size + share * (new.size - old.size)
    now, was = length(new.stretch), length(old.stretch)
    new.stretch = (new.stretch * (1 / now) if now else 1 + 0j) * (was + share * (now - was))


# How often a cell keeps its course, takes any new one at about its speed, or does anything else.
_RUNS, _TURNS, _LEAPS = 0.85, 0.14, 0.01
# The chance that a cell is new, times the chance that one is lost. At the edge both are certain.
_COMING_AND_GOING = 0.004
# Factors on the likelihood of a link over a gap, or from a doubtful track.
_MISS, _UNKNOWN = 0.2, 0.2
_BEST = 40.0  # the logarithm of a likelihood ratio that no link reaches


@njit(**ALLOCATING)
def link_costs(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    frame: int,
    motion: Motion,
    shape: tuple[int, int],
) -> np.ndarray:
    """Of each head's link to the spots `near` it, for `assign`."""
    costs = np.empty((len(heads), near.shape[1]), np.float64)
    usual_step, jitter, reach = motion.step, motion.jitter, motion.reach
    for row in range(len(heads)):
        head = heads[row]
        lag = frame - head.frame
        odds = shape[0] * shape[1] / len(spots)
        odds *= (_MISS if lag > 1 else 1) * (1 if head.clears else _UNKNOWN)
        odds /= 1 if is_at_rim(due(head, frame), head.size, shape) else _COMING_AND_GOING
        for rank in range(near.shape[1]):
            costs[row, rank] = np.inf
            if near[row, rank] < 0:
                continue
            spot = spots[near[row, rank]]
            step = spot.place - head.place
            if spot.too_large or square(step) > (reach * lag) ** 2:
                continue
            variance = spot.size * (0.1 + 2 * spot.noise / spot.peak) ** 2 + (jitter * lag) ** 2
            if head.steps == 0:  # it has no course to keep
                variance += (0.7 * usual_step * lag) ** 2
            gain = math.log(odds * _density(head, step, lag, variance, reach))
            costs[row, rank] = max(1 - (gain - unlikeness(head, spot, spot.noise)) / _BEST, 0)
    return costs


@njit(**LEAN)
def _density(head: Body, step: complex, lag: int, variance: float, reach: float) -> float:
    """A turn may go anywhere, so a cell that reverses is followed like one that tumbles."""
    on_course = variance + (COURSE_SPREAD * head.stride * lag) ** 2
    turned = on_course + (0.8 * head.stride * lag) ** 2
    return (
        _RUNS * _heavy_tailed(square(step - head.velocity * lag), on_course)
        + _TURNS * _heavy_tailed(square(step), turned)
        + _LEAPS * _heavy_tailed(square(step), (reach / 2) ** 2) / lag**4
    )


@njit(**LEAN)
def _heavy_tailed(squared: float, variance: float) -> float:
    """Student's density in a plane, with 6 degrees of freedom."""
    return 1 / (2 * math.pi * variance * (1 + squared / (6 * variance)) ** 4)
