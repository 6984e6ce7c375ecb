"""How well the two overlays mark the frames in which a simulated cell truly tumbles."""

from functools import partial

import numpy as np

from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.model.parameters import Parameters
from rtgui.processing.model.simulator import Scenario, simulate_tracks
from tests.benchmarks.accuracy.common import header, in_parallel, row, seeds
from tests.samples import UNFILTERED, sample_of

SETS = 4
CASES = [(20, 0.05), (20, 0.15), (10, 0.05), (100, 0.15)]


def f1(marked, truth):
    return 2 * (marked & truth).sum() / (marked.sum() + truth.sum())


def scores(fps, noise, seed):
    points = simulate_tracks(Parameters(), Scenario(fps=fps, position_noise_um=noise), seed=seed)
    sample, truth = sample_of(points, fps), points["true_tumbling"].to_numpy()
    [probability] = calibrate([sample], UNFILTERED).tumble_probabilities([sample])
    tenth = np.minimum(probability * 10, 9).astype(int)
    mistake = np.abs(np.bincount(tenth, probability - truth)).sum() / len(truth)
    heuristic = sample.points["tumble_heuristic"].to_numpy() == 1
    return f1(probability >= 0.5, truth), f1(heuristic, truth), mistake


def run(share):
    header("fps", "Noise (µm)", "F1, model", "F1, heuristic", "Calibration error")
    for case in CASES:
        model, heuristic, mistake = np.mean(
            in_parallel(partial(scores, *case), seeds(SETS, share)), axis=0
        )
        row(*case, f"{model:.2f}", f"{heuristic:.2f}", f"{mistake:.3f}")
