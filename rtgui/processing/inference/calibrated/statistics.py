"""What the networks are told of tracks, alike for real and simulated ones.

Every statistic is a sum over points of a bounded term, so that no stray position rules it and any
sets of tracks can be added. None changes if the picture is moved, turned or scaled. Speeds are
relative to the cell's own around that time, so that slow and fast cells look alike.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from rtgui.processing.core.kernels import FAST, FAST_ALLOCATING, INNER
from rtgui.processing.core.vectors import added
from rtgui.processing.tracks.ends import BROKEN, LOST
from rtgui.processing.tracks.grid import Grid

f4 = np.float32

_SPANS = 1, 2, 5  # of chords, in nodes
_PAD = 128  # empty nodes after the last, which any lag may reach
_OWN_REACH = 40  # nodes to either side that give a cell's own speed
# The rows of a chord. Its owner is its piece of track, or -1 if an end of it is unseen.
_EX, _EY, _EZ, _SPEED, _OWNER = range(5)
# Pairs of chords: the index of their span, and their lag.
_PAIRS = np.array(
    [(0, lag) for lag in (1, 2, 3)]
    + [(1, lag) for lag in (2, 3, 4, 6, 9, 13, 20)]
    + [(2, lag) for lag in (5, 8, 13, 22, 40)]
)
# Signals along the track: its jitter from node to node, and its turns.
_ALONG, _ACROSS, _ALONG_SIGN, _ACROSS_SIGN, _TURNED, _SHARP, _WIDE, _BEND, _SLOW, _PACE = range(10)
_JITTERS = [(row, row) for row in (_ALONG, _ACROSS, _ALONG_SIGN, _ACROSS_SIGN)]
_SEQUELS = [(row, row) for row in (_TURNED, _SHARP, _WIDE, _BEND, _SLOW, _PACE)]
_SEQUELS += [(_SHARP, _WIDE), (_WIDE, _SHARP), (_SLOW, _TURNED), (_SHARP, _PACE), (_WIDE, _PACE)]
_JITTER_LAGS, _SEQUEL_LAGS = (1, 2, 3, 4, 6, 9, 14), (5, 8, 12, 18, 27, 45, 80)
# Products of two signals: their lag and rows. Each lag starts with its count, marked by -1.
_PRODUCTS = np.array(
    [(lag, *rows) for lag in _JITTER_LAGS for rows in [(-1, -1), *_JITTERS]]
    + [(lag, *rows) for lag in _SEQUEL_LAGS for rows in [(-1, -1), *_SEQUELS]]
)
_PAIR_TERMS, _SPEED_TERMS, _POINT_TERMS, _END_TERMS = 41, 13, 35, 8
_FAMILIES = (
    *[_SPEED_TERMS] * len(_SPANS), _POINT_TERMS, *[_PAIR_TERMS] * len(_PAIRS),
    *[len(_JITTERS) + 1] * len(_JITTER_LAGS), *[len(_SEQUELS) + 1] * len(_SEQUEL_LAGS),
)  # fmt: skip
_MOTION_SUMS = sum(_FAMILIES)
# Nodes are classed by their distance from an end at which the cell was lost, by lying at a break,
# and by the length of their track.
_FROM_END, _LENGTHS = np.array([1, 3, 7, 15, 31]), np.array([8, 16, 32, 64, 128])
_AT_BREAK = len(_FROM_END) + 1
_CLASSES = _AT_BREAK + len(_LENGTHS) + 2
_END_WINDOW = 4

# What the marker sees around a node: a span, the lag between two chords (0 for the speed of one),
# and where their middle lies.
_AROUND = np.array(
    [
        (span, lag, sign * offset)
        for span, lag, offsets in (
            (0, 0, (0, 1, 2, 3)), (1, 0, (0, 1, 2, 3, 5, 7, 10)), (2, 0, (0, 8, 14, 21)),
            (0, 1, (0, 1, 2)), (1, 2, (0, 1, 2, 3, 4, 6)), (1, 4, (0, 2)), (1, 8, (0, 3)),
            (2, 5, (0, 2, 5, 9, 14, 20)), (2, 11, (0, 4)),
        )
        for offset in offsets
        for sign in ((1, -1) if offset else (1,))
    ]
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Motion:
    """The chords of a grid."""

    step: float  # the typical length of a step, in the grid's units; 0 if nothing moves
    chords: np.ndarray  # [span, row, node]
    own: np.ndarray  # the cell's own speed, over the typical one
    nodes: int

    @classmethod
    def of(cls, grid: Grid) -> Self:
        nodes = len(grid.seen)
        chords = np.empty((len(_SPANS), _OWNER + 1, nodes + _PAD), f4)
        owner = np.repeat(np.arange(len(grid), dtype=f4), grid.lengths)
        for rows, span in zip(chords, _SPANS, strict=True):
            _measure_chords(grid.place, grid.seen, owner, span, rows)
        own = np.ones(nodes + _PAD, f4)
        return cls(_in_own_speeds(chords, grid.bounds, own), chords, own, nodes)

    def sums(self, cuts: np.ndarray) -> np.ndarray:
        """[part, sum], for the nodes between each two `cuts`."""
        return _motion_sums(self.chords, self.own, cuts, _PAIRS, _PRODUCTS)

    def around(self, first: int, stop: int) -> np.ndarray:
        """[feature, node]: the speeds and the bends of the track around each of these nodes."""
        found = np.zeros((len(_AROUND) + 1, stop - first), f4)
        _look_around(self.chords, _AROUND, first, found)
        found[-1] = 3 * (self.own[first:stop] - 1)
        return found

    def at_nodes(self) -> np.ndarray:
        """[row, node]: the speed across each node, in the grid's steps; whether the chords before
        and after it are known; and between those, the squared change of speed and sin²(θ/2).

        Then what follows it, or 0 beyond its track: how slow the cell is just after it, later, and
        later still; and sin²(θ/2) from just before it to well after it.
        """
        chords = np.pad(self.chords[1], ((0, 0), (3, 0)), constant_values=-1)

        def at(offset: int) -> np.ndarray:
            """The chords whose middles lie so many nodes on."""
            return chords[:, offset + 2 :][:, : self.nodes]

        before, here, after, later = at(-2), at(0), at(2), at(7)
        bend, turn = (
            (0.5 - 0.5 * (before[:_SPEED] * each[:_SPEED]).sum(0)).clip(min=0)
            for each in (after, later)
        )
        own = self.own[: self.nodes] * f4(self.step)
        known = (before[_OWNER] >= 0) & (before[_OWNER] == after[_OWNER])
        surge = np.square(after[_SPEED] - before[_SPEED]).clip(max=0.5) * own**2
        mine = np.where(here[_OWNER] < 0, -2, here[_OWNER])
        slow = (
            sum((1 - at(k)[_SPEED]).clip(min=0) * (at(k)[_OWNER] == mine) for k in offsets)
            for offsets in ((0, 2), (4, 6), (8, 10, 12, 14))
        )
        turn = turn * (before[_OWNER] == mine) * (later[_OWNER] == mine)
        speed = np.abs(here[_SPEED]) * own
        return np.array([speed, known, surge, bend.clip(max=0.08), *slow, turn], f4)

    def speed_covariance(self, lag: int) -> float:
        """Of speeds so many nodes apart, over the squared mean; 0 if no track is that long."""
        speed, owner = self.chords[1, _SPEED] * self.own, self.chords[1, _OWNER]
        pairs = np.flatnonzero((owner[:-lag] >= 0) & (owner[:-lag] == owner[lag:]))
        if not len(pairs):
            return 0.0
        a, b = speed[pairs], speed[pairs + lag]
        return float((a * b).mean() / max(a.mean() * b.mean(), 1e-9) - 1)

    def sharpest_turns(self, lag: int, slowest: float) -> np.ndarray:
        """The angles in degrees, wherever the direction changes more than just before and after."""
        a, b = self.chords[1, :, :-lag], self.chords[1, :, lag:]
        known = (a[_OWNER] >= 0) & (a[_OWNER] == b[_OWNER])
        known &= np.minimum(a[_SPEED], b[_SPEED]) > slowest
        cosine = np.where(known, (a[:_SPEED] * b[:_SPEED]).sum(0), 1).clip(-1, 1)
        around = sliding_window_view(np.pad(cosine, lag, constant_values=1), len(cosine)).min(0)
        return np.degrees(np.arccos(cosine[known & (cosine == around)]))


def end_sums(tracked: Grid, step: float, cuts: np.ndarray) -> np.ndarray:
    """[part, sum] for the pieces between each two `cuts`: how the ends of tracks differ.

    A cell enters and leaves the focus on a slope, so in a deep chamber it looks slow there. Tracks
    that the filters reject count too, since the shortest tell the most.
    """
    found = np.zeros((len(cuts) - 1, _CLASSES, _END_TERMS))
    _add_ends(tracked.place, tracked.seen, tracked.bounds, tracked.ends, f4(step), cuts, found)
    return found.reshape(len(found), -1)


def slow_at_breaks(sums: np.ndarray) -> bool:
    """From `end_sums`: whether cells are surely slower where their tracks break than elsewhere."""
    steady, path = sums.sum(0).reshape(_CLASSES, _END_TERMS)[:, 1:3].T
    if steady[_AT_BREAK] < 30:
        return False
    usual = path[_AT_BREAK + 1 :].sum() / steady[_AT_BREAK + 1 :].sum()
    # Speeds scatter by up to a third, and three nodes lie at each end.
    by_chance = 0.33 / math.sqrt(steady[_AT_BREAK] / 3)
    return bool(1 - path[_AT_BREAK] / steady[_AT_BREAK] / usual > max(3 * by_chance, 0.03))


def statistics(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From rows of the motion's and the ends' sums side by side.

    A mirror image gives the same: they are those of cells that circle from +x towards +y. The
    second result is -1 where they were mirrored for that, and else 1.
    """
    motion, (over, signed) = sums[:, :_MOTION_SUMS], _layout()
    side = np.where(motion[:, signed].sum(1, keepdims=True) < 0, -1.0, 1.0)
    means = motion / (motion[:, over] + 3)
    means[:, signed] *= side
    ends = sums[:, _MOTION_SUMS:].reshape(len(sums), _CLASSES, _END_TERMS)
    whole = ends[:, _AT_BREAK + 1 :].sum(1, keepdims=True)
    count, steady, usual = ends[..., :1], ends[..., 1:2], whole[..., 2:] / (whole[..., 1:2] + 1)
    apart = (ends[..., 2:] - steady * usual) / (steady + 10)
    apart[..., -1] *= side
    shares = steady / (whole[..., 1:2] + 10), (steady + 1) / (count + 2)
    classes = np.concatenate([*shares, apart], axis=-1).reshape(len(sums), -1)
    # Beside the kept tracks' own speeds, the usual ones tell what the filters have taken.
    return np.hstack([means, classes, usual[:, 0, :-1]]), side[:, 0]


