"""Whether the fits of real tracks are stable and agree. Needs RTGUI_REAL_DATA."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import sample
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.table import point_table
from tests.benchmarks.accuracy.common import header, number, row
from tests.samples import UNFILTERED, calibrated, sample_of

FILTERED = Settings()
SLABS_UM = 20, 40
SHOWN = {
    "tumble_rate": "Rate (1/s)", "tumble_time": "Turn (s)", "swimming_speed": "Speed (µm/s)",
    "mean_tumble_angle": "Angle (°)", "turning_share": "Turning share",
}  # fmt: skip


def _opened(pattern, fps, pixel_size, settings=FILTERED):
    """`pattern` starts at the folder above the real data."""
    paths = sorted(Path(os.environ["RTGUI_REAL_DATA"]).parent.glob(pattern))
    return [
        sample(replace(r, calibration=r.calibration.overridden(fps, pixel_size, "")), settings)
        for path in paths
        for r in open_recordings(path)
    ]


def in_a_plane(settings=FILTERED):
    return _opened("*/ecoli-tracks/*.csv", 20, 0.656, settings)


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


def changed(samples, change):
    """`change` takes unfiltered points and their frame rate, and returns both."""
    found = (change(sample.tracked, sample.fps) for sample in samples)
    return [
        sample_of(point_table(t["track"], t["frame"], t["x_um"], t["y_um"]), fps, FILTERED)
        for t, fps in found
    ]


def halved(points, fps):
    return points[points["frame"] % 2 == 0].assign(frame=lambda t: t["frame"] // 2), fps / 2


def noisier(points, fps):
    noise = np.random.default_rng(0).normal(0, 0.12, (len(points), 2))
    return points.assign(**points[["x_um", "y_um"]] + noise), fps


def cut(points, fps):
    age = points["frame"] - points.groupby("track")["frame"].transform("first")
    return points.assign(track=1000 * points["track"] + age // round(4 * fps)), fps


def show(title, samples):
    found = calibrated(*samples)[0]
    fit, misfit = found.fit, max(block.misfit for block in found.blocks)
    values = (fit.parameters.get(name) for name in SHOWN)
    shown = [f"{e.value:.3g} ± {number(e.error):.2g}" if e and e.value else "" for e in values]
    row(title, f"{fit.model.pattern}, {fit.model.chamber}", *shown, f"{misfit:.2f}")


def run(share):
    if not os.environ.get("RTGUI_REAL_DATA"):
        print("Skipped: RTGUI_REAL_DATA is not set.")
        return
    header("Tracks", "Fitted as", *SHOWN.values(), "Misfit")
    show("In a plane", in_a_plane())
    changes = {"every second frame": halved, "0.12 µm more noise": noisier, "cut every 4 s": cut}
    for title, change in changes.items():
        show(f"The same, {title}", changed(in_a_plane(UNFILTERED), change))
    if in_space():
        show("In space", in_space())
        for height in SLABS_UM:
            show(f"The same in slabs of {height} µm", [in_slabs(height)])
        show("Circling", circling())
        show("Rhodobacter", _opened("*/tracks/rhodobacter.csv", 50, 0.2))
