"""A batch of simulated cells, from their swimming to the tracks that pass the filters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtgui.processing.core.memory import recycled
from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.twin.camera import Camera, Optics
from rtgui.processing.inference.estimators.calibrated.twin.chamber import (
    Focus,
    Slabs,
    Templates,
    choose_templates,
)
from rtgui.processing.inference.estimators.calibrated.twin.filters import collect
from rtgui.processing.inference.estimators.calibrated.twin.lanes import (
    LANES,
    PATH_ROWS,
    Z,
    normals,
)
from rtgui.processing.inference.estimators.calibrated.twin.passers import Passers
from rtgui.processing.inference.estimators.calibrated.twin.swimming import (
    ISOTROPIC,
    Medium,
    Swimming,
    draw_chances,
    new_state,
    swim,
)
from rtgui.processing.inference.estimators.calibrated.unknowns import Values, of_block
from rtgui.processing.tracks.grid import Grid, bounds_from

# In a deep chamber the filters keep only about this share of the time.
_SLAB_YIELD = 0.45
_OF_MOTION = "circling_rate", "circling_spread", "brownian_diffusivity", "motion_blur"


class Trial(NamedTuple):
    """What is simulated. Terms that `values` lacks are absent."""

    swimming: Swimming
    values: Values
    harmonics: np.ndarray = ISOTROPIC

    @property
    def motion(self) -> tuple[object, ...]:
        """Equal for trials that differ only in how the cells are measured."""
        fields = (*self.swimming, self.harmonics, *map(self.values.get, _OF_MOTION))
        return tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in fields)


@dataclass(frozen=True, eq=False)
class SimulatedTracks:
    grid: Grid
    weights: np.ndarray  # of each piece
    labels: np.ndarray  # [row, node] as in `swimming`; without rows unless they were asked for

    def take(self, pieces: np.ndarray) -> "SimulatedTracks":
        grid = replace(self.grid.take(pieces), track=np.arange(len(pieces)))
        return SimulatedTracks(
            grid, self.weights[pieces], self.labels[:, self.grid.nodes_of(pieces)]
        )

    def passed(self) -> "SimulatedTracks":
        return self.take(np.flatnonzero(self.weights >= 0.5))

    def evened(self) -> "SimulatedTracks":
        """Pieces drawn by their weights, so that all count alike."""
        reach = np.cumsum(self.weights, dtype=float)
        return self.take(np.searchsorted(reach, np.arange(0.5, reach.max(initial=0))))


class Batch:
    """Cells that are measured as those of the `index`-th block, with chances that never change."""

    def __init__(
        self, block: Block, index: int, chamber: Templates | Slabs, rng: np.random.Generator
    ) -> None:
        self._block, self._index, self._chamber = block, index, chamber
        self._camera = Camera(block.grid.step_s, block.grid.frames_per_node, chamber.bouts, rng)
        self._chances = draw_chances(chamber.bouts, self._camera.clock(), rng)
        near = block.reach_um, block.scales.speed, block.grid.step_s, len(chamber.seen)
        self._passers = Passers(*near, rng) if block.reach_um else None

    def tracks(self, trial: Trial, labelled: bool = False) -> SimulatedTracks:
        return self._measured(trial, *self._swum(trial, labelled))

    def each_measured(self, trials: Sequence[Trial]) -> Iterator[SimulatedTracks]:
        """For trials of one `motion`, so that the cells swim only once."""
        paths, labels = self._swum(trials[0], False)
        if len(trials) > 1:
            np.copyto(true := recycled(paths[: Z + 1].shape, np.float32), paths[: Z + 1])
        for index, trial in enumerate(trials):
            if index:
                paths[: Z + 1] = true
            yield self._measured(trial, paths, labels)

    def _swum(self, trial: Trial, labelled: bool) -> tuple[np.ndarray, np.ndarray]:
        *of_medium, blur = (float(trial.values.get(name, 0)) for name in _OF_MOTION)
        medium, clock = Medium(self._block.in_space, *of_medium), self._camera.clock(blur)
        shape = len(self._chamber.seen), LANES
        paths = recycled((PATH_ROWS, *shape), np.float32)
        labels = np.empty((3 * labelled, *shape), np.int8)
        drawn = self._chances, normals()
        swim(trial.swimming, trial.harmonics, medium, clock, *drawn, new_state(), paths, labels)
        return paths, labels

    def _measured(self, trial: Trial, paths: np.ndarray, labels: np.ndarray) -> SimulatedTracks:
        block, chamber, like = self._block, self._chamber, self._block.grid

        def value(name: str) -> float:
            return float(trial.values.get(of_block(name, self._index), trial.values.get(name, 0)))

        optics = Optics(
            noise_across=value("noise_across"),
            noise_along=value("noise_along"),
            noise_z=value("noise_z"),
            noise_spread=value("noise_spread"),
            outliers=value("outliers"),
            outliers_across=value("outliers_across"),
            wobble_s=value("wobble") / trial.swimming.speed,
            wobble_pace=value("wobble_pace"),
            smoothing_s=value("smoothing"),
            dither=block.dither,
        )
        cuts = chamber.cuts(paths, Focus(*map(value, Focus._fields)))
        if self._passers:
            self._passers.pull(paths, value("passer_rate"))
        self._camera.measure(paths, optics)

        bounds, with_z = bounds_from(cuts.length), like.z is not None
        # As much as tracks can fill, so that the same memory suits every trial.
        room = recycled((4 * paths[Z].size,), np.float32)
        x, y, z, seen = out = room[: 4 * bounds[-1]].reshape(4, -1)
        passes = collect(paths, chamber.seen, cuts, block.hurdles, like.step_s, with_z, out)
        track = np.arange(len(passes))
        grid = replace(
            like, bounds=bounds, x=x, y=y, z=z if with_z else None, seen=seen, track=track
        )
        if len(labels):
            nodes = np.arange(len(x)) + np.repeat(cuts.first - bounds[:-1], cuts.length)
            labels = labels[:, nodes, cuts.lane.repeat(cuts.length)]
        return SimulatedTracks(grid, chamber.weights(passes), labels.reshape(len(labels), len(x)))


def batches(
    block: Block, index: int, seconds: float, count: int, rng: np.random.Generator
) -> list[Batch]:
    """Each gives about `seconds` of track, and is a fair sample by itself."""
    chambers: list[Templates] | list[Slabs]
    if block.chamber == "deep":
        chambers = [
            Slabs(block.grid, block.trimming, seconds / _SLAB_YIELD, rng) for _ in range(count)
        ]
    else:
        chambers = choose_templates(block.grid, seconds, count, rng)
    return [Batch(block, index, chamber, rng) for chamber in chambers]
