"""Links spots from frame to frame, and keeps hold of cells while they touch or overlap.

The links are the likeliest ones, given each cell's course and looks. A cell that finds no spot
of its own, and is due within another's, shares that spot: both are then fitted to the frame.
"""

from typing import NamedTuple

import numpy as np

from rtgui.processing.detection.learned.detector import OUT_OF_FOCUS, Detections
from rtgui.processing.detection.learned.unmixing import unmix
from rtgui.processing.tracks.assignment import assign
from rtgui.processing.tracks.following.bodies import Bodies, depth, groups
from rtgui.processing.tracks.following.motion import Motion
from rtgui.processing.tracks.neighbours import nearest

_CANDIDATES = 5  # the nearest spots that a track considers
_MEMORY_S = 0.05  # of a track's velocity
_STRIDE_MEMORY_S = 0.5  # of its speed, which thus outlasts a tumble
_LOOKS_WEIGHT = 0.5  # of the newest spot in a track's peak and size
_KNOWN = 2  # clear spots, after which a track is taken for a cell
_COMING_AND_GOING = 0.004  # the chance that a cell is new, times the chance that one is lost
_AT_EDGE = 250.0  # a factor on that: at the edge, both are all but certain
# Factors on the likelihood of a link over a gap, or from a doubtful track.
_MISS, _UNKNOWN = 0.2, 0.2
_BEST = 40.0  # the logarithm of a likelihood ratio that no link reaches
_WITHIN = 2.6  # a lost cell lies in a spot that is no farther than this; see `Bodies.apart`
_FAINTEST_HOST = 0.55  # of the lost cell's peak
_GONE = 0.66  # of its peak; if a fit leaves a cell less, it is not there
_LARGEST_GROUP = 8
_LONGEST_OVERLAP_S, _LONGEST_OVERLAP_FRAMES = 1.5, 10  # whichever is longer


class Points(NamedTuple):
    track: np.ndarray
    frame: np.ndarray
    place: np.ndarray
    peak: np.ndarray
    size: np.ndarray
    stretch: np.ndarray
    clear: np.ndarray  # whether it was surely a cell
    focus: np.ndarray  # as in `Detections`
    idle_focus: np.ndarray
    at_edge: np.ndarray
    touching: np.ndarray  # whether it was fitted together with others

    def rows(self, which: np.ndarray) -> "Points":
        return Points(*(column[which] for column in self))

    @property
    def bodies(self) -> Bodies:
        return Bodies(self.place, self.peak, self.size, self.stretch)


class _Heads(NamedTuple):
    """The last point of each track that may still go on, with what the track remembers."""

    place: np.ndarray
    peak: np.ndarray
    size: np.ndarray
    stretch: np.ndarray
    track: np.ndarray
    frame: np.ndarray
    velocity: np.ndarray  # per frame
    stride: np.ndarray  # the length of its usual step
    steps: np.ndarray
    clear: np.ndarray  # how many of its spots were
    overlapped: np.ndarray  # for how many frames it has had no spot of its own

    def rows(self, which: np.ndarray) -> "_Heads":
        return _Heads(*(column[which] for column in self))


