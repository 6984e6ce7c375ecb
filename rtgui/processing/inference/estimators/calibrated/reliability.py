"""Which fitted values can be trusted, and what to tell the user about the fit."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.statistics import families
from rtgui.processing.inference.estimators.calibrated.unknowns import EXTRAS
from rtgui.processing.inference.results import CURVES, Estimate, Estimates, Fit
from rtgui.processing.model.parameters import MEASUREMENT, PARAMETER_NAMES, QUANTITIES
from rtgui.processing.problems import Notice

_TUMBLE_SHAPE = ("relaxation_rate", "jump_height", "tumble_diffusivity")
_MADE_OF = {
    "tumble_time": ("relaxation_rate",),
    "run_time": ("tumble_rate",),
    "tumble_bias": ("tumble_rate", "relaxation_rate"),
    "mean_tumble_angle": ("relaxation_rate", "tumble_diffusivity"),
    "long_time_diffusivity": PARAMETER_NAMES,
}
# A value is undetermined if one standard error is more than this share of it.
_VAGUE = 0.6
_POOR_SCORE = 2.5  # the root mean square of a curve's residuals, in standard deviations
_FEWEST_FRAMES_PER_TUMBLE = 1.3
_LOWEST_FPS = 8.0


def vague(found: Estimates) -> set[str]:
    """The parameters whose errors leave their size open."""
    speed = found["swimming_speed"].value or 0.0
    # These may truly be near 0, so their errors are held against a usual size as well.
    usual = {"speed_fluctuation": 0.15 * speed, "jump_height": 0.5, "run_diffusivity": 0.2}
    return {
        name
        for name in PARAMETER_NAMES
        if (error := found[name].error) is None
        or error > _VAGUE * max(found[name].value or 0.0, usual.get(name, 0.0))
    }


def without(found: Estimates, unknown: Iterable[str]) -> Estimates:
    """With the `unknown` parameters, and all that is derived from them, undetermined."""
    gone = set(unknown)
    gone |= {name for name, parts in _MADE_OF.items() if gone.intersection(parts)}
    return {name: Estimate() if name in gone else value for name, value in found.items()}


def judged(solution: Solution, found: Estimates) -> Fit:
    notices, unknown, loose = [], set[str](), vague(found)
    if solution.smooth:
        unknown, loose = set(_TUMBLE_SHAPE), loose - {"tumble_rate"}
        found = found | {"run_time": Estimate()}
        notices.append(
            Notice(
                code="smooth_swimmer",
                message="These cells hardly tumble, if at all: the tumble rate is near zero. With "
                f"no tumbles to measure, {_listed(_TUMBLE_SHAPE)} and what follows from them are "
                "undetermined.",
            )
        )
    for name, at_limit, notice in _bounds(solution):
        if name not in unknown and (at_limit or name not in loose):
            notices.append(notice)
            unknown |= {name} if at_limit else set()
    if loose := loose - unknown:
        notices.append(
            Notice(
                code="undetermined",
                message=f"These tracks cannot determine {_listed(loose)}, nor what follows from "
                "that: the error would be about as large as the value. Record more or longer "
                "tracks, at a higher frame rate or magnification if you can.",
            )
        )
    notices += [*_frame_rate(solution), *_misfit(solution, found)]
    return Fit(parameters=without(found, unknown | loose), notices=tuple(notices))


def _listed(names: Iterable[str], order: Mapping[str, object] = QUANTITIES) -> str:
    labels = [QUANTITIES[name].label for name in order if name in set(names)]
    return _joined([f"the {label[0].lower()}{label[1:]}" for label in labels])


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _bounds(solution: Solution) -> Iterator[tuple[str, bool, Notice]]:
    """Each parameter on a bound, and whether that is a limit of the search and not of nature."""
    match = solution.match
    for index, (name, unknown) in enumerate(match.space.free.items()):
        low = match.point[index] < match.space.low[index] + 0.02
        high = match.point[index] > match.space.high[index] - 0.02
        if name not in PARAMETER_NAMES or not (low or high):
            continue
        bound = unknown.low if low else unknown.high
        if name == "tumble_rate" and solution.smooth:
            continue
        if name == "jump_height" and high:
            at_limit, said = False, "is at its upper bound, 1: cells come to a full stop in tumbles"
        elif bound == 0:
            at_limit, said = False, "is at its lower bound, 0: the tracks show no sign of it"
        else:
            at_limit = True
            said = f"ran to {bound:.3g} {QUANTITIES[name].unit}, the end of the range searched"
        advice = (
            "It is undetermined. Check the calibration and look through the tracks."
            if at_limit
            else "Read it as a limit; the error tells how far from it the truth may lie."
        )
        message = f"T{_listed([name])[1:]} {said}. {advice}"
        yield name, at_limit, Notice(code="on_bound", message=message)


def _frame_rate(solution: Solution) -> Iterator[Notice]:
    fps = max(block.grid.frames_per_node / block.grid.step_s for block in solution.twin.blocks)
    relaxation = 0.0 if solution.smooth else solution.match.values["relaxation_rate"]
    if fps < max(_LOWEST_FPS, _FEWEST_FRAMES_PER_TUMBLE * relaxation):
        wanted = 10 * math.ceil(max(3 * relaxation, 20) / 10)
        yield Notice(
            code="low_frame_rate",
            message=f"At {fps:.3g} fps a tumble may begin and end between two frames, so the "
            "tumble rate and the tumble time lean heavily on the model. Check the frame rate, or "
            f"record at {wanted} fps or more.",
        )


def _misfit(solution: Solution, found: Estimates) -> Iterator[Notice]:
    if not solution.extended:
        return
    needed = [
        name
        for name in EXTRAS
        if name in found and (found[name].value or 0) > 2 * (found[name].error or math.inf)
    ]
    clear = f" The fit clearly needs {_listed(needed, MEASUREMENT)}." if needed else ""
    yield Notice(
        code="extended_model",
        message="The paper's model alone does not describe these tracks, as is usual for real "
        "cells. The fit also allows for cells that differ in tumble rate, Brownian motion, wobble, "
        f"outlying positions and motion blur, and λ is that of the median cell.{clear} The errors "
        "include the misfit that remains.",
    )
    family = np.concatenate([families(block.design) for block in solution.twin.blocks])
    squares = np.square(solution.scatter.scores(solution.match))
    poor = [
        CURVES[name][0].lower() if name in CURVES else "jitter from frame to frame"
        for name in dict.fromkeys(family.tolist())
        if squares[family == name].mean() > _POOR_SCORE**2
    ]
    if poor:
        yield Notice(
            code="poor_fit",
            message=f"The model misses the {_joined(poor)} by far more than chance allows, so the "
            "values may be further off than their errors say. Compare the curves, and look for "
            "stuck cells, wrong links, or two kinds of cell in one sample.",
        )
