"""A movie with faults of the camera or the stage gives the tracks of the clean one."""

import numpy as np
import pytest

from rtgui.processing.settings import Settings
from rtgui.processing.tracking.mended import track_movie
from rtgui.processing.tracking.recipes.learned import LearnedRecipe
from rtgui.processing.tracks.tracked import Corrections
from tests.processing.tracking.rendered import swimming
from tests.processing.tracking.scenes import (
    ArrayMovie,
    filmed,
    lit,
    neighbours,
    tracked,
    warnings_of,
)
from tests.processing.tracks.test_mending import STAGES, roughness, swapped

FRAMES, CELLS, SHAPE = np.arange(120), 30, (260, 300)


def cells(stage=None, seed=5):
    """Swimmers in a periodic field of 0.5 µm pixels, as spots of height 1."""
    random = np.random.default_rng(seed)
    paths = swimming(20)(np.full(CELLS, len(FRAMES)), random, None)
    place = (paths["x_um"] + 1j * paths["y_um"]).to_numpy().reshape(CELLS, -1).T
    place = place + random.uniform(0, 150, (CELLS, 2)) @ [1, 1j]
    place = 2 * (place + (stage(FRAMES / 20)[:, None] if stage else 0))
    down, across = (
        np.exp(-((np.arange(size) - own[..., None] % size) ** 2) / 5)
        for size, own in zip(SHAPE, (place.imag, place.real), strict=True)
    )
    return down.swapaxes(1, 2) @ across


@pytest.fixture(scope="module")
def movie():
    return filmed(lit(cells()))


@pytest.fixture(scope="module")
def control(movie):
    tracking = tracked(movie)
    assert tracking.corrections == Corrections()
    return tracking.points


@pytest.mark.parametrize(
    "order",
    [
        FRAMES * 3 // 4,
        np.repeat(FRAMES, 2),
        np.delete(FRAMES, [9, 23, 24, 50, 61, 90, 111]),
        swapped(FRAMES, np.arange(5, 110, 17)),
        np.where(FRAMES < 70, 0, FRAMES),
    ],
    ids=["repeated", "doubled", "dropped", "swapped", "frozen start"],
)
def test_points_lie_at_their_true_times_and_on_the_frames_shown(movie, control, order):
    tracking = tracked(movie[order])
    assert "frames_mended" in {notice.code for notice in tracking.notices}
    assert np.mean(neighbours(tracking.points, control)[0] < 0.2) > 0.97
    assert len(tracking.points) > 0.95 * control["frame"].isin(order).sum()
    shown = tracking.corrections.retimed(ArrayMovie(movie[order]))
    assert all((shown.read(i) == movie[n]).all() for i, n in enumerate(shown.frame_numbers))


@pytest.mark.parametrize(
    "stage",
    [
        STAGES["sways slightly"],
        lambda t: 0.8 * np.exp(2j * np.pi * 6.1 * t),
        lambda t: 7 * np.exp(2j * (t // 1.3)),
    ],
    ids=["slight sway", "loud hum", "hard knocks"],
)
def test_a_stage_with_nothing_stuck_to_it(control, stage):
    tracking = tracked(filmed(lit(cells(stage))))
    points = tracking.points
    assert roughness(points) == pytest.approx(roughness(control), rel=0.06)
    assert points["track"].nunique() < 1.2 * control["track"].nunique()
    assert "stage_moved" in {notice.code for notice in tracking.notices}
    assert not warnings_of(tracking)


@pytest.mark.parametrize(
    "others",
    [["glow"], ["dark"], ["glow", "other cells"], ["glow", "glow"]],
    ids=" and ".join,
)
def test_one_of_interleaved_channels_is_tracked_at_its_own_rate(movie, control, others):
    mixed, count = movie.copy(), len(others) + 1
    for first, kind in enumerate(others):
        scene = 200 * cells(seed=6 if kind == "other cells" else 5) * (kind != "dark")
        mixed[first::count] = filmed(scene)[first::count]
    tracking = tracked(mixed)
    assert tracking.corrections.interval == count
    recorded = tracking.corrections.as_recorded(tracking.points, 0.5)
    assert set(recorded["frame"] % count) == {count - 1}
    assert np.mean(neighbours(recorded, control)[0] < 0.2) > 0.95
    assert len(recorded) > 0.9 * len(control) / count


def test_a_converted_video_keeps_the_duration_of_its_own_clock(movie):
    video = ArrayMovie(movie[np.arange(180) * 2 // 3])
    tracking = track_movie(LearnedRecipe, video, 30, 0.5, Settings(), timed=True)
    assert 30 / tracking.corrections.interval == pytest.approx(20)
    assert not warnings_of(tracking)


def test_a_lamp_that_flickers_from_frame_to_frame_is_no_second_channel():
    frames = filmed(lit(cells()) * np.where(FRAMES % 2, 1, 0.5)[:, None, None])
    assert tracked(frames).corrections == Corrections()
