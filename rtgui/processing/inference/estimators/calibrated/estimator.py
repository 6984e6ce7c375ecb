"""The calibrated estimator: the model's side of each statistic comes from a simulated experiment.

docs/calibrated.md describes the method.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from threadpoolctl import threadpool_limits

from rtgui.processing.inference.estimators.calibrated.blocks import blocks_of
from rtgui.processing.inference.estimators.calibrated.directions import fit_directions
from rtgui.processing.inference.estimators.calibrated.fitting import STARTS, Solution, solve
from rtgui.processing.inference.estimators.calibrated.model_curves import ModelCurves
from rtgui.processing.inference.estimators.calibrated.reliability import judged
from rtgui.processing.inference.estimators.calibrated.reported import quantities, with_errors
from rtgui.processing.inference.estimators.calibrated.single_track import fit_single_track
from rtgui.processing.inference.estimators.calibrated.twin import Workers
from rtgui.processing.inference.estimators.calibrated.twin_tracks import TwinTracks, twin_tracks
from rtgui.processing.inference.estimators.calibrated.unknowns import Values
from rtgui.processing.inference.measures.curves import measured_curves
from rtgui.processing.inference.results import DirectionFit, Estimate, Estimates, Fit
from rtgui.processing.inference.sample import Sample
from rtgui.processing.model.parameters import DERIVED, PARAMETER_NAMES
from rtgui.processing.problems import Notice
from rtgui.processing.progress import Progress, Step, silent
from rtgui.processing.settings import Settings
from rtgui.processing.threads import thread_count

_STAGE = "Fitting the calibrated estimator"
_LIVE_POINTS, _FINAL_POINTS = 20_000, 200_000
_LIVE_EVERY_S = 0.5
_TOO_SHORT = Fit(
    parameters=dict.fromkeys((*PARAMETER_NAMES, *DERIVED), Estimate()),
    notices=(
        Notice(
            code="too_little_data",
            message="No track has enough frames in a row to fit the model to. Record longer "
            "tracks, or check the frame rate.",
        ),
    ),
)


class _Stream(IntEnum):
    """Each use of random numbers has its own, so that none shifts another."""

    FIT, ERRORS, CURVES, DIRECTIONS, OVERLAY, SINGLE_TRACKS = range(6)

    def of(self, settings: Settings) -> np.random.Generator:
        return np.random.default_rng([settings.inference.seed, self.value])


class _Reporter:
    """Remembers where the work stands, so that every finished task can offer to cancel."""

    def __init__(self, progress: Progress, stage: str) -> None:
        self._progress, self._stage, self._fraction = progress, stage, 0.0

    def __call__(self, fraction: float = 0.0, partial: object = None) -> None:
        self._fraction = max(self._fraction, fraction)
        self._progress(Step(self._stage, self._fraction, partial))


@contextmanager
def _crew(pulse: Callable[[], None]) -> Iterator[Workers]:
    # The matrices are small; BLAS threads would only fight ours, and make sums depend on cores.
    pool = ThreadPoolExecutor(thread_count())
    try:
        with threadpool_limits(1, "blas"):
            yield Workers(pool, pulse)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The fit of all tracks together, and the further analyses that start from it."""

    fit: Fit
    settings: Settings
    values: Values | None = None  # also those that are reported as undetermined
    extended: bool = False

    def refit(self, samples: Sequence[Sample], progress: Progress = silent) -> Fit:
        """A fit of a part of the tracks, without curves."""
        report = _Reporter(progress, _STAGE)
        if not (blocks := blocks_of(samples)):
            return _TOO_SHORT
        with _crew(report) as crew:
            rng, starts = _Stream.FIT.of(self.settings), [self._start(), {}]
            solution = solve(blocks, rng, crew, lambda done, _: report(done), starts, self.extended)
            return _judged(solution, self.settings)

    def single_tracks(
        self, samples: Sequence[Sample], progress: Progress = silent
    ) -> list[Estimates]:
        """The values of each sample's one long track."""
        report, found = _Reporter(progress, "Fitting long tracks"), []
        with _crew(report) as crew:
            for done, sample in enumerate(samples):
                report(done / len(samples))
                rng, resamples = _Stream.SINGLE_TRACKS.of(self.settings), self._resamples
                found.append(fit_single_track(sample, self._start(), resamples, rng, crew))
        return found

    def by_direction(self, samples: Sequence[Sample], progress: Progress = silent) -> DirectionFit:
        """From the samples that have a gradient. Partials are DirectionFits."""
        report = _Reporter(progress, f"{_STAGE} by direction")
        blocks = blocks_of([s for s in samples if s.gradient_deg is not None], aligned=True)
        if not blocks:
            return DirectionFit(notices=_TOO_SHORT.notices)
        with _crew(report) as crew:
            rng, starts = _Stream.DIRECTIONS.of(self.settings), [self._start(), {}]
            pooled = solve(
                blocks, rng, crew, lambda done, _: report(done / 4), starts, self.extended
            )
            return fit_directions(
                pooled, self.settings, rng, crew, lambda done, fit: report((1 + 3 * done) / 4, fit)
            )

    def twin_tracks(
        self, samples: Sequence[Sample], seconds: float, rng: np.random.Generator
    ) -> list[TwinTracks]:
        """About `seconds` of simulated track for each set of samples that were measured alike."""
        return [] if self.values is None else twin_tracks(samples, self.values, seconds, rng)

    @property
    def _resamples(self) -> int:
        return self.settings.inference.resamples

    def _start(self) -> Values:
        """Without the noise, since other tracks make other blocks."""
        return {name: v for name, v in (self.values or {}).items() if "position_noise" not in name}


def calibrate(
    samples: Sequence[Sample],
    settings: Settings,
    progress: Progress = silent,
    starts: Sequence[Values] = STARTS,
) -> Calibrated:
    """Partials are Fits without errors."""
    report = _Reporter(progress, _STAGE)
    report()
    if not (blocks := blocks_of(samples)):
        return Calibrated(_TOO_SHORT, settings)
    report()
    measured = measured_curves(samples, settings)
    report()

    def curves(points: int) -> ModelCurves:
        return ModelCurves(samples, blocks, measured, settings, points, _Stream.CURVES.of(settings))

    live, shown_at = curves(_LIVE_POINTS), -np.inf

    def watch(done: float, values: Values) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > _LIVE_EVERY_S:
            so_far = {name: Estimate.of(float(v)) for name, v in quantities(values, blocks).items()}
            report(0.9 * done, Fit(parameters=so_far, curves=live.at(values, report)))
            shown_at = time.monotonic()
        report(0.9 * done)

    with _crew(report) as crew:
        solution = solve(blocks, _Stream.FIT.of(settings), crew, watch, starts)
        fit, values = _judged(solution, settings), solution.match.values
    report(0.9, fit.model_copy(update={"curves": live.at(values, report)}))
    fit = fit.model_copy(update={"curves": curves(_FINAL_POINTS).at(values, report)})
    return Calibrated(fit, settings, values, solution.extended)


def _judged(solution: Solution, settings: Settings) -> Fit:
    rng = _Stream.ERRORS.of(settings)
    return judged(solution, with_errors(solution, settings.inference.resamples, rng))
