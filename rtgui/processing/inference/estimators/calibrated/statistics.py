"""The statistics that the calibrated estimator matches, the same for real and simulated tracks.

Each is the mean of a bounded function over the nodes of a grid, so no stray position can dominate
it. `statistics_kernel` has the functions; here are their scales.
"""

import math
from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.estimators.calibrated import statistics_kernel as kernel
from rtgui.processing.inference.estimators.calibrated.statistics_kernel import Design, Sectors
from rtgui.processing.tracks.grid import Grid
from rtgui.processing.tracks.table import track_bounds

_QUANTILES = (0.003, 0.015, 0.04, 0.08, 0.14, 0.23, 0.35, 0.5, 0.65, 0.8, 0.92, 0.985)
_LAGS_S = (0.04, 0.1, 0.15, 0.25, 0.4, 0.7, 1.2)
_SEQUENCE_LAGS_S = (0.12, 0.25, 0.5, 1.0)
_SECTOR_TABLE = 1024
_CHUNK = 768  # nodes that are worked on at once, and stay in the processor's cache


def gaussian_sectors(angles: np.ndarray, width: float, delay: int) -> Sectors:
    cosines = (np.arange(_SECTOR_TABLE) + 0.5) / _SECTOR_TABLE * 2 - 1
    table = np.exp(-0.5 * (np.arccos(cosines) / width) ** 2)
    directions = np.column_stack((np.cos(angles), np.sin(angles)))
    return Sectors(directions.astype(np.float32), table.astype(np.float32), delay)


@dataclass(frozen=True)
class Scales:
    """A first look at a grid."""

    speed: float  # µm/s, of a cell that runs
    noise: float  # µm, of one node in x and y
    noise_z: float


def scales_of(grid: Grid) -> Scales:
    span = max(1, round(0.2 / grid.step_s))
    steps = _steps(grid, span)
    if len(steps) == 0:
        span, steps = 1, _steps(grid, 1)
    speed = float(np.quantile(steps, 0.6)) / (span * grid.step_s) if len(steps) else 0.0
    whole = same_piece(grid, 2) & (grid.seen[1:-1] > 0)

    def noise(axes: tuple[np.ndarray, ...]) -> float:
        second = np.concatenate([[], *(np.diff(axis, 2)[whole] for axis in axes)])
        found = float(np.median(np.abs(second))) / 0.6745 / math.sqrt(6) if len(second) else 0.0
        return max(found, 1e-2 * speed * grid.step_s, 1e-9)

    return Scales(max(speed, 1e-6), noise(grid.axes[:2]), noise(grid.axes[2:]))


def design_for(grid: Grid, scales: Scales, with_lengths: bool) -> Design:
    """`with_lengths` adds the statistics of how long tracks last."""
    # A velocity spans enough nodes to keep its noise near a seventh of the speed.
    noise = max(scales.noise, scales.noise_z / 2)
    quiet_span = math.sqrt(2) * noise / (0.14 * scales.speed * grid.step_s)
    span = max(1, round(min(max(quiet_span, 0.08 / grid.step_s), 0.25 / grid.step_s)))
    length = scales.speed * span * grid.step_s
    steps = _steps(grid, span)
    knots = np.quantile(steps / length, _QUANTILES) if len(steps) else np.array(_QUANTILES) * 2
    knots = np.maximum.accumulate(knots) + 1e-3 * np.arange(len(knots))

    def reached(nodes: np.ndarray, *multiples: int) -> np.ndarray:
        """A lag that only a few tracks reach says little, and its variance is hard to know."""
        starts = [np.flatnonzero(same_piece(grid, span))] * len(nodes)
        piece = np.repeat(np.arange(len(grid)), grid.lengths)
        valid = np.zeros(len(piece) + max(multiples) * nodes.max() + 1, np.int64)
        valid[starts[0]] = piece[starts[0]] + 1
        counts = [
            np.all([valid[at + m * lag] == valid[at] for m in multiples], axis=0).sum()
            for at, lag in zip(starts, nodes, strict=True)
        ]
        return nodes[np.array(counts) > 0.1 * len(steps)]

    def in_nodes(seconds: tuple[float, ...], least: int) -> np.ndarray:
        return np.unique([max(least, round(lag / grid.step_s)) for lag in seconds])

    lengths = np.sort(grid.lengths)
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)] if len(grid) else 0
    consecutive = same_piece(grid, 1).sum() > 0.3 * len(steps)
    return Design(
        span=span,
        length=length,
        knots=knots.astype(np.float32),
        lags=reached(in_nodes(_LAGS_S, 1), 1),
        sequence_lags=reached(in_nodes(_SEQUENCE_LAGS_S, span), 1, 2),
        jitter_lags=2 if consecutive else 0,
        jitter=math.sqrt(6) * scales.noise,
        jitter_z=math.sqrt(6) * scales.noise_z if grid.z is not None else 0.0,
        track_nodes=float(typical) if with_lengths else 0.0,
    )


def families(design: Design) -> np.ndarray:
    """What each statistic describes: mostly the key in `results.CURVES` that shows it best."""
    names = ["speed_histogram"] * len(design.knots)
    for lag in design.lags:
        turning = "angle_histogram" if lag <= design.span else "direction_autocorrelation"
        names += ["speed_autocorrelation"] * kernel.SPEED_CHANGES + [turning] * kernel.TURNS
    names += ["tumble_angles"] * kernel.SEQUENCES * len(design.sequence_lags)
    names += ["jitter"] * design.jitter_lags * (kernel.JITTERS + (design.jitter_z > 0))
    return np.array(names + ["track_lengths"] * kernel.LENGTHS * (design.track_nodes > 0))


def same_piece(grid: Grid, lag: int) -> np.ndarray:
    """For each node but the last `lag`, whether it and the one `lag` on are seen in one piece."""
    piece = np.repeat(np.arange(len(grid)), grid.lengths)
    return (piece[lag:] == piece[:-lag]) & (grid.seen[lag:] * grid.seen[:-lag] > 0)


def _steps(grid: Grid, span: int) -> np.ndarray:
    steps = np.sqrt(sum(np.square(axis[span:] - axis[:-span]) for axis in grid.axes))
    return steps[same_piece(grid, span)]


def track_sums(grid: Grid, design: Design, sectors: Sectors) -> np.ndarray:
    """[track, 2, sector, statistic]: each statistic's sum, and the weight that went into it."""
    return _sums(grid, np.ones(len(grid), np.float32), track_bounds(grid.track), design, sectors)


def total_sums(grid: Grid, weights: np.ndarray, design: Design, sectors: Sectors) -> np.ndarray:
    """Like `track_sums`, added up over pieces that count by their `weights`."""
    chunks = track_bounds(grid.bounds[:-1] // _CHUNK)
    return _sums(grid, weights, chunks, design, sectors).sum(0, dtype=float)


def _sums(
    grid: Grid, weights: np.ndarray, chunks: np.ndarray, design: Design, sectors: Sectors
) -> np.ndarray:
    shape = len(chunks) - 1, 2, max(len(sectors.directions), 1), kernel.count(design)
    sums = np.zeros(shape, np.float32)
    z = grid.x if grid.z is None else grid.z
    room = kernel.room_for(int(np.diff(grid.bounds[chunks]).max(initial=0)), shape[2])
    kernel.accumulate(
        grid.bounds, grid.x, grid.y, z, grid.seen, weights, chunks, design, sectors, room, sums
    )
    return sums
