"""What the default recipe works out by itself, on cells that swim in known lanes."""

import io
import threading

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import ndimage

from rtgui.processing.core.progress import Cancelled
from rtgui.processing.jobs.preview import Previewer
from rtgui.processing.settings import SegmentationSettings, Settings
from rtgui.processing.tracking.recipes.interface import ACCEPTED
from tests.mishaps import cancel_at
from tests.processing.tracking.scenes import (
    CELLS,
    FRAMES,
    PIXEL_SIZE,
    SHAPE,
    ArrayMovie,
    assert_follows_the_lanes,
    filmed,
    lit,
    spots,
    tracked,
    warnings_of,
)

TIME = np.linspace(0, 1, FRAMES)[:, None, None]
RANDOM = np.random.default_rng(0)
CLOUDS = ndimage.gaussian_filter(RANDOM.normal(size=(FRAMES, *SHAPE)), (3, 14, 14), mode="wrap")
BRIGHT_LANE = np.where(np.arange(SHAPE[0]) < 30, 10, 1)[:, None]
MOVIES = {
    "halos": lambda: filmed(lit(spots(0.6) - 0.3 * spots(1.5))),
    "faint": lambda: filmed(lit(spots(), -0.05)),
    "clouds": lambda: filmed(lit(spots()) + 200 * CLOUDS / CLOUDS.std()),
    "flicker": lambda: filmed((0.7 + 0.6 * np.sin(50 * TIME) ** 2) * lit(spots())),
    "bleaching": lambda: filmed(400 * spots() * np.exp(-2.5 * TIME), noise=5),
    "few photons": lambda: RANDOM.poisson(0.3 + 20 * spots()).astype(np.uint8),
    "one bright cell": lambda: filmed(100 * spots() * BRIGHT_LANE, noise=4),
    "tiny floats": lambda: (filmed(lit(spots())) * 1e-6 - 1).astype(np.float32),
    "a mask": lambda: (spots() > 0.3).astype(np.uint8),
    "no noise": lambda: lit(spots()).astype(np.float32),
}


@pytest.mark.parametrize("kind", MOVIES)
def test_cells_are_followed_with_nothing_to_tune(kind):
    tracking = tracked(MOVIES[kind]())
    assert_follows_the_lanes(tracking, within_um=0.5)
    assert not warnings_of(tracking)


@pytest.mark.parametrize(
    ("width_um", "pixel_size", "contrast"),
    [(0.5, 0.2, -0.3), (1, 0.5, 0.3), (2, 1.3, -0.3), (3, 0.2, 0.3)],
)
def test_width_polarity_and_speed_are_learned(width_um, pixel_size, contrast):
    tracking = tracked(filmed(lit(spots(width_um / 2.355, pixel_size), contrast)), pixel_size)
    assert_follows_the_lanes(tracking, within_um=0.3)
    assert tracking.polarity == ("dark" if contrast < 0 else "bright")
    assert tracking.learned.width_um == pytest.approx(width_um, rel=0.25, abs=pixel_size / 2)
    assert tracking.points["width_um"].median() == pytest.approx(
        width_um, rel=0.25, abs=pixel_size / 2
    )
    assert 1.5 * 25 < tracking.learned.max_speed_um_s < 150


@pytest.mark.parametrize("factor", [1 / 3, 2])
def test_the_declared_pixel_size_only_scales_the_tracks(factor):
    frames = filmed(lit(spots()))
    usual, other = tracked(frames), tracked(frames, factor * PIXEL_SIZE)
    scales = {name: factor ** (1 + name.endswith("2")) for name in usual.points if "_um" in name}
    pd.testing.assert_frame_equal(
        other.points, usual.points.assign(**usual.points[[*scales]] * scales)
    )
    least = usual.learned.min_displacement_um
    assert other.learned.min_displacement_um == pytest.approx(factor * least)


def test_what_stands_still_is_counted_and_not_tracked():
    cells = spots()
    tracking = tracked(filmed(lit(cells + np.roll(cells[5], 11, axis=0))))
    assert_follows_the_lanes(tracking)
    assert tracking.learned.stuck_cells == CELLS
    assert tracking.corrections.stage_px == ()


