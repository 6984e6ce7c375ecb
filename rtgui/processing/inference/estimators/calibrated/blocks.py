"""The data as the calibrated estimator sees them: recordings that were measured alike, joined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.inference.estimators.calibrated.statistics import (
    Design,
    Sketch,
    design_for,
    sketch,
)
from rtgui.processing.inference.sample import Sample
from rtgui.processing.tracks.grid import Grid, joined, on_grid

_SAME_STEP = math.log(1.02)
_SAME_NOISE = math.log(1.6)


@dataclass(frozen=True, eq=False)
class Block:
    """Tracks that share a time grid and a position noise."""

    grid: Grid  # its tracks are numbered from 0
    hurdles: np.ndarray
    first_look: Sketch
    design: Design
    members: tuple[int, ...]  # positions among the samples

    @property
    def seconds(self) -> float:
        return float(self.grid.seen.sum()) * self.grid.step_s

    @property
    def tracks(self) -> int:
        return int(self.grid.track.max(initial=-1)) + 1


def blocks_of(samples: Sequence[Sample], aligned: bool = False) -> list[Block]:
    """If `aligned`, each sample is turned so that its gradient points along +x."""
    clusters: list[list[tuple[int, Grid, np.ndarray]]] = []
    for index, sample in enumerate(samples):
        if len(sample.points) == 0:
            continue
        grid, _ = on_grid(sample.points, sample.fps)
        if aligned:
            grid = _turned(grid, -math.radians(sample.gradient_deg or 0.0))
        cluster = next((found for found in clusters if _alike(found[0][1], grid)), None)
        if cluster is None:
            clusters.append(cluster := [])
        cluster.append((index, grid, hurdles_of(sample, grid)))
    blocks = []
    for cluster in clusters:
        members, grids, hurdles = zip(*cluster, strict=True)
        starts = np.concatenate([np.diff(g.track, prepend=g.track[0] - 1) != 0 for g in grids])
        grid = replace(joined(grids), track=np.cumsum(starts) - 1)
        blocks.append(block_of(grid, np.concatenate(hurdles), members))
    return [block for block in blocks if len(block.design.lags)]


def block_of(grid: Grid, hurdles: np.ndarray, members: tuple[int, ...]) -> Block:
    first_look = sketch(grid)
    return Block(grid, hurdles, first_look, design_for(grid, first_look), members)


def _alike(one: Grid, other: Grid) -> bool:
    return (
        one.frames_per_node == other.frames_per_node
        and abs(math.log(one.step_s / other.step_s)) < _SAME_STEP
        and abs(math.log(sketch(one).noise / sketch(other).noise)) < _SAME_NOISE
    )


def _turned(grid: Grid, angle: float) -> Grid:
    cos, sin = math.cos(angle), math.sin(angle)
    return replace(grid, x=grid.x * cos - grid.y * sin, y=grid.x * sin + grid.y * cos)


def hurdles_of(sample: Sample, grid: Grid) -> np.ndarray:
    """What the filters asked of each piece of the sample's grid, as `Swarm` takes it."""
    hurdles = np.zeros((len(grid), 2))
    if not sample.filters.enabled:
        return hurdles
    frames = sample.points.groupby("track")["frame"]
    measured = (frames.max() - frames.min()).loc[grid.track].to_numpy()
    # Averaging frames into nodes shortens a track a little, and so must the distance to reach.
    whole_nodes = (measured + 1) // grid.frames_per_node
    kept_share = (whole_nodes - 1).clip(min=0) * grid.frames_per_node / measured.clip(min=1)
    hurdles[:, 0] = sample.filters.min_displacement_um * kept_share
    hurdles[:, 1] = sample.filters.max_circling_rad_s
    # The filters judged whole tracks; what they asked of one piece of several is unknown.
    tracks, pieces = np.unique(grid.track, return_counts=True)
    hurdles[np.isin(grid.track, [*tracks[pieces > 1], *sample.restored])] = 0
    return hurdles
