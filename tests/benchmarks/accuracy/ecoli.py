"""Whether the fit of real E. coli tracks is stable. Needs RTGUI_REAL_DATA."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from rtgui.processing.experiment.opening import open_recordings
from rtgui.processing.experiment.review import sample
from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.settings import Settings
from tests.benchmarks.accuracy.common import SYMBOLS, header, in_parallel, number, row, seeds

SPLITS, SEEDS = 20, 6
STARTED = "tumble_rate", "relaxation_rate", "jump_height", "tumble_diffusivity"
STARTS = [
    dict(zip(STARTED, start, strict=True))
    for start in [(0.1, 1, 0.5, 0.5), (5, 20, 0.3, 30), (0.2, 15, 1, 2), (4, 2, 0.6, 8)]
]


@cache
def samples():
    tables = sorted((Path(os.environ["RTGUI_REAL_DATA"]) / "ecoli-tracks").glob("*.csv"))
    recordings = [recording for path in tables for recording in open_recordings(path)]
    return [
        sample(
            replace(r, calibration=r.calibration.overridden(20, 0.656, "its README")), Settings()
        )
        for r in recordings
    ]


def values_of(calibrated, part="value"):
    return [number(getattr(calibrated.fit.parameters[name], part)) for name in SYMBOLS]


def halves(seed):
    rng, parts = np.random.default_rng(seed), ([], [])
    for whole in samples():
        tracks = rng.permutation(whole.points["track"].unique())
        first = whole.points["track"].isin(tracks[: len(tracks) // 2])
        for part, rows in zip(parts, (first, ~first), strict=True):
            part.append(replace(whole, points=whole.points[rows].reset_index(drop=True)))
    return [values_of(calibrate(part, Settings())) for part in parts]


def reseeded(seed):
    return values_of(calibrate(samples(), Settings().changed("inference", seed=seed)))


def restarted(start):
    return values_of(calibrate(samples(), Settings(), starts=[start]))


def run(share):
    if not os.environ.get("RTGUI_REAL_DATA"):
        print("Skipped: RTGUI_REAL_DATA is not set.")
        return
    whole = calibrate(samples(), Settings())
    values, errors = np.array(values_of(whole)), np.array(values_of(whole, "error"))
    header("", *SYMBOLS.values())
    row("All tracks", *(f"{v:.3g} ± {e:.2g}" for v, e in zip(values, errors, strict=True)))
    pairs = np.array(in_parallel(halves, seeds(SPLITS, share)))
    apart = np.abs(pairs[:, 0] - pairs[:, 1]) / pairs.mean(1)
    medians = np.median(np.nan_to_num(apart, nan=np.inf), 0)
    row("Halves differ by (median)", *(_shown("{:.0%}", each) for each in medians))
    for title, others in (
        ("Other seeds, at most", in_parallel(reseeded, seeds(SEEDS, share, 1))),
        ("Other starts, at most", in_parallel(restarted, STARTS)),
    ):
        furthest = (np.abs(others - values) / errors).max(0)
        row(title, *(_shown("{:.1f} errors", each) for each in furthest))


def _shown(form, value):
    return form.format(value) if np.isfinite(value) else "undetermined"
