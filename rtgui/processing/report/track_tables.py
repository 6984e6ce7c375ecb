"""Tracks as tables: tracks.csv, tumbles.csv, cells.csv, and the formats of other programs."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment.review import review, screen
from rtgui.processing.experiment.state import Experiment, Overlay, Recording
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.tables.exporters import WRITERS, Stack
from rtgui.processing.tracks.ends import CAUSES, track_ends
from rtgui.processing.tracks.marks import Marks, events, numbered_spans, turn_angles

TRACK_COLUMNS = ("recording", "track", "frame", "time_s", "x_um", "y_um", "kept")
ANALYSED_COLUMNS = (
    *TRACK_COLUMNS, "speed_um_s", "heading_rad", "tumble_heuristic", "tumble_probability",
    "turn", "run",
)  # fmt: skip
TUMBLE_COLUMNS = (
    "recording", "track", "recogniser", "start_frame", "end_frame", "start_s", "duration_s",
    "angle_rad", "kept", "kind", "run_before", "group",
)  # fmt: skip
_TURN_NAMES = np.array([turn.name.lower() if turn else "" for turn in Turn], object)

_SIZES = "area_um2", "length_um", "width_um"
CELL_COLUMNS = (
    "recording", "group", "track", "kept", "reason", "start_s", "duration_s", "points",
    "mean_speed_um_s", "path_length_um", "net_displacement_um", "straightness", "swimming",
    "analysed_s", "turns_model", "tumbles_heuristic", *_SIZES, "start_cause", "end_cause",
)  # fmt: skip


Tabulate = Callable[[Experiment, Recording, Progress], pd.DataFrame]


def _made_once(tabulate: Tabulate) -> Callable[..., pd.DataFrame]:
    """For a small table that several files hold. Treat it as read-only."""
    made: WeakKeyDictionary[Experiment, dict[Recording, pd.DataFrame]] = WeakKeyDictionary()

    @wraps(tabulate)
    def remembered(
        experiment: Experiment, recording: Recording, progress: Progress = silent
    ) -> pd.DataFrame:
        if recording not in (tables := made.setdefault(experiment, {})):
            tables[recording] = tabulate(experiment, recording, progress)
        return tables[recording]

    return remembered


def track_columns(experiment: Experiment, analysed: bool) -> tuple[str, ...]:
    """ANALYSED_COLUMNS or only TRACK_COLUMNS; then those that any recording has a value for."""
    grouped = any(item.group for item in experiment.pool)
    deep = any(item.tracking and "z_um" in item.tracking.points for item in experiment.pool)
    stuck = any(item.stuck_cells for item in experiment.pool)
    more = ("group",) * grouped + ("z_um",) * deep + ("stuck_cells",) * stuck
    return (ANALYSED_COLUMNS if analysed else TRACK_COLUMNS) + more


def track_table(experiment: Experiment, recording: Recording, analysed: bool) -> pd.DataFrame:
    """A row for every point, with the `track_columns`."""
    if analysed:
        points = overlaid_points(experiment, recording)
        runs = _run_names(points["run"].to_numpy(), experiment.overlay(recording))
        points = points.assign(turn=_TURN_NAMES[points["turn"]], run=runs)
    else:
        points, _ = screen(recording, experiment.settings)
    points = points.assign(stuck_cells=round(float(recording.stuck_cells or 0), 1))
    table = _labelled(points, recording).reindex(columns=track_columns(experiment, analysed))
    return table.astype({"tumble_heuristic": "Int8"}) if analysed else table


def overlaid_points(experiment: Experiment, recording: Recording) -> pd.DataFrame:
    """The points of the recording's review, with `tumble_probability`, `turn` and `run`."""
    points = review(recording, experiment.settings).points
    marks = experiment.overlay(recording) or Marks.none(len(points))
    probability = marks.probability.astype(np.float64).round(6)
    return points.assign(tumble_probability=probability, turn=marks.turn, run=marks.run)


@_made_once
def tumble_table(experiment: Experiment, recording: Recording, progress: Progress) -> pd.DataFrame:
    """The events of each recogniser, in the order of tracks and time."""
    seen = review(recording, experiment.settings, progress)
    points = overlaid_points(experiment, recording)
    track, frame, turn = (points[name].to_numpy() for name in ("track", "frame", "turn"))
    first, last = events(track, frame, turn, seen.fps)
    found = [
        seen.tumbles.assign(recogniser="heuristic", kind="", run_before=""),
        _turns(points, "model", first, last, seen.fps).assign(
            kind=_TURN_NAMES[turn[first]],
            run_before=_run_names(points["run"].to_numpy()[first], experiment.overlay(recording)),
        ),
    ]
    for name, numbers in recording.noted()._asdict().items():
        if numbers.max(initial=0) > 0:
            found.append(_turns(points, name, *numbered_spans(track, numbers), seen.fps))
    columns = list(TUMBLE_COLUMNS[1:-1])
    filled = [part[columns] for part in found if len(part)] or [found[1][columns]]
    table = pd.concat(filled).sort_values(["track", "start_frame"], kind="stable")
    return _labelled(table.reset_index(drop=True), recording)[list(TUMBLE_COLUMNS)]


