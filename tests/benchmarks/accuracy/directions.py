"""Whether the conditioned fit finds the modulations that are there, and no others."""

from functools import partial

import numpy as np

from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.model.simulator import Modulation
from rtgui.processing.settings import Settings
from tests.benchmarks.accuracy.common import SYMBOLS, header, in_parallel, number, row, seeds
from tests.samples import simulated_sample

SETS, CONTROL_SETS = 8, 20
# Each is (1 + a) / (1 − a) times as large down the gradient as up it.
AMPLITUDES = {
    "tumble_rate": 1 / 3,
    "relaxation_rate": -0.2,
    "tumble_diffusivity": 0.2,
    "speed_fluctuation": 0.05,
}


def gradient_sample(amplitudes, seed):
    modulation = Modulation(gradient_deg=35, **amplitudes)
    return simulated_sample(None, modulation, seed, Settings(), tracks=3500, mean_track_s=3.1)


def contrasts(amplitudes, seed):
    samples = [gradient_sample(amplitudes, seed)]
    calibrated = calibrate(samples, Settings().changed("inference", seed=seed))
    found = calibrated.by_direction(samples).down_over_up
    return [(number(found[name].value), number(found[name].p_value)) for name in SYMBOLS]


def run(share):
    header("Modulated", "True ratio", "Mean", "Range", "Found (p < 0.05)", "Others under 0.05")
    for index, (name, amplitude) in enumerate(AMPLITUDES.items()):
        work = partial(contrasts, {name: amplitude})
        found = np.array(in_parallel(work, seeds(SETS, share, 100 * (index + 1))))
        own = list(SYMBOLS).index(name)
        ratios, flagged = found[:, own, 0], found[:, :, 1] < 0.05
        others = np.delete(flagged, own, axis=1)
        row(
            SYMBOLS[name], f"{(1 + amplitude) / (1 - amplitude):.2f}", f"{ratios.mean():.2f}",
            f"{ratios.min():.2f} to {ratios.max():.2f}", f"{flagged[:, own].sum()} of {len(found)}",
            f"{others.sum()} of {others.size}",
        )  # fmt: skip
    found = np.array(in_parallel(partial(contrasts, {}), seeds(CONTROL_SETS, share)))
    flagged = found[:, :, 1] < 0.05
    row("nothing", *[""] * 4, f"{flagged.sum()} of {flagged.size}")
