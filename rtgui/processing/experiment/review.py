"""A recording's tracks as they are looked at and analysed: edited, filtered and measured."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Pause, Progress, Step, silent
from rtgui.processing.experiment.state import Recording
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.edits import Edited, Replay, apply_edits, mendings, splices
from rtgui.processing.tracks.filters import screen_tracks
from rtgui.processing.tracks.kinematics import kinematics
from rtgui.processing.tracks.motility import Motility, motility
from rtgui.processing.tracks.tracked import MISSING, Tracking
from rtgui.processing.tracks.tumbles import recognise

T = TypeVar("T")

_FILTERING = Step("Filtering tracks", 0)
_REMEMBERED_POINTS = 3_000_000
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


def screen(
    recording: Recording, settings: Settings, progress: Progress = silent
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The edited points in µm with `time_s` and `kept`, and what the filters made of each track."""
    fps, pixel_size = recording.scale()
    if recording.tracking is None:
        raise InputError(f"{recording.name}: it has not been tracked yet.")
    make = partial(_points, recording, partial(progress, _FILTERING))
    points = _remembered(recording, "points", _points_key(recording), make)
    done = Replay(recording.tracking.points, mendings(recording.edits), recording.tracking.label)
    edited = Edited(points, frozenset(done.excluded), frozenset(done.restored))
    inside = recording.limits.contain(points, pixel_size)
    kept, tracks = screen_tracks(edited, inside, fps, recording.filters(settings))
    return _beside(points, kept=kept), tracks


def review(recording: Recording, settings: Settings, progress: Progress = silent) -> Review:
    """It is remembered, and shares its columns with other answers; treat it as read-only."""
    key = recording.review_key(settings)
    return _remembered(
        recording, "review", key, lambda: _review(key, recording, settings, progress)
    )


# Only the latest of each step, so that edits take no more memory; and it goes with its tracks.
_latest: WeakKeyDictionary[Tracking, dict[str, tuple[object, Any]]] = WeakKeyDictionary()
_latest_lock = threading.Lock()


def _remembered(recording: Recording, step: str, key: object, make: Callable[[], T]) -> T:
    if (tracking := recording.tracking) is None:
        return make()
    with _latest_lock:
        is_new, held = tracking not in _latest, 0
        steps = _latest[tracking] = _latest.pop(tracking, {})
        for other in reversed(list(_latest)) if is_new else ():
            if held > _REMEMBERED_POINTS:
                del _latest[other]
            held += len(other.points)
    known = steps.get(step)
    if known is None or known[0] != key:
        known = steps[step] = key, make()
    return cast(T, known[1])


def _points_key(recording: Recording) -> object:
    return recording.scale(), splices(recording.edits)


def _points(recording: Recording, pause: Pause) -> pd.DataFrame:
    """All that no filter and no exclusion changes."""
    (fps, pixel_size), tracking = recording.scale(), recording.tracking
    assert tracking is not None
    points, factor = tracking.points, pixel_size / tracking.pixel_size
    if factor != 1:
        lengths = {name: points[name] * factor for name in points if name.endswith("_um")}
        points = _beside(points, **lengths, area_um2=points["area_um2"] * factor**2)
    points = apply_edits(points, splices(recording.edits), tracking.label, pixel_size).points
    return _beside(points, **motility(points, fps, pause)._asdict(), time_s=points["frame"] / fps)


def _beside(points: pd.DataFrame, **columns: ArrayLike) -> pd.DataFrame:
    """As `assign`, which copies columns."""
    return pd.DataFrame({name: points[name] for name in points} | columns, copy=False)


def _review(key: str, recording: Recording, settings: Settings, progress: Progress) -> Review:
    fps, _ = recording.scale()
    points, tracks = screen(recording, settings, progress)
    progress(_FILTERING)

    def measure() -> tuple[dict[str, np.ndarray], pd.DataFrame, pd.Series]:
        motion = kinematics(points, fps, settings.smoothing)
        moving = _beside(points, **motion)
        marks, tumbles = recognise(moving, fps, settings.heuristic)
        speeds = moving.groupby("track")["speed_um_s"].mean()
        return motion | {"tumble_heuristic": marks}, tumbles, speeds

    inputs = _points_key(recording), settings.smoothing, settings.heuristic
    columns, tumbles, speeds = _remembered(recording, "motion", inputs, measure)
    tumbles = tumbles.assign(kept=points["kept"].to_numpy()[tumbles["row"].to_numpy(np.int64)])
    frame = points["frame"].to_numpy()
    tracks = tracks.assign(
        span_s=(frame[tracks["stop"] - 1] - frame[tracks["start"]]) / fps,
        mean_speed_um_s=speeds,
        tumbles=tumbles.groupby("track").size().reindex(tracks.index, fill_value=0),
    )
    return Review(key, _beside(points, **columns), tracks, tumbles, fps)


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
        regions=tuple((region.name, region.in_um(pixel_size)) for region in recording.regions),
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
