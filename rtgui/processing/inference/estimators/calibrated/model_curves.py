"""The model's side of the curves: simulated tracks, put through the same steps as the real ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block, hurdles_of
from rtgui.processing.inference.estimators.calibrated.twin import block_values
from rtgui.processing.inference.estimators.calibrated.unknowns import Values
from rtgui.processing.inference.measures.curves import measured_curves
from rtgui.processing.inference.results import Curve
from rtgui.processing.inference.sample import Sample
from rtgui.processing.model.swarm import Swarm, choose_templates
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.grid import joined, on_grid
from rtgui.processing.tracks.kinematics import kinematics
from rtgui.processing.tumbles.heuristic import recognise


class ModelCurves:
    """Adds a model to the `measured` curves, from about `points` simulated points."""

    def __init__(
        self,
        samples: Sequence[Sample],
        blocks: Sequence[Block],
        measured: dict[str, Curve],
        settings: Settings,
        points: int,
        rng: np.random.Generator,
    ) -> None:
        self._measured, self._settings = measured, settings
        self._swarms: list[tuple[Sample, Swarm]] = []
        copies = points / sum(len(sample.points) for sample in samples)
        for block in blocks:
            members = [samples[index] for index in block.members]
            grids = [on_grid(sample.points, sample.fps, coarse=False)[0] for sample in members]
            hurdles = np.concatenate(list(map(hurdles_of, members, grids)))
            [templates] = choose_templates(joined(grids), hurdles, copies * block.seconds, 1)
            self._swarms.append((members[0], Swarm(*templates, rng)))

    def at(self, values: Values, pulse: Callable[[], None]) -> dict[str, Curve]:
        """`pulse` is called between the steps, and may raise to cancel."""
        simulated = []
        for block, (like, swarm) in enumerate(self._swarms):
            pulse()
            points = swarm.tracks(block_values(values, block)).evened().grid.points()
            pulse()
            points = points.assign(**kinematics(points, like.fps, self._settings.smoothing))
            _, tumbles = recognise(points, like.fps, self._settings.heuristic)
            simulated.append(replace(like, points=points, tumbles=tumbles))
        pulse()
        model = measured_curves(simulated, self._settings, self._measured)
        return {
            name: curve.model_copy(update={"model": model[name].data})
            for name, curve in self._measured.items()
        }
