import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

from rtgui.processing.tracking.paper.threshold import BINS, Histogram, histogram, kapur, noise


@given(st.lists(st.integers(1, 10**6) | st.just(0), min_size=1, max_size=40))
def test_kapur_has_the_greatest_sum_of_entropies(inner):
    counts = np.array([5, *inner, 3])
    sums = {cut: entropy(counts[:cut]) + entropy(counts[cut:]) for cut in range(1, len(counts))}
    cut = kapur(Histogram(np.arange(len(counts) + 1), counts))
    assert sums[cut] == pytest.approx(max(sums.values()), abs=1e-7)


def test_kapur_parts_cells_from_noise():
    random = np.random.default_rng(0)
    image = random.normal(0, 1, (200, 200)).astype(np.float32)
    image[:2] = random.uniform(10, 40, (2, 200))
    above = image > kapur(histogram(image))
    assert above[:2].all()
    assert above[2:].mean() < 0.005


@pytest.mark.parametrize("value", [-3, 0, 7])
def test_a_flat_image_has_no_threshold(value):
    assert kapur(histogram(np.full((4, 5), value, np.float32))) == 0


@given(st.integers(1, 30), st.integers(1, 70), st.integers(0, 1000))
def test_the_histogram_is_that_of_numpy(rows, columns, seed):
    # With whole numbers up to a power of two, no rounding moves a value across an edge.
    image = np.random.default_rng(seed).integers(-1024, 1024, (rows, columns)).astype(np.float32)
    image[-1, -1] = 1024
    counts, edges = np.histogram(np.maximum(image, 0), BINS, (0, 1024))
    found = histogram(image)
    np.testing.assert_array_equal(found.counts, counts)
    np.testing.assert_array_equal(found.edges, edges)


def test_noise_stays_under_its_ceiling_and_cells_do_not():
    image = np.random.default_rng(0).normal(0, 2, (400, 400)).astype(np.float32)
    image[::50] = 12
    ceiling = noise(image).ceiling
    assert ceiling < 12
    assert np.count_nonzero(image[image != 12] > ceiling) <= 1


def test_noise_is_measured_among_cells_that_cover_a_quarter_of_the_frame():
    image = np.random.default_rng(0).normal(0, 2, (400, 400)).astype(np.float32)
    image[:100] = 40
    assert image[100:].max() < noise(image).ceiling_in_a_crowd < 20
