"""Tracks on a regular time grid of at most 37.5 Hz, as the calibrated estimator takes them.

Faster recordings are averaged over several frames. That lowers their noise, loses little of a
tumble, and lets the same statistics serve every frame rate.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING
from rtgui.processing.tracks.table import track_bounds

_GRID_HZ = 25.0
# A longer gap starts a new piece, so that a sparse track cannot fill the memory.
_LONGEST_GAP_S = 2.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Pieces of tracks, end to end. Piece i fills the nodes `bounds[i]` up to `bounds[i + 1]`."""

    step_s: float
    frames_per_node: int
    bounds: np.ndarray
    place: np.ndarray  # float32 [x, y or z, node], in µm from the piece's start; z may be 0
    seen: np.ndarray  # float32: 1 where all frames of the node were measured, else 0
    ends: np.ndarray  # int8 [piece, its start or its end], as from `ends.track_ends`

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def seconds(self) -> float:
        """For how long the cells are seen."""
        return float(self.seen.sum(dtype=float)) * self.step_s


def on_grid(
    points: pd.DataFrame,
    fps: float,
    flow: complex = 0j,
    ends: np.ndarray | None = None,
    measured: np.ndarray | None = None,
) -> tuple[Grid, np.ndarray]:
    """The grid of a table of points without the `flow`, and the node of each point.

    `ends` are those of the tracks, and points that are not `measured` count as missed. The pieces
    come in an order that looks random, and that depends neither on the tracks' numbers nor on how
    the picture is turned.
    """
    per_node = max(1, round(fps / _GRID_HZ))
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    x, y = points["x_um"].to_numpy(), points["y_um"].to_numpy()
    z = points["z_um"].to_numpy() if "z_um" in points else np.zeros(len(x))
    begins = np.diff(track, prepend=track[:1] - 1) != 0
    gap = np.diff(frame, prepend=0) > max(_LONGEST_GAP_S * fps, 1)
    rows = track_bounds(np.cumsum(begins | gap))
    first, last = rows[:-1], rows[1:] - 1
    own_ends = np.zeros((len(first), 2), np.int8)
    if ends is not None:
        own_ends[begins[first], 0], own_ends[np.roll(begins[first], -1), 1] = ends.T
    reach = np.round(np.hypot(x[last] - x[first], y[last] - y[first]), 2)
    order = np.argsort(np.sin(frame[first] * 12.9898 + (last - first) * 78.233 + reach) * 4375 % 1)
    bounds = np.append(0, np.cumsum((frame[last] - frame[first])[order] // per_node + 1))
    counts = np.ones(len(x), bool) if measured is None else measured
    columns = (np.array(column) for column in (frame, x, y, z, counts))
    place, seen, nodes = _averaged(
        *columns, first[order], last[order], bounds, per_node, flow / fps
    )
    return Grid(per_node / fps, per_node, bounds, place, seen, own_ends[order]), nodes


@njit(**ALLOCATING)
def _averaged(
    frame: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    counts: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    bounds: np.ndarray,
    per_node: int,
    flow: complex,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    place, count = np.zeros((3, bounds[-1]), np.float32), np.zeros(bounds[-1], np.int32)
    nodes = np.empty(len(frame), np.int64)
    for piece, start in enumerate(first):
        for row in range(start, last[piece] + 1):
            age = frame[row] - frame[start]
            node = nodes[row] = bounds[piece] + age // per_node
            place[0, node] += (x[row] - x[start] - flow.real * age) / per_node
            place[1, node] += (y[row] - y[start] - flow.imag * age) / per_node
            place[2, node] += (z[row] - z[start]) / per_node
            count[node] += counts[row]
    return place, (count == per_node).astype(np.float32), nodes
