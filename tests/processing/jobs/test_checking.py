"""The verdict on rendered movies that each have one fault, on tables, and on real movies."""

import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.experiment import quality
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.quality import flaw_notices
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.experiment.storage import load_experiment, save_experiment
from rtgui.processing.inference.results import Estimate, Fit
from rtgui.processing.jobs import checking
from rtgui.processing.jobs.analysis import analyse
from rtgui.processing.jobs.checking import check
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.settings import Settings
from tests.experiments import table_recording
from tests.processing.tracking.rendered import render

SETTINGS = Settings()


def opened(path, fps=20, pixel_size=0.5):
    calibration = Calibration().overridden(fps, pixel_size, "a test")
    return replace(open_recordings(path)[0], calibration=calibration)


def filmed(folder, camera=None, **options):
    path = folder / "cells.tif"
    scenario, _ = render(path, **{"width": 288, "height": 224, "frames": 90, "cells": 30} | options)
    if camera:
        frames = camera(tifffile.imread(path).astype(np.float32))
        tifffile.imwrite(path, frames, photometric="minisblack")
    return opened(path, scenario.fps, scenario.pixel_size_um)


def grey(frames, top=255):
    return frames.round().clip(0, top).astype(np.min_scalar_type(top))


def noisy(frames, noise):
    return grey(frames + np.random.default_rng(0).normal(0, noise, frames.shape))


def blurred(sigma):
    return {
        "camera": lambda frames: noisy(gaussian_filter(frames, (0, sigma, sigma)), 2),
        "noise": 0,
    }


def masked(frames):
    frames[:, :, :90] = 255
    return grey(frames)


FAULTS = {
    "overexposed": ("exposure", {"camera": lambda frames: grey(2.8 * frames)}),
    "overexposed at 12 bit": ("exposure", {"camera": lambda frames: grey(45 * frames, 4095)}),
    "nothing but white": ("exposure", {"camera": lambda frames: grey(20 * frames)}),
    "glaring cells": (
        "exposure",
        {"camera": lambda frames: grey(9 * (frames - 95)), "polarity": "bright", "shading": 0},
    ),
    "dark": ("exposure", {"camera": lambda frames: noisy(0.03 * frames, 0.7)}),
    "blurred": ("focus", blurred(3)),
    "blurred beyond sight": ("focus", blurred(9)),
    "4 fps": ("frame_rate", {"fps": 4}),
    "fast cells": ("frame_rate", {"motion": {"speed": 110}}),
    "crowded": ("density", {"cells": 600, "frames": 50}),
    "crowded and deep": ("density", {"cells": 300, "frames": 50, "deep": True}),
    "swarming": ("density", {"cells": 2200, "frames": 40}),
    "short": ("amount", {"frames": 30, "cells": 60}),
    "few cells": ("amount", {"cells": 3}),
    "stuck cells": ("amount", {"cells": 0, "stuck_cells": 20}),
}
CLEAN = {
    "thin": {},
    "deep": {"deep": True},
    "deep and bright": {"deep": True, "polarity": "bright"},
    "fat and sharp": {"optics": "ideal"},
    "coarse pixels": {"pixel_size_um": 1.2},
    "white mask": {"camera": masked, "cells": 40},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_movie_is_to_be_recorded_again_for_its_true_cause(tmp_path, fault):
    cause, options = FAULTS[fault]
    found = check(filmed(tmp_path, **options), SETTINGS)
    assert (found.verdict, found.flaws) == ("record_again", [cause])
    assert ("Dilute" in found.advice) == (cause == "density")


@pytest.mark.parametrize("kind", CLEAN)
def test_a_clean_movie_only_wants_more_of_the_same(tmp_path, kind):
    found = check(filmed(tmp_path, **CLEAN[kind]), SETTINGS)
    assert (found.verdict, found.flaws) == ("usable", ["amount"])
    assert all(aspect.grade for aspect in found.aspects.values())
    assert found.more_seconds > 0


def test_an_excerpt_foresees_the_amount_of_the_whole_movie(tmp_path, monkeypatch):
    monkeypatch.setattr(checking, "_MOST_FRAMES", 70)
    recording = filmed(tmp_path, frames=260)
    tracked = replace(recording, tracking=track_recording(recording, SETTINGS))
    early, late = (check(each, SETTINGS).aspects["amount"] for each in (recording, tracked))
    assert early.finding.startswith("About")
    assert early.measure == pytest.approx(late.measure, rel=0.25)


def test_exposure_is_judged_before_there_is_a_calibration(tmp_path):
    recording = filmed(tmp_path, camera=lambda frames: grey(2.8 * frames))
    found = check(replace(recording, calibration=Calibration()), SETTINGS)
    assert found.flaws == ["exposure"]
    assert found.aspects["frame_rate"].grade is None


def test_the_verdict_travels_with_the_results_and_the_saved_tracks(tmp_path):
    recording = filmed(tmp_path, camera=lambda frames: grey(2.8 * frames))
    experiment = Experiment((replace(recording, tracking=track_recording(recording, SETTINGS)),))
    save_experiment(experiment, tmp_path / "saved.rtexp")
    analysis = analyse(load_experiment(tmp_path / "saved.rtexp"))
    results = analysis.under({recording.id: "renamed"}).results
    assert results.qualities[0].name == "renamed"
    assert [each.headline for each in results.qualities] == ["Record again: exposure"]
    assert (results.notices[0].code, results.notices[0].severity) == ("poor_exposure", "problem")


def test_a_table_is_judged_only_by_what_it_shows():
    found = check(table_recording(tracks=60), SETTINGS)
    unknown = {key for key, aspect in found.aspects.items() if aspect.grade is None}
    assert unknown == {"focus", "exposure", "density"}


def test_more_track_leaves_less_to_record():
    few, ample = (check(table_recording(tracks=count), SETTINGS) for count in (25, 1200))
    assert (few.verdict, ample.verdict) == ("usable", "good")
    assert few.more_seconds > ample.more_seconds == 0


def test_more_track_is_not_asked_for_against_an_error_that_samples_share(monkeypatch):
    def judged(own):
        rate = Estimate.of(1, math.hypot(0.3, own), 0.3)
        fitted = SimpleNamespace(values={"tumble_rate": rate}, fit=Fit(parameters={}))
        monkeypatch.setattr(quality, "_fitted", lambda *_: fitted)
        return check(table_recording(tracks=200), SETTINGS)

    ample, scarce = judged(0.05), judged(0.2)
    assert (ample.verdict, ample.more_seconds) == ("good", 0)
    assert "±30%, and to ±5% for comparing" in ample.aspects["amount"].finding
    assert scarce.advice.startswith("To compare samples at ±10%")
    assert re.search(r"or [34] more fields", scarce.advice)  # four times the track in all


def test_a_slow_camera_is_pointed_out():
    slow = replace(table_recording(), calibration=Calibration().overridden(4, 1, "a test"))
    assert [(n.code, n.severity) for n in flaw_notices([slow])] == [("low_frame_rate", "problem")]


def test_steps_as_long_as_the_spacing_are_pointed_out(tmp_path):
    recording = filmed(tmp_path, cells=150, frames=50, motion={"speed": 48})
    tracked = replace(recording, tracking=track_recording(recording, SETTINGS))
    assert any("jump between" in notice.message for notice in flaw_notices([tracked]))


def test_real_swimmers_are_usable(real_data):
    found = check(opened(real_data / "swimmers-movie/frames", 26.87, 0.4545), SETTINGS)
    assert (found.verdict, found.flaws) == ("usable", ["amount"])