@cache
def _layout() -> tuple[np.ndarray, np.ndarray]:
    """For each sum of the motion, the count that divides it; and those that a mirror negates."""
    starts = np.cumsum([0, *_FAMILIES])
    over = np.repeat(starts[:-1], _FAMILIES)
    over[starts[:-1]] = 0
    first_pair = len(_SPANS) + 1
    return over, starts[first_pair + 1 : first_pair + 1 + len(_PAIRS)] - 1


@njit(**INNER)
def _below(edge: float, value: f4, width: float) -> f4:
    """A soft step from 1 to 0."""
    d = min(max((f4(edge) - value) * f4(0.5 / width), f4(-1)), f4(1))
    return f4(0.5) + d * (f4(0.75) - f4(0.25) * d * d)


@njit(**INNER)
def _above(square: f4, size: float) -> f4:
    """From 0 to 1, and a half where the root of `square` has that size."""
    return square / (square + f4(size * size))


@njit(**INNER)
def _turn(a: np.ndarray, b: np.ndarray, i: int) -> f4:
    """sin²(θ/2) of the angle between two chords."""
    cosine = a[_EX, i] * b[_EX, i] + a[_EY, i] * b[_EY, i] + a[_EZ, i] * b[_EZ, i]
    return max(f4(0.5) - f4(0.5) * cosine, f4(0))


