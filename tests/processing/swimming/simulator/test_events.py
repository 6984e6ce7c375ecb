"""What the tracks show, measured from their points, against what was asked and what is reported."""

import numpy as np
import pytest

from rtgui.processing.swimming.patterns import Run, Turn
from rtgui.processing.swimming.simulator import (
    SPECIES,
    Modulation,
    Scenario,
    Swimmer,
    swim,
    true_values,
)

FPS, CELLS, FRAMES = 100, 150, 1500
GRADUAL = Swimmer(tumbles="gradual", tumble_rate=1.5, relaxation_rate=6, duration_shape=4)


def paths(swimmer, modulation=None, cells=CELLS, frames=FRAMES, **more):
    random = np.random.default_rng(0)
    return swim(swimmer, modulation, np.full(cells, frames), FPS, 0, random, **more)


def whole_events(table):
    """The first row and the row after the last of each run and turn that no track's end cuts."""
    track, turn = table["track"].to_numpy(), table["true_turn"].to_numpy()
    edges = np.flatnonzero((np.diff(turn) != 0) & (np.diff(track) == 0)) + 1
    whole = track[edges[:-1]] == track[edges[1:]]
    return edges[:-1][whole], edges[1:][whole], turn[edges[:-1][whole]]


def recovered(table, frames=20):
    lately = table["true_tumbling"].rolling(frames).max()
    return ((lately == 0) & (table["frame"] >= frames)).to_numpy()


def turn_angles(table, first, stop):
    heading, pitch = table["true_heading_rad"], table.get("true_pitch_rad", 0 * table["x_um"])
    e = np.array([np.cos(pitch) * np.cos(heading), np.cos(pitch) * np.sin(heading), np.sin(pitch)])
    return np.degrees(np.arccos(np.clip((e[:, first - 1] * e[:, stop]).sum(axis=0), -1, 1)))


@pytest.mark.parametrize(
    ("law", "durations", "chamber"),
    [
        ("forward", "gamma", "tracked_3d"),
        ("normal", "lognormal", "thin"),
        ("gamma", "gamma", "thin"),
        ("steady", "lognormal", "tracked_3d"),
        ("diffusive", "gamma", "tracked_3d"),
    ],
)
def test_gradual_tumbles_follow_their_laws(law, durations, chamber):
    swimmer = GRADUAL.changed(angle_law=law, duration_law=durations, tumble_angle_deg=60)
    table = paths(swimmer, cells=100, in_space=chamber != "thin")
    truth = true_values(swimmer, Scenario(chamber=chamber))
    first, stop, kind = whole_events(table)
    first, stop = first[kind == Turn.TUMBLE], stop[kind == Turn.TUMBLE]
    seconds = (stop - first) / FPS
    assert seconds.mean() == pytest.approx(1 / 6, rel=0.05)
    assert seconds.std() / seconds.mean() == pytest.approx(0.5, rel=0.15)
    angles = turn_angles(table, first, stop)
    assert angles.mean() == pytest.approx(truth["mean_tumble_angle"], abs=2.5)
    if law != "diffusive":
        assert truth["mean_tumble_angle"] == pytest.approx(60, abs=1.6)
    assert (np.corrcoef(angles, seconds)[0, 1] > 0.3) == (law in ("steady", "diffusive"))

    place = table.filter(["x_um", "y_um", "z_um"]).to_numpy()
    speeds = np.linalg.norm(np.diff(place, axis=0), axis=1) * FPS
    assert speeds[recovered(table)[1:]].mean() == pytest.approx(truth["swimming_speed"], rel=0.015)


