"""Where in a cell's path its tracks begin and end.

In a thin chamber, and for tracks in space, the length of a track says nothing of how the cell
swam, and real tracks lend theirs. In a deep one a track lasts while the cell stays near the focus.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import FAST_ALLOCATING, INNER, trailing_zeros
from rtgui.processing.inference.estimators.calibrated.twin.lanes import (
    LANES,
    SPEED,
    Z,
    offsets,
    uniforms,
)
from rtgui.processing.tracks.grid import Grid, bounds_from

_LONGEST_TEMPLATE_S = 60.0
_BOUT_S = 14.0
_LONGEST_BOUT_S = 50.0


class Cuts(NamedTuple):
    """Each track as a stretch of one lane."""

    lane: np.ndarray
    first: np.ndarray
    length: np.ndarray
    like: np.ndarray  # the piece of the real grid whose filters and flow it shares


class Focus(NamedTuple):
    """What ends tracks in a deep chamber."""

    depth_of_field: float
    # A rod has more contrast end on. Lying flat, it is lost this share of the depth before an edge.
    dim_rim: float
    break_rate: float


class Templates:
    """Pieces of real tracks, each of which lends its length and its gaps to `LANES` cells."""

    def __init__(self, grid: Grid, pieces: np.ndarray) -> None:
        templates = grid.take(pieces, longest_template(grid))
        self.seen, edges = templates.seen, templates.bounds
        # Cells take long to settle, so each swims through several short templates.
        starts = np.diff(edges[:-1] * grid.step_s // _BOUT_S, prepend=-1) > 0
        self.bouts = np.append(edges[:-1][starts], edges[-1])
        lanes = np.tile(np.arange(LANES), len(pieces))
        self._cuts = Cuts(lanes, *(a.repeat(LANES) for a in (edges[:-1], np.diff(edges), pieces)))

    def cuts(self, paths: np.ndarray, focus: Focus) -> Cuts:
        return self._cuts

    def weights(self, passes: np.ndarray) -> np.ndarray:
        """The real track did pass the filters, so the cells that pass share its whole weight."""
        each = passes.reshape(-1, LANES)
        return (LANES * each / each.sum(1, keepdims=True).clip(min=1)).reshape(-1)


def longest_template(grid: Grid) -> int:
    return max(round(_LONGEST_TEMPLATE_S / grid.step_s), 2)


def choose_templates(
    grid: Grid, seconds: float, parts: int, rng: np.random.Generator
) -> list[Templates]:
    """For cells that swim about `seconds` in each part. Every part has all lengths in turn."""
    lengths = grid.lengths.clip(max=longest_template(grid))
    count = math.ceil(seconds / (LANES * lengths.mean() * grid.step_s))
    order = np.argsort(lengths, kind="stable")
    # Any run of parts from the first then covers the lengths evenly too.
    shifts = (0.5 + np.arange(parts) * (math.sqrt(5) - 1) / 2) % 1
    chosen = (
        order[((np.arange(count) + shift) / count * len(grid)).astype(int)] for shift in shifts
    )
    return [Templates(grid, rng.permutation(pieces)) for pieces in chosen]


@dataclass(frozen=True)
class Trimming:
    """In nodes: what the filters cut off each track, and the least that they keep."""

    ends: int
    shortest: int
    recording: int  # no track outlasts its movie


class Slabs:
    """Slabs as high as the depth of field tile the space, so that no simulated time is lost.

    A track ends where its cell crosses into the next slab, or at a random break, which stands for
    the edges of the picture and for what the tracker loses.
    """

    def __init__(
        self, grid: Grid, trimming: Trimming, seconds: float, rng: np.random.Generator
    ) -> None:
        self._step_s, self._trimming = grid.step_s, trimming
        nodes = min(trimming.recording, round(_LONGEST_BOUT_S / grid.step_s))
        self.bouts = bounds_from(np.full(math.ceil(seconds / (LANES * nodes * grid.step_s)), nodes))
        self.seen = np.ones(self.bouts[-1], np.float32)
        self._offsets = offsets(rng, self.bouts[-1])
        self._like = rng.integers(len(grid), size=(len(self.bouts) - 1, LANES))

    def cuts(self, paths: np.ndarray, focus: Focus) -> Cuts:
        ends, shortest = self._trimming.ends, self._trimming.shortest
        found = np.empty((3, paths[Z].size // (ends + shortest) + 1), np.int64)
        drawn = self._offsets, uniforms()
        count = _cross(paths, self.bouts, focus, self._step_s, *drawn, ends + shortest, found)
        lane, first, length = found[:, :count]
        like = self._like[first // self.bouts[1], lane]
        return Cuts(lane.copy(), first + ends // 2, length - ends, like)

    def weights(self, passes: np.ndarray) -> np.ndarray:
        return passes


@njit(**FAST_ALLOCATING)
def _cross(
    paths: np.ndarray,
    bouts: np.ndarray,
    focus: Focus,
    step_s: float,
    offsets: np.ndarray,
    uniforms: np.ndarray,
    shortest: int,
    found: np.ndarray,
) -> int:
    """Fills `found` with the lane, first node and length of each track, and returns their count."""
    z, depth, chance = paths[Z], focus.depth_of_field, focus.break_rate * step_s
    floor, began, count = np.zeros(LANES), np.zeros(LANES, np.int64), 0
    for bout in range(len(bouts) - 1):
        start, stop = bouts[bout], bouts[bout + 1]
        began[:] = start
        for node in range(start, stop + 1):
            row = min(node, stop - 1)
            drawn, height = uniforms[offsets[row] :], z[row]
            edge = not start < node < stop
            ending = 0  # a bit for each lane
            for i in range(LANES):
                above = height[i] - floor[i]
                ending |= (edge | (drawn[i] < chance) | (above < 0) | (above >= depth)) << i
            while ending:
                i, ending = trailing_zeros(ending), ending & (ending - 1)
                first, last = began[i], node - 1
                for _ in range(node - first if focus.dim_rim else 0):
                    if last - first + 1 < shortest:
                        break
                    if _is_dim(paths, i, first, first + 1, floor[i], focus, step_s):
                        first += 1
                    elif _is_dim(paths, i, last, last - 1, floor[i], focus, step_s):
                        last -= 1
                    else:
                        break
                if last - first + 1 >= shortest:
                    found[0, count], found[1, count], found[2, count] = i, first, last - first + 1
                    count += 1
                began[i] = node
                if edge or drawn[i] < chance:
                    floor[i] = height[i] - depth * drawn[LANES + i]
                else:
                    floor[i] += depth * math.floor((height[i] - floor[i]) / depth)
    return count


@njit(**INNER)
def _is_dim(
    paths: np.ndarray, lane: int, node: int, other: int, floor: float, focus: Focus, step_s: float
) -> bool:
    """The way to the `other` node tells how steep the cell stands."""
    height, depth = paths[Z, node, lane] - floor, focus.depth_of_field
    sine = (paths[Z, other, lane] - paths[Z, node, lane]) / (paths[SPEED, node, lane] * step_s)
    return bool(min(height, depth - height) < focus.dim_rim * depth * (1 - sine * sine))
