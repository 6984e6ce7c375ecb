"""What is wrong with the tracks themselves, before any estimator sees them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.checks import motion as motion_checks
from rtgui.processing.inference.measures.motility import swims, tracked_samples
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.sample import Sample, track_count, track_seconds
from rtgui.processing.tracks.filters import REASONS
from rtgui.processing.tracks.motility import motility

# Seconds of track in all. E. coli tumbles about once in each.
_LEAST_S = 15.0
_ENOUGH_S = 200.0
_PLAUSIBLE_UM_S = (3.0, 150.0)
_USUAL_UM_S, _CHORD_S = 20.0, 0.1
_IF_THEY_SWIM = "If you see cells swim, check the frame rate, the pixel size and the tracking."
_NOT_SWIMMING = (
    "the objects stay in place, diffuse or drift with the liquid, and do not keep a direction of "
    "their own as swimmers do"
)


@dataclass(frozen=True, eq=False)
class Checked:
    samples: list[Sample]  # as given, but one in which nothing swims has lost its tracks
    notices: tuple[Notice, ...]
    blocked: bool  # no parameter may be given


def check(samples: Sequence[Sample]) -> Checked:
    usable, notices = _without_lifeless(samples)
    blocking = obstacles(usable)
    notices += blocking or scarcity(usable)

    found = [motion_checks.drift(sample) for sample in usable if blocking]
    if any(notice.code == "nothing_swimming" for notice in blocking):
        found += [_implausible_speed(sample) for sample in samples if _swims_too_slowly(sample)]
    else:
        # A wrong calibration or tight circles may be why the filters kept nothing.
        pool = PooledPoints(_swimmers(usable) if blocking else usable)
        found += map(_implausible_speed, pool.samples)
        circlers = motion_checks.rejected_circlers(pool, _rejections(usable)["circling"])
        found += [circlers or (motion_checks.tight_circles(pool) if blocking else None)]
        found += [motion_checks.idle_cells(pool)]
    return Checked(usable, (*notices, *filter(None, found)), bool(blocking))


def scarcity(samples: Sequence[Sample]) -> tuple[Notice, ...]:
    """A warning if these tracks allow only rough parameters."""
    if track_seconds(samples) >= _ENOUGH_S:
        return ()
    message = (
        f"There are only {_amount(samples)}. The errors are large, and are themselves rough. "
        "Add recordings: about 1,500 s of track give the tumble rate to 5%."
    )
    return (Notice(code="too_little_data", message=message),)


def obstacles(samples: Sequence[Sample]) -> tuple[Notice, ...]:
    """Why these tracks allow no parameters at all; empty if they do."""
    verdict = swims(samples)
    # Only a stretch without gaps that fills the smoothing window has a speed.
    enough = sum(sample.points["speed_um_s"].count() / sample.fps for sample in samples) >= _LEAST_S
    if verdict and enough:
        return ()
    rejections, cause = _rejections(samples), ""
    if verdict is False:
        cause = _NOT_SWIMMING
    elif not rejections and not track_count(samples):
        cause = "no moving cell was found"
    if cause:
        message = f"Nothing seems to swim, so there are no parameters: {cause}. "
        return (Notice(code="nothing_swimming", message=message + _IF_THEY_SWIM),)
    message = (
        f"There is too little data for any parameter: {_amount(samples)}. It takes at least "
        f"{_LEAST_S:g} s of clear swimming without gaps, and some hundreds for useful errors. "
        "Record longer, or add recordings."
    )
    if rejections:
        counts = (f"{REASONS[why].lower()}: {count:,}" for why, count in rejections.most_common())
        message += f" Also check the filters, which rejected tracks ({'; '.join(counts)})."
    return (Notice(code="too_little_data", message=message, severity="problem"),)


def _without_lifeless(samples: Sequence[Sample]) -> tuple[list[Sample], list[Notice]]:
    """Keeps a recording in which nothing swims from spoiling the others."""
    lifeless = [sample for sample in samples if swims([sample]) is False]
    if len(lifeless) == len(samples):
        return list(samples), []
    notices = [
        Notice(
            code="nothing_swimming",
            message=f"it is left out: {_NOT_SWIMMING}. {_IF_THEY_SWIM}",
            severity="caution",
        ).about(sample.name)
        for sample in lifeless
    ]
    emptied = {sample: replace(sample.only([]), tracked=sample.tracked) for sample in lifeless}
    return [emptied.get(sample, sample) for sample in samples], notices


def _swimmers(samples: Sequence[Sample]) -> list[Sample]:
    """With all the points at which a cell swims, kept or not."""
    return [
        replace(each, points=each.points[each.points["swimming"] > 0.5])
        for each in tracked_samples(samples)
    ]


def _swims_too_slowly(sample: Sample) -> bool:
    """Whether the cells would pass for swimmers under another calibration."""
    (tracked,), speed = tracked_samples([sample]), _median_speed(sample)
    if not 0 < speed < _PLAUSIBLE_UM_S[0]:
        return False
    points = tracked.points
    faster = points.assign(**points[["x_um", "y_um"]] * _USUAL_UM_S / speed)
    return bool(np.mean(motility(faster, sample.fps).swimming > 0.5) > 0.5)


def _median_speed(sample: Sample) -> float:
    """Of the kept cells or, if there is none, of all."""
    pool = PooledPoints([sample] if len(sample.points) else tracked_samples([sample]))
    frames = max(round(_CHORD_S * sample.fps), 1)
    speeds = np.abs(pool.chords(frames)) * sample.fps / frames
    return float(np.nanmedian(speeds)) if np.isfinite(speeds).any() else np.nan


def _implausible_speed(sample: Sample) -> Notice | None:
    median, (slowest, fastest) = _median_speed(sample), _PLAUSIBLE_UM_S
    if not (median < slowest or median > fastest):
        return None
    return Notice(
        code="implausible_speed",
        message=f"the median speed is {median:,.{1 if median < 10 else 0}f} µm/s, "
        f"but most bacteria swim at {slowest:g} to {fastest:g} µm/s. Check the frame rate "
        f"({sample.fps:g} fps) and the pixel size: a wrong one scales the results.",
    ).about(sample.name)


def _rejections(samples: Sequence[Sample]) -> Counter[str]:
    return sum((Counter(sample.rejections) for sample in samples), Counter())


def _amount(samples: Sequence[Sample]) -> str:
    tracks = track_count(samples)
    return f"{track_seconds(samples):,.0f} s of swimming in {tracks:,} track{'s' * (tracks != 1)}"
