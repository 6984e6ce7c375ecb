"""The calibrated estimator: the model's side of each statistic comes from a simulated experiment.

docs/calibrated.md describes the method. Samples must have their `setup`.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from threadpoolctl import threadpool_limits

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, Step, silent, takes_partials
from rtgui.processing.core.threads import Workers, thread_pool
from rtgui.processing.inference.estimators.calibrated import selection
from rtgui.processing.inference.estimators.calibrated.blocks import blocks_of
from rtgui.processing.inference.estimators.calibrated.chambers import in_other_chamber, reconsidered
from rtgui.processing.inference.estimators.calibrated.description import described
from rtgui.processing.inference.estimators.calibrated.directions import fit_directions
from rtgui.processing.inference.estimators.calibrated.fitting import (
    Solution,
    Watch,
    finish,
    twin_for,
)
from rtgui.processing.inference.estimators.calibrated.model import Model
from rtgui.processing.inference.estimators.calibrated.model_curves import ModelCurves
from rtgui.processing.inference.estimators.calibrated.reliability import judged
from rtgui.processing.inference.estimators.calibrated.reported import (
    covering,
    quantities,
    with_errors,
    with_flow,
)
from rtgui.processing.inference.estimators.calibrated.single_track import fit_single_track
from rtgui.processing.inference.estimators.calibrated.solver import Match
from rtgui.processing.inference.estimators.calibrated.systematic import with_systematic_errors
from rtgui.processing.inference.estimators.calibrated.turn_angles import turn_angles
from rtgui.processing.inference.estimators.calibrated.twin.experiment import Twin
from rtgui.processing.inference.estimators.calibrated.twin_tracks import TwinSampler, TwinTracks
from rtgui.processing.inference.estimators.calibrated.unknowns import Values, shared_values
from rtgui.processing.inference.measures.curves import measured_curves
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.results import DirectionFit, Estimate, Estimates, Fit
from rtgui.processing.inference.sample import Chamber, Sample
from rtgui.processing.inference.setup.circling import circles
from rtgui.processing.inference.setup.flow import mean_flow
from rtgui.processing.inference.setup.remeasuring import without_flow
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import DERIVED, PARAMETER_NAMES

_STAGE = "Fitting the calibrated estimator"
_LIVE_POINTS, _FINAL_POINTS = 20_000, 200_000
_LIVE_EVERY_S = 0.7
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

    FIT, CURVES, DIRECTIONS, SINGLE_TRACKS = range(4)

    def of(self, settings: Settings) -> np.random.Generator:
        return np.random.default_rng([settings.inference.seed, self.value])


class _Reporter:
    """Remembers where the work stands, so that every finished task can offer to cancel."""

    def __init__(self, progress: Progress, stage: str) -> None:
        self._progress, self._stage, self._fraction = progress, stage, 0.0

    def __call__(self, fraction: float = 0.0, partial: object = None) -> None:
        self._fraction = max(self._fraction, fraction)
        self._progress(Step(self._stage, self._fraction, partial))

    def creeping(self, goal: float, pace: float) -> Watch:
        """The number of iterations is unknown, so each covers a share of what is left."""
        return lambda match: self(self._fraction + pace * (goal - self._fraction))


@contextmanager
def _workers(checkpoint: Callable[[], None]) -> Iterator[Workers]:
    # The matrices are small; BLAS threads would only fight ours, and make sums depend on cores.
    with thread_pool() as pool, threadpool_limits(1, "blas"):
        yield Workers(pool, checkpoint)


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The fit of all tracks together, and the further analyses that start from it."""

    fit: Fit
    settings: Settings
    samples: tuple[Sample, ...]  # with the chambers that they were fitted in
    model: Model | None = None
    values: Values = field(default_factory=dict)  # also those that are reported as undetermined

    def refit(self, samples: Sequence[Sample], progress: Progress = silent) -> Fit:
        """A fit of a part of the tracks with the same model, without curves."""
        report = _Reporter(progress, _STAGE)
        if not self.model or not (blocks := blocks_of(samples)):
            return _TOO_SHORT
        with _workers(report) as workers:
            twin = twin_for(blocks, _Stream.FIT.of(self.settings), workers)
            solution = self._refitted(twin, report.creeping(1, 0.2))
            return _judged(solution, (), samples)

    def suits(self, samples: Sequence[Sample], progress: Progress = silent) -> bool:
        """Whether these samples turn in its pattern, or were said to."""
        report = _Reporter(progress, "Finding how the cells turn")
        blocks, model = blocks_of(samples), self.model
        if not model or not blocks or self.settings.inference.pattern != "auto":
            return True
        with _workers(report) as workers:
            twin = twin_for(blocks, _Stream.FIT.of(self.settings), workers)
            found = selection.race(twin, model.circling, report.creeping(0.3, 0.1))
        patterns = {m.space.model.strategy.pattern for m in found.contenders}
        mixed = any(notice.code == "no_pattern" for notice in self.fit.notices)
        return model.strategy.pattern in patterns and not mixed

    def single_tracks(
        self, samples: Sequence[Sample], progress: Progress = silent
    ) -> list[Estimates]:
        """The values of each sample's one long track."""
        report, found = _Reporter(progress, "Fitting long tracks"), []
        pooled = shared_values(self.values)
        with _workers(report) as workers:
            for done, sample in enumerate(samples):
                report(done / len(samples))
                rng = _Stream.SINGLE_TRACKS.of(self.settings)
                found.append(
                    fit_single_track(sample, self.model, pooled, rng, workers) if self.model else {}
                )
        return found

    def by_direction(self, samples: Sequence[Sample], progress: Progress = silent) -> DirectionFit:
        """From the samples that have a gradient. Partials are DirectionFits."""
        report = _Reporter(progress, f"{_STAGE} by direction")
        directed = [sample for sample in samples if sample.gradient_deg is not None]
        if not self.model or not (blocks := blocks_of(directed, aligned=True)):
            return DirectionFit(notices=_TOO_SHORT.notices)
        flow_error = mean_flow(directed)[1]
        with _workers(report) as workers:
            rng = _Stream.DIRECTIONS.of(self.settings)
            pooled = self._refitted(twin_for(blocks, rng, workers), report.creeping(0.25, 0.2))

            def watch(done: float, fit: DirectionFit | None) -> None:
                report((1 + 3 * done) / 4, fit)

            return fit_directions(pooled, flow_error, self.settings, rng, workers, watch)

    def twin_tracks(
        self, samples: Sequence[Sample], seconds: float, rng: np.random.Generator
    ) -> list[TwinTracks]:
        """About `seconds` of simulated track for each block of the samples that were fitted."""
        if not self.model:
            return []
        blocks = blocks_of(samples)
        sampler = TwinSampler(samples, blocks, [seconds] * len(blocks), rng)
        return sampler.tracks(self.model.trial(self.values))

    def _refitted(self, twin: Twin, watch: Watch) -> Solution:
        assert self.model
        whole = shared_values(self.values)
        return finish(selection.refit(twin, replace(self.model, whole=whole), whole, watch), watch)


