"""The last stage: from the pooled recordings of an experiment to its results."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, Step, portion, silent
from rtgui.processing.experiment.overlap import counted_once
from rtgui.processing.experiment.quality import flaw_notices, quality
from rtgui.processing.experiment.review import review, sample
from rtgui.processing.experiment.state import Analysis, Experiment, Overlay, Recording
from rtgui.processing.inference.calibrated.reading import rough_marks
from rtgui.processing.inference.conditions.groups import alike_in_spelling
from rtgui.processing.inference.measures.motility import swims
from rtgui.processing.inference.results import Quality
from rtgui.processing.inference.sample import Sample
from rtgui.processing.inference.study import infer
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.marks import UNKNOWN_RUN, Marks

_ROUGH = Notice(
    code="rough_marks",
    message="The turns are marked roughly: no model could be fitted, so the marks are those that "
    "typical swimmers of this speed would get. Look at them, but do not count them.",
    severity="note",
)


def analysed(
    experiment: Experiment, progress: Progress = silent, notices: Sequence[Notice] = ()
) -> tuple[Experiment, list[Notice]]:
    """With each cell counted once, and results that hold `notices`; and what overlapped."""
    experiment, overlaps = counted_once(experiment, portion(progress, 0, 0))
    analysis = analyse(experiment, progress)
    said = (*notices, *overlaps, *analysis.results.notices)
    results = analysis.results.model_copy(update={"notices": said})
    return replace(experiment, analysis=replace(analysis, results=results)), overlaps


def analyse(experiment: Experiment, progress: Progress = silent) -> Analysis:
    """Infer from the tracks that the experiment has now. Partials are incomplete `Results`."""
    settings, pool = experiment.settings, experiment.pool
    if not pool:
        raise InputError("No recording has tracks and a calibration yet.")
    samples, reviews = [], []
    for done, recording in enumerate(pool):
        part = portion(progress, 0.03 * done / len(pool), 0.03 * (done + 1) / len(pool))
        kept = review(recording, settings, part).points["kept"].to_numpy()
        part(Step("Filtering tracks", 0))
        reviews.append((recording.rows_key(settings), kept))
        samples.append(sample(recording, settings))
    samples = alike_in_spelling(samples)
    results, marks = infer(samples, settings, portion(progress, 0.03, 0.97))

    overlays, rough = {}, {}
    lifeless = any(
        n.code == "nothing_swimming" and n.severity == "problem" for n in results.notices
    )
    for recording, seen, (key, kept), own in zip(pool, samples, reviews, marks, strict=True):
        overlays[recording.id] = _overlay(key, kept, own)
        unmarked = np.isnan(own.probability).all() and not lifeless and swims([seen])
        if unmarked and (overlay := _rough_overlay(recording, seen, settings)):
            rough[recording.id] = overlay
    notices = [*flaw_notices(pool), *experiment.input_notices, *results.notices]
    if len(rough) == len(pool):
        notices.append(_ROUGH)
    else:
        notices += [_ROUGH.about(recording.name) for recording in pool if recording.id in rough]
    qualities: list[Quality] = []
    for recording, seen in zip(pool, samples, strict=True):
        qualities.append(quality(recording, seen, settings))
        progress(Step("Judging the recordings", 0.97 + 0.03 * len(qualities) / len(pool)))
    told = tuple(dict.fromkeys(notices))
    results = results.model_copy(update={"notices": told, "qualities": tuple(qualities)})
    overlays = {r.id: rough.get(r.id, overlays[r.id]).made_for(r) for r in pool}
    return Analysis(experiment.analysis_key, results, overlays, {r.id: r.name for r in pool})


def _overlay(key: str, judged: np.ndarray, marks: Marks) -> Overlay:
    """`marks` are those of the rows that are `judged`."""
    probability, turn, run = (
        np.full(len(judged), np.nan, np.float32),
        *np.zeros((2, len(judged)), np.int8),
    )
    if marks.run_names:
        run[:] = UNKNOWN_RUN
    probability[judged], turn[judged], run[judged] = marks.probability, marks.turn, marks.run
    return Overlay(key, probability, turn, run, marks.run_names)


def _rough_overlay(recording: Recording, seen: Sample, settings: Settings) -> Overlay | None:
    """Also on tracks that the filters drop: a recording this short has few others."""
    reviewed = review(recording, settings)
    points, tracks = reviewed.points, reviewed.tracks
    unwanted = tracks.index[tracks["reason"].isin(["excluded", "outside"])]
    judged = (points["swimming"] > 0.5).to_numpy() & ~points["track"].isin(unwanted).to_numpy()
    judged |= points["kept"].to_numpy()
    marks = rough_marks(replace(seen, points=points[judged].reset_index(drop=True)), settings)
    return _overlay(recording.rows_key(settings), judged, marks) if marks else None
