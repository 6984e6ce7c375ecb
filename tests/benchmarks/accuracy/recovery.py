"""Bias and coverage of the calibrated estimator on tracks from the fine-step simulator."""

from functools import partial

import numpy as np

from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.model.parameters import Parameters
from rtgui.processing.settings import Settings
from tests.benchmarks.accuracy.common import SYMBOLS, header, in_parallel, number, row, seeds
from tests.samples import simulated_sample

SETS = 60
CELLS = {
    name: Parameters(**dict(zip(SYMBOLS, values, strict=True)))
    for name, values in {
        "paper": (0.83, 4.41, 20.8, 5.11, 0.85, 0.09, 2.31),
        "restless": (1.8, 7.0, 26.0, 6.0, 0.75, 0.15, 6.0),
        "calm": (0.35, 3.0, 16.0, 3.0, 0.9, 0.05, 1.5),
        "fast": (0.6, 9.0, 40.0, 8.0, 0.7, 0.06, 10.0),
    }.items()
}
# Cells, frame rates, noise in µm, spread of v0, and whether the default filters act.
CASES = [
    ("paper", (20,), 0.05, 0.0, False),
    ("paper", (20,), 0.15, 0.0, True),
    ("paper", (10,), 0.10, 0.15, True),
    ("paper", (100,), 0.15, 0.0, False),
    ("paper", (10, 50), 0.05, 0.15, True),
    ("restless", (30,), 0.05, 0.2, True),
    ("calm", (20,), 0.10, 0.1, False),
    ("fast", (50,), 0.15, 0.15, True),
]


def fitted(case, seed):
    """Each parameter's value and error."""
    cells, rates, noise, spread, filtered = case
    settings = Settings().changed("filters", enabled=filtered).changed("inference", seed=seed)
    observed = {"position_noise_um": noise, "speed_spread": spread, "tracks": 769 // len(rates)}
    # A second is trimmed from each track, and the paper's 2.1 s are what was left.
    observed["mean_track_s"] = 3.1 if filtered else 2.1
    samples = [
        simulated_sample(CELLS[cells], None, 2 * seed + index, settings, fps=fps, **observed)
        for index, fps in enumerate(rates)
    ]
    fit = calibrate(samples, settings).fit
    found = [fit.parameters[name] for name in SYMBOLS]
    return [(number(each.value), number(each.error)) for each in found], bool(fit.notices)


def run(share):
    titles = "Cells", "fps", "Noise (µm)", "Spread of v0", "Filters"
    header(*titles, *SYMBOLS.values(), "Covered", "Warned")
    all_covered, all_scatter = [], []
    for index, case in enumerate(CASES):
        sets = in_parallel(partial(fitted, case), seeds(SETS, share, 1000 * index))
        values, errors = np.array([found for found, _ in sets]).transpose(2, 0, 1)
        truth = np.array([getattr(CELLS[case[0]], name) for name in SYMBOLS])
        covered = np.abs(values - truth) <= 1.96 * errors
        all_covered.append(covered)
        all_scatter.append(np.nanstd(values / truth, axis=0, ddof=1))
        row(
            case[0], " + ".join(map(str, case[1])), *case[2:4], "on" if case[4] else "off",
            *(f"{bias:+.1%}" for bias in np.nanmean(values / truth - 1, axis=0)),
            f"{covered.mean():.0%}", f"{sum(warned for _, warned in sets)} of {len(sets)}",
        )  # fmt: skip
    print()
    header("", *SYMBOLS.values())
    row("Covered", *(f"{each:.0%}" for each in np.vstack(all_covered).mean(0)))
    ranges = zip(np.min(all_scatter, 0), np.max(all_scatter, 0), strict=True)
    row("Scatter of one set", *(f"{low:.1%} to {high:.1%}" for low, high in ranges))
