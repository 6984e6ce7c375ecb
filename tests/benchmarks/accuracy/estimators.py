"""The three sets of values side by side, on the same paper-sized tracks."""

from functools import partial

import pandas as pd

from rtgui.processing.inference.heuristic import heuristic_estimates
from rtgui.processing.inference.published.estimator import fit_published
from rtgui.processing.swimming.parameters import Parameters
from tests.benchmarks.accuracy.common import SYMBOLS, header, in_parallel, number, row, seeds
from tests.samples import UNFILTERED, fit_of, simulated_sample

SETS = 8
NOISES = 0.05, 0.15


def values(noise, seed):
    samples = [simulated_sample(seed=seed, position_noise_um=noise)]
    found = {
        "Calibrated": fit_of(*samples).parameters,
        "Published": fit_published(samples, UNFILTERED, with_curves=False).parameters,
        "Heuristic": heuristic_estimates(samples, UNFILTERED),
    }
    return pd.DataFrame(
        {title: {name: number(e.value) for name, e in own.items()} for title, own in found.items()}
    ).T[list(SYMBOLS)]


def run(share):
    header("Values", "Noise (µm)", *SYMBOLS.values())
    row("Truth", "", *(getattr(Parameters(), name) for name in SYMBOLS))
    for noise in NOISES:
        sets = pd.concat(in_parallel(partial(values, noise), seeds(SETS, share)))
        for title, medians in sets.groupby(level=0, sort=False).median().iterrows():
            row(title, noise, *("" if pd.isna(each) else f"{each:.3g}" for each in medians))