@njit(**FAST)
def _measure_chords(
    place: np.ndarray, seen: np.ndarray, owner: np.ndarray, span: int, rows: np.ndarray
) -> None:
    count = max(len(seen) - span, 0)
    x, y, z = place[0, span:], place[1, span:], place[2, span:]
    seen_later, owner_later = seen[span:], owner[span:]
    for i in range(count):
        dx, dy, dz = x[i] - place[0, i], y[i] - place[1, i], z[i] - place[2, i]
        length = np.sqrt(dx * dx + dy * dy + dz * dz + f4(1e-24))
        unit = f4(1) / length
        rows[_EX, i], rows[_EY, i], rows[_EZ, i] = dx * unit, dy * unit, dz * unit
        rows[_SPEED, i] = length * f4(1 / span)
    for i in range(count):
        known = (seen[i] * seen_later[i] > 0) & (owner[i] == owner_later[i])
        rows[_OWNER, i] = owner[i] if known else f4(-1)
    rows[:, count:] = 0
    rows[_OWNER, count:] = -1


@njit(**FAST_ALLOCATING)
def _in_own_speeds(chords: np.ndarray, bounds: np.ndarray, own: np.ndarray) -> float:
    """Fills `own`, divides the speeds by it, and returns the typical step.

    Both are means over the path and not over time, so that turns and stalls count for little.
    """
    speed, owner, step = chords[1, _SPEED], chords[1, _OWNER], 1e30
    for _ in range(3):
        path, square = 0.0, 0.0
        for i in range(len(speed)):
            capped = min(speed[i], 2.5 * step) * (owner[i] >= 0)
            path, square = path + capped, square + capped * capped
        step = square / max(path, 1e-30)
    if step < 1e-9:
        return 0.0
    sums = np.zeros((len(speed) + 1, 2))
    for i in range(len(speed)):
        capped = min(speed[i] / step, 3.0) * (owner[i] >= 0)
        sums[i + 1, 0], sums[i + 1, 1] = sums[i, 0] + capped, sums[i, 1] + capped * capped
    for piece in range(len(bounds) - 1):
        for i in range(bounds[piece], bounds[piece + 1]):
            a, b = max(i - _OWN_REACH, bounds[piece]), min(i + _OWN_REACH, bounds[piece + 1])
            own[i] = (sums[b, 1] - sums[a, 1] + 3) / (sums[b, 0] - sums[a, 0] + 3)
    for rows in chords:
        for i in range(len(own)):
            relative = min(rows[_SPEED, i] / (own[i] * f4(step)), f4(4))
            rows[_SPEED, i] = relative if rows[_OWNER, i] >= 0 else f4(1)
    return step


