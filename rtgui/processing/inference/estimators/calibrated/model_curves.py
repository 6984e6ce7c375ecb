"""The model's side of the curves: simulated tracks, put through the same steps as the real ones."""

from collections.abc import Callable, Sequence

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.twin.batch import Trial
from rtgui.processing.inference.estimators.calibrated.twin_tracks import TwinSampler
from rtgui.processing.inference.measures.curves import measured_curves
from rtgui.processing.inference.results import Curve
from rtgui.processing.inference.sample import Sample
from rtgui.processing.inference.setup.remeasuring import measured_like
from rtgui.processing.settings import Settings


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
        copies = points / sum(len(sample.points) for sample in samples)
        self._sampler = TwinSampler(samples, blocks, [copies * b.seconds for b in blocks], rng)

    def at(self, trial: Trial, checkpoint: Callable[[], None]) -> dict[str, Curve]:
        """`checkpoint` is called between the steps, and may raise to cancel."""
        simulated = []
        for twin in self._sampler.tracks(trial):
            checkpoint()
            simulated.append(measured_like(twin.like[0], twin.points, self._settings))
        checkpoint()
        model = measured_curves(simulated, self._settings, self._measured)
        return {
            name: curve.model_copy(update={"model": model[name].data})
            for name, curve in self._measured.items()
        }
