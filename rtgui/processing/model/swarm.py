"""The fast simulator: cells that are measured just as the tracks of a grid were.

Each template, a piece of a real track, lends its length and its gaps to `LANES` simulated cells.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numba import njit
from scipy.special import ndtri

from rtgui.processing.model import swarm_kernel as kernel
from rtgui.processing.model.parameters import PARAMETER_NAMES
from rtgui.processing.model.swarm_kernel import KERNEL, LANES
from rtgui.processing.tracks.filters import circling_rate
from rtgui.processing.tracks.grid import Grid

VALUE_NAMES = (
    *PARAMETER_NAMES,
    "position_noise",
    "speed_spread",
    "rate_spread",
    "brownian_diffusivity",
    "wobble",
    "outliers",
    "motion_blur",
    "noise_along",
)
ISOTROPIC = np.zeros((len(PARAMETER_NAMES), kernel.HARMONICS), np.float32)

# A fitted DT comes out too low by about 1% for each 10 ms of this.
_LONGEST_STEP_S = 0.0101
_MOST_STEPS_PER_NODE = 32
_MOST_LOOKS = 4
_LONGEST_TEMPLATE_S = 60.0
# The edge of the displacement filter is this soft, to keep the statistics continuous.
_SOFT_EDGE = 0.06
_REJECTED = 1e-4


def value_vector(values: Mapping[str, float]) -> np.ndarray:
    """Values in the kernel's order; those that are not given are 0.

    The position noise is that across the path, and also along it unless `noise_along` is given.
    """
    values = {"noise_along": values.get("position_noise", 0.0), **values}
    return np.array([values.get(name, 0.0) for name in VALUE_NAMES], np.float32)


@dataclass(frozen=True, eq=False)
class SimulatedTracks:
    grid: Grid
    tumbling: np.ndarray  # of each node: the share of its frames that lie in a tumble
    share: np.ndarray  # of each piece: how much of its template it stands for

    def evened(self) -> "SimulatedTracks":
        """As many pieces, drawn by their shares, so that all count alike."""
        count = len(self.share)
        reach = np.cumsum(self.share, dtype=float)
        pieces = np.searchsorted(reach, (np.arange(count) + 0.5) / count * reach[-1])
        grid = replace(self.grid.take(pieces), track=np.arange(count))
        return SimulatedTracks(grid, self.tumbling[self.grid.nodes_of(pieces)], np.ones(count))


@dataclass(frozen=True, eq=False)
class Bearing:
    """How cells start in a gradient. Taking their headings from the data spares a long burn-in."""

    shares: np.ndarray  # of the cells, in equal bins of heading from 0 to 2π
    settle_s: float  # the time for speed and state to adjust to the heading


class Swarm:
    """`LANES` cells for each piece of `templates`, with random numbers that never change.

    `hurdles` has for each piece the displacement that it had to reach and the circling that it
    had to stay under, or 0. Simulated cells count only if they would have passed too.
    Without a `bearing`, no parameter can depend on the direction.
    """

    def __init__(
        self,
        templates: Grid,
        hurdles: np.ndarray,
        rng: np.random.Generator,
        bearing: Bearing | None = None,
    ) -> None:
        self.templates, self._hurdles = templates, hurdles
        self._looks = min(templates.frames_per_node, _MOST_LOOKS)
        per_look = math.ceil(templates.step_s / self._looks / _LONGEST_STEP_S)
        self._settle = math.ceil(bearing.settle_s / templates.step_s) if bearing else 0
        nodes = len(templates.x) + self._settle * len(templates)
        self._cells = _draw_cells(rng, len(templates))
        if bearing:
            turns = self._cells[:, kernel.CELL_NORMALS]
            edges = np.linspace(0, 1, len(bearing.shares) + 1)
            turns[:] = np.interp(turns, np.cumsum([0, *bearing.shares]), edges)
        self._nodes = _draw(rng, nodes, "ennnnu")
        self._steps = _draw(rng, nodes * self._looks * min(per_look, _MOST_STEPS_PER_NODE), "unn")

    @property
    def seconds(self) -> float:
        """For how long all cells together are seen."""
        return float(self.templates.seen.sum()) * self.templates.step_s * LANES

    def swim(
        self, values: np.ndarray, harmonics: np.ndarray = ISOTROPIC
    ) -> tuple[np.ndarray, np.ndarray]:
        """x, y and tumbling as (3, nodes, LANES), and each cell's share of its template."""
        grid = self.templates
        paths = np.empty((3, len(grid.x), LANES), np.float32)
        drawn = self._cells, self._nodes, self._steps
        camera = grid.step_s, grid.frames_per_node, self._looks
        kernel.swim(values, harmonics, grid.bounds, *drawn, *camera, self._settle, paths)
        shares = np.ones((len(grid), LANES), np.float32)
        _screen(paths[0], paths[1], grid.bounds, grid.seen, self._hurdles, grid.step_s, shares)
        # The real track did pass, so the cells that pass share its whole weight.
        return paths, shares / shares.sum(1, keepdims=True).clip(min=1)

    def tracks(self, values: np.ndarray, harmonics: np.ndarray = ISOTROPIC) -> SimulatedTracks:
        """The simulated tracks that pass the filters."""
        paths, shares = self.swim(values, harmonics)
        template, lane = np.nonzero(shares > 0.1 * shares.max(1, keepdims=True))
        cells = self.templates.take(template)
        x, y, tumbling = paths[:, self.templates.nodes_of(template), lane.repeat(cells.lengths)]
        cells = replace(cells, x=x * cells.seen, y=y * cells.seen, track=np.arange(len(cells)))
        return SimulatedTracks(cells, tumbling, shares[template, lane])


