"""A recording's points and tumbles, as they are written to tracks.csv and tumbles.csv."""

import numpy as np
import pandas as pd

from rtgui.processing.experiment.review import review, screen
from rtgui.processing.experiment.state import Experiment, Overlay, Recording
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.tracks.marks import Marks, events, turn_angles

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


def tumble_table(experiment: Experiment, recording: Recording) -> pd.DataFrame:
    """The heuristic's events and the model's, in the order of tracks and time."""
    seen = review(recording, experiment.settings)
    found = (
        seen.tumbles.assign(recogniser="heuristic", kind="", run_before=""),
        _model_turns(
            overlaid_points(experiment, recording), experiment.overlay(recording), seen.fps
        ),
    )
    columns = list(TUMBLE_COLUMNS[1:-1])
    filled = [part[columns] for part in found if len(part)] or [found[1][columns]]
    table = pd.concat(filled).sort_values(["track", "start_frame"], kind="stable")
    return _labelled(table.reset_index(drop=True), recording)[list(TUMBLE_COLUMNS)]


def _model_turns(points: pd.DataFrame, overlay: Overlay | None, fps: float) -> pd.DataFrame:
    track, frame, turn = (points[name].to_numpy() for name in ("track", "frame", "turn"))
    first, last = events(track, frame, turn, fps)
    angles = turn_angles(points, first, last, fps)
    return pd.DataFrame(
        {
            "track": track[first],
            "recogniser": "model",
            "start_frame": frame[first],
            "end_frame": frame[last],
            "start_s": frame[first] / fps,
            "duration_s": (frame[last] - frame[first] + 1) / fps,
            "angle_rad": angles,
            "kept": points["kept"].to_numpy()[first],
            "kind": _TURN_NAMES[turn[first]],
            "run_before": _run_names(points["run"].to_numpy()[first], overlay),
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
