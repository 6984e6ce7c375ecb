"""The functions whose means are the statistics. Speeds are in units of the typical speed."""

from typing import Any, NamedTuple

import numpy as np
from numba import float32, njit

from rtgui.processing.kernels import FAST, INNER, aligned_rows

# How many statistics each function below gives.
SPEED_CHANGES, TURNS, SEQUENCES, JITTERS, LENGTHS = 5, 8, 10, 4, 6


class Design(NamedTuple):
    """The scales of the statistics. They are taken from the data once, and then fixed."""

    span: int  # nodes between the two positions that give a velocity
    length: float  # µm that a typical cell swims in `span` nodes
    knots: np.ndarray  # of the speed distribution
    lags: np.ndarray  # nodes between two velocities
    sequence_lags: np.ndarray  # and between each two of three
    jitter_lags: int
    jitter: float  # µm: the typical second difference of x and y
    jitter_z: float  # 0 without z
    track_nodes: float  # the typical length of a track; 0 if lengths tell nothing


class Sectors(NamedTuple):
    """Weights by earlier heading. Without directions there is one sector, which takes all."""

    directions: np.ndarray = np.zeros((0, 2), np.float32)
    table: np.ndarray = np.zeros(0, np.float32)  # the weight by the cosine of the angle between
    delay: int = 0  # nodes


def count(design: Design) -> int:
    return (
        len(design.knots)
        + (SPEED_CHANGES + TURNS) * len(design.lags)
        + SEQUENCES * len(design.sequence_lags)
        + (JITTERS + (design.jitter_z > 0)) * design.jitter_lags
        + LENGTHS * (design.track_nodes > 0)
    )


# Rows of the scratch array that hold what is known of each node; the statistics follow them.
# A node's piece is its number plus 1, or 0 if it is unseen; its velocity's likewise.
(
    _PIECE, _VELOCITY_PIECE, _LENGTH, _TO_END, _SPEED, _EX, _EY, _EZ, _SLOW, _MOVING, _FAST,
    _COS, _BOTH, _BACK, _ASIDE, _BENT, _CURVE, _MASK, _WEIGHT, _SCRATCH_ROWS,
) = range(20)  # fmt: skip
_MOST_AT_ONCE = 13


def room_for(nodes: int, sectors: int) -> np.ndarray:
    """For chunks of up to so many nodes."""
    return aligned_rows(_SCRATCH_ROWS + _MOST_AT_ONCE + sectors, nodes + 8)


