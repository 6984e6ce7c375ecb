import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgui.processing.tracking.spots import find_spots


@settings(deadline=None, max_examples=100)
@given(st.integers(1, 30), st.integers(1, 140), st.integers(0, 1), st.integers(0, 1))
def test_each_lone_peak_over_the_threshold_of_its_tile_is_a_spot(rows, columns, top, left):
    image = np.zeros((rows, columns), np.float32)
    lattice = image[top::2, left::2]
    lattice[:] = np.random.default_rng(0).uniform(0, 10, lattice.shape)
    thresholds = np.array([[2.0, 8.0], [6.0, 4.0]])
    limits = thresholds[np.ix_(2 * np.arange(rows) // rows, 2 * np.arange(columns) // columns)]
    spots, _ = find_spots(image, thresholds, np.full((1, 1), 0.01), 1)
    y, x = np.nonzero(image > limits)
    np.testing.assert_allclose(spots.place, x + 1j * y, atol=1e-6)
    np.testing.assert_array_equal(spots.peak, image[y, x])
