"""Each recording's chamber, flow and smoothing, and what to tell the user about them."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.sample import Sample, Setup
from rtgui.processing.inference.setup.circling import circles
from rtgui.processing.inference.setup.depth import EndSpeed, end_speed
from rtgui.processing.inference.setup.flow import measure_flow
from rtgui.processing.inference.setup.smoothing import is_smoothed, measured_points

_ALONG_A_SURFACE = 0.3  # rad/s
_CHOSEN = {
    "thin": "the cells swim in a plane, as in a thin chamber or along a surface",
    "deep": "the cells swim in space and through the focus, as in a deep chamber",
}


def survey(samples: Sequence[Sample]) -> tuple[list[Sample], list[Notice]]:
    """The samples with their `setup`. One that is too small to tell its chamber has the others'."""
    found = [replace(s, setup=_without_chamber(s)) if len(s.points) else s for s in samples]
    projected = [s for s in found if len(s.points) and s.setup.chamber != "tracked_3d"]
    own = {sample: end_speed([sample]) for sample in projected}
    open_ones = [sample for sample in projected if sample.chamber == "auto"]
    agree = len({own[sample].deep for sample in open_ones if own[sample].sure}) <= 1
    pooled = end_speed(open_ones) if len(open_ones) > 1 and agree else None
    notices: list[Notice] = []
    for index, sample in enumerate(found):
        if evidence := own.get(sample):
            if pooled and sample.chamber == "auto" and not evidence.sure:
                evidence = pooled
            found[index] = replace(sample, setup=_with_chamber(sample, evidence))
            notices += _about_chamber(found[index], evidence)
        notices += _about_tracks(found[index])
    return found, notices


def _without_chamber(sample: Sample) -> Setup:
    points = sample.points
    frames = (points if sample.tracked is None else sample.tracked)["frame"]
    flow, error = measure_flow(sample)
    return Setup(
        chamber="tracked_3d" if "z_um" in points else "thin",
        flow=flow,
        flow_error=error,
        smoothed=is_smoothed(points),
        duration_s=float(frames.max() - frames.min() + 1) / sample.fps,
    )


def _with_chamber(sample: Sample, evidence: EndSpeed) -> Setup:
    if sample.chamber != "auto":
        return replace(sample.setup, chamber=sample.chamber)
    # It is a surface that makes cells circle.
    if not evidence.sure and circles(PooledPoints([sample]), _ALONG_A_SURFACE):
        return replace(sample.setup, chamber="thin")
    return replace(sample.setup, chamber="deep" if evidence.deep else "thin", sure=evidence.sure)


def about_chosen_chamber(sample: Sample) -> Notice | None:
    if sample.chamber != "auto" or sample.setup.chamber == "tracked_3d":
        return None
    if not sample.setup.sure:
        return Notice(
            code="chamber_unknown",
            severity="caution",
            message="the tracks do not tell whether the chamber is thin or deep. "
            "Both were fitted, and the errors cover both. Say which it is for smaller errors.",
            options=("chamber",),
        ).about(sample.name)
    chosen = _CHOSEN[sample.setup.chamber]
    message = f"the tracks show that {chosen}, and were fitted so."
    return Notice(code="chamber_chosen", severity="note", message=message).about(sample.name)


def _about_chamber(sample: Sample, evidence: EndSpeed) -> Iterator[Notice]:
    """Ends that are not slow prove no plane, so only a thin chamber is questioned."""
    if sample.chamber == "thin" and evidence.sure and evidence.deep:
        seen = _CHOSEN["deep"]
        yield Notice(
            code="other_chamber",
            severity="caution",
            message=f"the chamber is set to {sample.chamber}, but the tracks look "
            f"as if {seen}. The wrong chamber shifts the speed, the tumble rate and DT by more "
            "than their errors.",
            options=("chamber",),
        ).about(sample.name)


def _about_tracks(sample: Sample) -> Iterator[Notice]:
    setup = sample.setup
    if setup.flow:
        degrees = round(math.degrees(cmath.phase(setup.flow))) % 360
        yield Notice(
            code="flow",
            severity="note",
            message=f"the liquid flows, or the stage drifts, at "
            f"{abs(setup.flow):.1f} ± {setup.flow_error:.1f} µm/s towards {degrees}° (0° is right, "
            "90° down). That was taken out.",
        ).about(sample.name)
    if setup.smoothed:
        yield Notice(
            code="smoothed_tracks",
            severity="caution",
            message="the tracks were smoothed before they came here. The fit "
            "allows for that, but what smoothing has destroyed is undetermined. Use the raw "
            "positions if you have them.",
        ).about(sample.name)
    if len(sample.points) and len(measured_points(sample.points)) < len(sample.points):
        yield Notice(
            code="interpolated_points",
            severity="note",
            message="some points lie exactly between their neighbours, so they "
            "were filled in and not measured. The fit treats them as gaps.",
        ).about(sample.name)
