"""The kept track that shows best what a warning is about."""

import pandas as pd

from rtgui.processing.experiment.review import Review, review
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.report.content import Alert

_IDLE_SPEED = 0.2  # of the recording's median speed


def _idle_seconds(seen: Review) -> pd.Series:
    kept = seen.points[seen.points["kept"]]
    slow = kept["speed_um_s"] < _IDLE_SPEED * kept["speed_um_s"].median()
    return slow.groupby(kept["track"]).sum() / seen.fps


def _circled_angle(seen: Review) -> pd.Series:
    return seen.tracks["circling_rad_s"] * seen.tracks["duration_s"]


_MEASURES = {"idle_cells": _idle_seconds, "circling": _circled_angle}


def has_example(alert: Alert) -> bool:
    return alert.code in _MEASURES


def example_track(experiment: Experiment, alert: Alert) -> tuple[str, int] | None:
    """A recording's id and a track."""
    found = [
        (float(measure.max()), recording.id, int(measure.idxmax()))
        for recording in experiment.pool
        if not alert.recordings or recording.name in alert.recordings
        if len(measure := _MEASURES[alert.code](review(recording, experiment.settings)))
    ]
    return max(found)[1:] if found else None
