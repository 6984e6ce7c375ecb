"""The compiled kernels against the plain recipe in scikit-image."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import measure, segmentation

from rtgui.processing.settings import SegmentationSettings
from rtgui.processing.tracking.background import Background, Light, contrast
from rtgui.processing.tracking.frames import read_only
from rtgui.processing.tracking.paper.detector import Detector, NoiseFilter
from rtgui.processing.tracking.paper.morphology import (
    LARGEST_RADIUS_PX,
    POINT,
    blurred,
    cell_mask,
    disc,
    eroded,
)
from rtgui.processing.tracking.paper.objects import components, plain_centroids
from tests.processing.tracking import reference

radii = st.floats(0, 4.5) | st.sampled_from([0.0, 1.0, 2**0.5, 2.0, 3.0])
small_radii = st.floats(0, 2.5)
shares = st.floats(0.02, 0.98)


def patches(shape, dtype=np.uint8, polarity="bright", grain=1.0, seed=0, flickers=False):
    """Random patches, as the kernels take them and as a plain image of their contrast."""
    random = np.random.default_rng(seed)
    top = {np.uint8: 255, np.uint16: 65535, np.float32: 0.01}[dtype]
    field = ndimage.gaussian_filter(random.normal(size=shape), grain)
    frame = (top * np.clip(0.5 + 0.2 * field / (field.std() or 1), 0, 1)).astype(dtype)
    background = (top * random.uniform(0.48, 0.52, shape)).astype(np.float32)
    light = Light(0.9, top / 20, random.uniform(0.98, 1.02, shape[0])) if flickers else Light()
    image = contrast(read_only(frame), background, light, polarity)
    if flickers:
        plain = frame.astype(np.float32) * image.scale[:, None] + image.shift[:, None]
        return image, plain - background * image.sign
    return image, frame - background if polarity == "bright" else background - frame


images = st.builds(
    patches,
    # Masks are packed into words of 64 pixels.
    st.tuples(st.integers(1, 50), st.integers(1, 200) | st.sampled_from([63, 64, 65, 128, 129])),
    st.sampled_from([np.uint8, np.uint16, np.float32]),
    st.sampled_from(["dark", "bright"]),
    st.floats(0, 4),
    st.integers(0, 1000),
    st.booleans(),
)


def label_image(objects, shape):
    labels = np.zeros(shape, int)
    for (y, start, stop), label in zip(objects.runs, objects.labels, strict=True):
        labels[y, start:stop] = label + 1
    return labels


@given(images, radii)
def test_erosion_is_that_of_scikit_image(pair, radius):
    image, plain = pair
    np.testing.assert_array_equal(eroded(image, disc(radius)), reference.erode(plain, radius))


@given(images, st.floats(0.8, 5))
def test_blur_is_that_of_scipy(pair, sigma):
    image, plain = pair
    expected = ndimage.gaussian_filter(plain, sigma, mode="constant", truncate=3)
    np.testing.assert_allclose(
        eroded(blurred(image, sigma), POINT), expected, atol=1e-5 * np.abs(plain).max()
    )


@given(images, shares, radii, radii, radii)
@example(patches((3, 64), grain=3), 0.1, 0.0, 0.0, 9.0)
def test_objects_are_those_of_scikit_image(pair, share, erosion, opening, closing):
    image, plain = pair
    smooth = reference.erode(plain, erosion)
    # A value of the image itself, so that ties with the threshold occur.
    threshold = np.quantile(smooth, share, method="lower")
    expected = reference.labels(smooth, threshold, opening, closing)

    objects = components(cell_mask(image, threshold, *map(disc, (erosion, opening, closing))))

    np.testing.assert_array_equal(label_image(objects, plain.shape), expected)
    np.testing.assert_array_equal(
        objects.painted(np.ones(objects.count), plain.shape), expected > 0
    )
    regions = measure.regionprops(expected)
    assert objects.areas().tolist() == [region.area for region in regions]
    centres = np.reshape([region.centroid[::-1] for region in regions], (-1, 2))
    np.testing.assert_allclose(plain_centroids(objects), centres)


@given(images, st.floats(0.5, 0.98), small_radii, small_radii, st.floats(0.2, 1.2), st.booleans())
def test_cells_are_those_of_scikit_image(pair, share, erosion, cleaning, pixel_size, at_edge):
    image, plain = pair
    settings = SegmentationSettings(
        opening_radius_um=cleaning * pixel_size,
        closing_radius_um=cleaning * pixel_size,
        reject_at_edge=at_edge,
    )
    smooth = reference.erode(plain, erosion)
    threshold = float(np.abs(np.quantile(smooth, share, method="lower")))
    labels = reference.labels(smooth, threshold, cleaning, cleaning)
    if at_edge:
        labels = segmentation.clear_border(labels)
    cells = [
        region
        for region in measure.regionprops(labels)
        if settings.min_area_um2 <= region.area * pixel_size**2 <= settings.max_area_um2
    ]
    centres = [
        reference.weighted_centroid(plain, labels == cell.label, erosion + 1, threshold / 2)
        for cell in cells
    ]

    noise_filter = NoiseFilter.of("erosion", erosion * pixel_size, pixel_size)
    background = Background(image.background, None, [])
    detector = Detector(background, "bright", noise_filter, threshold, pixel_size, settings)
    found = detector.detect(image)

    assert found.areas_um2[found.cells].tolist() == [cell.area * pixel_size**2 for cell in cells]
    np.testing.assert_allclose(
        found.positions_um, np.reshape(centres, (-1, 2)) * pixel_size, atol=1e-6
    )


def test_the_light_is_undone_before_the_background_is_subtracted():
    background = np.random.default_rng(0).uniform(50, 100, (5, 7)).astype(np.float32)
    bands = np.linspace(0.8, 1.2, 5)
    frame = (0.5 * bands[:, None] * (background - 9) + 20).astype(np.float32)
    image = contrast(read_only(frame), background, Light(0.5, 20, bands), "dark")
    np.testing.assert_allclose(eroded(image, POINT), 9, rtol=1e-5)


@pytest.mark.parametrize(
    ("radius", "expected"), [(0.66, POINT), (1, (1, 0)), (1.9, (1, 1)), (0.6 / 0.2, (3, 2, 2, 0))]
)
def test_a_radius_is_not_rounded_up(radius, expected):
    assert disc(radius) == expected


def test_a_mistyped_pixel_size_gives_no_huge_disc():
    assert len(disc(1e9)) == LARGEST_RADIUS_PX + 1
