"""The published estimator, conditioned on the swimming direction relative to the gradient."""

from collections.abc import Sequence

import numpy as np

from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.inference.estimators.published.equations import REPORTED, Solutions
from rtgui.processing.inference.estimators.published.reliability import (
    explain,
    judge,
    solutions_so_far,
)
from rtgui.processing.inference.measures.bootstrap import standard_error
from rtgui.processing.inference.measures.drift import gradient_pool
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.measures.significance import p_value
from rtgui.processing.inference.results import Contrast, DirectionFit, Sector, finite
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import Settings


def published_by_direction(
    samples: Sequence[Sample], settings: Settings, progress: Progress = silent
) -> DirectionFit:
    """From the samples that have a gradient. Partials are DirectionFits."""
    pool = gradient_pool([sample.projected() for sample in samples])
    sectors = settings.conditions.sectors
    angles = [360 * sector / sectors for sector in range(sectors)]
    if sectors % 2:
        angles.append(180.0)  # no sector, but needed for the ratios
    conditions = _sector_weights(pool, np.radians(angles), settings)
    fit = _assemble(None, angles, sectors)
    for fraction, solutions in solutions_so_far(pool, conditions, settings.inference, progress):
        fit = _assemble(solutions, angles, sectors)
        progress(Step("Fitting the published estimator by direction", fraction, fit))
    return fit


def _sector_weights(pool: PooledPoints, centres: np.ndarray, settings: Settings) -> np.ndarray:
    """[point, sector]: Gaussian in the wrapped angle between the earlier heading and the sector."""
    heading = pool.heading - pool.gradient
    if steps := settings.conditions.delay_steps:
        heading = pool.later(heading, -pool.frames(steps * settings.inference.angle_step_s))
    offset = (heading[:, None] - centres + np.pi) % (2 * np.pi) - np.pi
    width = np.radians(settings.conditions.sector_width_deg)
    return np.nan_to_num(np.exp(-((offset / width) ** 2) / 2), copy=False)


def _assemble(solutions: Solutions | None, angles: list[float], sectors: int) -> DirectionFit:
    estimates, faults = zip(*(judge(solutions, i) for i in range(len(angles))), strict=True)
    up, down = 0, angles.index(180)
    ratios = dict.fromkeys(REPORTED, Contrast())
    for name in REPORTED:
        if solutions and name not in faults[up] and name not in faults[down]:
            values = solutions.values[name]
            tested = estimates[up][name].error is not None
            ratios[name] = _ratio(values[:, down], values[:, up], tested)
    return DirectionFit(
        sectors=tuple(Sector(angle_deg=angles[i], parameters=estimates[i]) for i in range(sectors)),
        down_over_up=ratios,
        notices=explain(list(faults), " for some swimming directions"),
    )


def _ratio(down: np.ndarray, up: np.ndarray, tested: bool) -> Contrast:
    """From the same draws of both, and tested on its logarithm, whose scatter is symmetric."""
    ratio = float(down[0] / up[0])
    if not tested:
        return Contrast(value=ratio)
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithms = np.log(down[1:] / up[1:])
    error = standard_error(logarithms)
    freedom = int(np.isfinite(logarithms).sum()) - 1
    return Contrast(
        value=ratio, error=finite(ratio * error), p_value=p_value(np.log(ratio), error, freedom)
    )
