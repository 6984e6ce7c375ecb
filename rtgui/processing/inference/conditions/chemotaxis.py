"""How swimming depends on its direction in the gradient, by both estimators."""

import math
from collections.abc import Mapping, Sequence

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.inference.checks import obstacles
from rtgui.processing.inference.conditions.places import profiles
from rtgui.processing.inference.estimators import NAMES, Estimator, undetermined
from rtgui.processing.inference.measures.drift import drift_velocity, heading_shares
from rtgui.processing.inference.measures.significance import (
    adjusted_p_text,
    holm,
    is_established,
    p_value,
)
from rtgui.processing.inference.results import Chemotaxis, Contrast, DirectionFit, Sector
from rtgui.processing.inference.sample import Sample, track_count, with_tracks
from rtgui.processing.inference.setup import mean_flow, without_flow
from rtgui.processing.settings import Method, PatternName, Settings
from rtgui.processing.swimming.parameters import PARAMETER_NAMES
from rtgui.processing.swimming.patterns import turn_word

# Each estimator's part of the progress.
_SPANS: dict[Method, tuple[float, float]] = {"published": (0, 0.9), "calibrated": (0.9, 1)}


def in_gradient(samples: Sequence[Sample]) -> tuple[Sample, ...]:
    return tuple(sample for sample in samples if sample.is_directed)


def chemotaxis(
    samples: Sequence[Sample],
    estimators: Mapping[Method, Estimator],
    settings: Settings,
    pattern: PatternName,
    progress: Progress,
) -> Chemotaxis:
    """For samples that all have a gradient."""
    if reasons := obstacles(samples):
        return undetermined_chemotaxis(samples, settings, reasons)
    samples, found = with_tracks(samples), _motion(samples, settings)
    fits: dict[Method, DirectionFit] = {}
    for method, estimator in estimators.items():
        fit = estimator.by_direction(samples, portion(progress, *_SPANS[method]))
        fits[method] = fit.model_copy(update={"down_over_up": holm(fit.down_over_up)})
    method = settings.inference.method
    summary = summarise(found.drift_velocity, fits[method].down_over_up, method, pattern)
    still = [without_flow(sample, settings) for sample in samples]
    places = tuple(profiles(samples, still, estimators[method]))
    return found.model_copy(update={"fits": fits, "summary": summary, "profiles": places})


def undetermined_chemotaxis(
    samples: Sequence[Sample], settings: Settings, reasons: tuple[Notice, ...]
) -> Chemotaxis:
    count = settings.conditions.sectors
    fits = {
        method: DirectionFit(
            sectors=tuple(
                Sector(angle_deg=360 * sector / count, parameters=undetermined(names))
                for sector in range(count)
            ),
            down_over_up=dict.fromkeys(PARAMETER_NAMES, Contrast()),
            notices=reasons,
        )
        for method, names in NAMES.items()
    }
    summary = ("These tracks do not allow a test of chemotaxis; see the warnings.",)
    return _motion(samples, settings).model_copy(update={"fits": fits, "summary": summary})


def _motion(samples: Sequence[Sample], settings: Settings) -> Chemotaxis:
    shares = heading_shares([without_flow(sample, settings) for sample in samples])
    return Chemotaxis(drift_velocity=own_drift(samples, settings), heading_shares=shares)


# Each strategy and what shows it. The first quantity is quoted if none differs.
_STRATEGIES = {
    "{turn}-rate bias": {"tumble_rate": "the {turn} rate"},
    "angle bias": {
        "mean_tumble_angle": "the mean {turn} angle",
        "tumble_time": "the {turn} time",
        "tumble_diffusivity": "the tumble diffusivity DT",
    },
    "chemokinesis": {"swimming_speed": "the swimming speed"},
    "fluctuation bias": {"speed_fluctuation": "the speed fluctuation"},
}
_SURE_DRIFT = 0.01


def summarise(
    drift: Contrast, ratios: Mapping[str, Contrast], method: Method, pattern: PatternName
) -> tuple[str, ...]:
    """`ratios` are down over up the gradient, with adjusted p-values."""
    turn = turn_word(pattern if method == "calibrated" else "tumble")
    found = (_finding(name, signs, ratios).format(turn=turn) for name, signs in _STRATEGIES.items())
    sentences = [text[0].upper() + text[1:] for text in found]
    if is_established(ratios.get("swimming_speed", Contrast())):
        sentences.append(
            "A weak flow along the gradient looks much like chemokinesis. Check that dirt and dead "
            "cells stand still."
        )
    if (drift.value or 0) < 0 and drift.p_value is not None and drift.p_value < _SURE_DRIFT:
        sentences.append(
            "The cells drift down the gradient. Unless the substance repels them, check that the "
            "direction points to where there is more of it, or that the source is in its place."
        )
    if method == "published":
        sentences.append(
            "With the published estimator, a bias in one parameter also shows in others. Confirm "
            "these findings with the calibrated estimator."
        )
    return tuple(sentences)


def _finding(strategy: str, signs: Mapping[str, str], ratios: Mapping[str, Contrast]) -> str:
    tested = {
        name: ratios[key]
        for key, name in signs.items()
        if key in ratios and ratios[key].p_adjusted is not None
    }
    if not tested:
        return f"{strategy}: these data do not allow a test."
    found = {name: ratio for name, ratio in tested.items() if is_established(ratio)}
    quoted = found or dict([next(iter(tested.items()))])
    clauses = "; ".join(
        f"{name} {_compared(ratio)} its value up the gradient ({adjusted_p_text(ratio)})"
        for name, ratio in quoted.items()
    )
    return f"{strategy}: {'found' if found else 'not shown'}. Down the gradient, {clauses}."


def _compared(ratio: Contrast) -> str:
    if ratio.value is None:  # one side is within its error of 0
        return "is an undetermined multiple of"
    decimals = 3 if (ratio.error or 0) < 0.01 else 2
    return f"is {ratio.value:.{decimals}f} ± {ratio.error or 0:.{decimals}f} times"


def own_drift(samples: Sequence[Sample], settings: Settings) -> Contrast:
    drift = drift_velocity([without_flow(sample, settings) for sample in samples], settings)
    _, doubt = mean_flow(samples)
    if not doubt or drift.value is None or drift.error is None:
        return drift
    error, freedom = math.hypot(drift.error, doubt), max(track_count(samples) - 1, 1)
    return Contrast(value=drift.value, error=error, p_value=p_value(drift.value, error, freedom))
