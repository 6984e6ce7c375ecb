"""Which values can be trusted, and what to tell the user about the fit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Protocol

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.calibrated.networks import Recorded
from rtgui.processing.inference.results import Estimate, Estimates, Fit, FittedChamber
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import PatternName
from rtgui.processing.swimming.parameters import (
    MEASUREMENT,
    PARAMETER_NAMES,
    QUANTITIES,
    STRATEGY,
)
from rtgui.processing.swimming.patterns import PATTERNS, in_sentence

# Of the critic's misfit: under one world in a hundred exceeds the first, and under one in a
# thousand the second.
TYPICAL, HOPELESS = 1.75, 2.3
_RUN_TIMES = tuple(name for name in QUANTITIES if name.endswith("run_time"))
_TURN_SHAPE = ("relaxation_rate", "jump_height", "tumble_diffusivity", "mean_tumble_angle")
_OF_TURNS = (*_TURN_SHAPE, *_RUN_TIMES, *(name for name in STRATEGY if name != "circling_rate"))
_MADE_OF = {
    **dict.fromkeys(_RUN_TIMES, ("tumble_rate",)),
    **dict.fromkeys(("tumble_bias", "turning_share"), ("tumble_rate", "relaxation_rate")),
    "tumble_time": ("relaxation_rate",),
    "long_time_diffusivity": ("tumble_rate", "swimming_speed", "mean_tumble_angle"),
}
_ALWAYS_LISTED = "position_noise", "speed_spread", "depth_of_field", "flow_x", "flow_y"
_VAGUE = 0.6  # a value is undetermined if one standard error is more than this share of it
_SMOOTH_RATE = 0.06  # 1/s
_REFUTED = 0.01
_CHAMBERS = {
    "thin": "the cells swim in a plane, as in a thin chamber",
    "deep": "the cells swim in space and through the focus, as in a deep chamber",
    "surface": "the cells swim along the glass, where they arrive and which they leave",
}


class Judged(Protocol):
    """What is asked of a block of recordings."""

    recorded: Recorded

    @property
    def misfit(self) -> float: ...


def widening(misfit: float) -> float:
    """The factor on the errors of data that are unlike the worlds."""
    return max(misfit / TYPICAL, 1.0) ** 3


def vague(found: Estimates) -> set[str]:
    """The parameters whose errors leave their size open."""
    speed = found["swimming_speed"].value or 0.0
    # These may truly be near 0, so their errors are held against a usual size as well.
    usual = {
        "speed_fluctuation": 0.15 * speed, "jump_height": 0.5, "run_diffusivity": 0.2,
        "mean_tumble_angle": 30,
    }  # fmt: skip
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


def judged(found: Estimates, pattern: PatternName, blocks: Sequence[Judged]) -> Fit:
    """Without what the tracks cannot determine, nor effects that they show no sign of."""
    signs = {
        key
        for key in (*MEASUREMENT, "circling_rate")
        if found.get(key, Estimate()).clearly_exceeds(0, 2)
    }
    signs |= {"circling_rate"} if "circling_spread" in signs else set()
    absent = {*MEASUREMENT, "circling_rate"} - signs - {*_ALWAYS_LISTED}
    found = {key: each for key, each in found.items() if key not in absent}
    notices, unknown, loose = list(_about_recording(found, blocks)), set(), vague(found)
    if any(notice.severity == "problem" for notice in notices):
        return Fit(parameters=without(found, found), notices=tuple(notices))
    rate = found["tumble_rate"]
    if (rate.value or 0.0) < min(_SMOOTH_RATE, 3 * (rate.error or 0.0)):
        unknown, loose = set(_OF_TURNS), loose - {"tumble_rate"}
        message = (
            "These cells hardly turn, if at all: their rate is near zero. With no turns to "
            f"measure, {_listed(found.keys() & _TURN_SHAPE, pattern)} and what follows from them "
            "are undetermined."
        )
        notices.append(Notice(code="smooth_swimmer", message=message))
    if not found.get("speed_ratio", Estimate()).clearly_exceeds(1, 3):
        # Only their speed tells the two kinds of run apart.
        unknown |= {"fast_run_time", "slow_run_time"}
    return _without_vague(found, unknown, loose, pattern, notices)


def judged_part(found: Estimates, pattern: PatternName) -> Fit:
    """Of a subset of the points. What all of them leave undetermined is not said again."""
    valued = {key for key, each in found.items() if each.value is not None}
    return _without_vague(found, set(), vague(found) & valued, pattern, [])


def _without_vague(
    found: Estimates,
    unknown: set[str],
    loose: set[str],
    pattern: PatternName,
    notices: list[Notice],
) -> Fit:
    if loose := loose - unknown:
        message = (
            f"These tracks cannot determine {_listed(loose, pattern)}, nor what follows from that: "
            "the error would be about as large as the value. Record more or longer tracks, at a "
            "higher frame rate or magnification if you can."
        )
        notices.append(Notice(code="undetermined", message=message))
    shown = without(found, unknown | loose)
    withheld = {name: each for name, each in without(found, unknown).items() if each != shown[name]}
    return Fit(parameters=shown, vague=withheld, notices=tuple(notices))


def _listed(names: Iterable[str], pattern: PatternName) -> str:
    *others, last = [f"the {in_sentence(key, pattern)}" for key in QUANTITIES if key in {*names}]
    return f"{', '.join(others)} and {last}" if others else last


def _about_recording(found: Estimates, blocks: Sequence[Judged]) -> Iterator[Notice]:
    seconds = [block.recorded.seconds for block in blocks]
    misfit = sum(b.misfit * own for b, own in zip(blocks, seconds, strict=True)) / sum(seconds)
    advice = "Compare the curves, and look for wrong links, a shaking stage or a wrong frame rate."
    if misfit > HOPELESS:
        yield Notice(
            code="no_pattern",
            severity="problem",
            message="These tracks are unlike any that the estimator was trained on, so it gives no "
            f"values. {advice}",
        )
    elif misfit > TYPICAL:
        yield Notice(
            code="poor_fit",
            message="These tracks are unusual among those that the estimator was trained on. Its "
            f"errors were widened for that. {advice}",
        )
    if "smoothing" in found:
        yield Notice(
            code="smoothed_tracks",
            severity="note",
            message="The tracks were smoothed before they came here. The values and their errors "
            "allow for that; the raw positions would give smaller errors.",
        )


def about_pattern(
    chosen: str, fitted: PatternName, likely: Mapping[PatternName, float], unsure: bool
) -> Iterator[Notice]:
    best, second = sorted(likely, key=likely.__getitem__, reverse=True)[:2]
    if unsure:
        yield Notice(
            code="pattern_unknown",
            message=f"The tracks do not tell whether the cells {PATTERNS[best].swimming}, or "
            f"{PATTERNS[second].swimming}. The errors cover both. Say which, if you know.",
            options=("pattern",),
        )
    elif chosen != "auto" and likely[fitted] < _REFUTED:
        yield Notice(
            code="other_pattern",
            severity="problem",
            message=f"The cells were fitted to {PATTERNS[fitted].swimming}, but their tracks show "
            f"that they {PATTERNS[best].swimming}. The values describe no real turn.",
            options=("pattern",),
        )


def about_chamber(
    sample: Sample, fitted: FittedChamber, likely: Mapping[str, float]
) -> Iterator[Notice]:
    best, second = sorted(_CHAMBERS, key=likely.__getitem__, reverse=True)[:2]
    if not fitted.sure:
        # Cells at the glass swim in a plane too, and get much the same values as in one.
        harmless = likely["deep"] < 0.15
        yield Notice(
            code="chamber_unknown",
            severity="note" if harmless else "caution",
            message=f"the tracks do not tell whether the chamber is {best} or {second}, and the "
            "errors cover both. Say which it is for smaller errors.",
            options=("chamber",),
        ).about(sample.name)
    elif sample.chamber == "auto":
        message = f"the tracks show that {_CHAMBERS[best]}, and were fitted so."
        yield Notice(code="chamber_chosen", severity="note", message=message).about(sample.name)
    elif likely[fitted.kind] < _REFUTED and "deep" in (best, fitted.kind):
        yield Notice(
            code="other_chamber",
            message=f"the chamber is set to {sample.chamber}, but the tracks look as if "
            f"{_CHAMBERS[best]}. The wrong chamber shifts the speed, the rate and the angle by "
            "more than their errors.",
            options=("chamber",),
        ).about(sample.name)
