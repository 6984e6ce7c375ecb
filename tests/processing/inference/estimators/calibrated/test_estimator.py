from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.core.progress import Cancelled
from rtgui.processing.inference.estimators.calibrated import estimator
from rtgui.processing.inference.results import CURVES, Fit
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import DERIVED, PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.simulator import Modulation, Scenario, simulate_tracks
from tests.samples import sample_of, simulated_sample, surveyed

SETTINGS = Settings()


def calibrate(samples, *more):
    return estimator.calibrate(surveyed(*samples), *more)


def codes(fit):
    return {notice.code for notice in fit.notices}


def assert_near_truth(found, truth, names=PARAMETER_NAMES):
    for name in names:
        assert abs(found[name].value - getattr(truth, name)) < 3.5 * found[name].error, name


@pytest.fixture(scope="module")
def points():
    return simulate_tracks(Parameters(), Scenario(tracks=400, speed_spread=0.15), seed=5)


@pytest.fixture(scope="module")
def fitted(points):
    sample, steps = sample_of(points), []
    return sample, calibrate([sample], SETTINGS, steps.append), steps


def test_it_finds_the_truth_the_noise_and_the_spread(fitted):
    fit = fitted[1].fit
    assert_near_truth(fit.parameters, Parameters())
    assert fit.parameters["tumble_rate"].error < 0.07
    assert fit.parameters["position_noise"].value == pytest.approx(0.05, rel=0.05)
    assert fit.parameters["speed_spread"].value == pytest.approx(0.15, rel=0.2)
    assert all(fit.parameters[name].error > 0 for name in DERIVED)
    assert not fit.notices


def test_the_models_curves_follow_the_data(fitted):
    curves = fitted[1].fit.curves
    assert curves.keys() == CURVES.keys()
    for name in CURVES.keys() - {"tumble_angles"}:
        data, model = np.array([curves[name].data, curves[name].model])
        assert np.abs(data - model).mean() < 0.04 * data.max(), name


def test_curves_are_shown_before_the_errors(fitted):
    first = next(step.partial for step in fitted[2] if isinstance(step.partial, Fit))
    assert first.curves["speed_histogram"].model
    assert first.parameters["tumble_rate"].error is None


def test_the_number_of_threads_changes_nothing(fitted, monkeypatch):
    monkeypatch.setattr("rtgui.processing.core.threads.thread_count", lambda: 5)
    assert calibrate([fitted[0]], SETTINGS).fit == fitted[1].fit


def test_a_wrong_pixel_size_changes_only_the_lengths(points, fitted):
    scaled = points.assign(x_um=points["x_um"] * 8, y_um=points["y_um"] * 8)
    found = calibrate([sample_of(scaled)], SETTINGS).fit.parameters
    for name, factor in {"tumble_rate": 1, "tumble_diffusivity": 1, "swimming_speed": 8}.items():
        own = fitted[1].fit.parameters[name]
        assert found[name].value / factor == pytest.approx(own.value, abs=own.error)


def test_gaps_are_not_taken_for_steps(points):
    seen = points[np.random.default_rng(0).random(len(points)) > 0.1]
    assert_near_truth(calibrate([sample_of(seen)], SETTINGS).fit.parameters, Parameters())


def test_filtered_recordings_of_different_frame_rates_pool():
    observed = {"tracks": 250, "mean_track_s": 3.1, "position_noise_um": 0.1}
    samples = [
        simulated_sample(None, None, fps, SETTINGS, fps=fps, **observed) for fps in (10, 100)
    ]
    fit = calibrate(samples, SETTINGS).fit
    assert_near_truth(fit.parameters, Parameters())
    assert fit.parameters["position_noise"].value == pytest.approx(0.1, rel=0.1)


def test_a_smooth_swimmer_has_no_tumbles_to_describe():
    truth = Parameters(tumble_rate=0)
    fit = calibrate([simulated_sample(truth, tracks=300)], SETTINGS).fit
    assert codes(fit) == {"smooth_swimmer"}
    assert fit.parameters["tumble_rate"].value < 0.02
    for name in "relaxation_rate", "jump_height", "tumble_diffusivity", "tumble_time", "run_time":
        assert fit.parameters[name].value is None
    assert_near_truth(fit.parameters, truth, ["swimming_speed", "run_diffusivity"])


