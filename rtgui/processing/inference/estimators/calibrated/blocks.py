"""The data as the calibrated estimator sees them: recordings that were measured alike, joined."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.inference.estimators.calibrated.statistics import (
    Design,
    Scales,
    design_for,
    scales_of,
)
from rtgui.processing.inference.estimators.calibrated.twin import filters
from rtgui.processing.inference.estimators.calibrated.twin.chamber import Trimming
from rtgui.processing.inference.sample import Chamber, Sample
from rtgui.processing.inference.setup.flow import in_still_liquid
from rtgui.processing.inference.setup.idling import idle_points
from rtgui.processing.inference.setup.smoothing import measured_points
from rtgui.processing.tracks.grid import Grid, joined, on_grid

_SAME_STEP = math.log(1.02)
_SAME_NOISE = math.log(1.6)
# Filters differ in ways that the twin cannot know. Known noise, of as much as a cell swims in this
# time, hides those fine traces in real and simulated tracks alike.
_DITHER_S = 0.007


@dataclass(frozen=True, eq=False)
class Block:
    """Tracks that share a time grid, a kind of chamber and a position noise, without their flow."""

    grid: Grid  # its tracks are numbered from 0
    hurdles: np.ndarray  # of each piece, as in `twin.filters`
    scales: Scales
    design: Design
    members: tuple[int, ...]  # positions among the samples
    chamber: Chamber
    smoothed: bool
    dither: float  # µm of noise that was added to the grid
    trimming: Trimming
    reach_um: float  # within which two cells shift each other's centres; 0 if their size is unknown

    @property
    def seconds(self) -> float:
        return self.grid.seconds

    @property
    def tracks(self) -> int:
        return int(self.grid.track.max(initial=-1)) + 1

    @property
    def in_space(self) -> bool:
        return self.chamber != "thin"


def blocks_of(samples: Sequence[Sample], aligned: bool = False) -> list[Block]:
    """If `aligned`, each sample is turned so that its gradient points along +x."""
    clusters: list[list[int]] = []
    grids = {
        i: _grid(sample, aligned, True) for i, sample in enumerate(samples) if len(sample.points)
    }
    noise = {index: scales_of(grid).noise for index, grid in grids.items()}

    def alike(one: int, other: int) -> bool:
        setups = samples[one].setup, samples[other].setup
        return (
            len({(setup.chamber, setup.smoothed) for setup in setups}) == 1
            and samples[one].filters.trim_s == samples[other].filters.trim_s
            and grids[one].frames_per_node == grids[other].frames_per_node
            and abs(math.log(grids[one].step_s / grids[other].step_s)) < _SAME_STEP
            and abs(math.log(noise[one] / noise[other])) < _SAME_NOISE
        )

    for index in grids:
        cluster = next((found for found in clusters if alike(found[0], index)), None)
        if cluster is None:
            clusters.append(cluster := [])
        cluster.append(index)
    blocks = [_block(samples, {i: grids[i] for i in cluster}, aligned) for cluster in clusters]
    return [_dithered(b) if b.smoothed else b for b in blocks if len(b.design.lags)]


def _dithered(block: Block) -> Block:
    grid, dither = block.grid, _DITHER_S * block.scales.speed
    noise = np.random.default_rng(0).standard_normal((len(grid.axes), len(grid.x)), np.float32)
    x, y, *z = np.array(grid.axes) + np.float32(dither) * noise * grid.seen
    grid = replace(grid, x=x, y=y, z=z[0] if z else None)
    scales = scales_of(grid)
    design = design_for(grid, scales, with_lengths=block.chamber == "deep")
    return replace(block, grid=grid, scales=scales, design=design, dither=dither)


def by_frame(block: Block, samples: Sequence[Sample]) -> Block:
    """The same block with a node for every frame."""
    if block.grid.frames_per_node == 1 and not block.dither:
        return block
    return _block(samples, {i: _grid(samples[i], False, False) for i in block.members}, False)


def _grid(sample: Sample, aligned: bool, coarse: bool) -> Grid:
    swimming = sample.points[~idle_points(sample)].reset_index(drop=True)
    grid = on_grid(in_still_liquid(sample, measured_points(swimming)), sample.fps, coarse)
    place = (grid.x + 1j * grid.y) * _turn(sample, aligned)
    x, y = (np.ascontiguousarray(axis, np.float32) for axis in (place.real, place.imag))
    return replace(grid, x=x, y=y, z=grid.z if sample.setup.chamber == "tracked_3d" else None)


def _turn(sample: Sample, aligned: bool) -> complex:
    return cmath.exp(-1j * math.radians(sample.gradient_deg or 0.0)) if aligned else 1 + 0j


def _block(samples: Sequence[Sample], grids: dict[int, Grid], aligned: bool) -> Block:
    members = [samples[index] for index in grids]
    starts = np.concatenate([np.diff(g.track, prepend=g.track[0] - 1) != 0 for g in grids.values()])
    grid = replace(joined(list(grids.values())), track=np.cumsum(starts) - 1)
    hurdles = np.concatenate([_hurdles(samples[i], own, aligned) for i, own in grids.items()])
    scales, setup = scales_of(grid), members[0].setup
    design = design_for(grid, scales, with_lengths=setup.chamber == "deep")
    return Block(
        grid, hurdles, scales, design, tuple(grids), setup.chamber, setup.smoothed, 0.0,
        _trimming(members, grid), _reach_um(members),
    )  # fmt: skip


def _reach_um(members: Sequence[Sample]) -> float:
    """Twice the cells' mean extent, where it was measured in a movie."""
    tables = [s.points for s in members if {"length_um", "width_um"} <= {*s.points}]
    areas = np.concatenate([[], *(each["length_um"] * each["width_um"] for each in tables)])
    areas = areas[areas > 0]
    return 2 * math.sqrt(np.median(areas)) if len(areas) else 0.0


