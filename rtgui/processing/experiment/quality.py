"""The verdict on a recording: good, usable or record again, and what to do at the microscope.

One fault spoils other measures too: blurred cells touch, and a crowd hides its cells in noise.
So causes are looked for in a fixed order, and after a bad one no other is blamed on such a measure.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.reading import counted
from rtgui.processing.inference.checks import PLAUSIBLE_UM_S, obstacles
from rtgui.processing.inference.results import (
    ASPECTS,
    NOTHING_TO_DO,
    Aspect,
    Estimate,
    Grade,
    Quality,
)
from rtgui.processing.inference.sample import Sample, track_seconds
from rtgui.processing.inference.setup import survey
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.tracked import Picture

if TYPE_CHECKING:
    from rtgui.processing.inference.calibrated.estimator import Calibrated

# Each pair is where fair begins, and where bad does.
_CLIPPED_FIELD, _CLIPPED_CELLS = (0.05, 0.2), (0.4, 0.85)
_OVER_NOISE = 7.0, 5.0
_BLUR_UM = 1.7, 2.2  # bacteria in focus show about 1
_TOUCHING = 0.17, 0.3
_FPS = 14.5, 7.5  # a tumble lasts a tenth or a fifth of a second
_STEP_UM = 3.0, 5.0
_FLOW = 0.3, 1.5  # of the swimming speed
_TRACK_S = 200.0, 30.0
_SHORTEST_S = 3.0  # a few runs; a shorter recording needs the fair amount of track
_ABOVE_A_CROWD = 10.0  # times the noise
_LONGEST_STEP = 0.3  # of the distance to the nearest other cell
_FEWEST_LEVELS = 16
_WANTED, _GOOD_ERROR = 0.1, 0.15  # of the tumble rate, without what samples share
_USUAL_NEED_S = 1000.0  # of track, for cells that are not known yet

_NOT_IN_TABLES = Aspect(finding="Not shown by a table of tracks.")
_UNCALIBRATED = Aspect(finding="Judged once you give the frame rate and the pixel size.")
_UNMEASURED = Aspect(finding="Could not be measured.")
_LONGER = "Record longer, or more fields."
_DILUTE = "Dilute the sample until most cells swim alone."
_BRIGHTEN = "Raise the light or the exposure time, or use phase contrast or dark field."
_REFOCUS = "Focus on the swimming cells, until most of them look small and sharp."
_CAUSES = "focus", "exposure", "frame_rate", "density"
_WARNINGS = {
    ("focus", "bad"): Notice(code="out_of_focus", message=""),
    ("exposure", "bad"): Notice(code="poor_exposure", message=""),
    ("frame_rate", "bad"): Notice(code="low_frame_rate", message="", severity="problem"),
    ("frame_rate", "fair"): Notice(code="low_frame_rate", message=""),
    ("density", "bad"): Notice(code="too_crowded", message=""),
    ("density", "fair"): Notice(code="cells_touch", message=""),
}


def quality(
    recording: Recording,
    sample: Sample | None,
    settings: Settings,
    whole_s: float = 0,
    so_far: "tuple[float, Calibrated | None] | None" = None,
) -> Quality:
    """Without a calibration there is no `sample`.

    If the tracks are those of an excerpt, `whole_s` is the length of the whole recording. Its
    seconds of track and their fit are then foreseen, unless they are known `so_far`.
    """
    aspects, more = _causes(recording), None
    aspects |= dict.fromkeys(("steadiness", "amount"), _UNCALIBRATED)
    if sample:
        sample = sample if so_far else survey([sample])[0][0]
        aspects["steadiness"] = _steadiness(recording, sample)
        aspects["amount"], more = _amount(sample, settings, whole_s or sample.filmed_s, so_far)
        if cause := next((key for key in _CAUSES if aspects[key].grade == "bad"), None):
            more = None  # more of the same would not help
            for key in ("steadiness", "amount"):
                aspects[key] = _unless_hidden(aspects[key], cause)
    ordered = {key: aspects[key] for key in ASPECTS}
    return Quality(name=recording.name, aspects=ordered, more_seconds=more)


def flaw_notices(pool: Sequence[Recording]) -> list[Notice]:
    """What bears on the values. Flow and the amount of track are for the inference to tell."""
    return [n.about(r.name) if len(pool) > 1 else n for r in pool for n in _flaws(r)]


def _flaws(recording: Recording) -> Iterator[Notice]:
    told = {notice.code for notice in recording.tracking.notices} if recording.tracking else set()
    for key, aspect in _causes(recording).items():
        if (notice := _WARNINGS.get((key, aspect.grade or ""))) and notice.code not in told:
            yield notice.model_copy(update={"message": f"{aspect.finding} {aspect.advice}"})


def _causes(recording: Recording) -> dict[str, Aspect]:
    picture = recording.tracking.picture if recording.tracking else Picture()
    calibrated = recording.calibration.complete
    rate = _frame_rate(recording, picture) if calibrated else _UNCALIBRATED
    if recording.source.kind == "table":
        return dict.fromkeys(_CAUSES, _NOT_IN_TABLES) | {"frame_rate": rate}
    light, contrast = _light(picture), _contrast(picture)
    focus = _focus(picture, recording.scale()[1]) if calibrated else _UNCALIBRATED
    # A camera this slow is a fault whatever else is wrong.
    certain = calibrated and recording.scale()[0] < _FPS[1]
    suspects = [
        ("exposure", light), ("focus", focus), *[("frame_rate", rate)] * certain,
        ("density", _density(picture)), ("exposure", contrast), ("frame_rate", rate),
    ]  # fmt: skip
    found, cause = dict[str, Aspect](), ""
    for key, aspect in suspects:
        if cause and not (certain and key == "frame_rate"):
            aspect = _unless_hidden(aspect, cause)
        cause = cause or (key if aspect.grade == "bad" else "")
        if key not in found or (found[key].grade != "bad" and aspect.grade in ("fair", "bad")):
            found[key] = aspect
    return found


def _unless_hidden(aspect: Aspect, cause: str) -> Aspect:
    if aspect.grade == "good":
        return aspect
    return Aspect(finding=f"Cannot be judged until the {ASPECTS[cause].lower()} is mended.")


def _grade(measure: float, limits: tuple[float, float]) -> Grade:
    fair, bad = limits
    if bad < fair:
        measure, fair, bad = -measure, -fair, -bad
    return "bad" if measure > bad else "fair" if measure > fair else "good"


def _worst(*grades: Grade) -> Grade:
    return max(grades, key=("good", "fair", "bad").index)


def _aspect(grade: Grade, measure: float | None, unit: str, finding: str, advice: str) -> Aspect:
    advice = NOTHING_TO_DO if grade == "good" else advice
    measure = None if measure is None else float(f"{measure:.4g}")
    return Aspect(grade=grade, measure=measure, unit=unit, finding=finding, advice=advice)


def _light(picture: Picture) -> Aspect:
    if picture.clipped is None:
        return _UNMEASURED
    height, levels = picture.over_noise or math.inf, picture.levels
    unclear = picture.found in ("empty", "still") or height < _OVER_NOISE[0]
    if unclear and levels is not None and levels < _FEWEST_LEVELS and not picture.clipped:
        finding = f"The picture is too dark or flat: it spans {levels:.0f} grey levels."
        return _aspect("bad", levels, "grey levels", finding, _BRIGHTEN)
    share, cells = picture.clipped, picture.clipped_cells or 0
    grade, what = _grade(share, _CLIPPED_FIELD), "the field is"
    if _worst(grade, of_cells := _grade(cells, _CLIPPED_CELLS)) != grade:
        grade, share, what = of_cells, cells, "the clearest cells are"
    finding = f"{share:.0%} of {what} overexposed."
    advice = "Lower the light or the exposure time, until nothing is pure white."
    return _aspect(grade, share, "share overexposed", finding, advice)


def _contrast(picture: Picture) -> Aspect:
    if (height := picture.over_noise) is None:
        return _UNMEASURED
    finding = f"The cells are faint, at {height:.1f} times the noise."
    return _aspect(_grade(height, _OVER_NOISE), height, "times the noise", finding, _BRIGHTEN)


def _focus(picture: Picture, pixel_size: float) -> Aspect:
    if picture.found == "empty":
        advice = "Focus on the swimming cells, and make sure that there are some."
        return _aspect("bad", None, "µm", "Nothing in the picture is sharp.", advice)
    if picture.blur_px is None:
        return _UNMEASURED
    # Coarse pixels widen a cell by about one of them, which no focusing mends.
    blur = math.sqrt(max(picture.blur_px**2 - 1, 0)) * pixel_size
    grade = _grade(blur, _BLUR_UM) if picture.blur_px > 2.5 else "good"
    finding = f"The sharpest cells are blurred over {blur:.1f} µm."
    if grade == "good":
        finding = f"The cells are sharp to {blur:.1f} µm."
    advice = f"{_REFOCUS} If they do already, check the pixel size."
    return _aspect(grade, blur, "µm", finding, advice)


def _density(picture: Picture) -> Aspect:
    unit = "share of time touching"
    if picture.found == "crowd":
        finding = "The field is too crowded: it moves everywhere, and no cell stands apart."
        return _aspect("bad", 1, unit, finding, _DILUTE)
    if (share := picture.touching) is None:
        return _UNMEASURED
    grade, finding = _grade(share, _TOUCHING), f"Cells touch {share:.0%} of the time."
    # Cells out of focus are noise to the others, and touch them unseen.
    if grade == "fair" and (picture.over_noise or math.inf) < _ABOVE_A_CROWD:
        grade, finding = "bad", f"{finding[:-1]}, and hardly stand out from the crowd."
    if grade != "good":
        finding += " Those that are mixed up look like tumbles."
    return _aspect(grade, share, unit, finding, _DILUTE)


def _speed(recording: Recording) -> float:
    """Of the faster cells, in µm/s."""
    (fps, pixel_size), tracking = recording.scale(), recording.tracking
    return tracking.transits(fps).speed * pixel_size / tracking.pixel_size if tracking else 0.0


def _frame_rate(recording: Recording, picture: Picture) -> Aspect:
    (fps, pixel_size), unit = recording.scale(), "µm a frame"
    step, grade = _speed(recording) / fps, _grade(fps, _FPS)
    if picture.found == "fleeting":
        finding = f"At {fps:.3g} fps, what shows in one frame is not found again in the next."
        advice = f"Record at {_tens(max(2 * fps, 20))} fps or more."
        return _aspect("bad", None, unit, finding, advice)
    # Beyond that, it is the calibration that is in doubt.
    if not 0 < step * fps < 2 * PLAUSIBLE_UM_S[1]:
        finding = f"At {fps:.3g} fps a tumble may begin and end between two frames."
        advice = "Record at 20 fps or more."
        return _UNMEASURED if grade == "good" else _aspect(grade, None, unit, finding, advice)
    is_dense = _density(picture).grade in ("fair", "bad")  # which is then the thing to mend
    spacing = math.inf if is_dense else (picture.spacing_px or math.inf) * pixel_size
    longest = min(_LONGEST_STEP * spacing, _STEP_UM[0])
    finding = f"At {fps:.3g} fps the cells move {step:.2g} µm a frame."
    if grade != "good" or step > _STEP_UM[0]:
        finding += " A turn may begin and end between two frames."
    elif step > longest:
        finding += f" They are {spacing:.2g} µm apart, so some tracks jump between them."
    grade = _worst(grade, _grade(step, (longest, _STEP_UM[1])))
    advice = f"Record at {_tens(min(max(1.5 * step * fps / longest, 20), 200))} fps or more."
    return _aspect(grade, step, unit, finding, advice)


def _tens(number: float) -> int:
    return 10 * math.ceil(number / 10)


def _steadiness(recording: Recording, sample: Sample) -> Aspect:
    """Both a flow and a moving stage are taken out, so only a very strong flow is bad."""
    if sample.points.empty or recording.tracking is None:
        return _UNMEASURED
    points, flow = sample.points, sample.setup.flow
    velocities = points["speed_um_s"] * np.exp(1j * points["heading_rad"])
    if not (speed := (velocities - flow).abs().median()) > 0:
        return _UNMEASURED
    stage = recording.corrections.stage_at(np.arange(len(recording.corrections.stage_px)))
    shake = math.sqrt(np.mean(np.abs(np.diff(stage)) ** 2)) if len(stage) > 1 else 0.0
    shake *= math.prod(recording.scale())
    grade = _worst(_grade(abs(flow) / speed, _FLOW), _grade(shake / speed, (_FLOW[0], math.inf)))
    finding, advice = "Neither the liquid nor the stage is seen to move.", NOTHING_TO_DO
    if shake > abs(flow) and grade != "bad":
        finding = f"The stage moves at {shake:.2g} µm/s, which is undone."
        advice = "Leave the table alone while recording, and keep fans and pumps off it."
    elif flow:
        finding = f"The liquid flows at {abs(flow):.2g} µm/s, and the cells swim at {speed:.2g}."
        advice = "Seal the chamber, and let it settle for some minutes."
    return _aspect(grade, max(shake, abs(flow)), "µm/s", finding, advice)


def _amount(
    sample: Sample,
    settings: Settings,
    whole_s: float,
    so_far: "tuple[float, Calibrated | None] | None",
) -> tuple[Aspect, float | None]:
    """With the seconds of recording that it still takes.

    Only the sample's own error falls with the root of the time, and only that enters a comparison.
    """
    unit, seen = "s of track", track_seconds([sample])
    # The filters trim what is under way when the recording begins and ends.
    lost = 2 * sample.filters.trim_s * sample.filters.enabled
    reasons = {notice.code for notice in obstacles([sample])}
    tracked = 0 if sample.tracked is None else len(sample.tracked) / sample.fps
    if not tracked or ("nothing_swimming" in reasons and sample.filmed_s > 2 * lost):
        advice = "Find a field with swimming cells, or take a fresh sample."
        return _aspect("bad", 0, unit, "No swimming cell was found.", advice), None
    # Cells in view: those that were kept or, if there was no time to keep any, all.
    cells = seen / (sample.filmed_s - lost) if seen and sample.filmed_s > 2 * lost else 0
    cells = cells or tracked / sample.filmed_s
    seconds = seen + cells * (whole_s - sample.filmed_s)
    seen, fitted = so_far or (seen, None if reasons else _fitted(sample, settings))
    seconds = seen if so_far else seconds
    rate = fitted.values["tumble_rate"] if fitted else Estimate()
    finding = f"{'About ' * (seconds > seen)}{seconds:,.0f} s of swimming"
    need, grade = _USUAL_NEED_S, _grade(seconds, _TRACK_S)
    if whole_s < _SHORTEST_S and grade != "good":
        grade = "bad"
        finding = f"It lasts only {whole_s:.2g} s, too short to follow a cell through a few runs"
        rate = Estimate()
    elif fitted and fitted.fit.is_smooth:  # a rate near zero has no useful relative error
        finding += ", by cells that hardly turn."
        return _aspect(grade, seconds, unit, finding, _LONGER), None
    if rate.value and rate.own_error and seen > _TRACK_S[1]:
        need = seen * (rate.own_error / rate.value / _WANTED) ** 2
        error = _WANTED * math.sqrt(need / seconds)
        whole = math.hypot(error, rate.shared / rate.value)
        finding += f" give the tumble rate to ±{whole:.0%}"
        if f"{whole:.0%}" != f"{error:.0%}":
            finding += f", and to ±{error:.0%} for comparing samples"
        grade = _worst(grade, "fair" if error > _GOOD_ERROR else "good")
    if so_far and grade == "bad":  # the camera is still running
        grade, finding = "fair", f"{seconds:,.0f} s of swimming so far"
    aspect = _aspect(grade, seconds, unit, f"{finding}.", _LONGER)
    need = max(need, _TRACK_S[0])  # a small error from less track may be chance
    if need <= seconds:
        return aspect, 0.0
    more = float(math.ceil(float(f"{(need - seconds) / cells:.2g}")))
    fields = math.ceil((need - seconds) / max(seconds, cells * whole_s / 2))
    others = f", or {counted(fields, 'more field')} like this" * (whole_s >= _SHORTEST_S)
    advice = f"To compare samples at ±{_WANTED:.0%}, record about {more:,.0f} s longer{others}."
    return aspect.model_copy(update={"advice": advice}), more


def _fitted(sample: Sample, settings: Settings) -> "Calibrated | None":
    # Here, so that `track` does not wait for the estimator to load.
    from rtgui.processing.inference.calibrated.estimator import Measured, fitted_alone

    measured = Measured.of(sample)
    return fitted_alone([measured], settings.inference.pattern) if measured else None
