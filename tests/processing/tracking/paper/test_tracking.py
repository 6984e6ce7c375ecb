"""From frames to tracks, and what the user is told when that cannot work."""

import threading

import numpy as np
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Cancelled
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.synthetic_movie import MovieScenario, write_movie
from tests.mishaps import cancel_at
from tests.processing.tracking.scenes import (
    FRAMES,
    SHAPE,
    assert_follows_the_lanes,
    filmed,
    find,
    lit,
    neighbours,
    spots,
)

PAPER = Settings().changed("segmentation", recipe="paper")
ANY_SPECK = {"threshold_method": "manual", "erosion_radius_um": 0, "noise_filter": "erosion"}


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"fps": 10, "pixel_size_um": 1.1, "polarity": "bright", "shape": "blob"},
        {"fps": 60, "pixel_size_um": 0.325, "cells": 8, "depth": "16-bit"},
        {"contrast": 0.06},
    ],
    ids=str,
)
def test_a_simulated_movie_gives_its_true_tracks(tmp_path, scenario):
    scenario = MovieScenario(width=400, height=300, frames=80, cells=20, optics="ideal").changed(
        **scenario
    )
    truth = write_movie(tmp_path / "cells.tif", Parameters(), scenario)
    (recording,) = open_recordings(tmp_path / "cells.tif")
    fractions = []
    points = track_recording(recording, PAPER, lambda step: fractions.append(step.fraction)).points

    distances, rows = neighbours(points, truth)
    near = distances < 1
    linked = (np.diff(points["track"]) == 0) & near[1:] & near[:-1]
    assert np.mean(neighbours(truth, points)[0] < 1) > 0.93
    # At the edge lie parts of cells whose centres, and so whose true tracks, are out of view.
    view = np.array([scenario.width, scenario.height]) * scenario.pixel_size_um
    inner = (np.abs(points[["x_um", "y_um"]] - view / 2) < view / 2 - 1.5).all(axis=1)
    assert near[inner].mean() > 0.97
    assert np.median(distances) < 0.2
    assert np.mean(np.diff(truth["track"].to_numpy()[rows])[linked] == 0) > 0.995
    assert fractions == sorted(fractions)


def test_in_a_crowd_single_cells_are_found_and_not_just_overlaps(tmp_path):
    scenario = MovieScenario(width=320, height=240, frames=40, cells=250, optics="ideal")
    truth = write_movie(tmp_path / "cells.tif", Parameters(), scenario)
    tracking = track_recording(open_recordings(tmp_path / "cells.tif")[0], PAPER)
    assert np.mean(neighbours(truth, tracking.points)[0] < 1) > 0.6
    assert "cells_touch" in {notice.code for notice in tracking.notices}


def test_a_dropped_frame_stays_a_gap():
    stored = np.delete(np.arange(FRAMES), [10, 20, 21])
    found = find(filmed(lit(spots()))[stored], frame_numbers=stored)
    assert not found.codes
    assert_follows_the_lanes(found, without_frames=[10, 20, 21])


def test_a_hundred_thousand_specks_are_refused_after_a_few_frames():
    frames = np.random.default_rng(0).integers(0, 256, (30, 1200, 1200), np.uint8)
    steps = []
    with pytest.raises(InputError, match=r"cells\.tif: .* 1\d\d,\d{3} objects in frame 4,.* raise"):
        find(frames, progress=steps.append, manual_threshold=90, **ANY_SPECK)
    assert steps[-1].fraction < 0.2


def test_one_frame_of_specks_is_only_a_gap():
    frames = np.pad(filmed(lit(spots())), ((0, 0), (0, 300), (0, 300)), constant_values=800)
    frames[9, ::2, ::2] -= 200
    found = find(frames, polarity="dark", manual_threshold=70, **ANY_SPECK)
    assert found.codes == {"crowded_frames"}
    assert_follows_the_lanes(found, without_frames=[9])


@pytest.mark.parametrize(
    "frames",
    [
        filmed(lit(0 * spots())),
        filmed(lit(spots()))[:1],
        filmed(lit(spots()))[:, :1, :1].copy(),
        np.zeros((5, *SHAPE), np.uint8),
    ],
    ids=["noise", "one frame", "one pixel", "blank"],
)
def test_a_movie_without_swimmers_gives_no_tracks_and_says_so(frames):
    found = find(frames)
    assert found.points.empty
    assert "no_cells" in found.codes


@pytest.mark.parametrize("gate", [{"max_area_um2": 1.0}, {"min_area_um2": 15.0}], ids=str)
def test_cells_outside_the_area_gate_are_reported(gate):
    found = find(filmed(lit(spots())), **gate)
    assert found.points.empty
    assert "area_gate" in found.codes


@pytest.mark.parametrize("stage", ["Averaging", "Choosing", "Finding"])
def test_cancelling_leaves_no_thread(stage):
    before = set(threading.enumerate())
    with pytest.raises(Cancelled):
        find(filmed(lit(spots())), progress=cancel_at(stage, 3))
    assert set(threading.enumerate()) <= before
