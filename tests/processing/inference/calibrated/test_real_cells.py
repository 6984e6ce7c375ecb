"""Chambers and ways of swimming beyond the paper's, against the fine-step simulator."""

import numpy as np
import pandas as pd
import pytest

from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks, true_values
from tests.samples import fit_of, points_of, reading_of, sample_of, simulated_sample

QUOTED = "tumble_rate", "relaxation_rate", "swimming_speed", "mean_tumble_angle"


def fitted(swimmer, pattern="auto", **observed):
    scenario = Scenario(**{"tracks": 450} | observed)
    sample = sample_of(simulate_tracks(swimmer, scenario, seed=3), scenario.fps)
    return fit_of(sample, pattern=pattern), true_values(swimmer, scenario)


def assert_near(fit, truth, *names):
    for name in (*QUOTED, *names):
        found = fit.parameters[name]
        assert abs(found.value - truth[name]) < 3.5 * found.error < 0.6 * abs(truth[name]), name


def codes(fit):
    return {notice.code for notice in fit.notices}


def test_a_deep_chamber_in_a_flow():
    observed = {"chamber": "deep", "depth_of_field_um": 12, "flow_x": 7, "tracks": 1000}
    fit, truth = fitted(SPECIES["paper"], **observed)
    assert (fit.model.pattern, fit.model.chamber) == ("tumble", "deep")
    assert_near(fit, truth, "tumble_diffusivity", "run_diffusivity", "flow_x")
    assert fit.parameters["depth_of_field"].value == pytest.approx(12, rel=0.3)


def test_a_focus_so_deep_that_it_ends_no_track_shows_in_the_fit():
    fit, truth = fitted(SPECIES["paper"], chamber="deep", depth_of_field_um=300)
    assert fit.model.chamber == "deep"
    assert_near(fit, truth)


def test_circling_is_no_rotational_diffusion():
    fit, truth = fitted(SPECIES["paper"].changed(circling_rate=-0.7, circling_spread=0.3))
    assert_near(fit, truth, "circling_rate", "run_diffusivity", "tumble_diffusivity")


def test_tight_circles_are_no_tumbles():
    assert_near(*fitted(SPECIES["paper"].changed(circling_rate=2.2)), "circling_rate")


def test_gradual_tumbles_tracked_in_space_keep_the_papers_seven():
    fit, truth = fitted(SPECIES["e-coli"].changed(wobble_um=0), chamber="tracked_3d")
    assert (fit.model.pattern, fit.model.chamber) == ("tumble", "tracked_3d")
    assert_near(fit, truth, "jump_height")
    assert fit.parameters["tumble_diffusivity"].value > 0


def test_brief_and_slight_tumbles_count_where_the_angle_grows_with_the_duration():
    cells = SPECIES["e-coli"].changed(duration_shape=1, angle_law="steady", relaxation_rate=5)
    assert_near(*fitted(cells))


def test_reversals_with_two_speeds():
    fit, truth = fitted(SPECIES["p-putida"], fps=30)
    assert fit.model.pattern == "reverse"
    assert_near(fit, truth, "speed_ratio", "reversal_share")
    assert "tumble_diffusivity" not in fit.parameters
    angles = reading_of(simulated_sample(SPECIES["p-putida"], fps=30)).illustrated_fit().turn_angles
    miss = {n: np.abs(np.subtract(c, angles.data)).sum() for n, c in angles.candidates.items()}
    assert min(miss, key=miss.get) == "reverse"


def test_reversals_and_flicks_in_turn():
    fit, truth = fitted(SPECIES["vibrio"], fps=50, tracks=250)
    assert fit.model.pattern == "flick"
    assert_near(fit, truth, "flick_angle", "forward_run_time", "backward_run_time")


@pytest.mark.parametrize(("species", "fps"), [("vibrio", 20), ("p-putida", 12)])
def test_turns_that_last_about_a_frame_have_an_error_that_covers_their_time(species, fps):
    fit, truth = fitted(SPECIES[species], fps=fps, tracks=1500)
    for name in "tumble_time", "turning_share":
        found = fit.parameters[name]
        assert abs(found.value - truth[name]) < 2 * found.error < 0.5 * truth[name], name


def test_stops_are_counted_and_timed():
    fit, truth = fitted(SPECIES["rhodobacter"], tracks=150, mean_track_s=10)
    assert fit.model.pattern == "stop"
    for name in "tumble_rate", "relaxation_rate", "swimming_speed", "turning_share":
        found = fit.parameters[name]
        assert abs(found.value - truth[name]) < 3.5 * found.error < 0.5 * truth[name], name


def test_cells_at_the_glass_are_not_taken_to_swim_in_space():
    observed = {"chamber": "surface", "depth_of_field_um": 7, "mean_track_s": 15}
    fit, truth = fitted(SPECIES["e-coli"].changed(circling_rate=0.6), **observed)
    assert fit.model.chamber == "surface"
    assert_near(fit, truth, "circling_rate")
    assert fit.parameters["swimming_speed"].value == pytest.approx(20.8, rel=0.03)


def test_slow_and_fast_cells_together_keep_their_rate():
    slow, fast = (
        simulate_tracks(
            SPECIES["e-coli"].changed(swimming_speed=speed, speed_fluctuation=speed / 4),
            Scenario(tracks=100, mean_track_s=10),
            seed=speed,
        )
        for speed in (12, 30)
    )
    both = pd.concat([slow, fast.assign(track=fast["track"] + 100)])
    assert fit_of(sample_of(both)).parameters["tumble_rate"].value == pytest.approx(1, rel=0.15)


def test_wrong_links_are_no_reversals():
    fit, _ = fitted(SPECIES["e-coli"], wrong_link_rate=0.05, stray_share=0.01)
    assert fit.model.pattern == "tumble"


def test_a_pattern_that_is_asked_for_is_fitted_and_questioned():
    fit, _ = fitted(SPECIES["p-putida"], "tumble", fps=30, tracks=200)
    assert fit.model.pattern == "tumble"
    assert "other_pattern" in codes(fit)


def test_cells_that_zigzag_like_clockwork_fit_no_pattern():
    rng = np.random.default_rng(0)
    age = np.arange(80) + rng.integers(20, size=(200, 1))
    heading = rng.uniform(0, 2 * np.pi, (200, 1)) + 1.4 * (age // 10 % 2)
    paths = np.exp(1j * heading).cumsum(1) + rng.normal(0, 0.05, (200, 80, 2)) @ [1, 1j]
    assert "no_pattern" in codes(fit_of(sample_of(points_of(*paths))))