@njit(**FAST_ALLOCATING)
def _motion_sums(
    chords: np.ndarray, own: np.ndarray, cuts: np.ndarray, pairs: np.ndarray, products: np.ndarray
) -> np.ndarray:
    found, most = np.zeros((len(cuts) - 1, _MOTION_SUMS)), 2048
    # A copy of so many nodes stays in the cache, and its rows are known to be contiguous.
    near = np.empty((len(chords), _OWNER + 1, most + _PAD), f4)
    later, lowest = np.empty((_OWNER + 1, most + _PAD), f4), np.empty(most, f4)
    signals = np.zeros((_PACE + 1, most + _PAD), f4)
    for part in range(len(found)):
        for first in range(cuts[part], cuts[part + 1], most):
            count, at = min(most, cuts[part + 1] - first), 0
            for span in range(len(chords)):
                _copy(chords[span], first, count + _PAD, near[span])
                at = _put(found[part], at, _speed_sums(near[span], count))
            point_sums = _point_sums(near[0], near[1], own[first:], count, signals)
            at, reached = _put(found[part], at, point_sums), 0
            for index in range(len(pairs)):
                span, lag = pairs[index, 0], pairs[index, 1]
                if index == 0 or pairs[index - 1, 0] != span:
                    lowest[:], reached = 4, 0
                for between in range(reached + 1, lag + 1):
                    speed = near[min(span, 1), _SPEED, between:]
                    for i in range(count):
                        lowest[i] = min(lowest[i], speed[i])
                reached = lag
                _copy(near[span], lag, count, later)
                at = _put(found[part], at, _pair_sums(near[span], later, lowest, count))
            for lag, one, other in products:
                found[part, at] += _product_sum(signals, near[1, _OWNER], lag, one, other, count)
                at += 1
    return found