def choose_templates(
    grid: Grid, hurdles: np.ndarray, seconds: float, parts: int
) -> list[tuple[Grid, np.ndarray]]:
    """Pieces whose swarms swim for about `seconds`, in parts that each have all lengths in turn."""
    longest = max(round(_LONGEST_TEMPLATE_S / grid.step_s), 2)
    lengths = grid.lengths.clip(max=longest)
    count = max(math.ceil(seconds / (LANES * lengths.mean() * grid.step_s)), parts)
    quantiles = (np.arange(count) + 0.5) / count
    chosen = np.argsort(lengths, kind="stable")[(quantiles * len(grid)).astype(int)]
    hurdles = hurdles.copy()
    hurdles[grid.lengths > longest, 0] = 0
    shares = [chosen[part::parts] for part in range(parts)]
    return [(grid.take(pieces, longest), hurdles[pieces]) for pieces in shares]


def _draw(rng: np.random.Generator, count: int, kinds: str) -> np.ndarray:
    """`count` rows, each with LANES exponential, normal or uniform numbers for each letter."""
    source: dict[str, Callable[..., np.ndarray]]
    source = {"e": rng.standard_exponential, "n": rng.standard_normal, "u": rng.random}
    drawn = np.empty((count, len(kinds), LANES), np.float32)
    for row, kind in enumerate(kinds):
        drawn[:, row] = source[kind]((count, LANES), dtype=np.float32)
    return drawn.reshape(count, -1)


def _draw_cells(rng: np.random.Generator, count: int) -> np.ndarray:
    """Stratified, so that the cells of each template cover their distributions evenly."""
    shape = (count, kernel.CELL_NORMALS + kernel.CELL_UNIFORMS, LANES)
    strata = rng.permuted(np.broadcast_to(np.arange(LANES), shape), axis=2)
    cells = ((strata + rng.random(shape)) / LANES).clip(1e-6, 1 - 1e-6)
    cells[:, : kernel.CELL_NORMALS] = ndtri(cells[:, : kernel.CELL_NORMALS])
    return np.ascontiguousarray(cells, np.float32)


@njit(**KERNEL)
def _screen(
    x: np.ndarray,
    y: np.ndarray,
    bounds: np.ndarray,
    seen: np.ndarray,
    hurdles: np.ndarray,
    step_s: float,
    shares: np.ndarray,
) -> None:
    """The filters of `tracks.filters`, on simulated cells."""
    nodes, own_x, own_y = np.empty(len(seen), np.int64), np.empty(len(seen)), np.empty(len(seen))
    for template in range(len(shares)):
        count = 0
        for node in range(bounds[template], bounds[template + 1]):
            nodes[count] = node
            count += seen[node] > 0
        displacement, circling = hurdles[template, 0], hurdles[template, 1]
        for i in range(LANES if count and (displacement or circling) else 0):
            reach = 0.0
            for row in range(count):
                own_x[row], own_y[row] = x[nodes[row], i], y[nodes[row], i]
                reach = max(reach, (own_x[row] - own_x[0]) ** 2 + (own_y[row] - own_y[0]) ** 2)
            if displacement:
                passes = 0.5 + (math.sqrt(reach) / displacement - 1) / _SOFT_EDGE
                shares[template, i] = min(max(passes, _REJECTED), 1.0)
            path = nodes[:count], own_x[:count], own_y[:count]
            if circling and circling_rate(*path, 1 / step_s) > circling:
                shares[template, i] = _REJECTED
