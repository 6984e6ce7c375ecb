"""The paper's model, against the fine-step simulator that training never saw."""

from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.inference.calibrated import networks
from rtgui.processing.inference.calibrated.estimator import Measured
from rtgui.processing.inference.calibrated.statistics import Motion, end_sums, statistics
from rtgui.processing.inference.results import CURVES
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import DERIVED, PARAMETER_NAMES, Parameters
from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks
from rtgui.processing.tracks.grid import Grid
from rtgui.processing.tracks.table import point_table
from tests.samples import calibrated, fit_of, reading_of, sample_of, simulated_sample

SETTINGS = Settings()
# Only the focus ends these tracks.
SLAB = {"chamber": "deep", "depth_of_field_um": 12, "mean_track_s": 60}


def codes(fit):
    return {notice.code for notice in fit.notices}


def assert_near_truth(found, truth, names=PARAMETER_NAMES):
    for name in names:
        assert abs(found[name].value - getattr(truth, name)) < 3.5 * found[name].error, name


@pytest.fixture(scope="module")
def points():
    return simulate_tracks(Parameters(), Scenario(tracks=400, speed_spread=0.15), seed=5)


@pytest.fixture(scope="module")
def fit(points):
    return fit_of(sample_of(points))


def test_the_statistics_are_those_that_the_weights_were_trained_on():
    """If this fails, run `python -m training`."""
    probe = {k[6:]: each for k, each in np.load(networks.WEIGHTS).items() if k.startswith("probe.")}
    grid = Grid(0.05, 1, *(probe[key] for key in ("bounds", "place", "seen", "ends")))
    motion = Motion.of(grid)
    sums = motion.sums(np.array([0, motion.nodes]))
    found, _ = statistics(np.hstack([sums, end_sums(grid, motion.step, np.array([0, len(grid)]))]))
    assert found == pytest.approx(probe["statistics"], rel=1e-3, abs=1e-5)
    assert motion.around(0, 100) == pytest.approx(probe["around"], abs=0.01)
    assert len(networks.weights()["reader.last.bias"]) == networks.CHAMBER.stop


def test_it_finds_the_truth_the_noise_and_the_spread(fit):
    assert_near_truth(fit.parameters, Parameters())
    assert fit.parameters["tumble_rate"].error < 0.07
    assert fit.parameters["position_noise"].value == pytest.approx(0.05, rel=0.05)
    assert fit.parameters["speed_spread"].value == pytest.approx(0.15, rel=0.2)
    assert all(fit.parameters[name].error > 0 for name in DERIVED)
    share = fit.parameters["turning_share"]
    assert abs(share.value - 0.83 / (0.83 + 4.41)) < 3 * share.error
    assert not fit.notices


def test_the_models_curves_follow_the_data(points):
    curves = reading_of(sample_of(points)).illustrated_fit().curves
    assert curves.keys() == CURVES.keys()
    for name in CURVES.keys() - {"tumble_angles"}:
        data, model = np.array([curves[name].data, curves[name].model])
        assert np.abs(data - model).mean() < 0.04 * data.max(), name


def test_neither_the_tracks_numbers_nor_a_turn_or_mirror_of_the_picture_change_a_value(points, fit):
    numbers = np.random.default_rng(0).permutation(400)[points["track"]]
    for x, y in (-points["y_um"], points["x_um"]), (points["y_um"], points["x_um"]):
        found = fit_of(sample_of(point_table(numbers, points["frame"], x, y))).parameters
        assert found.keys() == fit.parameters.keys()
        for name, own in fit.parameters.items():
            assert (found[name].value, found[name].error) == pytest.approx(
                (own.value, own.error), rel=1e-3
            )


def test_a_wrong_pixel_size_changes_only_the_lengths(points, fit):
    scaled = points.assign(x_um=points["x_um"] * 8, y_um=points["y_um"] * 8)
    found = fit_of(sample_of(scaled)).parameters
    for name, factor in {"tumble_rate": 1, "tumble_diffusivity": 1, "swimming_speed": 8}.items():
        assert found[name].value / factor == pytest.approx(fit.parameters[name].value, rel=0.005)


def test_the_speed_of_a_few_cells_is_no_surer_than_their_spread_allows():
    found = fit_of(simulated_sample(tracks=6, mean_track_s=40, speed_spread=0.25)).parameters
    speed = found["swimming_speed"]
    assert speed.error / speed.value > found["speed_spread"].value / np.sqrt(5) > 0.02


def test_gaps_are_not_taken_for_steps(points):
    seen = points[np.random.default_rng(0).random(len(points)) > 0.1]
    assert_near_truth(fit_of(sample_of(seen)).parameters, Parameters())