def test_a_reversing_cell_changes_its_speed_on_reversing_but_not_on_pausing():
    swimmer = SPECIES["p-putida"].changed(
        tumble_rate=2, run_time_ratio=0.5, run_shape=3, duration_shape=5
    )
    table, truth = paths(swimmer), true_values(swimmer, Scenario())
    first, stop, kind = whole_events(table)
    run, turns = table["true_run"].to_numpy(), kind != Turn.NONE
    assert np.array_equal((run[first] != run[stop])[turns], kind[turns] == Turn.REVERSAL)
    assert (kind[turns] == Turn.REVERSAL).mean() == pytest.approx(truth["reversal_share"], abs=0.02)
    angles = turn_angles(table, first, stop)
    assert angles[kind == Turn.PAUSE].mean() < 3
    assert angles[kind == Turn.REVERSAL].mean() == pytest.approx(truth["reversal_angle"], abs=1)
    for own, name in ((Run.FIRST, "fast"), (Run.SECOND, "slow")):
        seconds = (stop - first)[~turns & (run[first] == own)] / FPS
        assert seconds.mean() == pytest.approx(truth[f"{name}_run_time"], rel=0.05)
        assert seconds.mean() ** 2 / seconds.var() == pytest.approx(3, rel=0.15)
        speeds = table["true_speed_um_s"][recovered(table) & (run == own)]
        assert speeds.mean() == pytest.approx(truth[f"{name}_speed"], rel=0.015)
    assert truth["slow_run_time"] / truth["fast_run_time"] == pytest.approx(2, rel=0.02)
    assert truth["speed_ratio"] == pytest.approx(2, rel=0.05)


def test_forward_runs_end_in_a_reversal_and_backward_runs_in_a_flick():
    table = paths(SPECIES["vibrio"], cells=50)
    first, stop, kind = whole_events(table)
    run = table["true_run"].to_numpy()[first]
    assert set(zip(kind[kind > 0], run[kind > 0], strict=True)) == {
        (Turn.REVERSAL, Run.FIRST),
        (Turn.FLICK, Run.SECOND),
    }
    assert turn_angles(table, first, stop)[kind == Turn.FLICK].mean() == pytest.approx(90, abs=3)


def test_cells_with_regular_runs_start_in_their_steady_state():
    swimmer = SPECIES["vibrio"].changed(run_shape=100, duration_shape=100)
    table = paths(swimmer, cells=4000, frames=2)
    assert (table["true_run"] == Run.FIRST).mean() == pytest.approx(0.59, abs=0.025)
    assert table["true_tumbling"].mean() == pytest.approx(2.2 / 27.2, abs=0.012)


@pytest.mark.parametrize("species", SPECIES)
def test_a_gradient_modulates_the_turn_rate(species):
    swimmer = SPECIES[species].changed(tumble_rate=2.5, run_shape=1)
    modulation = Modulation(gradient_deg=90, tumble_rate=0.4)
    table = paths(swimmer, modulation)
    running = (~table["true_tumbling"] & (table["frame"] < FRAMES - 1)).to_numpy()
    begun = table["true_starts"].shift(-1)[running]
    slope, level = np.polyfit(np.sin(table["true_heading_rad"][running]), begun, 1)
    assert -slope / level == pytest.approx(0.4, abs=0.05)
    rate = true_values(swimmer, Scenario(), modulation)["tumble_rate"]
    assert begun.mean() * FPS == pytest.approx(rate, rel=0.04)


def test_the_populations_rate_weighs_each_cell_by_its_running_time():
    swimmer = Swimmer(tumble_rate=2, rate_spread=0.8)
    rates = 2 * np.random.default_rng(1).lognormal(-0.32, 0.8, 200_000)
    expected = np.average(rates, weights=1 / (4.41 + rates))
    assert true_values(swimmer, Scenario())["tumble_rate"] == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("tumbles", ["paper", "gradual"])
def test_circling_flow_brownian_motion_and_wobble(tumbles):
    steady = Swimmer(tumbles=tumbles, tumble_rate=0, run_diffusivity=0, speed_fluctuation=0)

    def steps(flow=(0, 0), **changes):
        table = paths(steady.changed(**changes), cells=800, frames=21, flow=flow)
        return np.diff((table["x_um"] + 1j * table["y_um"]).to_numpy().reshape(800, -1))

    moves = steps(circling_rate=0.7, circling_spread=0.3)
    rates = np.angle(moves[:, 1] / moves[:, 0]) * FPS
    assert (rates.mean(), rates.std()) == pytest.approx((0.7, 0.3), abs=0.03)
    assert np.abs(steps(flow=(8, -3)) * FPS - (8 - 3j)) == pytest.approx(20.8)
    bends = np.abs(np.diff(steps(brownian_diffusivity=0.3))) ** 2
    assert bends.mean() * FPS / 8 == pytest.approx(0.3, rel=0.04)
    assert np.abs(steps(wobble_um=0.2)).min() * FPS == pytest.approx(20.8, rel=1e-3)
    assert np.abs(steps(wobble_um=0.2)).mean() * FPS > 22
    assert "run_time" not in true_values(steady, Scenario())
