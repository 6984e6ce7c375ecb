"""The published estimator, on all tracks together and by swimming direction."""

from collections.abc import Sequence

import numpy as np

from rtgui.processing.core.progress import Progress, Step, portion, silent
from rtgui.processing.inference.measures.curves import density, listed, measured_curves
from rtgui.processing.inference.measures.drift import gradient_pool
from rtgui.processing.inference.measures.pool import PooledPoints, standard_error
from rtgui.processing.inference.measures.significance import p_value
from rtgui.processing.inference.published.equations import REPORTED, Solutions
from rtgui.processing.inference.published.reliability import (
    explain,
    judge,
    solutions_so_far,
)
from rtgui.processing.inference.results import (
    Contrast,
    Curve,
    DirectionFit,
    Estimates,
    Fit,
    Sector,
    finite,
)
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import Settings
from rtgui.processing.swimming import closed_forms
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.simulator import swim

_STAGE = "Fitting the published estimator"
_SIMULATED_SPEEDS = 100_000
_POINTS_PER_BIN = 16


def fit_published(
    samples: Sequence[Sample],
    settings: Settings,
    progress: Progress = silent,
    with_curves: bool = True,
) -> Fit:
    """The seven parameters, those of the angle side and the derived ones. Partials are Fits."""
    samples = [sample.projected() for sample in samples]  # The paper's model is planar.
    pool = PooledPoints(samples)
    progress(Step(_STAGE, 0))
    curves = measured_curves(samples, settings) if with_curves else {}
    progress(Step(_STAGE, 0.1, Fit(curves=curves)))
    rest = portion(progress, 0.1, 1)
    step_s = pool.whole_step(settings.inference.angle_step_s)
    everything = np.ones((len(pool.frame), 1))

    estimates, faults = judge(None)
    shown, shown_faults = curves, faults
    for fraction, solutions in solutions_so_far(pool, everything, settings.inference, rest):
        estimates, faults = judge(solutions)
        # The values stand still during the bootstrap, but may turn out to be undetermined.
        if curves and faults.keys() != shown_faults.keys():
            shown = _with_model(curves, estimates, step_s, settings.inference.seed)
            shown_faults = faults
        rest(Step(_STAGE, fraction, Fit(parameters=estimates, curves=shown)))
    return Fit(parameters=estimates, curves=shown, notices=explain([faults]))


def _with_model(
    curves: dict[str, Curve], estimates: Estimates, step_s: float, seed: int
) -> dict[str, Curve]:
    """With the model's side of each curve whose parameters are determined."""
    values = {name: np.nan if e.value is None else e.value for name, e in estimates.items()}
    x = {name: np.array(curve.x) for name, curve in curves.items()}
    run, tumble = values["run_diffusivity"], values["tumble_diffusivity"]
    rates = values["tumble_rate_angle"], values["relaxation_rate_angle"]
    if np.isnan(rates).any():
        rates = values["tumble_rate"], values["relaxation_rate"]

    # The peak of the runs may be narrower than a bin, and angles beyond π fold back.
    centres = x["angle_histogram"]
    within = (np.arange(_POINTS_PER_BIN) + 0.5) / _POINTS_PER_BIN - 0.5
    angles = centres[:, None] + 2 * centres[0] * within
    folded = closed_forms.angle_density(
        np.array([angles, 2 * np.pi - angles]), step_s, values["tumble_bias_angle"], run, tumble
    )
    per_radian = closed_forms.tumble_angle_density(
        np.radians(x["tumble_angles"]), values["relaxation_rate"], tumble
    )
    models = {
        "speed_histogram": density(_simulated_speeds(values, seed), x["speed_histogram"]),
        "speed_autocorrelation": closed_forms.speed_autocorrelation(
            x["speed_autocorrelation"], values
        ),
        "direction_autocorrelation": closed_forms.direction_autocorrelation(
            x["direction_autocorrelation"], *rates, run, tumble
        ),
        "angle_histogram": folded.sum(0).mean(-1),
        "tumble_angles": per_radian * np.pi / 180,
    }
    return curves | {
        name: curves[name].model_copy(update={"model": listed(model)})
        for name, model in models.items()
        if np.isfinite(model).all()
    }


def _simulated_speeds(values: dict[str, float], seed: int) -> np.ndarray:
    speed_side = {name: values[name] for name in PARAMETER_NAMES[:5]}
    if np.isnan(list(speed_side.values())).any():
        return np.zeros(0)
    # A fit may lie outside the range that a person may type.
    parameters = Parameters().model_copy(update=speed_side)
    one_frame_each = np.ones(_SIMULATED_SPEEDS, np.int64)
    cells = swim(parameters, None, one_frame_each, 1000.0, 0.0, np.random.default_rng(seed))
    return np.abs(cells["true_speed_um_s"].to_numpy())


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
