"""What is decided without the user: polarity, noise filter and threshold."""

import numpy as np
import pytest

from tests.processing.tracking.scenes import assert_follows_the_lanes, filmed, find, lit, spots


@pytest.mark.parametrize(("contrast", "polarity"), [(-0.3, "dark"), (0.3, "bright")])
@pytest.mark.parametrize("halo", [0, 0.35])
def test_dark_and_bright_cells_are_told_apart(contrast, polarity, halo):
    found = find(filmed(lit(spots(1.0) - halo * spots(2.2), contrast)))
    assert found.detector.polarity == polarity
    assert not found.codes
    assert_follows_the_lanes(found)


def test_the_polarity_can_be_overridden():
    frames = filmed(lit(spots() - 0.6 * np.roll(spots(), 11, axis=1)))
    assert_follows_the_lanes(find(frames))
    bright = find(frames, polarity="bright").points
    assert bright["track"].nunique() == 6
    assert bright["y_um"].min() == pytest.approx(9.3 + 5.5, abs=0.15)


def test_fluorescent_cells_of_a_few_photons_are_found():
    photons = np.random.default_rng(0).poisson(0.3 + 20 * spots()).astype(np.uint8)
    assert_follows_the_lanes(find(photons), within_um=0.3)


@pytest.mark.parametrize(
    "convert",
    [lambda grey: (grey // 8).astype(np.uint8), lambda grey: (grey * 1e-6 - 1).astype(np.float32)],
    ids=["8 bit", "tiny floats below zero"],
)
def test_the_scale_of_grey_does_not_matter(convert):
    assert_follows_the_lanes(find(convert(filmed(lit(spots())))))


def test_pixels_that_are_no_numbers_do_no_harm():
    frames = filmed(lit(spots())).astype(np.float32)
    frames[:, :4, :4], frames[7, 100, 3] = np.nan, np.inf
    assert_follows_the_lanes(find(frames))


@pytest.mark.parametrize("pixel_size", [0.2, 0.325, 0.65, 1.25])
def test_sizes_are_in_micrometres(pixel_size):
    found = find(filmed(lit(spots(pixel_size=pixel_size))), pixel_size)
    assert_follows_the_lanes(found, within_um=0.25)


def test_what_does_not_move_is_background():
    cells = spots()
    stuck = np.roll(cells[5], 11, axis=0)
    assert_follows_the_lanes(find(filmed(lit(cells + stuck))))


def test_clear_cells_get_the_erosion_of_the_paper():
    noise_filter = find(filmed(lit(spots()))).detector.noise_filter
    assert (noise_filter.erosion, noise_filter.blur_px) == ((1, 0), 0)


@pytest.mark.parametrize(
    ("width_um", "contrast", "pixel_size"),
    [(0.3, -0.3, 0.25), (0.8, -0.06, 0.5), (1.2, -0.06, 1.0)],
    ids=["thin", "faint", "faint in pixels too large to erode"],
)
def test_cells_that_erosion_loses_are_blurred_instead(width_um, contrast, pixel_size):
    frames = filmed(lit(spots(width_um, pixel_size), contrast))
    found = find(frames, pixel_size)
    assert found.codes == {"blurred"}
    assert_follows_the_lanes(found, within_um=0.8)
    assert len(find(frames, pixel_size, noise_filter="erosion").points) < 0.8 * len(found.points)


def test_blurry_cells_in_a_clean_movie_still_fit_the_area_gate():
    assert_follows_the_lanes(find(filmed(lit(spots(1.5)), noise=1)), within_um=0.2)


def test_a_few_bright_objects_do_not_hide_the_cells():
    cells = spots()
    cells[:, :30] *= 10
    assert_follows_the_lanes(find(filmed(100 * cells, noise=4)), within_um=0.3)


def test_patches_of_a_compressed_video_are_no_cells():
    patches = np.random.default_rng(0).random((40, 25, 25)) < 0.03
    found = find(100 + np.kron(patches, np.ones((8, 8), np.uint8)))
    assert found.codes == {"no_cells"}


@pytest.mark.parametrize(("background", "cell"), [(0, 1), (1, 0), (2, 1), (0, 255)])
def test_the_mask_of_another_program_is_tracked(background, cell):
    mask = np.where(spots() > 0.3, cell, background).astype(np.uint8)
    assert_follows_the_lanes(find(mask), within_um=0.25)


def test_a_manual_threshold_is_used_as_it_is():
    frames = filmed(lit(spots()))
    low, high = (
        find(frames, threshold_method="manual", manual_threshold=value) for value in (30, 80)
    )
    assert (low.detector.threshold, high.detector.threshold) == (30, 80)
    assert low.points["area_um2"].median() > 1.5 * high.points["area_um2"].median()
