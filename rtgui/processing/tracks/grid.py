"""Tracks on a regular time grid of about 25 Hz, as the calibrated estimator and its overlay use.

Faster recordings are averaged over several frames. That lowers their noise, loses little of a
tumble, and lets the same statistics serve every frame rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtgui.processing.tracks.table import point_table, track_bounds

_GRID_HZ = 25.0
# A longer gap starts a new piece, so that a sparse track cannot fill the memory.
_LONGEST_GAP_S = 2.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Pieces of tracks, end to end. Piece i fills the nodes `bounds[i]` up to `bounds[i + 1]`."""

    step_s: float
    frames_per_node: int
    bounds: np.ndarray
    x: np.ndarray  # µm from the piece's start; float32, and 0 where not `seen`
    y: np.ndarray
    seen: np.ndarray  # float32: 1 where all frames of the node were measured, else 0
    track: np.ndarray  # of each piece
    z: np.ndarray | None = None  # only for tracks in space

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def axes(self) -> tuple[np.ndarray, ...]:
        return (self.x, self.y) if self.z is None else (self.x, self.y, self.z)

    @property
    def seconds(self) -> float:
        """For how long the cells are seen."""
        return float(self.seen.sum(dtype=float)) * self.step_s

    def nodes_of(self, pieces: np.ndarray, longest: int | None = None) -> np.ndarray:
        """The nodes of some pieces, in that order, each cut to at most `longest`."""
        lengths = self.lengths[pieces].clip(max=longest)
        starts = np.cumsum(lengths) - lengths
        return np.arange(lengths.sum()) + np.repeat(self.bounds[pieces] - starts, lengths)

    def points(self) -> pd.DataFrame:
        """A table of points with a track for each piece and a frame for each node."""
        piece = np.repeat(np.arange(len(self)), self.lengths)
        frame = np.arange(len(piece)) - self.bounds[piece]
        piece, frame, x, y, *z = (column[self.seen > 0] for column in (piece, frame, *self.axes))
        return point_table(piece, frame, x, y, z_um=z[0] if z else None)

    def take(self, pieces: np.ndarray, longest: int | None = None) -> "Grid":
        nodes = self.nodes_of(pieces, longest)
        return replace(
            self,
            bounds=bounds_from(self.lengths[pieces].clip(max=longest)),
            x=self.x[nodes],
            y=self.y[nodes],
            seen=self.seen[nodes],
            track=self.track[pieces],
            z=None if self.z is None else self.z[nodes],
        )


def on_grid(points: pd.DataFrame, fps: float, coarse: bool = True) -> Grid:
    """The grid of a table of points. Unless `coarse`, every frame is a node."""
    per_node = max(1, round(fps / _GRID_HZ)) if coarse else 1
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    breaks = (np.diff(track) != 0) | (np.diff(frame) > max(_LONGEST_GAP_S * fps, 1))
    rows = track_bounds(np.concatenate(([0], np.cumsum(breaks)))[: len(track)])
    first = np.repeat(rows[:-1], np.diff(rows))
    elapsed = frame - frame[first]
    bounds = bounds_from(elapsed[rows[1:] - 1] // per_node + 1)
    offset = np.repeat(bounds[:-1], np.diff(rows))
    node = offset + elapsed // per_node
    seen = np.bincount(node, minlength=bounds[-1]) == per_node

    def averaged(column: str) -> np.ndarray:
        values = points[column].to_numpy()
        total = np.bincount(node, values - values[first], bounds[-1])
        return (total / per_node * seen).astype(np.float32)

    x, y, z = averaged("x_um"), averaged("y_um"), averaged("z_um") if "z_um" in points else None
    return Grid(
        per_node / fps, per_node, bounds, x, y, seen.astype(np.float32), track[rows[:-1]], z
    )


def joined(grids: Sequence[Grid]) -> Grid:
    """Grids of nearly the same step as one. Positions are scaled so that speeds stay true."""
    step = float(np.average([g.step_s for g in grids], weights=[len(g.x) for g in grids]))
    scaled = ([axis * np.float32(step / g.step_s) for axis in g.axes] for g in grids)
    x, y, *z = map(np.concatenate, zip(*scaled, strict=True))
    return Grid(
        step,
        grids[0].frames_per_node,
        bounds_from(np.concatenate([g.lengths for g in grids])),
        x,
        y,
        np.concatenate([g.seen for g in grids]),
        np.concatenate([g.track for g in grids]),
        z[0] if z else None,
    )


def bounds_from(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)
