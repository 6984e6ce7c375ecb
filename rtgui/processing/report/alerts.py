"""Warnings as they are shown: the gravest first, each said once, with a track as its example."""

import re
from collections.abc import Sequence

import pandas as pd

from rtgui.processing.core.problems import Notice, urgency
from rtgui.processing.experiment.review import Review, review
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.inference.results import Results
from rtgui.processing.report.content import Alert
from rtgui.processing.report.facts import result_notices

_NUMBER = re.compile(r"\d[\d,.]*")
_MOST_NAMED = 6

_IDLE_SPEED = 0.2  # of the recording's median speed


def alerts(experiment: Experiment, results: Results) -> tuple[Alert, ...]:
    """Also for results that are partial or stale."""
    recordings = {r.source.path.name: r.name for r in reversed(experiment.recordings)}
    recordings |= {r.name: r.name for r in experiment.recordings}
    repeats: dict[object, list[tuple[list[str], str, Notice]]] = {}
    for notice in dict.fromkeys(result_notices(experiment, results)):
        subjects, text = _subjects(notice, recordings)
        wording = _NUMBER.sub("0", text) if subjects else text
        # Most notes are not worth telling apart, and their details keep each one's words.
        alike = notice.severity == "note" and not notice.kind.may_contradict
        same = notice.code, notice.severity, alike or wording
        repeats.setdefault(same, []).append((subjects, text, notice))
    merged = [_merged(each, recordings) for each in repeats.values()]
    return tuple(sorted(merged, key=lambda alert: urgency(alert.severity)))


def _subjects(notice: Notice, recordings: dict[str, str]) -> tuple[list[str], str]:
    """The recordings that it is about, or else its scope, and the rest of its message."""
    if notice.subject and all(name in recordings for name in notice.subject):
        return list(notice.subject), notice.text
    if notice.scope:
        return [notice.scope], notice.unscoped.message
    return [], notice.message


def _merged(repeats: Sequence[tuple[list[str], str, Notice]], recordings: dict[str, str]) -> Alert:
    subjects = list(dict.fromkeys(name for names, _, _ in repeats for name in names))
    first, text, notice = min(repeats, key=lambda repeat: bool(repeat[0]))
    gist, alike = text, all(other == text for _, other, _ in repeats)
    if not all(names for names, _, _ in repeats):
        subjects = []  # it is said of all the data, too
    elif alike:
        text = f"{_listed(subjects)}: {text}"
    else:
        others = [name for name in subjects if name not in first]
        text = f"{_listed(first)}: {text}" + (f" Likewise: {_listed(others)}." if others else "")
    in_full = not alike or len(subjects) > _MOST_NAMED
    return Alert(
        notice.severity,
        notice.code,
        text,
        gist=gist[:1].upper() + gist[1:],
        recordings=tuple(recordings[name] for name in subjects if name in recordings),
        details=tuple(each.message for _, _, each in repeats) if in_full else (),
        options=notice.options,
    )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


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
