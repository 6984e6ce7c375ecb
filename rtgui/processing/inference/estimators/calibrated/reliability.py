"""Which fitted values can be trusted, and what to tell the user about the fit."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rtgui.processing.core.problems import Notice, Severity
from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.statistics import families
from rtgui.processing.inference.results import CURVES, Estimate, Estimates, Fit
from rtgui.processing.settings import Pattern
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, QUANTITIES, STRATEGY
from rtgui.processing.swimming.wording import in_sentence, turn_word

_RUN_TIMES = tuple(name for name in QUANTITIES if name.endswith("run_time"))
_TURN_SHAPE = ("relaxation_rate", "jump_height", "tumble_diffusivity", "mean_tumble_angle")
_OF_TURNS = (*_TURN_SHAPE, *_RUN_TIMES, *(name for name in STRATEGY if name != "circling_rate"))
_MADE_OF = {
    **dict.fromkeys(_RUN_TIMES, ("tumble_rate",)),
    "tumble_time": ("relaxation_rate",),
    "tumble_bias": ("tumble_rate", "relaxation_rate"),
    "long_time_diffusivity": ("tumble_rate", "swimming_speed", "mean_tumble_angle"),
}
# What a filter leaves little of.
_FINE = ("speed_fluctuation", "run_diffusivity", "jump_height")
_FINEST = ("position_noise", "brownian_diffusivity", "wobble", "outliers", "noise_spread")
# A value is undetermined if one standard error is more than this share of it.
_VAGUE = 0.6
# The root mean square of a curve's residuals, in standard deviations.
_POOR_SCORE, _HOPELESS_SCORE = 2.5, 5.0
_TURNING = {"angle_histogram", "direction_autocorrelation", "tumble_angles"}
_FAMILIES = {"jitter": "jitter from frame to frame", "track_lengths": "lengths of the tracks"}
_FEWEST_FRAMES_PER_TUMBLE = 1.3
_LOWEST_FPS = 8.0


def vague(found: Estimates) -> set[str]:
    """The parameters whose errors leave their size open."""
    speed = found["swimming_speed"].value or 0.0
    # These may truly be near 0, so their errors are held against a usual size as well.
    usual = {"speed_fluctuation": 0.15 * speed, "jump_height": 0.5, "run_diffusivity": 0.2}
    return {
        name
        for name in found.keys() & {*PARAMETER_NAMES, "mean_tumble_angle"}
        if (error := found[name].error) is None
        or error > _VAGUE * max(found[name].value or 0.0, usual.get(name, 0.0))
    }


def without(found: Estimates, unknown: Iterable[str]) -> Estimates:
    """With the `unknown` parameters, and all that is derived from them, undetermined."""
    gone = set(unknown)
    gone |= {name for name, parts in _MADE_OF.items() if gone.intersection(parts)}
    return {name: Estimate() if name in gone else value for name, value in found.items()}


def judged(solution: Solution, found: Estimates) -> Fit:
    pattern = solution.model.strategy.pattern
    notices, unknown, loose = [], _lost_to_smoothing(solution, found), vague(found)
    if solution.model.smooth:
        unknown, loose = unknown | set(_OF_TURNS), loose - {"tumble_rate"}
        notices.append(
            Notice(
                code="smooth_swimmer",
                message="These cells hardly turn, if at all: their rate is near zero. With no "
                f"turns to measure, {_listed(found.keys() & _TURN_SHAPE, pattern)} and what "
                "follows from them are undetermined.",
            )
        )
    if not _clearly_above(found.get("speed_ratio"), 1.0, 3):
        # Only their speed tells the two kinds of run apart.
        unknown |= {"fast_run_time", "slow_run_time"}
    for name, at_limit, notice in _bounds(solution):
        if name in found and name not in unknown and (at_limit or name not in loose):
            notices.append(notice)
            unknown |= {name} if at_limit else set()
    if loose := loose - unknown:
        notices.append(
            Notice(
                code="undetermined",
                message=f"These tracks cannot determine {_listed(loose, pattern)}, nor what "
                "follows from that: the error would be about as large as the value. Record more or "
                "longer tracks, at a higher frame rate or magnification if you can.",
            )
        )
    notices += [*_frame_rate(solution), *_misfit(solution)]
    shown = without(found, unknown | loose)
    withheld = {name: each for name, each in without(found, unknown).items() if each != shown[name]}
    return Fit(parameters=shown, vague=withheld, notices=tuple(notices))


def _clearly_above(estimate: Estimate | None, least: float, errors: float) -> bool:
    if estimate is None or estimate.value is None or estimate.error is None:
        return False
    return estimate.value - errors * estimate.error > least


def _lost_to_smoothing(solution: Solution, found: Estimates) -> set[str]:
    if not any(block.smoothed for block in solution.twin.blocks):
        return set()
    return {*_FINEST, *(name for name in _FINE if not _clearly_above(found.get(name), 0.0, 3))}


def _listed(names: Iterable[str], pattern: Pattern) -> str:
    chosen = set(names)
    return _joined([f"the {in_sentence(name, pattern)}" for name in QUANTITIES if name in chosen])


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _bounds(solution: Solution) -> Iterator[tuple[str, bool, Notice]]:
    """Each parameter on a bound, and whether that is a limit of the search and not of nature."""
    match, pattern = solution.match, solution.model.strategy.pattern
    for index, (name, unknown) in enumerate(match.space.free.items()):
        low = match.point[index] < match.space.low[index] + 0.02
        high = match.point[index] > match.space.high[index] - 0.02
        if name not in PARAMETER_NAMES or not (low or high):
            continue
        bound = unknown.low if low else unknown.high
        if name == "tumble_rate" and solution.model.smooth:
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
        message = f"T{_listed([name], pattern)[1:]} {said}. {advice}"
        severity: Severity = "caution" if at_limit else "note"
        yield name, at_limit, Notice(code="on_bound", message=message, severity=severity)


def _frame_rate(solution: Solution) -> Iterator[Notice]:
    """A reversal shows however brief it is, but a tumble must last to be seen."""
    fps = max(block.grid.frames_per_node / block.grid.step_s for block in solution.twin.blocks)
    model = solution.model
    tumbles = model.strategy.pattern == "tumble" and not model.smooth
    relaxation = solution.match.values["relaxation_rate"] if tumbles else 0.0
    if fps < max(_LOWEST_FPS, _FEWEST_FRAMES_PER_TUMBLE * relaxation):
        wanted, turn = (
            10 * math.ceil(max(3 * relaxation, 20) / 10),
            turn_word(model.strategy.pattern),
        )
        yield Notice(
            code="low_frame_rate",
            message=f"At {fps:.3g} fps a {turn} may begin and end between two frames, so its rate "
            f"and duration lean heavily on the model. Check the frame rate, or record at {wanted} "
            "fps or more.",
        )


def misfit_scores(solution: Solution) -> dict[str, float]:
    family = np.concatenate([families(block.design) for block in solution.twin.blocks])
    squares = np.square(solution.scatter.scores(solution.match))
    return {
        name: math.sqrt(squares[family == name].mean()) for name in dict.fromkeys(family.tolist())
    }


def _misfit(solution: Solution) -> Iterator[Notice]:
    if not solution.model.extended:
        return
    yield Notice(
        code="extended_model",
        message="As is usual for real cells, the fit also had to allow for cells that differ, "
        "Brownian motion, wobble, outlying positions and motion blur.",
    )
    scores = misfit_scores(solution)
    poor = [
        _FAMILIES.get(name) or CURVES[name][0].lower()
        for name, score in scores.items()
        if score > _POOR_SCORE
    ]
    advice = "Compare the curves, and look for stuck cells, wrong links, or two kinds of cell."
    if any(scores.get(name, 0) > _HOPELESS_SCORE for name in _TURNING):
        yield Notice(
            code="no_pattern",
            severity="problem",
            message="These cells do not turn in the fitted pattern: the model misses the "
            f"{_joined(poor)} by far. If the pattern was left to the tracks, they fit none of "
            f"tumbling, reversing and flicking. {advice}",
        )
    elif poor:
        yield Notice(
            code="poor_fit",
            message=f"The model misses the {_joined(poor)} by far more than chance allows, so the "
            f"values may be further off than their errors say. {advice}",
        )
