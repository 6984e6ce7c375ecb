"""The statistics that the calibrated estimator matches, the same for real and simulated tracks.

Each is the mean of a bounded function over the nodes of a grid, so no stray position can dominate
it. None tells forward from backward in time: real cells slow down gradually, the model's at once.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import float32, njit

from rtgui.processing.model.swarm_kernel import INNER, KERNEL
from rtgui.processing.tracks.grid import Grid

_QUANTILES = (0.003, 0.015, 0.04, 0.08, 0.14, 0.23, 0.35, 0.5, 0.65, 0.8, 0.92, 0.985)
_LAGS_S = (0.04, 0.1, 0.15, 0.25, 0.4, 0.7, 1.2)
_JITTER_LAGS = 2
_PER_LAG, _PER_JITTER = 7, 4
_KERNEL_TABLE = 1024


class Design(NamedTuple):
    """The scales of the statistics. They are taken from the data once, and then fixed."""

    span: int  # nodes between the two positions that give a velocity
    length: float  # µm that a typical cell swims in `span` nodes
    knots: np.ndarray  # of the speed distribution, in units of the typical speed
    lags: np.ndarray  # in nodes
    jitter: float  # µm: the typical second difference of a coordinate


class Sectors(NamedTuple):
    """Weights by earlier heading. Without directions there is one sector, which takes all."""

    directions: np.ndarray = np.zeros((0, 2), np.float32)
    table: np.ndarray = np.zeros(0, np.float32)  # the weight by the cosine of the angle between
    delay: int = 0  # nodes


def gaussian_sectors(angles: np.ndarray, width: float, delay: int) -> Sectors:
    cosines = (np.arange(_KERNEL_TABLE) + 0.5) / _KERNEL_TABLE * 2 - 1
    table = np.exp(-0.5 * (np.arccos(cosines) / width) ** 2)
    directions = np.column_stack((np.cos(angles), np.sin(angles)))
    return Sectors(directions.astype(np.float32), table.astype(np.float32), delay)


@dataclass(frozen=True)
class Sketch:
    """A first look at a grid."""

    speed: float  # µm/s, of a cell that runs
    noise: float  # µm, of one node


def sketch(grid: Grid) -> Sketch:
    span = max(1, round(0.2 / grid.step_s))
    steps = _steps(grid, span)
    if len(steps) == 0:
        span, steps = 1, _steps(grid, 1)
    speed = float(np.quantile(steps, 0.6)) / (span * grid.step_s) if len(steps) else 0.0
    whole = _same_piece(grid, 2) & (grid.seen[1:-1] > 0)
    second = np.concatenate([np.diff(axis, 2)[whole] for axis in (grid.x, grid.y)])
    noise = float(np.median(np.abs(second))) / 0.6745 / math.sqrt(6) if len(second) else 0.0
    return Sketch(max(speed, 1e-6), max(noise, 1e-3 * speed * grid.step_s, 1e-9))


def design_for(grid: Grid, first_look: Sketch) -> Design:
    # A velocity spans enough nodes to keep its noise near a seventh of the speed.
    quiet_span = math.sqrt(2) * first_look.noise / (0.14 * first_look.speed * grid.step_s)
    span = max(1, round(min(max(quiet_span, 0.08 / grid.step_s), 0.25 / grid.step_s)))
    length = first_look.speed * span * grid.step_s
    steps = _steps(grid, span)
    knots = np.quantile(steps / length, _QUANTILES) if len(steps) else np.array(_QUANTILES) * 2
    knots = np.maximum.accumulate(knots) + 1e-3 * np.arange(len(knots))
    lags = np.unique([max(1, round(lag / grid.step_s)) for lag in _LAGS_S])
    # A lag that only a few tracks reach says little, and its variance is hard to know.
    pairs = np.array([_same_piece(grid, lag + span).sum() for lag in lags])
    lags = lags[(pairs >= 0.1 * pairs[0]) & (pairs > 0)]
    jitter = math.sqrt(6) * first_look.noise
    return Design(span, length, knots.astype(np.float32), lags, jitter)


def families(design: Design) -> np.ndarray:
    """For each statistic, the key in `results.CURVES` of the curve that shows it best."""
    names = ["speed_histogram"] * len(design.knots)
    for lag in design.lags:
        turning = "angle_histogram" if lag <= design.span else "direction_autocorrelation"
        names += ["speed_autocorrelation"] * 3 + [turning] * (_PER_LAG - 3)
    return np.array(names + ["jitter"] * (_JITTER_LAGS * _PER_JITTER))


def _same_piece(grid: Grid, lag: int) -> np.ndarray:
    piece = np.repeat(np.arange(len(grid)), grid.lengths)
    return (piece[lag:] == piece[:-lag]) & (grid.seen[lag:] * grid.seen[:-lag] > 0)


def _steps(grid: Grid, span: int) -> np.ndarray:
    steps = np.hypot(grid.x[span:] - grid.x[:-span], grid.y[span:] - grid.y[:-span])
    return steps[_same_piece(grid, span)]


def piece_sums(grid: Grid, design: Design, sectors: Sectors) -> np.ndarray:
    """(pieces, 2, sectors, statistics): each statistic's sum, and the weight that went into it."""
    alone = np.ones((len(grid), 1), np.float32)
    return lane_sums(grid, grid.x, grid.y, alone, design, sectors)