@njit(**INNER)
def _copy(rows: np.ndarray, first: int, count: int, into: np.ndarray) -> None:
    for row in range(len(rows)):
        source, target = rows[row, first:], into[row]
        for i in range(count):
            target[i] = source[i]


@njit(**INNER)
def _put(row: np.ndarray, at: int, sums: tuple[f4, ...]) -> int:
    for k in range(len(sums)):
        row[at + k] += sums[k]
    return at + len(sums)


_NO_SPEEDS, _NO_POINTS = (f4(0),) * _SPEED_TERMS, (f4(0),) * _POINT_TERMS
_NO_PAIRS = (f4(0),) * _PAIR_TERMS


@njit(**INNER)
def _speed_sums(chord: np.ndarray, count: int) -> tuple[f4, ...]:
    sums = _NO_SPEEDS
    for i in range(count):
        u = chord[_SPEED, i]
        terms = (
            f4(1), u, u * u, _below(0.07, u, 0.03), _below(0.15, u, 0.04), _below(0.27, u, 0.06),
            _below(0.42, u, 0.08), _below(0.6, u, 0.08), _below(0.78, u, 0.08),
            _below(0.92, u, 0.06), f4(1) - _below(1.08, u, 0.06), f4(1) - _below(1.25, u, 0.08),
            f4(1) - _below(1.6, u, 0.15),
        )  # fmt: skip
        sums = added(sums, f4(chord[_OWNER, i] >= 0), terms)
    return sums


@njit(**INNER)
def _point_sums(
    step: np.ndarray, chord: np.ndarray, own: np.ndarray, count: int, signals: np.ndarray
) -> tuple[f4, ...]:
    """The jitter and the cells' own speeds. It also fills `signals`."""
    one, reach = f4(1), count + _PAD - 8
    for i in range(reach):
        u, v = step[_SPEED, i], step[_SPEED, i + 1]
        dx, dy = v * step[_EX, i + 1] - u * step[_EX, i], v * step[_EY, i + 1] - u * step[_EY, i]
        whole = f4((step[_OWNER, i] >= 0) & (step[_OWNER, i + 1] >= 0))
        signals[_ALONG, i] = whole * (dx * chord[_EX, i] + dy * chord[_EY, i])
        signals[_ACROSS, i] = whole * (dy * chord[_EX, i] - dx * chord[_EY, i])
    for i in range(reach):
        quick = one - _below(0.55, chord[_SPEED, i], 0.1)
        both = quick * (one - _below(0.55, chord[_SPEED, i + 4], 0.1))
        both *= f4(chord[_OWNER, i] == chord[_OWNER, i + 4])
        cosine = chord[_EX, i] * chord[_EX, i + 4] + chord[_EY, i] * chord[_EY, i + 4]
        t = f4(0.5) - f4(0.5) * (cosine + chord[_EZ, i] * chord[_EZ, i + 4])
        signals[_TURNED, i], signals[_SHARP, i] = both * t * t / (t * t + f4(0.01)), both * t**8
    for i in range(reach):
        cross = chord[_EX, i] * chord[_EY, i + 4] - chord[_EY, i] * chord[_EX, i + 4]
        both = f4(chord[_OWNER, i] == chord[_OWNER, i + 4])
        signals[_WIDE, i] = signals[_TURNED, i] * cross * cross
        signals[_BEND, i] = both * cross / (f4(0.3) + abs(cross))
    for i in range(reach):
        signals[_SLOW, i] = _below(0.55, chord[_SPEED, i], 0.1)
        signals[_PACE, i] = min(chord[_SPEED, i] * own[i], f4(2.5))

    sums = _NO_POINTS
    for i in range(count):
        slow, mine, pace = signals[_SLOW, i], own[i], signals[_PACE, i]
        quick, a, c = one - slow, signals[_ALONG, i] ** 2, signals[_ACROSS, i] ** 2
        z = (step[_SPEED, i + 1] * step[_EZ, i + 1] - step[_SPEED, i] * step[_EZ, i]) ** 2
        terms = (
            one, quick * _above(a, 0.02), quick * _above(a, 0.07), quick * _above(a, 0.25),
            quick * _above(a, 0.8), _above(a * a, 2.0), quick * _above(c, 0.02),
            quick * _above(c, 0.07), quick * _above(c, 0.25), quick * _above(c, 0.8),
            _above(c * c, 2.0), slow * _above(a, 0.05), slow * _above(a, 0.3),
            slow * _above(c, 0.05), slow * _above(c, 0.3), _above(z, 0.05), _above(z, 0.3),
            _above(z, 1.5), chord[_EZ, i] ** 2, pace, mine, (mine - one) ** 2,
            _below(0.4, mine, 0.06), _below(0.55, mine, 0.06), _below(0.7, mine, 0.06),
            _below(0.85, mine, 0.06), one - _below(1.12, mine, 0.06), one - _below(1.35, mine, 0.1),
            mine * slow, mine * signals[_TURNED, i], mine * _above(c, 0.15),
            _below(0.1, pace, 0.04), _below(0.3, pace, 0.08), _below(0.6, pace, 0.1),
            one - _below(1.4, pace, 0.15),
        )  # fmt: skip
        whole = (step[_OWNER, i] >= 0) & (step[_OWNER, i + 1] >= 0)
        sums = added(sums, f4(whole), terms)

    for row in _ALONG, _ACROSS:
        jitter, sign, slows = signals[row], signals[row + _ALONG_SIGN], signals[_SLOW]
        for i in range(reach):
            quick = one - slows[i]
            sign[i] = quick * jitter[i] / (abs(jitter[i]) + f4(0.02))
            jitter[i] = quick * jitter[i] / (abs(jitter[i]) + f4(0.5))
    return sums


