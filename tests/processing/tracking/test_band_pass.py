"""The fast filter against scipy's Gaussians."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import correlate1d, gaussian_filter

from rtgui.processing.tracking.background import Light, contrast
from rtgui.processing.tracking.band_pass import (
    _STRIPE,
    GAIN,
    WIDE_OVER_NARROW,
    BandPass,
    _narrow,
    _widening,
)
from rtgui.processing.tracking.frames import read_only


@pytest.mark.parametrize("sigma", [0.7, 0.9, 1.1, 1.41, 3])
def test_it_answers_to_a_cell_like_a_difference_of_gaussians(sigma):
    image = np.zeros((70, 90), np.float32)
    image[[35, 1, 69], [40, 88, 20]] = 1
    image = gaussian_filter(image, sigma / 0.85)
    exact = GAIN * (
        gaussian_filter(image, sigma) - gaussian_filter(image, WIDE_OVER_NARROW * sigma)
    )
    share = 0.11 if sigma < 0.8 else 0.05  # the sparse weights are roughest for the finest filter
    np.testing.assert_allclose(BandPass(1, sigma).filtered(image), exact, atol=share * exact.max())


def blurred(image, weights, stride):
    spaced = np.zeros(stride * (len(weights) - 1) + 1)
    spaced[::stride] = weights
    reach = len(spaced) - 1
    image = np.pad(image.astype(float), reach, "symmetric")
    for axis in 0, 1:
        image = correlate1d(image, np.r_[spaced[:0:-1], spaced], axis)
    return image[reach:-reach, reach:-reach]


# Some images end just before or beyond the edge of a stripe.
COLUMNS = st.integers(1, 140) | st.integers(_STRIPE - 40, _STRIPE + 70) | st.just(2 * _STRIPE + 1)
SIGMAS = st.floats(0.7, 1.6) | st.floats(0.7, 8)


@settings(deadline=None, max_examples=150)
@given(st.integers(1, 120), COLUMNS, SIGMAS)
def test_stripes_and_vectors_leave_no_seams_in_an_image_of_any_shape(rows, columns, sigma):
    image = np.random.default_rng(0).uniform(0, 1000, (rows, columns)).astype(np.float32)
    narrow = blurred(image, _narrow(sigma), 1)
    expected = narrow - blurred(narrow, *_widening(sigma))
    np.testing.assert_allclose(BandPass(1, sigma).filtered(image), expected, atol=0.01)


@settings(deadline=None, max_examples=60)
@given(st.integers(1, 40), COLUMNS, st.integers(1, 5), SIGMAS)
def test_one_pass_gives_what_the_single_steps_give(rows, columns, binning, sigma):
    random, band_pass = np.random.default_rng(0), BandPass(binning, sigma)
    frame = random.integers(0, 1000, (binning * rows + binning // 2, binning * columns), np.uint16)
    background = random.uniform(0, 1000, (rows, columns)).astype(np.float32)
    image = contrast(read_only(frame), background, Light(1.25, 10), "dark")
    means = frame[: binning * rows].reshape(rows, binning, columns, binning).mean(axis=(1, 3))
    expected = band_pass.filtered((background - (means - 10) / 1.25).astype(np.float32))
    np.testing.assert_allclose(band_pass.filtered_contrast(image), expected, atol=0.01)
