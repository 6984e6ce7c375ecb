"""The simulated twin of an experiment: the same tracks, gaps and filters, for any parameters."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from scipy.linalg import block_diag

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.moments import (
    Moments,
    by_track,
    mean_of,
    moments_of,
)
from rtgui.processing.inference.estimators.calibrated.statistics import (
    Sectors,
    lane_sums,
    piece_sums,
)
from rtgui.processing.inference.estimators.calibrated.unknowns import Values, noise_names
from rtgui.processing.model.swarm import ISOTROPIC, Bearing, Swarm, choose_templates, value_vector

Item = TypeVar("Item")
Result = TypeVar("Result")

_SMALLEST_SHARE = 0.1  # of the simulation, for any one block


@dataclass(frozen=True)
class Workers:
    """Threads, and a `pulse` that is called between their tasks and may raise to cancel."""

    pool: Executor
    pulse: Callable[[], None]

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        results = []
        for result in self.pool.map(work, items):
            self.pulse()
            results.append(result)
        return results


@dataclass(frozen=True, eq=False)
class SectorPlan:
    """Which directions are told apart: each block's sectors, and how they are combined."""

    sectors: Sequence[Sectors]
    projection: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))
    bearing: Bearing | None = None


def block_values(values: Values, block: int) -> np.ndarray:
    across, along = (values[name] for name in noise_names(block))
    return value_vector(values | {"position_noise": across, "noise_along": along})


class Twin:
    """Statistics are [component, statistic], with those of the blocks end to end.

    The simulation comes in `parts` that are each a fair sample, so a rough answer can use only
    the first few. They do not depend on the number of threads, and so neither does a result.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        seconds: float,
        parts: int,
        rng: np.random.Generator,
        crew: Workers,
        outlook: SectorPlan | None = None,
    ) -> None:
        self.blocks, self.parts, self._crew = blocks, parts, crew
        self._outlook = outlook = outlook or SectorPlan([Sectors()] * len(blocks))
        self.data = [
            moments_of(
                by_track(piece_sums(block.grid, block.design, sectors), block.grid.track),
                outlook.projection,
            )
            for block, sectors in zip(blocks, outlook.sectors, strict=True)
        ]
        self.observed = np.hstack([moments.mean for moments in self.data])
        total = sum(block.seconds for block in blocks)
        self._swarms: list[list[Swarm]] = []
        for block in blocks:
            share = max(block.seconds / total, _SMALLEST_SHARE)
            chosen = choose_templates(block.grid, block.hurdles, seconds * share, parts)
            plans = [(*own, stream) for own, stream in zip(chosen, rng.spawn(parts), strict=True)]
            self._swarms.append(crew.map(lambda plan: Swarm(*plan, outlook.bearing), plans))

    def expected(
        self,
        trials: Sequence[Values],
        parts: int | None = None,
        harmonics: Sequence[np.ndarray] | None = None,
    ) -> np.ndarray:
        """The model's statistics for each of `trials`."""
        used, blocks = min(parts or self.parts, self.parts), len(self.blocks)

        def totals(task: tuple[int, ...]) -> np.ndarray:
            block, part, trial = task
            swarm = self._swarms[block][part]
            toward = ISOTROPIC if harmonics is None else harmonics[trial]
            paths, shares = swarm.swim(block_values(trials[trial], block), toward)
            design, sectors = self.blocks[block].design, self._outlook.sectors[block]
            sums = lane_sums(swarm.templates, paths[0], paths[1], shares, design, sectors)
            return sums.sum(0, dtype=float)

        done = self._crew.map(totals, np.ndindex(blocks, used, len(trials)))
        means = []
        for block in range(blocks):
            own = np.array(done[block * used * len(trials) : (block + 1) * used * len(trials)])
            summed = own.reshape(used, len(trials), *own.shape[1:]).sum(0)
            means.append([mean_of(each, self._outlook.projection) for each in summed])
        return np.concatenate(means, axis=-1)

    def scatter(self, values: Values, parts: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Covariances, [component, statistic, statistic], if the model were true.

        The first is that of the data's statistics, and the second that of `expected`.
        """
        of_data, of_twin = [], []
        for index, block in enumerate(self.blocks):
            swarms = self._swarms[index]
            moments, seconds, passed = self._simulated(index, values, swarms[:parts])
            components = range(len(moments.mean))
            per_second = np.array([moments.covariance(c) for c in components]) * seconds
            simulated = sum(swarm.seconds for swarm in swarms) * passed
            of_data.append(per_second / block.seconds)
            of_twin.append(per_second / simulated)
        return _joined(of_data), _joined(of_twin)

    def _simulated(
        self, block: int, values: Values, swarms: list[Swarm]
    ) -> tuple[Moments, float, float]:
        """The moments of the cells that pass the filters, their seconds, and their share."""
        design, sectors = self.blocks[block].design, self._outlook.sectors[block]

        def sums(swarm: Swarm) -> tuple[np.ndarray, float]:
            grid = swarm.tracks(block_values(values, block)).grid
            return piece_sums(grid, design, sectors), float(grid.seen.sum()) * grid.step_s

        each, seconds = zip(*self._crew.map(sums, swarms), strict=True)
        moments = moments_of(np.concatenate(each), self._outlook.projection)
        return moments, sum(seconds), sum(seconds) / sum(swarm.seconds for swarm in swarms)

    def data_variance(self) -> np.ndarray:
        """Of each statistic, from the real tracks."""
        return np.hstack([np.square(moments.influence).sum(0, float) for moments in self.data])


def _joined(covariances: list[np.ndarray]) -> np.ndarray:
    return np.array([block_diag(*blocks) for blocks in zip(*covariances, strict=True)])