@njit(**INNER)
def _pair_sums(a: np.ndarray, b: np.ndarray, lowest: np.ndarray, count: int) -> tuple[f4, ...]:
    """How speed and direction change from one chord to a later one, and how slow it gets between.

    The last term is the only one that a mirror changes.
    """
    sums, one = _NO_PAIRS, f4(1)
    for i in range(count):
        u, v, t = a[_SPEED, i], b[_SPEED, i], _turn(a, b, i)
        slow_u, slow_v = _below(0.55, u, 0.1), _below(0.55, v, 0.1)
        halt_u, halt_v = _below(0.22, u, 0.06), _below(0.22, v, 0.06)
        quick = (one - slow_u) * (one - slow_v)
        slowing, speeding, slow = (one - slow_u) * slow_v, slow_u * (one - slow_v), slow_u * slow_v
        depth = lowest[i] / (f4(0.5) * (u + v) + f4(0.02))
        dip, halt = quick * _below(0.62, depth, 0.08), quick * _below(0.28, depth, 0.07)
        tiny, small, some = _above(t, 0.03), _above(t, 0.09), _above(t, 0.23)
        t2, change = t * t, v - u
        t4, size, square = t2 * t2, min(abs(change), one), min(change * change, one)
        cross = a[_EX, i] * b[_EY, i] - a[_EY, i] * b[_EX, i]
        terms = (
            one, quick, quick * tiny, quick * small, quick * some, quick * t, quick * t2,
            quick * t4, quick * t4**4, dip, dip * small, dip * some, dip * t, dip * t2, dip * t4,
            halt, halt * small, halt * some, halt * t, halt * t4, slowing, slowing * some,
            slowing * t, speeding, speeding * some, speeding * t, slow, slow * some, slow * t,
            _above(square, 0.07), _above(square, 0.28), square, change / (f4(0.15) + abs(change)),
            change * square, quick * size, quick * size * t, quick * size * t4, halt_u * halt_v,
            halt_u * (one - slow_v), (one - slow_u) * halt_v, quick * cross * (one - some),
        )  # fmt: skip
        sums = added(sums, f4((a[_OWNER, i] >= 0) & (a[_OWNER, i] == b[_OWNER, i])), terms)
    return sums


@njit(**INNER)
def _product_sum(
    signals: np.ndarray, owner: np.ndarray, lag: int, one: int, other: int, count: int
) -> f4:
    total, later = f4(0), owner[lag:]
    if one < 0:
        for i in range(count):
            total += f4((owner[i] >= 0) & (owner[i] == later[i]))
        return total
    a, b = signals[one], signals[other, lag:]
    for i in range(count):
        total += a[i] * b[i] * f4((owner[i] >= 0) & (owner[i] == later[i]))
    return total


