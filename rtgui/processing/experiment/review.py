"""A recording's tracks as they are looked at and analysed: edited, filtered and measured."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Recording
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.corrections import MISSING
from rtgui.processing.tracks.edits import Cut, Edited, Join, apply_edits
from rtgui.processing.tracks.filters import screen_tracks
from rtgui.processing.tracks.kinematics import kinematics
from rtgui.processing.tracks.motility import Motility, motility
from rtgui.processing.tracks.tumbles import recognise

T = TypeVar("T")

_REMEMBERED = 8
_TRACKED = "track", "frame", "x_um", "y_um", *Motility._fields


@dataclass(frozen=True, eq=False)
class Review:
    """`points` has every point, with `kept` and the columns that `Sample` describes.

    `tracks` is as from `screen_tracks`, with `span_s`, `mean_speed_um_s` and the count of
    `tumbles`, all three over the whole track.
    `tumbles` has the heuristic's events on all tracks, with `kept` for those that count.
    """

    key: str
    points: pd.DataFrame
    tracks: pd.DataFrame
    tumbles: pd.DataFrame
    fps: float

    def track(self, track: int) -> pd.DataFrame:
        """One track's rows of `points`, under their own index."""
        return self.points.iloc[self.tracks.at[track, "start"] : self.tracks.at[track, "stop"]]


def screen(recording: Recording, settings: Settings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The edited points in µm with `time_s` and `kept`, and what the filters made of each track."""
    fps, pixel_size = recording.scale()
    if recording.tracking is None:
        raise InputError(f"{recording.name}: it has not been tracked yet.")
    points, factor = recording.tracking.points, pixel_size / recording.tracking.pixel_size
    lengths = {name: points[name] * factor for name in points if name.endswith("_um")}
    scaled = points.assign(**lengths, area_um2=points["area_um2"] * factor**2)
    edited = apply_edits(scaled, recording.edits, recording.tracking.label)
    edited = replace(edited, points=edited.points.assign(**_motility(recording, edited)._asdict()))
    inside = recording.limits.contain(edited.points, pixel_size)
    kept, tracks = screen_tracks(edited, inside, fps, recording.filters(settings))
    return edited.points.assign(time_s=edited.points["frame"] / fps, kept=kept), tracks


_reviews: OrderedDict[Hashable, Review] = OrderedDict()
_motilities: OrderedDict[Hashable, Motility] = OrderedDict()
_recent_lock = threading.Lock()


def _remembered(recent: OrderedDict[Hashable, T], key: Hashable, make: Callable[[], T]) -> T:
    with _recent_lock:
        result = recent.pop(key, None)
        if result is not None:
            recent[key] = result
            return result
    result = make()
    with _recent_lock:
        recent[key] = result
        if len(recent) > _REMEMBERED:
            recent.popitem(last=False)
    return result


def _motility(recording: Recording, edited: Edited) -> Motility:
    """No filter and no exclusion changes it."""
    assert recording.tracking is not None
    splices = tuple(edit for edit in recording.edits if isinstance(edit, Cut | Join))
    key = recording.tracking.digest, recording.tracking.pixel_size, recording.scale(), splices
    return _remembered(_motilities, key, lambda: motility(edited.points, recording.scale()[0]))


def review(recording: Recording, settings: Settings) -> Review:
    """Remembers its last few answers; treat them as read-only."""
    key = recording.review_key(settings)
    return _remembered(_reviews, key, lambda: _review(key, recording, settings))


def _review(key: str, recording: Recording, settings: Settings) -> Review:
    fps, _ = recording.scale()
    points, tracks = screen(recording, settings)
    points = points.assign(**kinematics(points, fps, settings.smoothing))
    marks, tumbles = recognise(points, fps, settings.heuristic)
    points = points.assign(tumble_heuristic=marks)
    tumbles = tumbles.assign(kept=points["kept"].to_numpy()[tumbles["row"].to_numpy(np.int64)])
    frame = points["frame"].to_numpy()
    tracks = tracks.assign(
        span_s=(frame[tracks["stop"] - 1] - frame[tracks["start"]]) / fps,
        mean_speed_um_s=points.groupby("track")["speed_um_s"].mean(),
        tumbles=tumbles.groupby("track").size().reindex(tracks.index, fill_value=0),
    )
    return Review(key, points, tracks, tumbles, fps)


def sample(recording: Recording, settings: Settings) -> Sample:
    """What the recording contributes to the inference."""
    seen = review(recording, settings)
    reason = seen.tracks["reason"]
    lengths = seen.tracks["stop"] - seen.tracks["start"]
    tracked = np.repeat((reason != "excluded").to_numpy(), lengths)
    pixel_size, source = recording.scale()[1], recording.point_source
    tracked &= recording.limits.contain(seen.points, pixel_size)
    return Sample(
        name=recording.name,
        points=seen.points[seen.points["kept"]].reset_index(drop=True),
        tumbles=seen.tumbles[seen.tumbles["kept"]].reset_index(drop=True),
        fps=seen.fps,
        filters=recording.filters(settings),
        restored=frozenset(seen.tracks.index[seen.tracks["restored"]].tolist()),
        gradient_deg=None if source else recording.gradient_deg,
        group=recording.group,
        chamber=recording.chamber,
        day=recording.day,
        dose=recording.dose,
        dose_unit=recording.dose_unit,
        stimulus_s=recording.stimulus_s,
        point_source=source.in_um(pixel_size) if source else None,
        regions=tuple(
            (region.name, np.array(region.corners) @ [1, 1j] * pixel_size)
            for region in recording.regions
        ),
        rejections=reason[reason != ""].value_counts().to_dict(),
        tracked=seen.points.loc[tracked, list(_TRACKED)].reset_index(drop=True),
        stuck_cells=_stuck_cells(recording),
        filmed_s=_filmed_frames(recording) / seen.fps,
        label=recording.tracking.label if recording.tracking else str,
    )


def _stuck_cells(recording: Recording) -> float | None:
    """On no track, and within the region. They are taken to lie evenly over the field."""
    count, region = recording.stuck_cells, recording.limits.region
    if not (count and region and recording.tracking):
        return count
    # Of a table, only the tracks tell how large the field is.
    shape = recording.source.shape or recording.tracking.points[["y_um", "x_um"]].max()
    sides = [[region.top, region.bottom], [region.left, region.right]]
    shares = np.ptp(np.clip(sides / np.c_[list(shape)], 0, 1), axis=1)
    return count * float(shares.prod())


def _filmed_frames(recording: Recording) -> int:
    """Within the frame range, and without those that are lost."""
    assert recording.tracking is not None
    frames = recording.corrections.frames or range(recording.source.frames)
    numbers = np.flatnonzero(np.array(frames) != MISSING)
    if recording.source.kind == "table":
        numbers = recording.tracking.points["frame"].unique()
    first, last = recording.limits.frames or (-np.inf, np.inf)
    return int(np.count_nonzero((numbers >= first) & (numbers <= last)))
