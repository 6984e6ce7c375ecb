"""The marks of every sample, learned from tracks of the fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.inference.estimators.calibrated.estimator import Calibrated
from rtgui.processing.inference.estimators.calibrated.twin_tracks import TwinTracks
from rtgui.processing.inference.marking.counting import compared
from rtgui.processing.inference.results import MarkCount
from rtgui.processing.inference.sample import Sample, with_tracks
from rtgui.processing.inference.setup.remeasuring import without_flow
from rtgui.processing.settings import Pattern, Settings
from rtgui.processing.swimming.turns import RUN_NAMES
from rtgui.processing.tumbles.marks import Marks
from rtgui.processing.tumbles.smoother import train_smoother

_STAGE = "Marking the turns"
_TWIN_S = 8000.0
_MOST_TWIN_POINTS = 1_000_000
_STREAM = 101  # of random numbers, beside the estimator's


@dataclass(frozen=True, eq=False)
class Marking:
    marks: dict[Sample, Marks] = field(default_factory=dict)
    twins: tuple[tuple[TwinTracks, Marks], ...] = ()
    pattern: Pattern = "tumble"

    def of(self, sample: Sample) -> Marks:
        return self.marks.get(sample) or Marks.none(len(sample.points))

    def without_flow(self, samples: Sequence[Sample], settings: Settings) -> dict[Sample, Marks]:
        return {without_flow(sample, settings): self.of(sample) for sample in samples}

    def checked(self, samples: Sequence[Sample]) -> tuple[MarkCount | None, tuple[Notice, ...]]:
        """The marks on these samples beside the model's, and a warning if they disagree."""
        own = {sample: self.marks[sample] for sample in samples if sample in self.marks}
        return compared(own, self.twins, self.pattern) if own else (None, ())


def mark_turns(
    samples: Sequence[Sample],
    calibrated: Calibrated,
    settings: Settings,
    progress: Progress = silent,
) -> Marking:
    """`calibrated` is the fit of these very samples."""
    if not (samples := with_tracks(samples)):
        return Marking()
    progress(Step(_STAGE, 0))
    rng = np.random.default_rng([settings.inference.seed, _STREAM])
    seconds = min(_TWIN_S, _MOST_TWIN_POINTS / max(sample.fps for sample in samples))
    twins = calibrated.twin_tracks(samples, seconds, rng)
    twins = [twin for twin in twins if len(twin.points)]
    pattern = calibrated.fit.model.pattern
    marks: dict[Sample, Marks] = {}
    marked_twins = []
    for index, twin in enumerate(twins):

        def report(done: float = 1.0, index: int = index) -> None:
            progress(Step(_STAGE, (index + done) / len(twins)))

        fps = twin.like[0].fps
        smoother = train_smoother(twin.points, fps, RUN_NAMES[pattern], rng, report)
        marked_twins.append((twin, smoother.marks(twin.points, fps, may_cancel=report)))
        for sample in twin.like:
            flow = sample.setup.flow.real, sample.setup.flow.imag
            marks[sample] = smoother.marks(sample.points, sample.fps, flow, report)
    return Marking(marks, tuple(marked_twins), pattern)