class Follower:
    """Takes the spots of one frame after another, so that linking keeps up with detection."""

    def __init__(self, motion: Motion, filter_sigma: float, fps: float, longest_gap: int) -> None:
        self._motion, self._sigma, self._fps, self._gap = motion, filter_sigma, fps, longest_gap
        self._longest_overlap = max(_LONGEST_OVERLAP_S * fps, _LONGEST_OVERLAP_FRAMES)
        whole, real, places = np.empty(0, np.int64), np.empty(0), np.empty(0, complex)
        none = Bodies(places, real, real, places)
        self._heads = _Heads(*none, whole, whole, places, real, whole, whole, whole)
        self._points = [Points(whole, whole, *none, whole > 0, real, real, whole > 0, whole > 0)]
        self._tracks = self._latest = 0

    def points(self) -> Points:
        """Every spot that was followed, in order of track and frame."""
        points = Points(*map(np.concatenate, zip(*self._points, strict=True)))
        return points.rows(np.argsort(points.track, kind="stable"))

    def add(self, frame: int, found: Detections) -> None:
        """Frame numbers must rise; those left out are gaps in time."""
        heads, shape = self._heads, found.image.shape
        # A cell that goes missing at the edge has left, and the next one there is another.
        ahead = heads.place + heads.velocity * (frame - heads.frame)
        at_edge = np.minimum(depth(ahead, shape), depth(heads.place, shape)) < _rim(heads.size)
        heads = heads.rows(
            (frame - heads.frame <= self._gap + 1) & ~(at_edge & (heads.frame < self._latest))
        )
        self._latest = frame
        # A spot that is too large is no cell, but may be two that lie side by side.
        taken = found.usable | found.too_large
        spots, clear, large = found.spots.rows(taken), found.clear[taken], found.too_large[taken]
        seen, count = Bodies.of(spots), len(clear)
        if count == 0:
            self._heads = heads
            return
        elapsed = frame - heads.frame
        due = Bodies(heads.place + heads.velocity * elapsed, *heads[1:4])
        radii = self._motion.reach * elapsed + 4 * np.sqrt(heads.size)
        near, _ = nearest(seen.place, due.place, radii, _CANDIDATES)
        single = np.where(large[near], -1, near)
        chosen = self._match(heads, elapsed, seen, spots.noise, single, shape)
        known = heads.clear >= _KNOWN
        stays = (chosen >= 0) | (depth(due.place, shape) > _rim(due.size))
        may_share = known & stays & (heads.overlapped < self._longest_overlap)
        host = _hosts(due, may_share, chosen, seen, near)
        sharing = np.bincount(host[host >= 0], minlength=count)
        # A known cell takes a spot from a doubtful track.
        chosen[(chosen >= 0) & (sharing[chosen] > 0)] = -1
        shares = (host >= 0) & (sharing[host] > 1)
        chosen = np.where(shares | (host < 0) | large[host], chosen, host)
        free = (sharing == 0) & ~large
        free[chosen[chosen >= 0]] = False
        _join_pieces(due, known, chosen, seen, spots.peak * spots.pixels, near, free)

        # One row for each cell of this frame: those that go on, then those that are new.
        old, fresh = np.flatnonzero(shares | (chosen >= 0)), np.flatnonzero(free)
        spot = np.concatenate([np.where(shares, host, chosen)[old], fresh])
        cells, before = seen.rows(spot), heads.rows(old)
        is_known, overlaps = (np.pad(each[old], (0, len(fresh))) for each in (known, shares))
        cells.put(np.flatnonzero(overlaps), due.rows(old[shares[old]]))
        spread = np.full(len(spot), self._sigma)
        spread[overlaps] = self._motion.spread(2 * heads.stride, elapsed)[shares] * 1.5
        focus = found.focus[taken][spot]
        touching, present = self._unmix(
            found.image, cells, before, is_known, is_known | clear[spot], overlaps, spread,
            spots.noise[spot], focus,
        )  # fmt: skip
        is_clear = clear[spot] & ~overlaps
        new = self._advance(before, cells, frame, is_clear, touching & is_known, overlaps)
        waiting = np.ones(len(heads.track), bool)
        waiting[old[present[: len(old)]]] = False
        both = zip(heads.rows(waiting), new.rows(present), strict=True)
        self._heads = _Heads(*map(np.concatenate, both))
        focus *= np.minimum(cells.peak / spots.peak[spot], 1)
        idle_focus = np.minimum(found.idle_focus[taken][spot], focus)
        marks = is_clear, focus, idle_focus, spots.at_edge[spot], touching
        points = Points(new.track, new.frame, *cells, *marks)
        self._points.append(points.rows(present))

    def _match(
        self,
        heads: _Heads,
        elapsed: np.ndarray,
        seen: Bodies,
        noise: np.ndarray,
        near: np.ndarray,
        shape: tuple[int, ...],
    ) -> np.ndarray:
        """The spot of each head, or -1."""
        row, rank = np.nonzero(near >= 0)
        own, spot, lag = heads.rows(row), near[row, rank], elapsed[row]
        other, noise = seen.rows(spot), noise[spot]
        step = other.place - own.place
        error = np.sqrt(other.size) * (0.1 + 2 * noise / other.peak)
        # A track's first step has no course to keep.
        error = np.where(own.steps > 0, error, np.hypot(error, 0.7 * self._motion.step * lag))
        density = self._motion.density(step, own.velocity, own.stride, lag, error)
        density *= np.where(lag > 1, _MISS, 1) * np.where(own.clear > 0, 1, _UNKNOWN)
        leaves = depth(own.place + own.velocity * lag, shape) < _rim(own.size)
        chance = _COMING_AND_GOING * np.where(leaves, _AT_EDGE, 1)
        gain = np.log(density * shape[0] * shape[1] / (chance * len(seen.peak)))
        gain -= Bodies(*own[:4]).unlikeness(other, noise)
        costs = np.full(near.shape, np.inf)
        within = np.abs(step) <= self._motion.reach * lag
        costs[row, rank] = np.where(within, np.maximum(1 - gain / _BEST, 0), np.inf)
        return assign(near, costs, len(seen.peak))

    def _unmix(
        self,
        image: np.ndarray,
        cells: Bodies,
        before: _Heads,
        known: np.ndarray,
        sure: np.ndarray,
        overlaps: np.ndarray,
        spread: np.ndarray,
        noise: np.ndarray,
        focus: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fits the `cells` that touch, in place. Returns which do, and which cells are there."""
        touching, present = np.zeros(len(sure), bool), ~overlaps
        rows = np.flatnonzero(sure)
        group = groups(len(rows), *cells.rows(rows).touching())
        members = np.bincount(group)[group]
        fitted = ((members > 1) | overlaps[rows]) & (members <= _LARGEST_GROUP)
        fitted &= np.bincount(group, focus[rows] > OUT_OF_FOCUS)[group] > 0
        touching[rows[members > 1]] = True
        if not fitted.any():
            return touching, present
        order = np.argsort(group[fitted], kind="stable")
        rows, group = rows[fitted][order], group[fitted][order]
        bounds = np.flatnonzero(np.diff(group, prepend=-1, append=-1))
        start, remembered = cells.rows(rows), known[rows]
        looks = before.rows(rows[remembered])
        start.peak[remembered], start.size[remembered] = looks.peak, looks.size
        start.stretch[remembered] = looks.stretch
        place, peak, stretch = unmix(
            image, bounds, start.place, spread[rows], *start[1:], noise[rows], self._sigma
        )
        # Of two tracks on one cell, only the one that fits worse is dropped.
        left = np.where(overlaps[rows], peak / start.peak, np.inf)
        weakest = np.repeat(np.minimum.reduceat(left, bounds[:-1]), np.diff(bounds))
        inside = depth(place, image.shape) > 0
        good = inside & (peak > _GONE / 2 * start.peak) & (left > np.minimum(weakest, _GONE))
        cells.put(rows[good], Bodies(place, peak, start.size, stretch).rows(good))
        present[rows[good]] = True
        return touching, present

    def _advance(
        self,
        old: _Heads,
        cells: Bodies,
        frame: int,
        clear: np.ndarray,
        touching: np.ndarray,
        overlaps: np.ndarray,
    ) -> _Heads:
        """The heads of `cells`, whose first rows carry on the tracks of `old`."""
        count, going_on = len(clear), slice(len(old.track))
        new = _Heads(
            **{name: column.copy() for name, column in cells._asdict().items()},
            track=self._tracks - len(old.track) + np.arange(count),
            frame=np.full(count, frame),
            velocity=np.zeros(count, complex),
            stride=np.full(count, self._motion.step),
            steps=np.zeros(count, np.int64),
            clear=clear.astype(np.int64),
            overlapped=np.zeros(count, np.int64),
        )
        self._tracks += count - len(old.track)
        elapsed = frame - old.frame
        latest = (cells.place[going_on] - old.place) / elapsed

        def weight(memory_s: float) -> np.ndarray:
            return np.maximum(1 - np.exp(-elapsed / (self._fps * memory_s)), 1 / (old.steps + 1))

        # While cells overlap their places are less sure, and their course counts for more.
        share = weight(_MEMORY_S) * np.where(overlaps[going_on], 0.5, 1)
        new.velocity[going_on] = old.velocity + share * (latest - old.velocity)
        new.stride[going_on] = old.stride + weight(_STRIDE_MEMORY_S) * (np.abs(latest) - old.stride)
        new.track[going_on], new.steps[going_on] = old.track, old.steps + 1
        new.clear[going_on] += old.clear
        new.overlapped[going_on] = (old.overlapped + 1) * overlaps[going_on]
        # The looks of a cell that touches another stay as they were, but for its angle.
        share = np.where(touching[going_on], 0.2 * ~overlaps[going_on], _LOOKS_WEIGHT)
        new.peak[going_on] = old.peak + share * (cells.peak[going_on] - old.peak)
        new.size[going_on] = old.size + share * (cells.size[going_on] - old.size)
        stretch, was = cells.stretch[going_on], np.abs(old.stretch)
        new.stretch[going_on] = (was + share * (np.abs(stretch) - was)) * np.exp(
            1j * np.angle(stretch)
        )
        return new


def _rim(size: np.ndarray) -> np.ndarray:
    """The depth of a spot's centre while the edge cuts its cell in half."""
    return 0.5 + np.sqrt(size)


def _hosts(
    due: Bodies, known: np.ndarray, chosen: np.ndarray, seen: Bodies, near: np.ndarray
) -> np.ndarray:
    """The spot that each known cell lies in, alone or not; -1 for none."""
    host = np.where(known, chosen, -1)
    lost = np.flatnonzero(known & (chosen < 0) & (near[:, 0] >= 0))
    if len(lost):
        own, others = due.rows(lost[:, None]), seen.rows(near[lost])
        possible = (near[lost] >= 0) & (others.peak > _FAINTEST_HOST * own.peak)
        apart = np.where(possible, own.apart(others), np.inf)
        host[lost] = np.where(apart.min(axis=1) < _WITHIN, near[lost, apart.argmin(axis=1)], -1)
    return host


def _join_pieces(
    due: Bodies,
    known: np.ndarray,
    chosen: np.ndarray,
    seen: Bodies,
    mass: np.ndarray,
    near: np.ndarray,
    free: np.ndarray,
) -> None:
    """A long or dividing cell may fall into several spots. Changes `seen` and `free` in place."""
    for rank in range(_CANDIDATES - 1):
        piece = near[:, rank]
        rows = np.flatnonzero(known & (chosen >= 0) & (piece >= 0) & free[piece])
        if len(rows) == 0:
            continue
        own, piece, expected = chosen[rows], piece[rows], due.rows(rows)
        part = seen.rows(own)
        whole = part.with_piece(seen.rows(piece), mass[piece] / (mass[piece] + mass[own]))
        fits = expected.unlikeness(whole, 0 * whole.peak) < expected.unlikeness(part, 0 * part.peak)
        fits &= np.abs(whole.place - expected.place) < np.abs(part.place - expected.place)
        fits &= whole.size < 1.4 * expected.size
        seen.put(own[fits], whole.rows(fits))
        mass[own[fits]] += mass[piece[fits]]
        free[piece[fits]] = False