@njit(**FAST)
def accumulate(
    bounds: np.ndarray,
    all_x: np.ndarray,
    all_y: np.ndarray,
    all_z: np.ndarray,
    seen: np.ndarray,
    piece_weights: np.ndarray,
    chunks: np.ndarray,
    design: Design,
    sectors: Sectors,
    room: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fills `sums` for each chunk of pieces. Within a chunk, a lag is a shift of flat arrays."""
    at, weights = room[: -sums.shape[2]], room[-sums.shape[2] :]
    rows = at[_SCRATCH_ROWS:]
    depth = float32(design.jitter_z > 0)
    for chunk in range(len(sums)):
        first, last, own = bounds[chunks[chunk]], bounds[chunks[chunk + 1]], sums[chunk]
        x, y, z = all_x[first:last], all_y[first:last], all_z[first:last]
        count = len(x) - design.span
        if count <= 0:
            continue
        _number(bounds, chunks[chunk], chunks[chunk + 1], seen, piece_weights, at, weights[0])
        _velocities(x, y, z, design.span, float32(1 / design.length), depth, at)
        _weigh(at, count, min(sectors.delay, count), sectors, weights)
        _pair(at, np.int64(0), count)
        _speed_distribution(at[_SPEED, :count], design.knots, rows)
        column = _add(at, len(design.knots), count, weights, own, np.int64(0))
        for lag in design.lags:
            pairs = max(count - lag, 0)
            _pair(at, lag, pairs)
            _speed_changes(at, lag, pairs, rows)
            _turns(at, lag, pairs, rows[SPEED_CHANGES:])
            column = _add(at, np.int64(SPEED_CHANGES + TURNS), pairs, weights, own, column)
        for lag in design.sequence_lags:
            triples = max(count - 2 * lag, 0)
            _pair(at, lag, max(count - lag, 0))
            _sequences(at, lag, triples, rows)
            column = _add(at, np.int64(SEQUENCES), triples, weights, own, column)
        for lag in range(1, design.jitter_lags + 1):
            pairs = max(min(count, len(x) - lag - 1), 0)
            _jitter(x, y, z, at, lag, pairs, design, rows)
            column = _add(at, JITTERS + int(depth), pairs, weights, own, column)
        if design.track_nodes:
            _pair(at, np.int64(0), count)
            _lengths(at, count, float32(1 / design.track_nodes), rows)
            _add(at, np.int64(LENGTHS), count, weights, own, column)


@njit(inline="always", **INNER)
def _ramp(value: Any, start: float, stop: float) -> Any:
    """From 0 at `start` to 1 at `stop`."""
    return min(max((value - float32(start)) * float32(1 / (stop - start)), float32(0)), float32(1))


@njit(inline="always", **INNER)
def _saturate(square: Any, half_way: float) -> Any:
    return square / (square + float32(half_way))


@njit(**INNER)
def _number(
    bounds: np.ndarray,
    first: int,
    last: int,
    seen: np.ndarray,
    piece_weights: np.ndarray,
    at: np.ndarray,
    weights: np.ndarray,
) -> None:
    for piece in range(first, last):
        start, length = bounds[piece] - bounds[first], bounds[piece + 1] - bounds[piece]
        known, weight = seen[bounds[piece] :], weights[start:]
        number, lasts, to_end = at[_PIECE, start:], at[_LENGTH, start:], at[_TO_END, start:]
        for i in range(length):
            number[i], weight[i] = known[i] * float32(piece - first + 1), piece_weights[piece]
            lasts[i], to_end[i] = float32(length), float32(min(i, length - 1 - i))


@njit(**INNER)
def _velocities(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, span: int, scale: Any, depth: Any, at: np.ndarray
) -> None:
    x1, y1, z1, piece, piece1 = x[span:], y[span:], z[span:], at[_PIECE], at[_PIECE, span:]
    valid, speed, ex, ey, ez = at[_VELOCITY_PIECE], at[_SPEED], at[_EX], at[_EY], at[_EZ]
    for i in range(len(x1)):
        ex[i], ey[i] = (x1[i] - x[i]) * scale, (y1[i] - y[i]) * scale
    for i in range(len(x1)):
        ez[i] = (z1[i] - z[i]) * scale * depth
        valid[i] = piece[i] if piece[i] == piece1[i] else float32(0)
    for i in range(len(x1)):
        size = np.sqrt(ex[i] * ex[i] + ey[i] * ey[i] + ez[i] * ez[i] + float32(1e-12))
        speed[i], ex[i], ey[i], ez[i] = size, ex[i] / size, ey[i] / size, ez[i] / size
    slow, moving, fast = at[_SLOW], at[_MOVING], at[_FAST]
    for i in range(len(x1)):
        slow[i], moving[i] = _ramp(speed[i], 0.8, 0.2), _ramp(speed[i], 0.2, 0.5)
        fast[i] = _ramp(speed[i], 0.55, 0.95)


@njit(**INNER)
def _weigh(at: np.ndarray, count: int, shift: int, sectors: Sectors, weights: np.ndarray) -> None:
    ex, ey, base = at[_EX], at[_EY], weights[0, shift:]
    earlier, now = at[_VELOCITY_PIECE], at[_VELOCITY_PIECE, shift:]
    middle = float32(0.4999 * len(sectors.table))
    # Backwards, because row 0 holds the pieces' weights until it is overwritten itself.
    for sector in range(len(sectors.directions) - 1, -1, -1):
        cos, sin = sectors.directions[sector, 0], sectors.directions[sector, 1]
        weights[sector, :shift] = 0
        later = weights[sector, shift:count]
        for i in range(len(later)):
            entry = np.uint32(max((ex[i] * cos + ey[i] * sin + float32(1)) * middle, float32(0)))
            later[i] = base[i] * sectors.table[entry] if earlier[i] == now[i] else float32(0)


@njit(**INNER)
def _pair(at: np.ndarray, shift: int, pairs: int) -> None:
    """Which velocities have another `shift` nodes on, and what kind of turn lies between."""
    piece, piece1, mask = at[_VELOCITY_PIECE], at[_VELOCITY_PIECE, shift:], at[_MASK]
    for i in range(pairs):
        mask[i] = min(piece[i], float32(1)) if piece[i] == piece1[i] else float32(0)
    if shift == 0:
        return
    ex, ey, ez, cos = at[_EX], at[_EY], at[_EZ], at[_COS]
    ex1, ey1, ez1 = at[_EX, shift:], at[_EY, shift:], at[_EZ, shift:]
    for i in range(pairs):
        cos[i] = min(ex[i] * ex1[i] + ey[i] * ey1[i] + ez[i] * ez1[i], float32(1))
    moving, moving1, both, back, aside = (
        at[_MOVING],
        at[_MOVING, shift:],
        at[_BOTH],
        at[_BACK],
        at[_ASIDE],
    )
    for i in range(pairs):
        both[i] = moving[i] * moving1[i]
        back[i] = both[i] * _ramp(cos[i], -0.6, -0.95)
        aside[i] = both[i] * _ramp(abs(cos[i]), 0.75, 0.15)


@njit(**INNER)
def _speed_distribution(speed: np.ndarray, knots: np.ndarray, rows: np.ndarray) -> None:
    """A smoothed cumulative distribution; its last ramp reaches far into the tail."""
    for k in range(len(knots)):
        low = knots[k]
        high = knots[k + 1] if k + 1 < len(knots) else float32(2) * knots[k] - knots[k - 4]
        row, slope = rows[k], float32(1) / (high - low)
        for i in range(len(speed)):
            row[i] = _ramp((speed[i] - low) * slope, 0.0, 1.0)


@njit(**INNER)
def _speed_changes(at: np.ndarray, shift: int, pairs: int, rows: np.ndarray) -> None:
    """`skew` tells a sudden stop and a slow recovery from the reverse."""
    speed, slow, speed1, slow1 = at[_SPEED], at[_SLOW], at[_SPEED, shift:], at[_SLOW, shift:]
    small, large, skew, relative, both_slow = rows[0], rows[1], rows[2], rows[3], rows[4]
    for i in range(pairs):
        change = speed1[i] - speed[i]
        small[i] = _saturate(change * change, 0.03)
        large[i] = _saturate(change * change, 0.4)
        skew[i] = large[i] * min(max(change, float32(-0.7)), float32(0.7))
    for i in range(pairs):
        square, total = (speed1[i] - speed[i]) ** 2, speed1[i] + speed[i]
        relative[i] = square / (square + float32(0.15) * total * total)
        both_slow[i] = slow[i] * slow1[i]


@njit(**INNER)
def _turns(at: np.ndarray, shift: int, pairs: int, rows: np.ndarray) -> None:
    """`lead` tells whether a cell turns as it slows or as it speeds up."""
    cos, slow, fast, slow1, fast1 = (
        at[_COS],
        at[_SLOW],
        at[_FAST],
        at[_SLOW, shift:],
        at[_FAST, shift:],
    )
    slight, sharp, slight_fast, sharp_fast, lead = rows[0], rows[1], rows[2], rows[3], rows[4]
    for i in range(pairs):
        slight[i] = _saturate(float32(1) - cos[i], 0.02)
        sharp[i] = _saturate(float32(1) - cos[i], 0.6)
    for i in range(pairs):
        slight_fast[i] = slight[i] * fast[i] * fast1[i]
        sharp_fast[i] = sharp[i] * fast[i] * fast1[i]
    for i in range(pairs):
        lead[i] = sharp[i] * (slow[i] - slow1[i])
    back, aside, all_back, all_aside = rows[5], rows[6], at[_BACK], at[_ASIDE]
    for i in range(pairs):
        back[i], aside[i] = all_back[i], all_aside[i]
    _multiply(all_aside, cos, pairs, rows[7])


@njit(**INNER)
def _sequences(at: np.ndarray, shift: int, triples: int, rows: np.ndarray) -> None:
    """Which turn follows which, what a reversal does to the speed, and steady curving."""
    cos, both, bent, curve = at[_COS], at[_BOTH], at[_BENT], at[_CURVE]
    ex, ey, ex1, ey1 = at[_EX], at[_EY], at[_EX, shift:], at[_EY, shift:]
    pairs = triples + shift if triples else 0
    for i in range(pairs):
        bent[i] = _saturate(float32(1) - cos[i], 0.2)
    for i in range(pairs):
        curve[i] = both[i] * (ex[i] * ey1[i] - ey[i] * ex1[i]) * (float32(1) - bent[i])
    back, aside, back1, aside1 = at[_BACK], at[_ASIDE], at[_BACK, shift:], at[_ASIDE, shift:]
    _multiply(back, back1, triples, rows[0])
    _multiply(back, aside1, triples, rows[1])
    _multiply(aside, back1, triples, rows[2])
    _multiply(aside, aside1, triples, rows[3])
    _multiply(bent, at[_BENT, shift:], triples, rows[4])
    _multiply(curve, at[_CURVE, shift:], triples, rows[5])
    curving, straight_back, faster, unequal = rows[6], rows[7], rows[8], rows[9]
    for i in range(triples):
        curving[i], straight_back[i] = curve[i], both[i] * _ramp(cos[i], -0.93, -1.0)
    speed, speed1 = at[_SPEED], at[_SPEED, shift:]
    for i in range(triples):
        contrast = (speed1[i] - speed[i]) / (speed1[i] + speed[i])
        faster[i], unequal[i] = back[i] * contrast, back[i] * _saturate(contrast * contrast, 0.06)
    piece, piece2, mask = at[_VELOCITY_PIECE], at[_VELOCITY_PIECE, 2 * shift :], at[_MASK]
    for i in range(triples):
        mask[i] = mask[i] if piece[i] == piece2[i] else float32(0)


@njit(**INNER)
def _multiply(one: np.ndarray, other: np.ndarray, count: int, product: np.ndarray) -> None:
    for i in range(count):
        product[i] = one[i] * other[i]


@njit(**INNER)
def _jitter(
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    at: np.ndarray,
    shift: int,
    pairs: int,
    design: Design,
    rows: np.ndarray,
) -> None:
    """Changes of the node-to-node step, along and across the path. They pin the noise."""
    x1, x2, x3, y1, y2, y3 = x[1:], x[shift:], x[shift + 1 :], y[1:], y[shift:], y[shift + 1 :]
    ex, ey, fast, scale = at[_EX], at[_EY], at[_FAST], float32(1 / design.jitter)
    along, across, along_fast, across_fast, upward = rows[0], rows[1], rows[2], rows[3], rows[4]
    for i in range(pairs):
        along[i] = (x3[i] - x2[i] - x1[i] + x[i]) * scale
    for i in range(pairs):
        across[i] = (y3[i] - y2[i] - y1[i] + y[i]) * scale
    for i in range(pairs):
        a, b = along[i] * ex[i] + across[i] * ey[i], across[i] * ex[i] - along[i] * ey[i]
        along[i], across[i] = a * a, b * b
    for i in range(pairs):
        along_fast[i] = _saturate(along[i], 1.0) * fast[i]
        across_fast[i] = _saturate(across[i], 1.0) * fast[i]
        along[i], across[i] = _saturate(along[i], 8.0), _saturate(across[i], 8.0)
    if design.jitter_z:
        z1, z2, z3, scale = z[1:], z[shift:], z[shift + 1 :], float32(1 / design.jitter_z)
        for i in range(pairs):
            upward[i] = _saturate(((z3[i] - z2[i] - z1[i] + z[i]) * scale) ** 2, 2.0)
    piece, mask = at[_VELOCITY_PIECE], at[_MASK]
    piece1, piece2, piece3 = at[_PIECE, 1:], at[_PIECE, shift:], at[_PIECE, shift + 1 :]
    for i in range(pairs):
        whole = (piece[i] == piece1[i]) & (piece[i] == piece2[i]) & (piece[i] == piece3[i])
        mask[i] = min(piece[i], float32(1)) if whole else float32(0)


@njit(**INNER)
def _lengths(at: np.ndarray, count: int, per_typical: Any, rows: np.ndarray) -> None:
    """In a slab, short tracks and the ends of tracks are steep, and so look slow."""
    length, to_end, speed = at[_LENGTH], at[_TO_END], at[_SPEED]
    middling, long, short_speed = rows[0], rows[1], rows[2]
    for i in range(count):
        square = (length[i] * per_typical) ** 2
        middling[i], long[i] = _saturate(square, 0.4), _saturate(square, 3.0)
        short_speed[i] = (float32(1) - middling[i]) * (min(speed[i], float32(1.5)) - float32(0.85))
    end, end_speed, end_slow, slow = rows[3], rows[4], rows[5], at[_SLOW]
    for i in range(count):
        end[i] = _ramp(to_end[i] * per_typical, 0.25, 0.0)
        end_speed[i] = end[i] * (min(speed[i], float32(1.5)) - float32(0.85))
    _multiply(end, slow, count, end_slow)


@njit(**INNER)
def _add(
    at: np.ndarray, statistics: int, count: int, weights: np.ndarray, sums: np.ndarray, column: int
) -> int:
    mask, weight = at[_MASK], at[_WEIGHT]
    for sector in range(len(weights)):
        own, total = weights[sector], float32(0)
        for i in range(count):
            weight[i] = own[i] * mask[i]
            total += weight[i]
        for k in range(statistics):
            row, part = at[_SCRATCH_ROWS + k], float32(0)
            for i in range(count):
                part += weight[i] * row[i]
            sums[0, sector, column + k] = part
            sums[1, sector, column + k] = total
    return column + statistics
