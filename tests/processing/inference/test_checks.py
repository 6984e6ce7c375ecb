from dataclasses import replace

import numpy as np
import pytest

from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.review import sample
from rtgui.processing.inference.checks import beyond_the_paper, check
from rtgui.processing.jobs.tracking import track_recording
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import Modulation
from tests.samples import UNFILTERED, points_of, sample_of, simulated_sample
from tests.walkers import brownian, carried, steady_swimmers

FILTERED = Settings()
with_and_without_filters = pytest.mark.parametrize(
    "settings", [FILTERED, UNFILTERED], ids=["filtered", "unfiltered"]
)


def checked(paths, settings=FILTERED, **fields):
    return check([sample_of(points_of(*paths), settings=settings, **fields)])


def unmodelled(paths, settings=FILTERED, **fields):
    samples = [sample_of(points_of(*paths), settings=settings, **fields)]
    return [notice.code for notice in beyond_the_paper(samples)]


def codes(found):
    return [notice.code for notice in found.notices]


@with_and_without_filters
@pytest.mark.parametrize(
    ("parameters", "scenario"),
    [
        ({}, {}),
        ({}, {"speed_spread": 0.3, "fps": 10}),
        ({"tumble_rate": 0}, {}),
        ({"swimming_speed": 8, "speed_fluctuation": 2}, {"fps": 100, "position_noise_um": 0.15}),
        ({"tumble_rate": 4, "tumble_diffusivity": 15}, {"fps": 10, "position_noise_um": 0.15}),
    ],
)
def test_healthy_swimmers_raise_no_alarm(settings, parameters, scenario):
    cells = simulated_sample(
        Parameters(**parameters), settings=settings, tracks=300, mean_track_s=3.1, **scenario
    )
    assert check([cells]).notices == ()


def smeared(paths):
    return paths[:, 2:] + 0.07 * (paths[:, :-2] - paths[:, 2:])


NOT_SWIMMING = {
    "at rest": np.full((30, 80), 5 + 5j),
    "stuck": brownian(0),
    "diffusing": brownian(),
    "the luckiest few pass the filter": brownian(4, tracks=2000, frames=50),
    "blurred by a long exposure": brownian(40, frames=640).reshape(150, 80, 8).mean(2),
    "smeared by video compression": smeared(brownian(3, tracks=3000, frames=60)),
    "in a flow": carried(brownian(), 8 + 3j),
    "in a flow past stuck ones": np.vstack([carried(brownian(), 8), brownian(0, seed=1)]),
    "in a sheared flow": carried(brownian(), np.linspace(0, 30, 150)[:, None] * (0.8 + 0.6j)),
    "on a wandering stage": carried(brownian(), 10 * np.exp(1j * np.arange(80) / 20)),
}


@with_and_without_filters
@pytest.mark.parametrize("name", NOT_SWIMMING)
@pytest.mark.parametrize(("fps", "pixel_size"), [(20, 1), (24, 0.2), (5, 5)])
def test_what_does_not_swim_is_blocked(settings, name, fps, pixel_size):
    found = checked(NOT_SWIMMING[name], settings, fps=fps, pixel_size=pixel_size)
    assert found.blocked
    assert codes(found)[0] == "nothing_swimming"


def test_a_few_swimmers_count_among_many_that_diffuse():
    paths = np.vstack([steady_swimmers(tracks=80), brownian(tracks=1000)])
    assert checked(paths).notices == ()


def test_idle_cells_among_the_analysed_are_pointed_out():
    paths = np.vstack([steady_swimmers(), brownian(tracks=60)])
    assert codes(checked(paths, UNFILTERED)) == ["idle_cells"]


def test_a_few_swimmers_that_stop_for_good_mislead_only_the_published_estimator():
    paths, idle = steady_swimmers(frames=160), brownian(tracks=10)
    paths[:10, 80:] = paths[:10, 79:80] + idle - idle[:, :1]
    assert (codes(checked(paths)), unmodelled(paths)) == ([], ["idle_cells"])


def test_a_lifeless_recording_is_left_out_of_the_pool():
    alive = sample_of(points_of(*steady_swimmers()))
    found = check([sample_of(points_of(*brownian()), name="beads"), alive])
    assert not found.blocked
    assert [len(own.points) for own in found.samples] == [0, len(alive.points)]
    assert codes(found) == ["nothing_swimming"]
    assert "beads: it is left out" in found.notices[0].message


@pytest.mark.parametrize(
    ("tracks", "frames", "blocked"), [(3, 80, True), (90, 25, True), (30, 80, False)]
)
def test_too_little_data(tracks, frames, blocked):
    found = checked(steady_swimmers(tracks=tracks, frames=frames))
    assert (codes(found), found.blocked) == (["too_little_data"], blocked)


@with_and_without_filters
@pytest.mark.parametrize("pixel_size", [0.05, 20])
def test_a_wrong_calibration_shows_as_an_implausible_speed(settings, pixel_size):
    assert "implausible_speed" in codes(checked(steady_swimmers(), settings, pixel_size=pixel_size))


@pytest.mark.parametrize(("gradient", "expected"), [(None, ["drift"]), (0, ["drift"]), (90, [])])
def test_drift_is_a_fault_unless_it_follows_the_gradient(gradient, expected):
    paths = carried(steady_swimmers(tracks=400), 5j)
    assert unmodelled(paths, gradient_deg=gradient) == expected


def test_chemotaxis_is_no_fault():
    response = Modulation(gradient_deg=30, tumble_rate=0.6, tumble_diffusivity=0.3)
    samples = [simulated_sample(modulation=response)]
    assert check(samples).notices == beyond_the_paper(samples) == ()


@with_and_without_filters
@pytest.mark.parametrize("rate", [0.6, 3, 8])
def test_circling_is_told_whether_the_tracks_are_kept_or_not(settings, rate):
    paths = steady_swimmers(circling=rate)
    assert "circling" in codes(checked(paths, settings)) + unmodelled(paths, settings)


def test_rejected_circlers_are_counted():
    paths = np.vstack([steady_swimmers(), steady_swimmers(circling=3, tracks=50, seed=1)])
    (notice,) = checked(paths, FILTERED.changed("filters", max_circling_rad_s=1.5)).notices
    assert notice.code == "circling"
    assert "(25%) were rejected" in notice.message


@pytest.mark.parametrize("rate", [0.15, 0.7, 2])
def test_reversals(rate):
    assert unmodelled(steady_swimmers(reversals=rate)) == ["reversals"]


def test_reversals_that_scatter_widely_around_180_degrees():
    random = np.random.default_rng(0)
    steps = np.diff(steady_swimmers(tracks=400))
    turns = (random.random(steps.shape) < 0.04) * (np.pi + random.laplace(0, 0.9, steps.shape))
    assert unmodelled((steps * np.exp(1j * turns.cumsum(1))).cumsum(1)) == ["reversals"]


@pytest.mark.parametrize("name", ["stuck.tif", "bulk-water.mov"])
def test_real_movies_in_which_nothing_swims(real_data, name):
    (recording,) = open_recordings(real_data / "movies" / name)
    recording = replace(recording, calibration=recording.calibration.overridden(24, 0.35, "a test"))
    recording = replace(recording, tracking=track_recording(recording, FILTERED))
    for settings in (FILTERED, UNFILTERED):
        found = check([sample(recording, settings)])
        assert found.blocked
        assert "nothing_swimming" in codes(found)
