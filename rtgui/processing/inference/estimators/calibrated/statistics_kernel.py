"""The functions whose means are the statistics. Speeds are in units of the typical speed."""

from typing import Any, NamedTuple

import numpy as np
from numba import float32, njit

from rtgui.processing.core.kernels import FAST, INNER, aligned_rows
from rtgui.processing.core.vectors import added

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


# Rows of the scratch array that hold what is known of each node; the sectors' weights follow them.
# A node's piece is its number plus 1, or 0 if it is unseen; its velocity's likewise.
(
    _PIECE, _VELOCITY_PIECE, _LENGTH, _TO_END, _SPEED, _EX, _EY, _EZ, _SLOW, _MOVING, _FAST,
    _STEP_X, _STEP_Y, _STEP_Z, _BACK, _ASIDE, _BENT, _CURVE, _STRAIGHT_BACK, _SCRATCH_ROWS,
) = range(20)  # fmt: skip
# Loops run on to a multiple of this, over nodes of no piece: single nodes would take longer.
_LOT = 64
_ZERO, _ONE = float32(0), float32(1)
# Each family of statistics is summed in one pass, as a tuple that ends with the weight itself.
_KNOTS_AT_ONCE = 4
_NO_KNOTS, _NO_PAIRS, _NO_SEQUENCES, _NO_JITTERS, _NO_LENGTHS = (
    (_ZERO,) * (size + 1)
    for size in (_KNOTS_AT_ONCE, SPEED_CHANGES + TURNS, SEQUENCES, JITTERS + 1, LENGTHS)
)


def room_for(nodes: int, sectors: int) -> np.ndarray:
    """For chunks of up to so many nodes."""
    return aligned_rows(_SCRATCH_ROWS + sectors, nodes + _LOT)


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
    at, weights = room[:_SCRATCH_ROWS], room[_SCRATCH_ROWS:]
    depth, knots = float32(design.jitter_z > 0), len(design.knots)
    for chunk in range(len(sums)):
        first, last, own = bounds[chunks[chunk]], bounds[chunks[chunk + 1]], sums[chunk]
        x, y, z = all_x[first:last], all_y[first:last], all_z[first:last]
        count = len(x) - design.span
        if count <= 0:
            continue
        _number(bounds, chunks[chunk], chunks[chunk + 1], seen, piece_weights, at, weights[0])
        _velocities(x, y, z, design.span, float32(1 / design.length), depth, at)
        _weigh(at, count, min(sectors.delay, count), sectors, weights)
        for knot in range(0, knots, _KNOTS_AT_ONCE):
            for sector in range(len(weights)):
                of_speeds = _speed_distribution(at, count, design.knots, knot, weights[sector])
                _keep(of_speeds, min(_KNOTS_AT_ONCE, knots - knot), own, sector, knot)
        column = knots
        for lag in design.lags:
            for sector in range(len(weights)):
                of_pairs = _pairs(at, lag, count - lag, weights[sector])
                _keep(of_pairs, SPEED_CHANGES + TURNS, own, sector, column)
            column += SPEED_CHANGES + TURNS
        for lag in design.sequence_lags:
            _kinds_of_turn(at, lag, count - lag)
            for sector in range(len(weights)):
                of_triples = _sequences(at, lag, count - 2 * lag, weights[sector])
                _keep(of_triples, SEQUENCES, own, sector, column)
            column += SEQUENCES
        for lag in range(1, design.jitter_lags + 1):
            for sector in range(len(weights)):
                of_steps = _jitter(at, lag, min(count, len(x) - lag - 1), design, weights[sector])
                _keep(of_steps, JITTERS + int(depth), own, sector, column)
            column += JITTERS + int(depth)
        for sector in range(len(weights) if design.track_nodes else 0):
            of_lengths = _lengths(at, count, float32(1 / design.track_nodes), weights[sector])
            _keep(of_lengths, LENGTHS, own, sector, column)


@njit(inline="always", **INNER)
def _keep(found: Any, statistics: int, sums: np.ndarray, sector: int, column: int) -> None:
    for k in range(statistics):
        sums[0, sector, column + k], sums[1, sector, column + k] = found[k], found[-1]


