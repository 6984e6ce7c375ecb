"""What is wrong with the tracks themselves, before any estimator sees them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.checks import motion as motion_checks
from rtgui.processing.inference.checks.swimming import swims
from rtgui.processing.inference.measures.motility import tracked_samples
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.sample import Sample, track_count, track_seconds, unmoved_samples
from rtgui.processing.tracks.filters import REASONS

# Seconds of track in all. E. coli tumbles about once in each.
_LEAST_S = 15.0
_ENOUGH_S = 200.0
_PLAUSIBLE_UM_S = (3.0, 150.0)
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
    if not any(notice.code == "nothing_swimming" for notice in blocking):
        # A wrong calibration or tight circles may be why the filters kept nothing.
        swimmers = unmoved_samples(usable) if blocking and _mostly_unmoved(usable) else usable
        pool = PooledPoints(swimmers)
        found += [_implausible_speed(sample) for sample in swimmers]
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
    elif not verdict and _mostly_unmoved(samples) and not _rejected_swim(samples):
        least = samples[0].filters.min_displacement_um
        cause = f"the objects stay within {least:g} µm of where they start"
    if cause:
        message = f"Nothing seems to swim, so there are no parameters: {cause}. "
        return (Notice(code="nothing_swimming", message=message + _if_they_swim(samples)),)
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
            message=f"it is left out: {_NOT_SWIMMING}. {_if_they_swim([sample])}",
            severity="caution",
        ).about(sample.name)
        for sample in lifeless
    ]
    emptied = {sample: replace(sample.only([]), tracked=sample.tracked) for sample in lifeless}
    return [emptied.get(sample, sample) for sample in samples], notices


def _if_they_swim(samples: Sequence[Sample]) -> str:
    advice = "If you see cells swim, check the frame rate, the pixel size and the tracking"
    if all(sample.filters.enabled for sample in samples):
        return f"{advice}."
    return f"{advice}, and let the track filters reject the cells that do not."


def _rejected_swim(samples: Sequence[Sample]) -> bool:
    """In a brief recording, the swimmers are among the tracks that are too short."""
    return bool(swims(unmoved_samples(samples)) or swims(tracked_samples(samples)))


def _mostly_unmoved(samples: Sequence[Sample]) -> bool:
    rejections = _rejections(samples)
    return rejections["stuck"] > track_count(samples) + rejections["circling"]


def _implausible_speed(sample: Sample) -> Notice | None:
    speeds = sample.points["speed_um_s"].dropna()
    slowest, fastest = _PLAUSIBLE_UM_S
    if speeds.empty or slowest <= (median := float(np.median(speeds))) <= fastest:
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
