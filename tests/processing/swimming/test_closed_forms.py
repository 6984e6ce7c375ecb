"""The closed forms and the simulator are written apart, so each checks the other."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

from rtgui.processing.swimming import closed_forms as forms
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import swim

FPS, CELLS, FRAMES = 20, 1500, 121
BRISK = Parameters(
    tumble_rate=2, relaxation_rate=7, swimming_speed=40, speed_fluctuation=6, jump_height=0.5,
    run_diffusivity=0.3, tumble_diffusivity=6,
)  # fmt: skip


def simulate(parameters, cells=CELLS):
    table = swim(parameters, None, np.full(cells, FRAMES), FPS, 0.0, np.random.default_rng(1))
    return {name: column.to_numpy().reshape(cells, FRAMES) for name, column in table.items()}


def angle_side(p):
    return p.tumble_rate, p.relaxation_rate, p.run_diffusivity, p.tumble_diffusivity


def assert_mean(values, expected):
    """Rows are cells, which are independent."""
    means = values.mean(1)
    assert means.mean() == pytest.approx(expected, abs=4 * means.std() / np.sqrt(len(means)))


@pytest.fixture(scope="module", params=[Parameters(), BRISK], ids=["paper", "brisk"])
def case(request):
    return request.param, simulate(request.param)


def test_speed_moments(case):
    p, cells = case
    bias = p.tumble_rate / p.relaxation_rate
    moments = forms.speed_moments(8, bias, p.jump_height, p.swimming_speed, p.speed_fluctuation)
    for order, moment in enumerate(moments, 1):
        assert_mean(cells["true_speed_um_s"] ** order, moment)
    assert_mean(cells["true_speed_um_s"][:, :1], moments[0])
    assert_mean(cells["true_tumbling"], bias / (1 + bias))


@pytest.mark.parametrize("lag", [1, 4, 10])
def test_autocorrelations(case, lag):
    p, cells = case
    speed, heading = cells["true_speed_um_s"], cells["true_heading_rad"]
    speed = speed - speed.mean()
    covariance = forms.speed_autocorrelation(lag / FPS, p.model_dump())
    assert_mean(speed[:, lag:] * speed[:, :-lag], covariance)
    cosine = forms.direction_autocorrelation(lag / FPS, *angle_side(p))
    assert_mean(np.cos(heading[:, lag:] - heading[:, :-lag]), cosine)


def test_long_time_diffusivity(case):
    p, cells = case
    velocity = cells["true_speed_um_s"] * np.exp(1j * cells["true_heading_rad"])
    lags = np.arange(81)
    correlation = [(velocity[:, k:] * velocity[:, : FRAMES - k].conj()).real.mean() for k in lags]
    slow, _ = forms.direction_decay_rates(*angle_side(p))
    integral = np.trapezoid(correlation, lags / FPS) + correlation[-1] / slow
    assert integral / 2 == pytest.approx(forms.long_time_diffusivity(p.model_dump()), rel=0.05)


def test_angle_distribution_while_states_outlast_a_step():
    p = Parameters(tumble_rate=0.1, relaxation_rate=0.3)
    turns = np.arccos(np.cos(np.diff(simulate(p, 600)["true_heading_rad"])))
    shape = 1 / FPS, 1 / 3, p.run_diffusivity, p.tumble_diffusivity
    for order in (1, 2, 3):
        assert_mean(turns**order, forms.angle_moment(order, *shape))
    for angle in (0.05, 0.2, 0.6):
        share = forms.angle_share(angle, *shape)
        assert_mean(turns < angle, share)
        assert quad(forms.angle_density, 0, angle, args=shape)[0] == pytest.approx(share)


def test_direction_autocorrelation_is_the_matrix_exponential():
    rate, r, run, tumble = angle_side(BRISK)
    generator = np.array([[-rate - run, rate], [r, -r - tumble]])
    expected = np.array([r, rate]) / (rate + r) @ expm(0.7 * generator) @ np.ones(2)
    assert forms.direction_autocorrelation(0.7, *angle_side(BRISK)) == pytest.approx(expected)


def test_tumble_angles_are_those_of_exponential_tumble_times():
    r, tumble, random = 3.81, 2.31, np.random.default_rng(0)
    angles = np.abs(random.normal(0, np.sqrt(2 * tumble * random.exponential(1 / r, 200_000))))
    angles = angles[angles < np.pi]
    mean = forms.mean_tumble_angle(r, tumble)
    assert np.average(angles, weights=np.sin(angles)) == pytest.approx(mean, rel=0.01)
    assert quad(forms.tumble_angle_density, 0, np.pi, args=(r, tumble))[0] == pytest.approx(1)
    moment = quad(lambda angle: angle * forms.tumble_angle_density(angle, r, tumble), 0, np.pi)
    assert moment[0] == pytest.approx(mean)


def test_rates_come_back_from_their_decays():
    assert forms.rates_from_speed(4.41 + 0.85 * 0.83, 0.83 / 4.41, 0.85) == pytest.approx(
        (0.83, 4.41)
    )
    # The paper's angle column, and the decay that its linear approximation gives.
    rates = forms.rates_from_angles(0.334, 0.84 / 3.81, 0.09, 2.31)
    assert rates == pytest.approx((0.84, 3.81), rel=0.01)