@njit(inline="always", **INNER)
def _lots(count: int) -> int:
    return (count + _LOT - 1) // _LOT * _LOT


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
    for i in range(len(x1), len(x1) + _LOT):
        valid[i], piece1[i], speed[i] = 0, 0, 1
    _steps(x, at[_STEP_X])
    _steps(y, at[_STEP_Y])
    _steps(z, at[_STEP_Z])


@njit(**INNER)
def _steps(axis: np.ndarray, steps: np.ndarray) -> None:
    following = axis[1:]
    for i in range(len(following)):
        steps[i] = following[i] - axis[i]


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
def _speed_distribution(
    at: np.ndarray, count: int, knots: np.ndarray, first: int, weights: np.ndarray
) -> Any:
    """A smoothed cumulative distribution, at four knots."""
    piece, speed, sums = at[_VELOCITY_PIECE], at[_SPEED], _NO_KNOTS
    a, b, c = _knot(knots, first), _knot(knots, first + 1), _knot(knots, first + 2)
    d, e = _knot(knots, first + 3), _knot(knots, first + 4)
    for i in range(_lots(count)):
        own = speed[i]
        terms = _ramp(own, a, b), _ramp(own, b, c), _ramp(own, c, d), _ramp(own, d, e), _ONE
        sums = added(sums, weights[i] * min(piece[i], _ONE), terms)
    return sums


@njit(**INNER)
def _knot(knots: np.ndarray, k: int) -> Any:
    """The last ramp reaches far into the tail."""
    if k < len(knots):
        return knots[k]
    return knots[-1] + float32(k + 1 - len(knots)) * (knots[-1] - knots[-5])


@njit(inline="always", **INNER)
def _turn(cos: Any, both_move: Any) -> tuple[Any, Any]:
    """How much it is one back, and one aside."""
    return both_move * _ramp(cos, -0.6, -0.95), both_move * _ramp(abs(cos), 0.75, 0.15)


@njit(**INNER)
def _pairs(at: np.ndarray, shift: int, pairs: int, weights: np.ndarray) -> Any:
    """How the speed changes and the heading turns, between velocities `shift` nodes apart.

    `skew` tells a sudden stop and a slow recovery from the reverse. `lead` tells whether a cell
    turns as it slows or as it speeds up.
    """
    piece, speed, ex, ey, ez = at[_VELOCITY_PIECE], at[_SPEED], at[_EX], at[_EY], at[_EZ]
    slow, moving, fast, sums = at[_SLOW], at[_MOVING], at[_FAST], _NO_PAIRS
    for i in range(_lots(pairs)):
        j = np.uint64(i + shift)
        change, total = speed[j] - speed[i], speed[j] + speed[i]
        square = change * change
        large = _saturate(square, 0.4)
        skew = large * min(max(change, float32(-0.7)), float32(0.7))
        relative = square / (square + float32(0.15) * total * total)
        cos = min(ex[i] * ex[j] + ey[i] * ey[j] + ez[i] * ez[j], _ONE)
        slight, sharp = _saturate(_ONE - cos, 0.02), _saturate(_ONE - cos, 0.6)
        both_fast, lead = fast[i] * fast[j], sharp * (slow[i] - slow[j])
        back, aside = _turn(cos, moving[i] * moving[j])
        terms = (
            _saturate(square, 0.03), large, skew, relative, slow[i] * slow[j],
            slight, sharp, slight * both_fast, sharp * both_fast, lead, back, aside, aside * cos,
            _ONE,
        )  # fmt: skip
        whole = min(piece[i], _ONE) if piece[i] == piece[j] else _ZERO
        sums = added(sums, weights[i] * whole, terms)
    return sums


@njit(**INNER)
def _kinds_of_turn(at: np.ndarray, shift: int, pairs: int) -> None:
    """What lies between each velocity and the one `shift` nodes on."""
    ex, ey, ez, moving = at[_EX], at[_EY], at[_EZ], at[_MOVING]
    back, aside, bent, curve = at[_BACK], at[_ASIDE], at[_BENT], at[_CURVE]
    straight_back = at[_STRAIGHT_BACK]
    # One loop with all these rows would not vectorise, for fear that they overlap.
    for i in range(_lots(pairs)):
        j = np.uint64(i + shift)
        bent[i] = min(ex[i] * ex[j] + ey[i] * ey[j] + ez[i] * ez[j], _ONE)
    for i in range(_lots(pairs)):
        j = np.uint64(i + shift)
        curve[i] = ex[i] * ey[j] - ey[i] * ex[j]
    for i in range(_lots(pairs)):
        back[i], aside[i] = _turn(bent[i], moving[i] * moving[np.uint64(i + shift)])
    for i in range(_lots(pairs)):
        cos, both = bent[i], moving[i] * moving[np.uint64(i + shift)]
        straight_back[i], bent[i] = both * _ramp(cos, -0.93, -1.0), _saturate(_ONE - cos, 0.2)
        curve[i] *= both * (_ONE - bent[i])


