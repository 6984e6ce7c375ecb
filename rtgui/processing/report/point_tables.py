"""A recording's points and tumbles, as they are written to tracks.csv and tumbles.csv."""

from typing import Any

import numpy as np
import pandas as pd

from rtgui.processing.experiment.review import review, screen
from rtgui.processing.experiment.state import Experiment, Recording

TRACK_COLUMNS = ("recording", "track", "frame", "time_s", "x_um", "y_um", "kept")
ANALYSED_COLUMNS = (
    *TRACK_COLUMNS, "speed_um_s", "heading_rad", "tumble_heuristic", "tumble_probability",
)  # fmt: skip
TUMBLE_COLUMNS = (
    "recording", "track", "recogniser", "start_frame", "end_frame", "start_s", "duration_s",
    "angle_rad", "kept",
)  # fmt: skip
TUMBLING = 0.5  # the model counts a frame as tumbling above this probability


def track_columns(experiment: Experiment, analysed: bool) -> tuple[str, ...]:
    """ANALYSED_COLUMNS or only TRACK_COLUMNS, and `z_um` if any recording has it."""
    deep = any(item.tracking and "z_um" in item.tracking.points for item in experiment.pool)
    return (ANALYSED_COLUMNS if analysed else TRACK_COLUMNS) + ("z_um",) * deep


def track_table(experiment: Experiment, recording: Recording, analysed: bool) -> pd.DataFrame:
    """A row for every point, with the `track_columns`."""
    if analysed:
        points = overlaid_points(experiment, recording)
    else:
        points, _ = screen(recording, experiment.settings)
    table = _labelled(points, recording).reindex(columns=track_columns(experiment, analysed))
    return table.astype({"tumble_heuristic": "Int8"}) if analysed else table


def overlaid_points(experiment: Experiment, recording: Recording) -> pd.DataFrame:
    """The points of the recording's review, with the model's `tumble_probability` or NaN."""
    probability = experiment.tumble_probability(recording)
    values: Any = np.nan if probability is None else probability.astype(np.float64).round(6)
    return review(recording, experiment.settings).points.assign(tumble_probability=values)


def tumble_table(experiment: Experiment, recording: Recording) -> pd.DataFrame:
    """The heuristic's events and the model's, in the order of tracks and time."""
    seen = review(recording, experiment.settings)
    events = (
        seen.tumbles.assign(recogniser="heuristic"),
        _model_tumbles(overlaid_points(experiment, recording), seen.fps),
    )
    columns = list(TUMBLE_COLUMNS[1:])
    filled = [part[columns] for part in events if len(part)] or [events[1][columns]]
    table = pd.concat(filled).sort_values(["track", "start_frame"], kind="stable")
    return _labelled(table.reset_index(drop=True), recording)[list(TUMBLE_COLUMNS)]


def _model_tumbles(points: pd.DataFrame, fps: float) -> pd.DataFrame:
    track, frame, heading = (points[name].to_numpy() for name in ("track", "frame", "heading_rad"))
    tumbling = points["tumble_probability"].to_numpy() > TUMBLING
    follows, followed = np.zeros((2, len(points)), bool)
    follows[1:] = followed[:-1] = (np.diff(track) == 0) & (np.diff(frame) == 1)
    first = np.flatnonzero(tumbling & ~(follows & np.roll(tumbling, 1)))
    last = np.flatnonzero(tumbling & ~(followed & np.roll(tumbling, -1)))
    before = np.where(follows, np.roll(heading, 1), np.nan)[first]
    after = np.where(followed, np.roll(heading, -1), np.nan)[last]
    return pd.DataFrame(
        {
            "track": track[first],
            "recogniser": "model",
            "start_frame": frame[first],
            "end_frame": frame[last],
            "start_s": frame[first] / fps,
            "duration_s": (last - first + 1) / fps,
            "angle_rad": np.arccos(np.cos(after - before)),
            "kept": points["kept"].to_numpy()[first],
        }
    )


def _labelled(table: pd.DataFrame, recording: Recording) -> pd.DataFrame:
    track = table["track"]
    if recording.tracking and recording.tracking.names:
        track = track.map({number: recording.tracking.label(number) for number in track.unique()})
    name = pd.Series(recording.name, table.index, dtype=object)
    return table.assign(recording=name, track=track, kept=table["kept"].astype(np.int8))
