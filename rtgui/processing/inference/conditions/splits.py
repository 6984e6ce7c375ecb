"""Separate fits for ranges of position, time or cell size, or for each recording.

A track belongs to one range as a whole: cutting it would change what the filters selected.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.inference.estimators.interface import PartFitter
from rtgui.processing.inference.results import Fit, Level, Split
from rtgui.processing.inference.sample import Sample, track_count, track_seconds, with_tracks
from rtgui.processing.settings import ConditionSettings

# A label, its place on the axis, and the data.
Part = tuple[str, float, Sequence[Sample]]

# The axis, its unit, and what a recording lacks if it has no place on it.
_AXES = {
    "position": ("Position along the gradient", "µm", "no gradient direction is set"),
    "time": ("Time", "s", ""),
    "size": ("Cell size", "µm²", "there are no cell areas, which come from tracking a movie"),
}


def split(
    samples: Sequence[Sample], settings: ConditionSettings, fitter: PartFitter, progress: Progress
) -> tuple[Split | None, list[Notice]]:
    """As `settings.split_by` asks. If that is impossible, a notice says why."""
    by = settings.split_by
    if by == "recording":
        if len(samples) < 2:
            return None, [_impossible(by, "there is only one")]
        levels, notices = fit_levels(recording_parts(samples), fitter, progress)
        return Split(axis="Recording", categorical=True, levels=levels), notices

    axis, unit, lack = _AXES[by]
    places = {sample: _track_places(sample, by) for sample in with_tracks(samples)}
    unplaced = [sample.name for sample, own in places.items() if own.empty]
    places = {sample: own for sample, own in places.items() if not own.empty}
    if not places:
        return None, [_impossible(by, lack)]
    parts = _ranges(places, settings.bins, unit)
    if len(parts) < 2:
        return None, [_impossible(by, "the tracks do not differ in it")]
    levels, notices = fit_levels(parts, fitter, progress)
    if unplaced:
        message = f"left out of the split by {by}, since {lack}."
        notices.insert(0, Notice(code="split_incomplete", message=message).about(*unplaced))
    tracks = pd.concat(places.values())
    within = np.average(tracks["scatter"].fillna(0) ** 2, weights=tracks["seconds"])
    if by != "size" and within > np.cov(tracks["place"], aweights=tracks["seconds"], ddof=0):
        message = (
            f"Each track counts as a whole for the {by} of its middle, and these tracks are so "
            "long that the ranges overlap widely. A real trend will look weaker than it is."
        )
        notices.insert(0, Notice(code="split_overlaps", message=message))
    return Split(axis=f"{axis} ({unit})", categorical=False, levels=levels), notices


def recording_parts(samples: Sequence[Sample]) -> list[Part]:
    return [(sample.name, float(place), [sample]) for place, sample in enumerate(samples)]


def fit_levels(
    parts: Sequence[Part], fitter: PartFitter, progress: Progress
) -> tuple[tuple[Level, ...], list[Notice]]:
    """With the notices that are problems, tell of a poor fit, or say why a value is missing."""
    levels: list[Level] = []
    concerned: dict[Notice, list[str]] = {}
    for done, (label, centre, samples) in enumerate(parts):
        own = portion(progress, done / len(parts), (done + 1) / len(parts), f"{label}: ")
        fit = fitter.fit(samples, own)
        levels.append(
            Level(
                label=label,
                centre=centre,
                tracks=track_count(samples),
                parameters=fit.parameters,
                duration_s=track_seconds(samples),
            )
        )
        gaps = any(estimate.value is None for estimate in fit.parameters.values())
        for notice in part_notices(fit):
            if gaps or notice.severity == "problem" or notice.code == "poor_fit":
                concerned.setdefault(notice, []).append(label)
    return tuple(levels), [notice.about(*labels) for notice, labels in concerned.items()]


def part_notices(fit: Fit) -> list[Notice]:
    """A part that has no values at all spoils nothing else."""
    barren = all(estimate.value is None for estimate in fit.parameters.values())
    return [notice.at_most("caution") if barren else notice for notice in fit.notices]


def _track_places(sample: Sample, by: str) -> pd.DataFrame:
    """For each track that has a `place` on the axis: that, its `scatter` and its `seconds`."""
    points = sample.points
    if by == "position":
        angle = np.nan if sample.gradient_deg is None else np.radians(sample.gradient_deg)
        values = points["x_um"] * np.cos(angle) + points["y_um"] * np.sin(angle)
        values -= (values.min() + values.max()) / 2
    else:
        values = points["time_s" if by == "time" else "area_um2"]
    # The median ignores the frames in which two cells touch and count as one large one.
    tracks = values.groupby(points["track"])
    columns = {
        "place": tracks.median(),
        "scatter": tracks.std(),
        "seconds": tracks.size() / sample.fps,
    }
    return pd.DataFrame(columns).dropna(subset="place")


def _ranges(places: dict[Sample, pd.DataFrame], count: int, unit: str) -> list[Part]:
    """Up to `count` ranges that hold about equal track times. Equal places stay together."""
    seconds = pd.concat(places.values()).groupby("place")["seconds"].sum()
    ranks = (seconds.cumsum() - seconds / 2) / seconds.sum() * count // 1
    parts: list[Part] = []
    for _, within in seconds.groupby(ranks):
        low, high = within.index[0], within.index[-1]
        samples = [s.only(own.index[own["place"].between(low, high)]) for s, own in places.items()]
        centre = float(np.average(within.index, weights=within))
        parts.append((f"{_rounded(low)} to {_rounded(high)} {unit}", centre, samples))
    return parts


def _rounded(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 2) + 0.0:.3g}"


def _impossible(by: str, reason: str) -> Notice:
    return Notice(code="split_impossible", message=f"The data cannot be split by {by}: {reason}.")
