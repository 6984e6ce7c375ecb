"""Whether the fits of real E. coli tracks are stable and agree. Needs RTGUI_REAL_DATA."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import sample
from rtgui.processing.inference.estimators.calibrated.estimator import calibrate
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.table import point_table
from tests.benchmarks.accuracy.common import SYMBOLS, header, in_parallel, number, row, seeds
from tests.samples import UNFILTERED, sample_of, surveyed

FILTERED = Settings()
SEEDS = 3
SLABS_UM = 20, 40
SHOWN = SYMBOLS | {"mean_tumble_angle": "Angle", "circling_rate": "Circling"}


def _opened(pattern, fps, pixel_size, settings=FILTERED):
    """`pattern` starts at the folder above the real data."""
    paths = sorted(Path(os.environ["RTGUI_REAL_DATA"]).parent.glob(pattern))
    return [
        sample(replace(r, calibration=r.calibration.overridden(fps, pixel_size, "")), settings)
        for path in paths
        for r in open_recordings(path)
    ]


def in_a_plane():
    return _opened("*/ecoli-tracks/*.csv", 20, 0.656)


def in_space(settings=FILTERED):
    return _opened("*/tracks/ecoli-3d.csv", 15, 1, settings)


def circling():
    return _opened("*/tracks/circling-ecoli.xml", 30, 0.2)


def in_slabs(height):
    """What cameras would see of the tracks in space, each with a focus of this height."""
    [whole] = in_space(UNFILTERED)
    points = whole.points.copy()
    slab = np.floor(points.pop("z_um") / height)
    points["track"] = ((points["track"].diff() != 0) | (slab.diff() != 0)).cumsum()
    return sample_of(
        point_table(*(points[c] for c in ("track", "frame", "x_um", "y_um"))), whole.fps, FILTERED
    )


def fitted(task):
    title, samples, seed = task
    fit = calibrate(surveyed(*samples), Settings().changed("inference", seed=seed)).fit
    found = (fit.parameters.get(name) for name in SHOWN)
    shown = [
        f"{e.value:.3g} ± {number(e.error):.2g}" if e and e.value is not None else "" for e in found
    ]
    return title, f"{fit.model.pattern}, {fit.model.chamber}", *shown


def run(share):
    if not os.environ.get("RTGUI_REAL_DATA"):
        print("Skipped: RTGUI_REAL_DATA is not set.")
        return
    tasks = [(f"In a plane, seed {seed}", in_a_plane(), seed) for seed in seeds(SEEDS, share)]
    if in_space():
        tasks.append(("In space", in_space(), 0))
        tasks += [(f"The same in slabs of {h} µm", [in_slabs(h)], 0) for h in SLABS_UM]
    if samples := circling():
        tasks.append(("Circling", samples, 0))
    header("Tracks", "Fitted as", *SHOWN.values())
    for cells in in_parallel(fitted, tasks):
        row(*cells)
