import numpy as np
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import SPECIES, Scenario, simulate_tracks

STRAIGHT = Parameters(tumble_rate=0, speed_fluctuation=0, run_diffusivity=0, swimming_speed=20)
EXACT = Scenario(tracks=300, position_noise_um=0)


def step_lengths(points):
    steps = points.groupby("track")[list(points.filter(["x_um", "y_um", "z_um"]))].diff()
    return np.linalg.norm(steps, axis=1)


def test_a_slab_cuts_steep_tracks_short_and_makes_them_look_slow():
    scenario = EXACT.changed(chamber="deep", depth_of_field_um=10, mean_track_s=20)
    points = simulate_tracks(STRAIGHT, scenario)
    assert "z_um" not in points
    tracks = points.groupby("track")
    assert list(tracks.groups) == list(range(300))
    assert (tracks["frame"].diff().dropna() == 1).all()
    climbs = (tracks.size() - 1) * np.abs(np.sin(tracks["true_pitch_rad"].first()))
    assert tracks.size().min() == 11
    assert 9 < climbs.median() < climbs.max() <= 10
    seen = step_lengths(points)
    assert seen[seen > 0] == pytest.approx(np.cos(points["true_pitch_rad"][seen > 0]))


def test_a_slab_that_no_cell_stays_in_is_refused():
    restless = STRAIGHT.changed(swimming_speed=900, run_diffusivity=5)
    with pytest.raises(InputError, match="stays in focus"):
        simulate_tracks(restless, Scenario(chamber="deep", depth_of_field_um=2))


def test_tracks_in_space_have_a_z_with_a_noise_of_its_own():
    scenario = EXACT.changed(chamber="tracked_3d")
    assert np.nanmean(step_lengths(simulate_tracks(STRAIGHT, scenario))) == pytest.approx(1)
    points = simulate_tracks(STRAIGHT, scenario.changed(position_noise_um=0.1, noise_spread=0.3))
    bends = points.groupby("track")[["x_um", "z_um"]].diff().diff().std() / np.sqrt(6)
    assert list(bends) == pytest.approx([0.1, 0.2], rel=0.08)


def test_wrong_links_and_stray_points_are_where_the_truth_says():
    points = simulate_tracks(STRAIGHT, EXACT.changed(wrong_link_rate=0.3))
    wrong, steps = points["true_wrong_link"].to_numpy(), step_lengths(points)
    assert wrong.mean() * 20 == pytest.approx(0.3, rel=0.25)
    assert steps[~wrong & (steps > 0)] == pytest.approx(1)
    assert 1.5 < steps[wrong].mean() < 3
    assert (points.groupby("track")["frame"].diff().dropna() == 1).all()

    clean, points = (simulate_tracks(STRAIGHT, EXACT.changed(stray_share=s)) for s in (0, 0.02))
    assert (points["x_um"] != clean["x_um"]).equals(points["true_wrong_link"])
    assert points["true_wrong_link"].mean() == pytest.approx(0.02, rel=0.2)


def test_missed_points_are_absent_or_on_a_straight_line():
    cells, scenario = SPECIES["vibrio"], Scenario(tracks=100)
    whole = simulate_tracks(cells, scenario)
    absent = simulate_tracks(cells, scenario.changed(missed_share=0.2))
    assert len(absent) / len(whole) == pytest.approx(0.81, abs=0.02)
    assert absent["true_starts"].sum() == whole["true_starts"].sum()
    assert (absent["true_starts"] > 0).equals(absent["true_start_kind"] > 0)
    filled = simulate_tracks(
        cells, scenario.changed(missed_share=0.2, missed_points="interpolated")
    )
    assert (np.abs(np.diff(filled["x_um"], 2)) < 1e-9).sum() == len(whole) - len(absent)


@pytest.mark.parametrize(
    ("kind", "noise_left"), [("gaussian", 0.376), ("average", 7**-0.5), ("parabola", 3**-0.5)]
)
def test_smoothing_calms_the_noise_and_leaves_a_straight_track(kind, noise_left):
    scenario = EXACT.changed(tracks=20, mean_track_s=30, smoothing_filter=kind)
    exact = simulate_tracks(STRAIGHT, scenario)["x_um"]
    scenario = scenario.changed(smoothing_s=0.1)
    assert simulate_tracks(STRAIGHT, scenario)["x_um"].to_numpy() == pytest.approx(exact)
    noisy = simulate_tracks(STRAIGHT, scenario.changed(position_noise_um=1))["x_um"]
    assert (noisy - exact).std() == pytest.approx(noise_left, rel=0.06)
