import numpy as np
import pytest

from rtgui.processing.inference.measures.drift import drift_velocity, heading_shares
from tests.samples import UNFILTERED, points_of, sample_of
from tests.walkers import carried, steady_swimmers


def test_each_recording_counts_along_its_own_gradient_without_its_gaps():
    downward = points_of(*[300j + 1j * np.arange(40)] * 6).drop(index=[7, 8, 60])
    leftward = points_of(*[-0.5 * np.arange(40)] * 6)
    samples = [
        sample_of(downward, gradient_deg=90),
        sample_of(leftward, fps=40, gradient_deg=180),
        sample_of(leftward),
    ]
    assert drift_velocity(samples, UNFILTERED).value == pytest.approx(20)
    assert heading_shares(samples) == pytest.approx([1] + [0] * 15)


def test_the_error_is_the_scatter_between_experiments():
    paths = (carried(steady_swimmers(tracks=60, frames=30, seed=seed), 3j) for seed in range(40))
    found = [drift_velocity([sample_of(points_of(*p), gradient_deg=90)], UNFILTERED) for p in paths]
    values, errors = np.array([(item.value, item.error) for item in found]).T
    assert values.mean() == pytest.approx(3, abs=0.8)
    assert errors.mean() == pytest.approx(values.std(), rel=0.25)