def _hurdles(sample: Sample, grid: Grid, aligned: bool) -> np.ndarray:
    """What the filters asked of each piece of the sample's grid."""
    hurdles = np.zeros((len(grid), filters.HURDLES))
    if not sample.filters.enabled:
        return hurdles
    frames = sample.points.groupby("track")["frame"]
    measured = (frames.max() - frames.min()).loc[grid.track].to_numpy()
    # Averaging frames into nodes shortens a track a little, and so must the distance to reach.
    whole_nodes = (measured + 1) // grid.frames_per_node
    kept_share = (whole_nodes - 1).clip(min=0) * grid.frames_per_node / measured.clip(min=1)
    hurdles[:, filters.DISPLACEMENT] = sample.filters.min_displacement_um * kept_share
    hurdles[:, filters.CIRCLING] = sample.filters.max_circling_rad_s
    flow = sample.setup.flow * _turn(sample, aligned)
    hurdles[:, [filters.FLOW_X, filters.FLOW_Y]] = flow.real, flow.imag
    # The filters judged whole tracks; what they asked of one piece of several is unknown.
    tracks, pieces = np.unique(grid.track, return_counts=True)
    hurdles[np.isin(grid.track, [*tracks[pieces > 1], *sample.restored])] = 0
    return hurdles


def _trimming(members: Sequence[Sample], grid: Grid) -> Trimming:
    """The shortest tracks tell more than the filters do: a table may have been filtered before."""
    settings, fps = members[0].filters, members[0].fps
    ends = round(2 * round(settings.trim_s * fps) / grid.frames_per_node) * settings.enabled
    last_seen = grid.seen[grid.bounds[1:] - 1]
    shortest = max(int(np.quantile(grid.lengths - 1 + last_seen, 0.01)), 2)
    movies = [sample.setup.duration_s for sample in members]
    lasts = np.average(movies, weights=[len(sample.points) for sample in members]) / grid.step_s
    return Trimming(ends, shortest, max(round(lasts), ends + int(grid.lengths.max())))