@njit(**FAST_ALLOCATING)
def _add_ends(
    place: np.ndarray,
    seen: np.ndarray,
    bounds: np.ndarray,
    ends: np.ndarray,
    step: f4,
    cuts: np.ndarray,
    found: np.ndarray,
) -> None:
    """Only steady swimming is compared, since trackers also lose cells as they turn."""
    x, y, half, scale = place[0], place[1], _END_WINDOW // 2, 1 / (_END_WINDOW * step)
    distances = np.searchsorted(_FROM_END, np.arange(_FROM_END[-1] + 1), side="right")
    for part in range(len(found)):
        for piece in range(cuts[part], cuts[part + 1]):
            first, stop = bounds[piece], bounds[piece + 1] - _END_WINDOW
            length = _AT_BREAK + 1 + np.searchsorted(_LENGTHS, stop - first + _END_WINDOW)
            i = first
            while i < stop:
                age, left, far = i - first, stop - 1 - i, _FROM_END[-1]
                # Inside a long track, every fourth node says as much.
                weight = 4 if min(age, left - 4) >= far else 1
                if seen[i] * seen[i + half] * seen[i + 2 * half] > 0:
                    ux, uy = x[i + half] - x[i], y[i + half] - y[i]
                    vx, vy = x[i + 2 * half] - x[i + half], y[i + 2 * half] - y[i + half]
                    square = (ux + vx) ** 2 + (uy + vy) ** 2 + 1e-24
                    u = min(f4(math.sqrt(square) * scale), f4(2.5))
                    w = weight * f4(u > 0.15 and 16 * ((ux - vx) ** 2 + (uy - vy) ** 2) < square)
                    terms = (
                        float(weight), w, w * u, w * _below(0.35, u, 0.08),
                        w * _below(0.55, u, 0.08), w * _below(0.75, u, 0.08),
                        w * _below(1.0, u, 0.1), w * 4 * (ux * vy - uy * vx) / square,
                    )  # fmt: skip
                    far = min(far, age) if ends[piece, 0] == LOST else far
                    far = min(far, left) if ends[piece, 1] == LOST else far
                    broken = (age < 3 and ends[piece, 0] == BROKEN) or (
                        left < 3 and ends[piece, 1] == BROKEN
                    )
                    for row in length, _AT_BREAK if broken else distances[far]:
                        for k in range(_END_TERMS):
                            found[part, row, k] += terms[k]
                i += weight


@njit(**FAST_ALLOCATING)
def _look_around(chords: np.ndarray, around: np.ndarray, first: int, found: np.ndarray) -> None:
    """What is not on the node's own track is -1, and all else from 0 up."""
    count, margin = found.shape[1], 32
    start = max(first - margin, 0)
    reach, skipped = count + first - start + margin, margin - (first - start)
    a, b = np.empty((2, _OWNER + 1, reach), f4)
    value, owner = np.zeros(count + 2 * margin, f4), np.full(count + 2 * margin, -1, f4)
    # A node's own chord may be missing, as at the end of its track.
    mine = np.empty(count, f4)
    for i in range(count):
        mine[i] = -2
        for back in range(min(4, first + i + 1)):
            if chords[0, _OWNER, first + i - back] >= 0 or chords[1, _OWNER, first + i - back] >= 0:
                mine[i] = max(
                    chords[0, _OWNER, first + i - back], chords[1, _OWNER, first + i - back]
                )
                break
    for row in range(len(around)):
        span, lag, offset = around[row, 0], around[row, 1], around[row, 2]
        if offset == 0:
            _copy(chords[span], start, reach, a)
            _copy(chords[span], start + lag, reach, b)
            values, owners = value[skipped:], owner[skipped:]
            for i in range(reach):
                root = np.sqrt(_turn(a, b, i))
                bend = f4(3) * root / (root + f4(0.25)) + f4(1.5) * root**8
                values[i] = bend if lag else f4(2) * min(a[_SPEED, i], f4(2))
                owners[i] = a[_OWNER, i] if a[_OWNER, i] == b[_OWNER, i] else f4(-1)
        shift = margin + offset - (_SPANS[span] + lag + 1) // 2
        values, owners, out = value[shift:], owner[shift:], found[row]
        for i in range(count):
            out[i] = values[i] if owners[i] == mine[i] else f4(-1)
