"""A few tracks with both tumble overlays, for the reader to judge the recognition by eye."""

import numpy as np
import pandas as pd

from rtgui.processing.experiment.review import review
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.report.content import GREEN, HEURISTIC_COLOUR, Page, Plot, Series
from rtgui.processing.report.facts import current_results
from rtgui.processing.report.overlay.symbols import TURNS
from rtgui.processing.report.point_tables import overlaid_points

SAMPLE_TRACKS = "sample_tracks"  # the page's key
_DURATION_RANKS = 0.98, 0.9, 0.75
_LONGEST_S = 10.0
_INK = "#333333"


def sample_tracks_page(experiment: Experiment) -> Page:
    candidates = []
    for recording in experiment.pool:
        tracks = review(recording, experiment.settings).tracks
        durations = tracks.loc[tracks["reason"] == "", "duration_s"]
        candidates += [(duration, recording, track) for track, duration in durations.items()]
    if not candidates:
        return Page(SAMPLE_TRACKS, "Sample tracks")
    candidates.sort(key=lambda candidate: candidate[0])
    plots: list[Plot] = []
    tumbling = "tumble" in current_results(experiment).patterns
    for rank in dict.fromkeys(int(share * len(candidates)) for share in _DURATION_RANKS):
        _, recording, track = candidates[rank]
        points = overlaid_points(experiment, recording)
        shown = _without_bridged_gaps(points[points["kept"] & (points["track"] == track)])
        shown = shown[: round(_LONGEST_S * recording.scale()[0]) + 1]
        shown = shown if tumbling else shown.assign(tumble_heuristic=0)
        title = f"Track {recording.tracking.label(track) if recording.tracking else track}"
        path_title = f"{title} of {recording.name}" if len(experiment.pool) > 1 else title
        path, speed = _series(shown, "x_um", "y_um"), _series(shown, "time_s", "speed_um_s")
        start = Series("Start", "points", GREEN, path[0].x[:1], path[0].y[:1])
        path = (*path, start)
        plots += [
            Plot(f"path_{rank}", path_title, "x (µm)", "y (µm)", path, as_image=True),
            Plot(f"speed_{rank}", f"{title}: speed", "Time (s)", "Speed (µm/s)", speed),
        ]
    paragraph = (
        "The plots show some of the longer kept tracks, picked by their duration alone, for up to "
        f"{_LONGEST_S:g} s. "
    )
    if tumbling:
        paragraph += "Orange dots mark the frames in which the heuristic recogniser sees a tumble. "
    if any(series.style == "band" for plot in plots for series in plot.series):
        paragraph += "Broad bands show the turns that the model marks, in the colour of their kind."
    else:
        paragraph += "The model marks no turn on them."
    return Page(SAMPLE_TRACKS, "Sample tracks", (paragraph,), plots=tuple(plots))


def _without_bridged_gaps(points: pd.DataFrame) -> pd.DataFrame:
    """With an empty row after each stretch, at which a drawn line breaks."""
    frames = points["frame"].to_numpy()
    return points.set_index("frame").reindex(np.union1d(frames, frames + 1))


def _series(points: pd.DataFrame, x: str, y: str) -> tuple[Series, ...]:
    xs = tuple(points[x])
    series = [Series("", "line", _INK, xs, tuple(points[y]))]
    for kind, symbol in TURNS.items():
        if (marked := points["turn"] == kind).any():
            turns = tuple(points[y].where(marked))
            series.append(Series(symbol.label, "band", symbol.colour, xs, turns))
    if (seen := points["tumble_heuristic"] == 1).any():
        dots = tuple(points[y].where(seen))
        series.append(Series("Heuristic", "points", HEURISTIC_COLOUR, xs, dots))
    return tuple(series)
