from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import sample
from rtgui.processing.inference.published.equations import least_squares
from rtgui.processing.inference.published.estimator import fit_published, published_by_direction
from rtgui.processing.inference.results import CURVES
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.simulator import Modulation, Scenario, simulate_tracks
from tests.samples import UNFILTERED, sample_of, simulated_sample, with_true_motion

QUICK = UNFILTERED.changed("inference", resamples=30)
SPEED_SIDE = PARAMETER_NAMES[:5]


def fitted(*samples):
    return fit_published(samples, QUICK, with_curves=False)


@pytest.fixture(scope="module")
def paper_points():
    return simulate_tracks(Parameters(), Scenario())


@pytest.mark.parametrize(
    ("truth", "fps"),
    [(Parameters(), 20), (Parameters(tumble_rate=2, relaxation_rate=7, jump_height=0.6), 50)],
)
def test_the_speed_fit_is_right_on_the_simulators_own_speeds(truth, fps):
    points = simulate_tracks(truth, Scenario(fps=fps, tracks=1500))
    found = fitted(with_true_motion(points, fps)).parameters
    for name in SPEED_SIDE:
        assert found[name].error < 0.08 * getattr(truth, name)
        assert found[name].value == pytest.approx(getattr(truth, name), abs=3 * found[name].error)


def test_it_has_its_known_bias_on_measured_positions():
    fit = fit_published([simulated_sample(tracks=3000)], QUICK)
    known = {
        "tumble_rate": 1.0,
        "jump_height": 0.7,
        "run_diffusivity": 0.083,
        "tumble_diffusivity": 1.44,
    }
    assert {name: fit.parameters[name].value for name in known} == pytest.approx(known, rel=0.2)
    assert fit.parameters["tumble_rate_angle"].value is None
    assert [notice.code for notice in fit.notices] == ["negative_rate"]
    assert fit.curves.keys() == CURVES.keys()
    speeds = fit.curves["speed_histogram"]
    assert speeds.model == pytest.approx(speeds.data, abs=0.02)


def test_a_fit_on_a_bound_is_undetermined():
    fit = fitted(simulated_sample(speed_spread=0.4))
    assert [fit.parameters[name].value for name in (*SPEED_SIDE, "run_time")] == [None] * 6
    assert "on_bound" in [notice.code for notice in fit.notices]


@pytest.mark.parametrize(("seed", "noise"), [(0, 0.05), (1, 0.15), (2, 0.05), (3, 0.15)])
def test_a_smooth_swimmer_has_no_tumble_rate(seed, noise):
    fit = fitted(simulated_sample(Parameters(tumble_rate=0), seed=seed, position_noise_um=noise))
    for name in ("tumble_rate", "tumble_rate_angle", "tumble_time", "mean_tumble_angle"):
        assert fit.parameters[name].value is None
    assert any("Tumble rate λ," in notice.message for notice in fit.notices)


def test_gaps_and_a_few_wrong_links_change_little(paper_points):
    clean = fitted(sample_of(paper_points)).parameters
    leaps = paper_points.assign(x_um=paper_points["x_um"] + 4 * (paper_points.index // 3000))
    gappy = paper_points[np.random.default_rng(0).random(len(paper_points)) > 0.02]
    for points in (leaps, gappy):
        found = fitted(sample_of(points)).parameters
        for name in SPEED_SIDE:
            assert found[name].value == pytest.approx(clean[name].value, rel=0.12)


def test_recordings_with_different_frame_rates_pool():
    samples = [
        with_true_motion(simulate_tracks(Parameters(), Scenario(fps=fps), seed=fps), fps)
        for fps in (20, 60)
    ]
    found = fitted(*samples).parameters
    assert found["relaxation_rate"].value == pytest.approx(4.41, rel=0.08)
    assert found["run_diffusivity"].value == pytest.approx(0.09, rel=0.1)


def test_conditioning_finds_a_tumble_rate_bias():
    response = Modulation(gradient_deg=130, tumble_rate=0.4)
    settings = QUICK.changed("conditions", sectors=5)
    fit = published_by_direction([simulated_sample(modulation=response, tracks=3000)], settings)
    assert [sector.angle_deg for sector in fit.sectors] == [0, 72, 144, 216, 288]
    bias = fit.down_over_up["tumble_bias"]
    assert bias.value == pytest.approx(1.4 / 0.6, abs=3 * bias.error)
    assert bias.p_value < 0.001
    assert fit.down_over_up["swimming_speed"].value == pytest.approx(1, abs=0.04)


def test_the_solver_keeps_problems_apart_and_within_bounds():
    targets = np.array([[0.3], [7.0], [np.nan]])
    found = least_squares(
        lambda x, problem: x - targets[problem], np.full((1, 3, 1), 0.5), np.zeros(1), np.ones(1)
    )
    assert found[:, 0] == pytest.approx([0.3, 1, np.nan], nan_ok=True)


def test_real_e_coli_differ_too_much_in_speed(real_data):
    samples = [
        sample(replace(r, calibration=r.calibration.overridden(20, 0.656, "known")), Settings())
        for path in sorted((real_data / "ecoli-tracks").glob("*.csv"))
        for r in open_recordings(path)
    ]
    fit = fitted(*samples)
    assert fit.parameters["tumble_rate"].value is None
    assert fit.notices
    assert 0.03 < fit.parameters["run_diffusivity"].value < 0.2