def jpeg(frame):
    Image.fromarray((frame // 8).astype(np.uint8)).save(file := io.BytesIO(), "JPEG", quality=25)
    return np.array(Image.open(file))


EMPTY = {
    "noise": lambda: filmed(lit(0 * spots())),
    "photons": lambda: RANDOM.poisson(0.2, (FRAMES, *SHAPE)).astype(np.uint8),
    "compressed": lambda: np.array([jpeg(frame) for frame in filmed(lit(0 * spots()), 25)]),
    "clouds": lambda: filmed(1000 + 100 * CLOUDS / CLOUDS.std()),
    "flashing pixels": lambda: filmed(500 + 300 * (RANDOM.random((FRAMES, *SHAPE)) < 1e-3)),
    "one frame": lambda: filmed(lit(spots()))[:1],
    "one pixel": lambda: filmed(lit(spots()))[:, :1, :1].copy(),
    "blank": lambda: np.zeros((9, *SHAPE), np.uint8),
}


@pytest.mark.parametrize("kind", EMPTY)
def test_a_movie_without_cells_gives_none_and_says_so(kind):
    frames = EMPTY[kind]()
    tracking = tracked(frames)
    assert tracking.points.empty
    assert warnings_of(tracking) == {"no_cells"}
    shown = Previewer(ArrayMovie(frames)).segment(0, PIXEL_SIZE, SegmentationSettings())
    assert shown.unbinned(shown.mask).shape == frames.shape[1:]


def test_flashing_pixels_do_not_pass_for_the_cells():
    flashes = 600 * (np.random.default_rng(1).random((FRAMES, *SHAPE)) < 1e-3)
    tracking = tracked(filmed(lit(spots(1.2)) + flashes))
    assert tracking.polarity == "dark"
    assert_follows_the_lanes(tracking, within_um=0.6)


def test_a_swarm_is_called_crowded_and_not_motionless():
    field = ndimage.gaussian_filter(RANDOM.normal(size=(FRAMES, *SHAPE)), (1, 2, 2))
    tracking = tracked(filmed(500 + 300 * np.tanh(field / field.std())))
    assert tracking.points.empty
    assert (tracking.picture.found, tracking.notices) == ("crowd", ())


def test_blank_and_dropped_frames_are_gaps():
    stored = np.delete(np.arange(FRAMES), [20, 21])
    frames = filmed(lit(spots()))
    frames[12] = 0
    tracking = tracked(frames[stored], numbers=stored)
    assert_follows_the_lanes(tracking, within_um=0.25, without_frames=[12, 20, 21])
    assert "blank_frames" in {notice.code for notice in tracking.notices}


def test_what_was_learned_can_be_overruled():
    frames = filmed(lit(spots() * np.where(np.arange(SHAPE[0]) < 75, 1, 0.5)[:, None]))
    assert tracked(frames).points["track"].nunique() == CELLS
    assert tracked(frames, least_contrast=190).points["track"].nunique() == 3
    assert tracked(frames, cell_width_um=3).learned.width_um == pytest.approx(3)
    assert warnings_of(tracked(frames, longest_cell_um=0.5)) == {"area_gate"}
    slow = tracked(frames, settings=Settings().changed("tracking", max_speed_um_s=5))
    assert slow.learned.max_speed_um_s == 5
    assert slow.points.empty


def test_the_preview_shows_what_the_full_run_finds():
    frames = filmed(lit(spots()))
    points, previewer = tracked(frames).points, Previewer(ArrayMovie(frames))
    shown = previewer.segment(7, PIXEL_SIZE, SegmentationSettings())
    cells, columns = shown.cells[shown.cells["accepted"]], ["x_um", "y_um", "area_um2"]
    np.testing.assert_allclose(cells[columns], points.loc[points["frame"] == 7, columns], 1e-6)
    assert ndimage.label(shown.mask == ACCEPTED)[1] == CELLS
    steps = []
    previewer.segment(9, PIXEL_SIZE, SegmentationSettings(least_contrast=50), steps.append)
    assert not steps


@pytest.mark.parametrize("stage", ["Checking", "Averaging", "Learning", "Finding"])
def test_cancelling_leaves_no_thread(stage):
    before = set(threading.enumerate())
    with pytest.raises(Cancelled):
        tracked(filmed(lit(spots())), progress=cancel_at(stage, 3))
    assert set(threading.enumerate()) <= before


def test_a_clock_in_the_picture_is_not_taken_for_the_cells():
    frames = filmed(lit(spots(), -0.1))
    digits = np.random.default_rng(1).random((FRAMES, 3, 20)) < 0.3
    frames[:, -13:-4, 10:70] = 4000 * digits.repeat(3, axis=1).repeat(3, axis=2)
    tracking = tracked(frames)
    assert tracking.polarity == "dark"
    lanes = tracking.points[tracking.points["y_um"] < 66]
    assert (lanes["track"].value_counts() > 0.9 * FRAMES).sum() >= CELLS - 1


def test_cells_in_relief_are_followed():
    cells = spots()
    tracking = tracked(filmed(lit(np.roll(cells, 1, axis=1) - np.roll(cells, -1, axis=1))))
    assert_follows_the_lanes(tracking, within_um=1.3)
