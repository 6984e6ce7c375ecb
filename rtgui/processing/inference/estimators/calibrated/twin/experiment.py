"""The statistics of the real experiment, and those of its twin for any parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from rtgui.processing.core.threads import Workers
from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.moments import Moments, mean_of, moments_of
from rtgui.processing.inference.estimators.calibrated.statistics import (
    Sectors,
    total_sums,
    track_sums,
)
from rtgui.processing.inference.estimators.calibrated.twin.batch import Batch, Trial, batches

PART_S = 3_000.0
_SMALLEST_SHARE = 0.1  # of the simulation, for any one block


@dataclass(frozen=True, eq=False)
class SectorPlan:
    """Which directions are told apart: each block's sectors, and how they are combined."""

    sectors: Sequence[Sectors]
    projection: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))


class Twin:
    """Statistics are [component, statistic], with those of the blocks end to end.

    The simulation comes in `parts` that are each a fair sample, so a rough answer can use only
    the first few. They do not depend on the number of threads, and so neither does a result.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        parts: int,
        rng: np.random.Generator,
        workers: Workers,
        plan: SectorPlan | None = None,
        part_s: float = PART_S,
    ) -> None:
        self.blocks, self.parts, self.workers = blocks, parts, workers
        self._plan = plan = plan or SectorPlan([Sectors()] * len(blocks))
        self.data = [
            moments_of(track_sums(block.grid, block.design, sectors), plan.projection)
            for block, sectors in zip(blocks, plan.sectors, strict=True)
        ]
        self.observed = np.hstack([moments.mean for moments in self.data])
        self.seconds = sum(block.seconds for block in blocks)
        self.batches: list[list[Batch]] = []
        for index, block in enumerate(blocks):
            workers.checkpoint()
            share = max(block.seconds / self.seconds, _SMALLEST_SHARE)
            self.batches.append(batches(block, index, part_s * share, parts, rng))

    def expected(self, trials: Sequence[Trial], parts: int | slice | None = None) -> np.ndarray:
        """The model's statistics for each of `trials`, from the first or some other `parts`."""
        chosen = parts if isinstance(parts, slice) else slice(parts)
        alike: dict[object, list[int]] = {}
        for index, trial in enumerate(trials):
            alike.setdefault(trial.motion, []).append(index)
        # The longest tasks come first, so that the threads end together.
        groups = sorted(alike.values(), key=len, reverse=True)
        means = []
        for block, sectors, own in zip(self.blocks, self._plan.sectors, self.batches, strict=True):

            def totals(
                task: tuple[list[int], Batch], block: Block = block, sectors: Sectors = sectors
            ) -> list[np.ndarray]:
                measured = task[1].each_measured([trials[index] for index in task[0]])
                return [total_sums(m.grid, m.weights, block.design, sectors) for m in measured]

            tasks = list(product(groups, own[chosen]))
            sums: list[list[np.ndarray]] = [[] for _ in trials]
            for (group, _), done in zip(tasks, self.workers.map(totals, tasks), strict=True):
                for index, each in zip(group, done, strict=True):
                    sums[index].append(each)
            means.append([mean_of(np.sum(each, 0), self._plan.projection) for each in sums])
        return np.concatenate(means, axis=-1)

    def scatter(self, trial: Trial, parts: int) -> tuple[np.ndarray, np.ndarray]:
        """Covariances, [component, statistic, statistic], if the model were true.

        The first is that of the data's statistics, and the second that of one part's.
        """
        of_data, of_part = [], []
        for index, block in enumerate(self.blocks):
            used = self.batches[index][:parts]
            moments, seconds = self._simulated(index, trial, used)
            covariance = np.array([moments.covariance(c) for c in range(len(moments.mean))])
            of_data.append(covariance * seconds / block.seconds)
            of_part.append(covariance * len(used))
        return _joined(of_data), _joined(of_part)

    def _simulated(self, block: int, trial: Trial, used: list[Batch]) -> tuple[Moments, float]:
        """The moments of the cells that pass the filters, and their seconds."""
        design, sectors = self.blocks[block].design, self._plan.sectors[block]

        def sums(batch: Batch) -> tuple[np.ndarray, float]:
            grid = batch.tracks(trial).passed().grid
            return track_sums(grid, design, sectors), grid.seconds

        each, seconds = zip(*self.workers.map(sums, used), strict=True)
        return moments_of(np.concatenate(each), self._plan.projection), sum(seconds)

    def data_variance(self) -> np.ndarray:
        """Of each statistic, from the real tracks."""
        return np.hstack([np.square(moments.influence).sum(0, float) for moments in self.data])


def _joined(covariances: list[np.ndarray]) -> np.ndarray:
    return np.array([block_diag(*blocks) for blocks in zip(*covariances, strict=True)])