def test_a_slow_camera_is_pointed_out():
    fit = calibrate([simulated_sample(fps=4, tracks=200, mean_track_s=6)], SETTINGS).fit
    assert "low_frame_rate" in codes(fit)


def test_outlying_positions_are_fitted_instead_of_taken_for_tumbles(points):
    random = np.random.default_rng(1)
    stray = (random.random(len(points)) < 0.03) * random.normal(0, 0.8, (2, len(points)))
    spoiled = points.assign(x_um=points["x_um"] + stray[0], y_um=points["y_um"] + stray[1])
    fit = calibrate([sample_of(spoiled)], SETTINGS).fit
    assert codes(fit) == {"extended_model"}
    assert fit.parameters["outliers"].value == pytest.approx(0.8, rel=0.2)
    assert_near_truth(fit.parameters, Parameters())
    assert all(estimate.error > 1e-6 for estimate in fit.parameters.values())


def test_a_rods_noise_along_its_axis_is_no_misfit(points):
    along = np.random.default_rng(2).normal(0, 0.08, len(points))
    heading = points["true_heading_rad"]
    x, y = points["x_um"] + along * np.cos(heading), points["y_um"] + along * np.sin(heading)
    fit = calibrate([sample_of(points.assign(x_um=x, y_um=y))], SETTINGS).fit
    assert not fit.notices
    assert_near_truth(fit.parameters, Parameters())


def test_a_shutter_that_stays_open_is_allowed_for():
    fine = simulate_tracks(Parameters(), Scenario(fps=100, tracks=1500, position_noise_um=0.15))
    frames = fine.assign(frame=fine["frame"] // 10).groupby(["track", "frame"])
    blurred = frames[["x_um", "y_um", "area_um2"]].mean()[frames.size() == 10].reset_index()
    found = calibrate([sample_of(blurred, 10)], SETTINGS).fit.parameters
    assert found["motion_blur"].value > 0.8
    assert_near_truth(found, Parameters())


def test_tracks_without_two_frames_in_a_row_give_no_numbers(points):
    sample = sample_of(points)
    lone = replace(sample, points=sample.points.groupby("track").head(1))
    calibrated = estimator.calibrate([lone], SETTINGS)
    assert codes(calibrated.fit) == {"too_little_data"}
    assert all(estimate.value is None for estimate in calibrated.fit.parameters.values())
    assert not calibrated.twin_tracks([lone], 10, np.random.default_rng(0))


def test_a_modulation_shows_in_its_own_parameter_alone():
    response = Modulation(gradient_deg=120, tumble_rate=0.5)
    samples = surveyed(simulated_sample(None, response, tracks=1200))
    found = calibrate(samples, SETTINGS).by_direction(samples)
    rate = found.down_over_up["tumble_rate"]
    assert abs(rate.value - 3) < 3 * rate.error
    assert rate.p_value < 1e-4
    assert all(found.down_over_up[name].p_value > 0.005 for name in PARAMETER_NAMES[1:])
    assert [sector.angle_deg for sector in found.sectors] == list(range(0, 360, 45))


def test_one_long_track_has_parameters_of_its_own(fitted):
    truth = Parameters(tumble_rate=1.5, swimming_speed=27)
    long = simulate_tracks(truth, Scenario(tracks=8, mean_track_s=120), seed=1)
    sample = sample_of(long).only([long["track"].mode()[0]])
    [found] = fitted[1].single_tracks(surveyed(sample))
    assert_near_truth(found, truth, ["tumble_rate", "relaxation_rate", "swimming_speed"])


def test_it_can_be_cancelled_midway(fitted):
    def cancel(step):
        if step.fraction > 0.2:
            raise Cancelled

    with pytest.raises(Cancelled):
        calibrate([fitted[0]], SETTINGS, cancel)