def lane_sums(
    grid: Grid, x: np.ndarray, y: np.ndarray, shares: np.ndarray, design: Design, sectors: Sectors
) -> np.ndarray:
    """Like `piece_sums`, where each piece stands for several tracks that count by `shares`."""
    count = len(design.knots) + _PER_LAG * len(design.lags) + _JITTER_LAGS * _PER_JITTER
    sums = np.zeros((len(grid), 2, max(len(sectors.directions), 1), count), np.float32)
    most = int(grid.lengths.max(initial=0)) * shares.shape[1]
    scratch = np.empty((_SCRATCH_ROWS + max(len(design.knots), _PER_LAG), most), np.float32)
    weights = np.empty((sums.shape[2], most), np.float32)
    flat = x.reshape(-1), y.reshape(-1)
    _accumulate(grid.bounds, *flat, grid.seen, shares, design, sectors, scratch, weights, sums)
    return sums


# Rows of the scratch array that hold what is known of each node; the statistics follow them.
_SEEN, _VALID, _SPEED, _EX, _EY, _SLOW, _FAST, _MASK, _SCRATCH_ROWS = range(9)


@njit(**KERNEL)
def _accumulate(
    bounds: np.ndarray,
    all_x: np.ndarray,
    all_y: np.ndarray,
    seen: np.ndarray,
    shares: np.ndarray,
    design: Design,
    sectors: Sectors,
    at: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """The tracks of a piece are interleaved, so that a lag is a shift of flat arrays."""
    lanes, knots, rows = shares.shape[1], len(design.knots), at[_SCRATCH_ROWS:]
    for piece in range(len(sums)):
        first, last = bounds[piece], bounds[piece + 1]
        x, y = all_x[first * lanes : last * lanes], all_y[first * lanes : last * lanes]
        count = len(x) - design.span * lanes
        if count <= 0:
            continue
        _spread(seen[first:last], shares[piece], at[_SEEN], weights[0])
        _velocities(x, y, design.span * lanes, float32(1 / design.length), at)
        _weigh(at, count, min(sectors.delay * lanes, count), sectors, weights)
        _speed_distribution(at[_SPEED, :count], design.knots, rows)
        column = _add(rows[:knots], at[_VALID, :count], weights, sums[piece], np.int64(0))
        for lag in design.lags:
            pairs = max(count - lag * lanes, 0)
            _changes(at, lag * lanes, pairs, rows)
            column = _add(rows[:_PER_LAG], at[_MASK, :pairs], weights, sums[piece], column)
        for lag in range(1, _JITTER_LAGS + 1):
            pairs = max(min(count, len(x) - (lag + 1) * lanes), 0)
            _jitter(x, y, at, lanes, lag * lanes, pairs, float32(1 / design.jitter), rows)
            column = _add(rows[:_PER_JITTER], at[_MASK, :pairs], weights, sums[piece], column)


@njit(**INNER)
def _spread(seen: np.ndarray, shares: np.ndarray, each_seen: np.ndarray, each: np.ndarray) -> None:
    for node in range(len(seen)):
        seen_here, share_here = each_seen[node * len(shares) :], each[node * len(shares) :]
        for i in range(len(shares)):
            seen_here[i], share_here[i] = seen[node], shares[i]


@njit(**INNER)
def _ramp(value: Any) -> Any:
    return min(max(value, float32(0)), float32(1))


@njit(**INNER)
def _saturate(square: Any, half_way: float) -> Any:
    return square / (square + float32(half_way))


@njit(**INNER)
def _velocities(x: np.ndarray, y: np.ndarray, shift: int, scale: Any, at: np.ndarray) -> None:
    x1, y1, seen, seen1 = x[shift:], y[shift:], at[_SEEN], at[_SEEN, shift:]
    valid, speed, ex, ey = at[_VALID], at[_SPEED], at[_EX], at[_EY]
    for i in range(len(x1)):
        dx, dy = (x1[i] - x[i]) * scale, (y1[i] - y[i]) * scale
        size = np.sqrt(dx * dx + dy * dy + float32(1e-12))
        speed[i], ex[i], ey[i] = size, dx / size, dy / size
    slow, fast = at[_SLOW], at[_FAST]
    for i in range(len(x1)):
        valid[i] = seen[i] * seen1[i]
        slow[i] = _ramp((float32(0.8) - speed[i]) * float32(1 / 0.6))
        fast[i] = _ramp((speed[i] - float32(0.55)) * float32(1 / 0.4))


@njit(**INNER)
def _weigh(at: np.ndarray, count: int, shift: int, sectors: Sectors, weights: np.ndarray) -> None:
    ex, ey, valid, base = at[_EX], at[_EY], at[_VALID], weights[0, shift:]
    middle = float32(0.4999 * len(sectors.table))
    # Backwards, because row 0 holds the lanes' shares until it is overwritten itself.
    for sector in range(len(sectors.directions) - 1, -1, -1):
        cos, sin = sectors.directions[sector, 0], sectors.directions[sector, 1]
        for i in range(shift):
            weights[sector, i] = 0
        later = weights[sector, shift:count]
        for i in range(len(later)):
            entry = np.uint32(max((ex[i] * cos + ey[i] * sin + float32(1)) * middle, float32(0)))
            later[i] = base[i] * valid[i] * sectors.table[entry]


@njit(**INNER)
def _speed_distribution(speed: np.ndarray, knots: np.ndarray, rows: np.ndarray) -> None:
    """A smoothed cumulative distribution; its last ramp reaches far into the tail."""
    for k in range(len(knots)):
        low = knots[k]
        high = knots[k + 1] if k + 1 < len(knots) else float32(2) * knots[k] - knots[k - 4]
        row, slope = rows[k], float32(1) / (high - low)
        for i in range(len(speed)):
            row[i] = _ramp((speed[i] - low) * slope)


@njit(**INNER)
def _changes(at: np.ndarray, shift: int, pairs: int, rows: np.ndarray) -> None:
    """How speed and heading differ between two nodes, and how the two go together."""
    valid, speed, slow, fast = at[_VALID], at[_SPEED], at[_SLOW], at[_FAST]
    valid1, speed1, slow1, fast1 = valid[shift:], speed[shift:], slow[shift:], fast[shift:]
    ex, ey, ex1, ey1 = at[_EX], at[_EY], at[_EX, shift:], at[_EY, shift:]
    mask, small, large, both_slow = at[_MASK], rows[0], rows[1], rows[2]
    slight, sharp, slight_fast, sharp_fast = rows[3], rows[4], rows[5], rows[6]
    for i in range(pairs):
        change = speed1[i] - speed[i]
        small[i] = _saturate(change * change, 0.03)
        large[i] = _saturate(change * change, 0.4)
    for i in range(pairs):
        turn = max(float32(1) - ex[i] * ex1[i] - ey[i] * ey1[i], float32(0))
        slight[i] = _saturate(turn, 0.02)
        sharp[i] = _saturate(turn, 0.6)
    for i in range(pairs):
        mask[i] = valid[i] * valid1[i]
        both_slow[i] = slow[i] * slow1[i]
    for i in range(pairs):
        both_fast = fast[i] * fast1[i]
        slight_fast[i] = slight[i] * both_fast
        sharp_fast[i] = sharp[i] * both_fast


@njit(**INNER)
def _jitter(
    x: np.ndarray,
    y: np.ndarray,
    at: np.ndarray,
    one: int,
    shift: int,
    pairs: int,
    scale: Any,
    rows: np.ndarray,
) -> None:
    """Changes of the node-to-node step, along and across the path. They pin the noise."""
    x1, x2, x3 = x[one:], x[shift:], x[shift + one :]
    y1, y2, y3 = y[one:], y[shift:], y[shift + one :]
    ex, ey, fast, valid, mask = at[_EX], at[_EY], at[_FAST], at[_VALID], at[_MASK]
    seen1, seen2, seen3 = at[_SEEN, one:], at[_SEEN, shift:], at[_SEEN, shift + one :]
    along, across, along_fast, across_fast = rows[0], rows[1], rows[2], rows[3]
    for i in range(pairs):
        dx = (x3[i] - x2[i] - x1[i] + x[i]) * scale
        dy = (y3[i] - y2[i] - y1[i] + y[i]) * scale
        a, b = dx * ex[i] + dy * ey[i], dy * ex[i] - dx * ey[i]
        along[i], across[i] = a * a, b * b
    for i in range(pairs):
        along_fast[i] = _saturate(along[i], 1.0) * fast[i]
        across_fast[i] = _saturate(across[i], 1.0) * fast[i]
        along[i], across[i] = _saturate(along[i], 8.0), _saturate(across[i], 8.0)
    for i in range(pairs):
        mask[i] = valid[i] * seen1[i] * seen2[i] * seen3[i]


@njit(**INNER)
def _add(
    rows: np.ndarray, mask: np.ndarray, weights: np.ndarray, sums: np.ndarray, column: int
) -> int:
    for sector in range(len(weights)):
        weight = weights[sector]
        total = float32(0)
        for i in range(len(mask)):
            total += weight[i] * mask[i]
        for k in range(len(rows)):
            row, part = rows[k], float32(0)
            for i in range(len(mask)):
                part += weight[i] * mask[i] * row[i]
            sums[0, sector, column + k] = part
            sums[1, sector, column + k] = total
    return column + len(rows)
