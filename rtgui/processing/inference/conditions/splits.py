"""Values for parts of the data: ranges of place, time or size, regions, recordings and cells."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.inference.conditions.places import (
    axis_of,
    densities,
    in_regions,
    region_names,
)
from rtgui.processing.inference.estimators import Estimator, fit_recordings
from rtgui.processing.inference.measures.significance import holm, p_value
from rtgui.processing.inference.results import Contrast, Estimate, Fit, Level, Split
from rtgui.processing.inference.sample import Sample, Subset, positions, with_tracks
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.table import track_bounds

# Enough for a distribution, and a bound on the wait.
MOST_TRACKS = 100
# The axis, its unit, and what a recording lacks if it has no place on it.
_AXES = {
    "position": ("Position along the gradient", "µm", "no gradient direction is set"),
    "distance": ("Distance from the source", "µm", "no source is set"),
    "time": ("Time", "s", ""),
    "size": ("Cell size", "µm²", "there are no cell areas, which come from tracking a movie"),
}
_NO_REGIONS = "no regions are drawn"
_COMPARED = "tumble_rate", "swimming_speed", "tumble_time", "turning_share", "mean_tumble_angle"


@dataclass(frozen=True, eq=False)
class Part:
    label: str
    centre: float  # its place on the axis
    subset: Subset
    fit: Callable[[Progress], Fit]

    @classmethod
    def of_points(cls, label: str, centre: float, subset: Subset, estimator: Estimator) -> "Part":
        return cls(label, centre, subset, partial(estimator.of_points, subset))

    def level(self, fit: Fit) -> Level:
        tracks = [s.points["track"].to_numpy()[rows] for s, rows in self.subset.items()]
        return Level(
            label=self.label,
            centre=self.centre,
            tracks=sum(len(track_bounds(track)) - 1 for track in tracks),
            parameters=fit.parameters,
            duration_s=sum(len(rows) / sample.fps for sample, rows in self.subset.items()),
        )


def recording_parts(
    samples: Sequence[Sample], estimator: Estimator, settings: Settings
) -> list[Part]:
    return [
        Part(
            s.name,
            place,
            {s: np.arange(len(s.points))},
            partial(fit_recordings, [s], estimator, settings),
        )
        for place, s in enumerate(samples)
    ]


def fit_parts(parts: Sequence[Part], progress: Progress) -> list[Fit]:
    return [
        part.fit(portion(progress, done / len(parts), (done + 1) / len(parts), f"{part.label}: "))
        for done, part in enumerate(parts)
    ]


def levels_of(parts: Sequence[Part], fits: Sequence[Fit]) -> tuple[tuple[Level, ...], list[Notice]]:
    """With the notices that are problems, tell of a poor fit, or say why a value is missing."""
    concerned: dict[Notice, list[str]] = {}
    for part, fit in zip(parts, fits, strict=True):
        gaps = any(estimate.value is None for estimate in fit.parameters.values())
        for notice in part_notices(fit):
            if gaps or notice.severity == "problem" or notice.code == "poor_fit":
                concerned.setdefault(notice, []).append(part.label)
    levels = tuple(part.level(fit) for part, fit in zip(parts, fits, strict=True))
    return levels, [notice.about(*labels) for notice, labels in concerned.items()]


def part_notices(fit: Fit) -> list[Notice]:
    """A part that has no values at all spoils nothing else."""
    barren = all(estimate.value is None for estimate in fit.parameters.values())
    return [notice.at_most("caution") if barren else notice for notice in fit.notices]


def split(
    samples: Sequence[Sample], estimator: Estimator, settings: Settings, progress: Progress
) -> tuple[Split | None, list[Notice]]:
    """As `split_by` asks, or else by region. If that is impossible, a notice says why."""
    by = settings.conditions.split_by
    if by == "recording":
        if len(samples) < 2:
            return None, [_impossible(by, "there is only one")]
        parts = recording_parts(samples, estimator, settings)
        levels, notices = levels_of(parts, fit_parts(parts, progress))
        return Split(axis="Recording", categorical=True, levels=levels), notices

    if by in ("region", "nothing"):
        return _by_region(with_tracks(samples), estimator, progress)
    axis, unit, lack = _AXES[by]
    places = {sample: _places(sample, by) for sample in with_tracks(samples)}
    unplaced = [sample.name for sample, own in places.items() if np.isnan(own).all()]
    if len(unplaced) == len(places):
        return None, [_impossible(by, lack)]
    parts = _ranges(places, settings.conditions.bins, unit, estimator)
    if len(parts) < 2:
        return None, [_impossible(by, "the tracks do not differ in it")]
    levels, notices = levels_of(parts, fit_parts(parts, progress))
    if len(parts) < settings.conditions.bins:
        message = (
            f"The split by {by} has {len(parts)} ranges instead of {settings.conditions.bins}, "
            "since so many points share one value."
        )
        notices.insert(0, Notice(code="split_incomplete", message=message, severity="note"))
    found = Split(axis=f"{axis} ({unit})", categorical=False, levels=levels)
    return found, [*_left_out(by, lack, unplaced), *notices]


def _by_region(
    samples: Sequence[Sample], estimator: Estimator, progress: Progress
) -> tuple[Split | None, list[Notice]]:
    """A single region is compared with the rest of its recordings."""
    drawn = [sample for sample in samples if sample.regions]
    if not (names := region_names(drawn)):
        return None, [_impossible("region", _NO_REGIONS)]

    def members(sample: Sample, places: np.ndarray) -> np.ndarray:
        inside = in_regions(names, sample, places)
        return inside if len(names) > 1 else np.vstack([~inside, inside])

    inside = {sample: members(sample, positions(sample.points)) for sample in drawn}
    parts = []
    for place, label in enumerate(names if len(names) > 1 else [f"Outside {names[0]}", *names]):
        subset = {s: np.flatnonzero(own[place]) for s, own in inside.items() if own[place].any()}
        parts.append(Part.of_points(label, place, subset, estimator))
    empty = [part.label for part in parts if not part.subset]
    fits = iter(fit_parts([part for part in parts if part.subset], progress))
    levels, notices = levels_of(parts, [next(fits) if part.subset else Fit() for part in parts])
    if empty:
        message = "no kept track passes there, so there are no values."
        notices.append(Notice(code="split_incomplete", message=message).about(*empty))
    found = Split(
        axis="Region",
        by="region",
        categorical=True,
        levels=levels,
        densities=densities(drawn, members),
        differences=_against_the_first(levels),
    )
    undrawn = [sample.name for sample in samples if not sample.regions]
    return found, [*_left_out("region", _NO_REGIONS, undrawn), *notices]


def _against_the_first(levels: Sequence[Level]) -> tuple[dict[str, Contrast], ...]:
    """Cells that cross from one to another make them alike, so the errors are on the safe side."""
    first, found = levels[0], {}
    for place, level in enumerate(levels[1:]):
        for key in _COMPARED:
            one, other = (own.parameters.get(key, Estimate()) for own in (level, first))
            found[place, key] = Contrast()
            if one.value and other.value and one.own_error and other.own_error:
                change, own = one.value - other.value, math.hypot(one.own_error, other.own_error)
                # What they share scales a difference, but cannot make one.
                error = math.hypot(own, one.shared - other.shared)
                p = p_value(change, own, max(min(level.tracks, first.tracks) - 1, 1))
                found[place, key] = Contrast(value=change, error=error, p_value=p)
    found = holm(found)
    return tuple({key: found[place, key] for key in _COMPARED} for place in range(len(levels) - 1))


def _left_out(by: str, lack: str, names: Sequence[str]) -> list[Notice]:
    message = f"left out of the split by {by}: {lack}."
    return [Notice(code="split_incomplete", message=message).about(*names)] if names else []


def _places(sample: Sample, by: str) -> np.ndarray:
    """Where each point lies on the axis, or NaN."""
    points = sample.points
    if by == "size":
        # The median ignores the frames in which two cells touch and count as one large one.
        return points.groupby("track")["area_um2"].transform("median").to_numpy()
    if by == "time":
        return points["time_s"].to_numpy()
    if (sample.point_source if by == "distance" else sample.gradient_deg) is None:
        return np.full(len(points), np.nan)
    return axis_of(sample)(positions(points))


def _ranges(
    places: dict[Sample, np.ndarray], count: int, unit: str, estimator: Estimator
) -> list[Part]:
    """Up to `count` ranges that hold about equal times. Equal places stay together."""
    every = np.concatenate(list(places.values()))
    seconds = np.concatenate([np.full(len(own), 1 / s.fps) for s, own in places.items()])
    values, index = np.unique(every[np.isfinite(every)], return_inverse=True)
    seconds = np.bincount(index, seconds[np.isfinite(every)])
    ranks = (seconds.cumsum() - seconds / 2) / seconds.sum() * count // 1
    parts = []
    for rank in np.unique(ranks):
        within = ranks == rank
        low, high = values[within][[0, -1]]
        subset = {s: np.flatnonzero((own >= low) & (own <= high)) for s, own in places.items()}
        centre = float(np.average(values[within], weights=seconds[within]))
        label = f"{_rounded(low)} to {_rounded(high)} {unit}"
        parts.append(Part.of_points(label, centre, subset, estimator))
    return parts


def single_tracks(
    samples: Sequence[Sample], estimator: Estimator, settings: Settings, progress: Progress
) -> tuple[tuple[Level, ...], list[Notice]]:
    """Of the tracks that are long enough, longest first. Gaps do not count."""
    long = []
    for sample in with_tracks(samples):
        bounds = track_bounds(sample.points["track"].to_numpy())
        seconds = np.diff(bounds) / sample.fps
        for i in np.flatnonzero(seconds >= settings.conditions.single_track_s - 1e-9):
            long.append((float(seconds[i]), sample, np.arange(bounds[i], bounds[i + 1])))
    parts, notices = list[Part](), []
    for duration, sample, rows in sorted(long, key=lambda each: -each[0]):
        if len(parts) == MOST_TRACKS:
            message = (
                f"{len(long):,} tracks are long enough for parameters of their own. Only the "
                f"{MOST_TRACKS} longest got them; all count in the pooled values."
            )
            notices.append(Notice(code="many_long_tracks", message=message))
            break
        # The longest tracks of all are often those of stuck cells.
        track = int(sample.points["track"].iat[rows[0]])
        if np.mean(sample.points["swimming"].to_numpy()[rows] > 0.5) > 0.5:
            label = f"{sample.name}, track {sample.label(track)}"
            parts.append(Part.of_points(label, duration, {sample: rows}, estimator))
    return levels_of(parts, fit_parts(parts, progress))[0], notices


def _rounded(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 2) + 0.0:.3g}"


def _impossible(by: str, reason: str) -> Notice:
    return Notice(code="split_impossible", message=f"The data cannot be split by {by}: {reason}.")
