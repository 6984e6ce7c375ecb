"""Recordings and samples made of a table of points, as the application would make them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.experiment.review import sample
from rtgui.processing.experiment.state import Recording, Source
from rtgui.processing.inference.calibrated.estimator import Measured, calibrate, find_chambers
from rtgui.processing.inference.calibrated.reading import Reading
from rtgui.processing.inference.setup import survey
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Scenario, simulate_tracks
from rtgui.processing.tracks.table import point_table
from rtgui.processing.tracks.tracked import Tracking

UNFILTERED = Settings().changed("filters", enabled=False)


def points_of(*paths):
    """A table of points with a track for each sequence of positions x + iy, from frame 0."""
    lengths = [len(path) for path in paths]
    track = np.repeat(np.arange(len(paths)), lengths)
    frame = np.concatenate([[], *(np.arange(length) for length in lengths)])
    position = np.concatenate([[], *paths])
    return point_table(track, frame, position.real, position.imag)


def recording_of(points, fps=20.0, pixel_size=1.0, **fields):
    return Recording(
        name=fields.pop("name", "cells"),
        source=Source(kind="table", path=Path("cells.csv")),
        calibration=Calibration().overridden(fps, pixel_size, "a test"),
        tracking=Tracking(points.reset_index(drop=True), 1.0),
        **fields,
    )


def sample_of(points, fps=20.0, settings=UNFILTERED, **fields):
    return sample(recording_of(points, fps, **fields), settings)


def simulated_sample(parameters=None, modulation=None, seed=0, settings=UNFILTERED, **scenario):
    observed = Scenario(**scenario)
    points = simulate_tracks(parameters or Parameters(), observed, modulation, seed)
    gradient = modulation.gradient_deg if modulation else None
    return sample_of(points, observed.fps, settings, gradient_deg=gradient)


def calibrated(*samples, pattern="auto"):
    """The fit of the calibrated estimator, the recordings' chambers, and its notices on those."""
    measured = [Measured.of(sample) for sample in survey(samples)[0]]
    chambers, notices = find_chambers(measured, None if pattern == "auto" else pattern)
    return calibrate(chambers, pattern), chambers, notices


def fit_of(*samples, pattern="auto"):
    return calibrated(*samples, pattern=pattern)[0].fit


def reading_of(*samples):
    """Its `marks` are by the samples as they were surveyed, in the same order."""
    return Reading.of(*calibrated(*samples)[:2], UNFILTERED)


def with_true_motion(points, fps=20.0, **fields):
    """A sample of simulated points that has the simulator's own speeds and headings."""
    seen = sample_of(points, fps, **fields)
    truth = {name: points[f"true_{name}"] for name in ("speed_um_s", "heading_rad")}
    return replace(seen, points=points.assign(**truth, swimming=1.0, stuck=False))
