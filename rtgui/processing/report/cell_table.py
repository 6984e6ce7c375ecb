"""A row for every track, as it is written to cells.csv."""

import numpy as np
import pandas as pd

from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment, Recording
from rtgui.processing.report.point_tables import tumble_table
from rtgui.processing.tracks.ends import CAUSES, track_ends

_SIZES = "area_um2", "length_um", "width_um"
CELL_COLUMNS = (
    "recording", "group", "track", "kept", "reason", "start_s", "duration_s", "points",
    "mean_speed_um_s", "path_length_um", "net_displacement_um", "straightness", "swimming",
    "analysed_s", "turns_model", "tumbles_heuristic", *_SIZES, "start_cause", "end_cause",
)  # fmt: skip


def cell_table(experiment: Experiment, recording: Recording) -> pd.DataFrame:
    """Measures are of the whole track, but turns are counted on its analysed part."""
    seen = review(recording, experiment.settings)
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
    events = tumble_table(experiment, recording)
    events = events[events["kept"] == 1]

    def count(recogniser: str) -> pd.Series:
        counts = events.loc[events["recogniser"] == recogniser, "track"].value_counts()
        return labels.map(counts).fillna(0).where(kept).astype("Int64")

    causes = np.array(CAUSES)[track_ends(points, seen.fps)]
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