def test_filtered_recordings_of_different_frame_rates_pool():
    observed = {"tracks": 250, "mean_track_s": 3.1, "position_noise_um": 0.1}
    samples = [
        simulated_sample(None, None, fps, SETTINGS, fps=fps, **observed) for fps in (10, 100)
    ]
    fit = fit_of(*samples)
    assert_near_truth(fit.parameters, Parameters())
    assert fit.parameters["position_noise"].value == pytest.approx(0.1, rel=0.1)


def test_a_smooth_swimmer_has_no_tumbles_to_describe():
    truth = Parameters(tumble_rate=0)
    fit = fit_of(simulated_sample(truth, tracks=300))
    assert codes(fit) == {"smooth_swimmer"}
    assert fit.parameters["tumble_rate"].value < 0.02
    for name in "relaxation_rate", "jump_height", "tumble_diffusivity", "tumble_time", "run_time":
        assert fit.parameters[name].value is None
    assert_near_truth(fit.parameters, truth, ["swimming_speed", "run_diffusivity"])


def test_outlying_positions_are_not_taken_for_tumbles(points):
    random = np.random.default_rng(1)
    stray = (random.random(len(points)) < 0.03) * random.normal(0, 0.8, (2, len(points)))
    spoiled = points.assign(x_um=points["x_um"] + stray[0], y_um=points["y_um"] + stray[1])
    fit = fit_of(sample_of(spoiled))
    assert not fit.notices
    assert fit.parameters["outliers"].value == pytest.approx(0.8, rel=0.2)
    assert_near_truth(fit.parameters, Parameters())
    assert all(estimate.error > 1e-6 for estimate in fit.parameters.values())


def test_a_rods_noise_along_its_axis_is_no_misfit(points):
    along = np.random.default_rng(2).normal(0, 0.08, len(points))
    heading = points["true_heading_rad"]
    x, y = points["x_um"] + along * np.cos(heading), points["y_um"] + along * np.sin(heading)
    fit = fit_of(sample_of(points.assign(x_um=x, y_um=y)))
    assert not fit.notices
    assert_near_truth(fit.parameters, Parameters())


def test_a_shutter_that_stays_open_is_allowed_for():
    fine = simulate_tracks(Parameters(), Scenario(fps=100, tracks=1500, position_noise_um=0.15))
    frames = fine.assign(frame=fine["frame"] // 10).groupby(["track", "frame"])
    blurred = frames[["x_um", "y_um", "area_um2"]].mean()[frames.size() == 10].reset_index()
    found = fit_of(sample_of(blurred, 10)).parameters
    assert_near_truth(found, Parameters())


def test_tracks_without_two_frames_in_a_row_cannot_be_measured(points):
    sample = sample_of(points)
    assert Measured.of(replace(sample, points=sample.points.groupby("track").head(1))) is None


@pytest.mark.parametrize("kind", ["gaussian", "average", "parabola"])
def test_smoothing_is_recognised_and_allowed_for(kind):
    found = fit_of(simulated_sample(smoothing_s=0.07, smoothing_filter=kind))
    assert "smoothed_tracks" in codes(found)
    assert_near_truth(found.parameters, Parameters(), ["tumble_rate", "swimming_speed"])


def chambers_of(*samples):
    _, chambers, notices = calibrated(*samples)
    return [(each.kind, each.sure) for each in chambers.values()], [n.code for n in notices]


@pytest.mark.parametrize("species", SPECIES)
def test_the_chamber_is_found(species):
    thin, deep = (simulated_sample(SPECIES[species], fps=30, **seen) for seen in ({}, SLAB))
    assert chambers_of(thin, deep)[0] == [("thin", True), ("deep", True)]


def test_a_recording_too_small_to_tell_its_chamber_follows_the_others():
    few, many = (simulated_sample(tracks=count, **SLAB) for count in (6, 700))
    assert chambers_of(few, many)[0] == [("deep", True)] * 2


def test_the_users_chamber_stands_but_is_questioned():
    found = chambers_of(replace(simulated_sample(**SLAB), chamber="thin"))
    assert found == ([("thin", True)], ["other_chamber"])


@pytest.mark.parametrize("field", ["narrow", "round"])
def test_the_border_of_the_field_is_no_edge_of_the_focus(field):
    points = simulate_tracks(Parameters(), Scenario(tracks=1500, mean_track_s=12))
    x, y = points["x_um"] % 200, points["y_um"] % 200
    inside = (x < 90) & (y < 150) if field == "narrow" else np.hypot(x - 100, y - 100) < 70
    track = (points["track"].diff().ne(0) | inside.ne(inside.shift())).cumsum()
    seen = point_table(*(each[inside] for each in (track, points["frame"], x, y)))
    found = fit_of(sample_of(seen, settings=SETTINGS))
    assert found.model.chamber == "thin"
    assert found.parameters["swimming_speed"].value == pytest.approx(20.8, rel=0.02)