def calibrate(
    samples: Sequence[Sample], settings: Settings, progress: Progress = silent
) -> Calibrated:
    """Partials are Fits without errors. It may reconsider the chambers that are on "auto"."""
    report = _Reporter(progress, _STAGE)
    report()
    if not (blocks := blocks_of(samples)):
        return Calibrated(_TOO_SHORT, settings, tuple(samples))
    report()
    still = [without_flow(sample, settings) for sample in samples]
    measured = measured_curves(still, settings)
    report()

    def curves(points: int) -> ModelCurves:
        return ModelCurves(samples, blocks, measured, settings, points, _Stream.CURVES.of(settings))

    shown_at, creep = -np.inf, report.creeping(0.9, 0.06)
    live = curves(_LIVE_POINTS) if takes_partials(progress) else None

    def watch(match: Match) -> None:
        nonlocal shown_at
        creep(match)
        if live and time.monotonic() - shown_at > _LIVE_EVERY_S:
            model = match.space.model
            so_far = {n: Estimate.of(v) for n, v in quantities(model, match.values, blocks).items()}
            shown = live.at(match.space.trial(match.point), report)
            report(0, Fit(parameters=so_far, model=described(model, blocks, samples), curves=shown))
            shown_at = time.monotonic()

    with _workers(report) as workers:
        rng = _Stream.FIT.of(settings)

        def twin_of(samples: Sequence[Sample]) -> Twin:
            return twin_for(blocks_of(samples), rng, workers)

        twin, circling = twin_for(blocks, rng, workers), circles(PooledPoints(still))
        raced = selection.race(twin, circling, watch)
        before, samples = _chambers(samples), reconsidered(samples, raced, twin_of, creep)
        if _chambers(samples) != before:
            twin = twin_of(samples)
            blocks = list(twin.blocks)
            live = live and curves(_LIVE_POINTS)
            raced = selection.race(twin, circling, watch)
        choice = selection.choose(raced, settings.inference.pattern, watch)
        best, rivals = choice.best, list(choice.rivals)
        if not all(sample.setup.sure for sample in samples):
            other = twin_of([s if s.setup.sure else in_other_chamber(s) for s in samples])
            rivals.append(
                selection.refit(other, best.model, shared_values(best.match.values), creep)
            )
        fit = _judged(best, rivals, samples)
        fit = fit.model_copy(update={
            "turn_angles": turn_angles(twin, choice.shown),
            "notices": (*choice.notices(settings.inference.pattern), *fit.notices),
        })  # fmt: skip
    trial = best.match.space.trial(best.match.point)
    report(0.9, live and fit.model_copy(update={"curves": live.at(trial, report)}))
    fit = fit.model_copy(update={"curves": curves(_FINAL_POINTS).at(trial, report)})
    return Calibrated(fit, settings, tuple(samples), best.model, best.match.values)


def _chambers(samples: Sequence[Sample]) -> list[Chamber]:
    return [sample.setup.chamber for sample in samples]


def _judged(solution: Solution, rivals: Sequence[Solution], samples: Sequence[Sample]) -> Fit:
    pattern = solution.model.strategy.pattern
    deep = any(block.chamber == "deep" for block in solution.twin.blocks)
    found = with_systematic_errors(covering(with_errors(solution), rivals), pattern, deep)
    fit = judged(solution, with_flow(found, samples))
    return fit.model_copy(
        update={"model": described(solution.model, solution.twin.blocks, samples)}
    )