def _turns(
    points: pd.DataFrame, recogniser: str, first: np.ndarray, last: np.ndarray, fps: float
) -> pd.DataFrame:
    frame = points["frame"].to_numpy()
    return pd.DataFrame(
        {
            "track": points["track"].to_numpy()[first],
            "recogniser": recogniser,
            "start_frame": frame[first],
            "end_frame": frame[last],
            "start_s": frame[first] / fps,
            "duration_s": (frame[last] - frame[first] + 1) / fps,
            "angle_rad": turn_angles(points, first, last, fps),
            "kept": points["kept"].to_numpy()[first],
            "kind": "",
            "run_before": "",
        }
    )


def _run_names(run: np.ndarray, overlay: Overlay | None) -> np.ndarray:
    names = overlay.run_names if overlay and overlay.run_names else ("", "")
    return np.array([*names, ""], object)[run]  # an unknown run is the last


def _labelled(table: pd.DataFrame, recording: Recording) -> pd.DataFrame:
    track = table["track"]
    if recording.tracking and recording.tracking.names:
        track = track.map({number: recording.tracking.label(number) for number in track.unique()})
    name, group = (
        pd.Series(text, table.index, object) for text in (recording.name, recording.group)
    )
    return table.assign(
        recording=name, group=group, track=track, kept=table["kept"].astype(np.int8)
    )


@_made_once
def cell_table(experiment: Experiment, recording: Recording, progress: Progress) -> pd.DataFrame:
    """Measures are of the whole track, but turns are counted on its analysed part."""
    pause = partial(progress, Step("Describing each cell", 0))
    seen = review(recording, experiment.settings, progress)
    points, reason = seen.points, seen.tracks["reason"]
    tracks, kept = points.groupby("track"), reason == ""
    axes = [name for name in ("x_um", "y_um", "z_um") if name in points]
    first, last = (points.iloc[rows] for rows in (seen.tracks["start"], seen.tracks["stop"] - 1))
    duration = (last["frame"].to_numpy() - first["frame"].to_numpy()) / seen.fps
    net = np.linalg.norm(last[axes].to_numpy() - first[axes].to_numpy(), axis=1)
    # Smoothing shortens a path, and a gap has no speed; but no path is shorter than the beeline.
    path = (seen.tracks["mean_speed_um_s"] * duration).clip(lower=net)
    named = recording.tracking is not None and bool(recording.tracking.names)
    label = recording.tracking.label if recording.tracking and named else int
    labels = pd.Series([label(track) for track in reason.index], reason.index)
    pause()
    events = tumble_table(experiment, recording)
    events = events[events["kept"] == 1]

    def count(recogniser: str) -> pd.Series:
        counts = events.loc[events["recogniser"] == recogniser, "track"].value_counts()
        return labels.map(counts).fillna(0).where(kept).astype("Int64")

    pause()
    causes = np.array(CAUSES)[track_ends(points, seen.fps)]
    pause()
    probability = experiment.tumble_probability(recording)
    marked = probability is not None and bool(np.isfinite(probability).any())
    columns = {
        "recording": pd.Series(recording.name, reason.index, dtype=object),
        "group": pd.Series(recording.group, reason.index, dtype=object),
        "track": labels,
        "kept": kept.astype(np.int8),
        "reason": reason,
        "start_s": first["time_s"].to_numpy(),
        "duration_s": duration,
        "points": tracks.size(),
        "mean_speed_um_s": seen.tracks["mean_speed_um_s"],
        "path_length_um": path,
        "net_displacement_um": net,
        "straightness": net / path.where(path > 0),
        "swimming": tracks["swimming"].mean().where(~reason.isin(["excluded", "outside"])).round(3),
        "analysed_s": tracks["kept"].sum() / seen.fps,
        "turns_model": count("model").where(kept & marked),
        "tumbles_heuristic": count("heuristic"),
        **{name: tracks[name].median() if name in points else np.nan for name in _SIZES},
        "start_cause": causes[:, 0],
        "end_cause": causes[:, 1],
    }
    return pd.DataFrame(columns, reason.index).reset_index(drop=True)


def write_tracks(
    form: str, recording_id: str, experiment: Experiment, path: Path, progress: Progress
) -> None:
    """One recording in one of the forms, such as "napari-layer.csv"."""
    progress(Step(f"Writing {path.name}", 0))
    recording = experiment.recording(recording_id)
    if recording is None or recording.tracking is None or recording not in experiment.pool:
        return
    points, _ = screen(recording, experiment.settings, progress)
    fps, pixel_size = recording.scale()
    source, corrections = recording.source, recording.corrections
    progress(Step(f"Writing {path.name}", 0))
    points = corrections.as_recorded(points, pixel_size)
    frames = points["frame"].to_numpy() - source.first_frame
    image, stretch = _images(recording, frames)
    file = source.path if source.kind == "movie" and not source.path.is_dir() else None
    camera_fps = fps * corrections.interval
    stack = Stack(pixel_size, camera_fps, file, source.shape, stretch, recording.tracking.label)
    WRITERS[form](path, points.assign(frame=frames, image=image), stack, progress)


def _images(recording: Recording, frames: np.ndarray) -> tuple[np.ndarray, float]:
    """Each frame's place in the stack as a viewer shows it, with no room for dropped frames.

    Also the height of that stack's pixels over their width.
    """
    source = recording.source
    if source.kind == "movie":
        with suppress(InputError), open_movie(source.path, recording.plane) as movie:
            if np.isin(frames, movie.frame_numbers).all():
                return np.searchsorted(movie.frame_numbers, frames), movie.stretch
    return frames - frames.min(initial=0), 1.0
