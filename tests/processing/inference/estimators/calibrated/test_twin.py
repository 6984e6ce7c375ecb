from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.inference.estimators.calibrated.blocks import blocks_of
from rtgui.processing.inference.estimators.calibrated.model import Model, Space
from rtgui.processing.inference.estimators.calibrated.strategies import PAPER, STRATEGIES, angles
from rtgui.processing.inference.estimators.calibrated.twin.batch import batches
from rtgui.processing.inference.estimators.calibrated.twin.chamber import Focus, Slabs, Trimming
from rtgui.processing.inference.estimators.calibrated.twin.lanes import LANES, PATH_ROWS, X, Y, Z
from rtgui.processing.inference.estimators.calibrated.twin.passers import Passers
from rtgui.processing.inference.estimators.calibrated.twin.swimming import START, TURN
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from tests.samples import UNFILTERED, simulated_sample, surveyed

VALUES = Parameters().model_dump() | {
    "speed_spread": 0.15, "noise_across 0": 0.1, "noise_along 0": 0.1,
}  # fmt: skip


def twin_of(settings=UNFILTERED, seconds=20_000, **scenario):
    [block] = blocks_of(surveyed(simulated_sample(settings=settings, **scenario)))
    return block, batches(block, 0, seconds, 1, np.random.default_rng(0))[0]


def steps(grid, lag):
    points = grid.points().groupby("track")
    return np.hypot(points["x_um"].diff(lag), points["y_um"].diff(lag)).dropna()


@pytest.mark.parametrize(("fps", "chamber"), [(10, "thin"), (100, "thin"), (20, "deep")])
def test_its_steps_are_those_of_the_fine_simulator(fps, chamber):
    observed = {"tracks": 4000, "position_noise_um": 0.1, "speed_spread": 0.15}
    block, batch = twin_of(fps=fps, chamber=chamber, **observed)
    in_depth = {"depth_of_field 0": 20.0, "break_rate 0": 1 / 1.6}
    fast = batch.tracks(Model(PAPER).trial(VALUES | in_depth)).evened().grid
    for lag in 1, 8:
        ours, truth = (np.quantile(steps(g, lag), [0.1, 0.5, 0.9]) for g in (fast, block.grid))
        assert ours == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize("strategy", STRATEGIES[1:], ids=lambda strategy: strategy.pattern)
def test_the_rate_is_the_populations_however_cells_differ(strategy):
    block, batch = twin_of(tracks=200, seconds=60_000)
    space = Space(Model(strategy, extended=True), [block])
    trial = space.trial(space.point({"tumble_rate": 0.8, "rate_spread": 0.8}))
    labels = batch.tracks(trial, labelled=True).labels
    running_s = (labels[TURN] == 0).sum() / 20
    # Two turns that begin between the same two frames have one label.
    assert 0.93 * 0.8 < np.count_nonzero(labels[START]) / running_s < 1.03 * 0.8


def test_only_cells_that_would_pass_the_filter_count():
    _, batch = twin_of(Settings().changed("filters", min_displacement_um=12), tracks=200)
    cells = batch.tracks(Model(PAPER).trial(VALUES)).evened().grid
    place = cells.x + 1j * cells.y
    away = np.abs(place - place[cells.bounds[:-1]].repeat(cells.lengths))
    assert (np.maximum.reduceat(away, cells.bounds[:-1]) < 11.5).mean() < 0.002


@pytest.mark.parametrize("in_space", [False, True])
def test_mean_angles_are_those_of_a_random_walk(in_space):
    rng, first, spread = np.random.default_rng(0), 0.6, 0.4
    heading = np.tile([np.cos(first), np.sin(first), 0.0], (20_000, 1))
    for _ in range(100):
        kick = rng.normal(0, np.sqrt(2 * spread / 100), heading.shape) * [1, 1, in_space]
        heading += kick - heading * (kick * heading).sum(1, keepdims=True)
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    found = first + angles.widening(np.array([first]), np.array([[spread]]), in_space)
    assert found == pytest.approx(np.arccos(heading[:, 0]).mean(), rel=0.02)


def test_cells_that_swim_once_are_measured_as_if_they_had_swum_anew():
    _, batch = twin_of(tracks=200, seconds=2000)
    changes = {}, {"noise_along 0": 0.3}, {"wobble": 0.2, "wobble_pace": 0.3}
    trials = [Model(PAPER).trial(VALUES | change) for change in changes]
    assert len({trial.motion for trial in trials}) == 1
    for trial, shared in zip(trials, batch.each_measured(trials), strict=True):
        assert np.array_equal(shared.grid.axes, batch.tracks(trial).grid.axes)
    for name in "tumble_rate", "brownian_diffusivity", "motion_blur", "circling_rate":
        assert Model(PAPER).trial(VALUES | {name: 0.5}).motion != trials[0].motion


def test_a_flat_rod_is_lost_nearer_the_focus_than_a_steep_one():
    block, _ = twin_of(chamber="deep", tracks=200)
    slabs = Slabs(block.grid, Trimming(0, 2, 1000), 1000, np.random.default_rng(0))
    paths = np.full((PATH_ROWS, len(slabs.seen), LANES), 20, np.float32)
    for sine, share in (1, 1), (0.5, 1 - 2 * 0.2 * 0.75), (0.1, 1 - 2 * 0.2 * 0.99):
        paths[Z] = sine * 20 * block.grid.step_s * np.arange(len(slabs.seen))[:, None]
        plain, dim = (np.median(slabs.cuts(paths, Focus(20.0, r, 0.0)).length) for r in (0.0, 0.2))
        assert dim / plain == pytest.approx(share, abs=0.03)


def test_passers_are_fitted_only_where_the_cells_were_measured():
    sample = simulated_sample(tracks=100)
    sized = replace(sample, points=sample.points.assign(length_um=4.0, width_um=1.0))
    for own, reach in (sample, 0), (sized, 4):
        [block] = blocks_of(surveyed(own))
        assert block.reach_um == reach
        assert ("passer_rate 0" in Model(PAPER).unknowns([block])) == bool(reach)


@pytest.mark.parametrize("rate", [0.1, 0.6])
def test_passers_come_at_their_rate_and_leave_a_cell_where_it_was(rate):
    step_s, paths = 0.02, np.zeros((PATH_ROWS, 20_000, LANES), np.float32)
    Passers(3.0, 20.0, step_s, paths.shape[1], np.random.default_rng(0)).pull(paths, rate)
    pulled = np.hypot(paths[X], paths[Y])
    arrivals = np.count_nonzero((pulled[1:] > 0) & (pulled[:-1] == 0))
    assert arrivals / (pulled.size * step_s) == pytest.approx(rate, rel=0.05)
    assert 0.5 < pulled.max() < 1
    assert np.abs(np.diff(pulled, axis=0)).max() < 1.8 * 20 * step_s
