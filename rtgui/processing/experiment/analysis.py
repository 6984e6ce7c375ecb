"""The last stage: from the pooled recordings of an experiment to its results."""

import numpy as np

from rtgui.processing.experiment.review import review, sample
from rtgui.processing.experiment.state import Analysis, Experiment, Overlay
from rtgui.processing.inference.study import infer
from rtgui.processing.problems import InputError
from rtgui.processing.progress import Progress, Step, portion, silent


def analyse(experiment: Experiment, progress: Progress = silent) -> Analysis:
    """Infer from the tracks that the experiment has now. Partials are incomplete `Results`."""
    settings, pool = experiment.settings, experiment.pool
    if not pool:
        raise InputError("No recording has tracks and a calibration yet.")
    samples, reviews = [], []
    for done, recording in enumerate(pool):
        progress(Step("Filtering tracks", 0.03 * done / len(pool)))
        kept = review(recording, settings).points["kept"].to_numpy()
        reviews.append((recording.rows_key(settings), kept))
        samples.append(sample(recording, settings))
    results, probabilities = infer(samples, settings, portion(progress, 0.03, 1))

    overlays = {}
    for recording, (key, kept), values in zip(pool, reviews, probabilities, strict=True):
        probability = np.full(len(kept), np.nan, np.float32)
        probability[kept] = values
        overlays[recording.id] = Overlay(key, probability)
    notices = tuple(dict.fromkeys([*experiment.input_notices, *results.notices]))
    results = results.model_copy(update={"notices": notices})
    return Analysis(experiment.analysis_key, results, overlays, {r.id: r.name for r in pool})
