import numpy as np
import pytest

from rtgui.processing.core.problems import InputError
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Modulation, Scenario, simulate_tracks, swim

FPS, GRADIENT = 50, 130


def measured_up_and_down(**amplitudes):
    """Each parameter counted from the true states, for the cells that head up and down."""
    modulation = Modulation(gradient_deg=GRADIENT, **amplitudes)
    table = swim(Parameters(), modulation, np.full(1200, 250), FPS, 0, np.random.default_rng(0))
    speed, heading, tumbling = (
        table[f"true_{name}"].to_numpy().reshape(1200, -1)
        for name in ("speed_um_s", "heading_rad", "tumbling")
    )
    # A tumble belongs to the last heading of the run before it.
    last_run = np.maximum.accumulate(np.where(tumbling, 0, np.arange(250)), axis=1)
    upward = np.cos(np.take_along_axis(heading, last_run, 1) - np.radians(GRADIENT))[:, :-1]
    now, then = tumbling[:, :-1], tumbling[:, 1:]
    turns, kicks = np.arccos(np.cos(np.diff(heading))), np.abs(np.diff(speed))
    return [
        {
            "tumble_rate": then[side & ~now].mean(),
            "relaxation_rate": (~then[side & now]).mean(),
            "tumble_diffusivity": (turns[side & now & then] ** 2).mean(),
            "speed_fluctuation": np.median(kicks[side & ~now & ~then]),
        }
        for side in (upward > 0.85, upward < -0.85)
    ]


@pytest.mark.parametrize(
    "name", ["tumble_rate", "relaxation_rate", "tumble_diffusivity", "speed_fluctuation"]
)
def test_a_parameter_depends_on_direction_alone(name):
    up, down = measured_up_and_down(**{name: 0.35})
    ratios = {key: down[key] / up[key] for key in up}
    assert ratios.pop(name) == pytest.approx(2, rel=0.17)
    if name == "relaxation_rate":  # σ is √r times the fluctuation
        assert ratios.pop("speed_fluctuation") == pytest.approx(np.sqrt(2), rel=0.1)
    assert ratios == pytest.approx(dict.fromkeys(ratios, 1), rel=0.17)


def test_positions_follow_speed_and_heading():
    table = swim(Parameters(), None, np.array([2000]), 500, 0, np.random.default_rng(0))
    velocity = table["true_speed_um_s"] * np.exp(1j * table["true_heading_rad"])
    end = complex(*table[["x_um", "y_um"]].iloc[-1])
    assert end == pytest.approx(np.trapezoid(velocity) / 500, abs=0.2)


def test_noise_and_spread_are_as_asked():
    steady = Parameters(tumble_rate=0, speed_fluctuation=0, run_diffusivity=0)
    scenario = Scenario(tracks=500, position_noise_um=0.15, speed_spread=0.2)
    tracks = simulate_tracks(steady, scenario).groupby("track")
    speeds = tracks["true_speed_um_s"].last()
    assert speeds.mean() == pytest.approx(20.8, rel=0.03)
    assert speeds.std() / speeds.mean() == pytest.approx(0.2, rel=0.1)
    bends = np.concatenate([np.diff(x, 2) for _, x in tracks["x_um"]])
    assert bends.std() / np.sqrt(6) == pytest.approx(0.15, rel=0.03)


def test_the_seed_alone_decides(monkeypatch):
    def tracks(seed, threads):
        monkeypatch.setattr("rtgui.processing.core.threads.thread_count", lambda: threads)
        return simulate_tracks(Parameters(), Scenario(tracks=400), seed=seed)

    assert tracks(1, 1).equals(tracks(1, 3))
    assert not tracks(1, 1).equals(tracks(2, 1))


def test_too_much_is_refused():
    with pytest.raises(InputError, match="fewer or shorter"):
        Scenario().changed(tracks=1_000_000, mean_track_s=100)


def test_a_seed_keeps_the_tracks_that_it_gave_in_the_first_release():
    last = simulate_tracks(Parameters(), Scenario(tracks=20), seed=1).iloc[-1]
    assert [last["frame"], last["x_um"], last["y_um"]] == pytest.approx(
        [355, 24.326573, 222.431703], abs=1e-5
    )


def test_in_space_the_heading_diffuses_about_two_axes():
    cells = Parameters(tumble_rate=0, run_diffusivity=0.5)
    table = swim(cells, None, np.full(3000, 2), 2, 0, np.random.default_rng(0), in_space=True)
    pitch, heading = table["true_pitch_rad"].to_numpy(), table["true_heading_rad"].to_numpy()
    e = np.array([np.cos(pitch) * np.cos(heading), np.cos(pitch) * np.sin(heading), np.sin(pitch)])
    assert (e[:, ::2] * e[:, 1::2]).sum(axis=0).mean() == pytest.approx(np.exp(-0.5), abs=0.02)
    assert (e**2).mean(axis=1) == pytest.approx(1 / 3, abs=0.02)
