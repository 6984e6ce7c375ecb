"""How long the inference takes, once its kernels are compiled."""

import time

from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.inference.study import infer
from rtgui.processing.settings import Settings
from tests.benchmarks.accuracy.common import header, row
from tests.benchmarks.accuracy.directions import gradient_sample
from tests.samples import simulated_sample


def run(share):
    paper = [simulated_sample(settings=Settings(), mean_track_s=3.1)]
    gradient = [gradient_sample({"tumble_rate": 1 / 3}, 0)]
    infer(paper, Settings())
    header("Work", "Seconds")
    for title, work, samples in (
        ("Calibrated fit with errors and curves, 769 tracks", calibrate, paper),
        ("The same with the published fit and the overlay", infer, paper),
        ("All that and both estimators by direction, 3,500 tracks", infer, gradient),
    ):
        start = time.perf_counter()
        work(samples, Settings())
        row(title, f"{time.perf_counter() - start:.1f}")