@njit(**INNER)
def _sequences(at: np.ndarray, shift: int, triples: int, weights: np.ndarray) -> Any:
    """Which turn follows which, what a reversal does to the speed, and steady curving."""
    back, aside, bent, curve = at[_BACK], at[_ASIDE], at[_BENT], at[_CURVE]
    piece, speed, straight_back = at[_VELOCITY_PIECE], at[_SPEED], at[_STRAIGHT_BACK]
    sums = _NO_SEQUENCES
    for i in range(_lots(triples)):
        j, k = np.uint64(i + shift), np.uint64(i + 2 * shift)
        contrast = (speed[j] - speed[i]) / (speed[j] + speed[i])
        terms = (
            back[i] * back[j], back[i] * aside[j], aside[i] * back[j], aside[i] * aside[j],
            bent[i] * bent[j], curve[i] * curve[j], curve[i], straight_back[i],
            back[i] * contrast, back[i] * _saturate(contrast * contrast, 0.06), _ONE,
        )  # fmt: skip
        whole = min(piece[i], _ONE) if (piece[i] == piece[j]) & (piece[i] == piece[k]) else _ZERO
        sums = added(sums, weights[i] * whole, terms)
    return sums


@njit(**INNER)
def _jitter(at: np.ndarray, shift: int, pairs: int, design: Design, weights: np.ndarray) -> Any:
    """Changes of the node-to-node step, along and across the path. They pin the noise."""
    x, y, z, ex, ey, fast = at[_STEP_X], at[_STEP_Y], at[_STEP_Z], at[_EX], at[_EY], at[_FAST]
    piece, of_node, sums = at[_VELOCITY_PIECE], at[_PIECE], _NO_JITTERS
    scale = float32(1 / design.jitter)
    scale_z = float32(1 / design.jitter_z if design.jitter_z else 0)
    for i in range(_lots(pairs)):
        j, k = np.uint64(i + shift), np.uint64(i + shift + 1)
        dx, dy, dz = (x[j] - x[i]) * scale, (y[j] - y[i]) * scale, (z[j] - z[i]) * scale_z
        along, across = (dx * ex[i] + dy * ey[i]) ** 2, (dy * ex[i] - dx * ey[i]) ** 2
        terms = (
            _saturate(along, 8.0), _saturate(across, 8.0), _saturate(along, 1.0) * fast[i],
            _saturate(across, 1.0) * fast[i], _saturate(dz * dz, 2.0), _ONE,
        )  # fmt: skip
        own = piece[i]
        seen = (own == of_node[i + 1]) & (own == of_node[j]) & (own == of_node[k])
        sums = added(sums, weights[i] * (min(own, _ONE) if seen else _ZERO), terms)
    return sums


@njit(**INNER)
def _lengths(at: np.ndarray, count: int, per_typical: Any, weights: np.ndarray) -> Any:
    """In a slab, short tracks and the ends of tracks are steep, and so look slow."""
    length, to_end, speed, slow = at[_LENGTH], at[_TO_END], at[_SPEED], at[_SLOW]
    piece, sums = at[_VELOCITY_PIECE], _NO_LENGTHS
    for i in range(_lots(count)):
        square, end = (length[i] * per_typical) ** 2, _ramp(to_end[i] * per_typical, 0.25, 0.0)
        middling, faster = _saturate(square, 0.4), min(speed[i], float32(1.5)) - float32(0.85)
        terms = (
            middling, _saturate(square, 3.0), (_ONE - middling) * faster,
            end, end * faster, end * slow[i], _ONE,
        )  # fmt: skip
        sums = added(sums, weights[i] * min(piece[i], _ONE), terms)
    return sums
