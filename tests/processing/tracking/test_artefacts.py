"""What cameras, their software and real samples add to a movie. Each must give the true tracks."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import silent
from rtgui.processing.swimming.optics import Optics
from rtgui.processing.tracking import notices
from rtgui.processing.tracking.artefacts.mending import mended
from tests.processing.tracking.rendered import agreement, render
from tests.processing.tracking.scenes import FPS, ArrayMovie, neighbours, tracked, warnings_of

FIELD = {"width": 264, "height": 210, "frames": 70, "cells": 16, "stuck_cells": 4}
CAMERAS = {
    "ordinary": {"seed": 3},
    "quiet, small pixels": {"seed": 4, "noise": 0, "pixel_size_um": 0.3, "cells": 8},
    "noisy, bright, 16 bit": {"seed": 5, "noise": 0.04, "polarity": "bright", "depth": "16-bit"},
}


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    @cache
    def filmed(**options):
        path = tmp_path_factory.mktemp("movie") / "cells.tif"
        scenario, truth = render(path, **FIELD | options)
        return tifffile.imread(path), scenario.pixel_size_um, truth

    return filmed


def like(frames, values):
    return np.clip(np.rint(values), 0, np.iinfo(frames.dtype).max).astype(frames.dtype)


def faulty_pixels(frames, random):
    """Hot and dead ones, and some that blink often or seldom, for a few frames each time."""
    spoilt, level = frames.astype(float), np.median(frames)
    hot, dead, *blinking = (random.random(frames.shape[1:]) < 7e-4 for _ in range(4))
    spoilt[:, hot], spoilt[:, dead] = 2 * level, 0
    for pixels, share in zip(blinking, (0.5, 0.05), strict=True):
        on = (random.random((len(frames) // 5, pixels.sum())) < share).repeat(5, axis=0)
        spoilt[:, pixels] += on * level * random.uniform(-0.9, 0.9, pixels.sum())
    return like(frames, spoilt)


def blinking_clusters(frames, random):
    """As a colour camera's interpolation makes of single pixels."""
    pixels = ndimage.binary_dilation(random.random(frames.shape[1:]) < 2e-4, np.ones((2, 2)))
    labels, count = ndimage.label(pixels)
    on = (random.random((len(frames) // 5, count + 1)) < 0.25).repeat(5, axis=0)
    return np.where(pixels & on[:, labels], frames // 4, frames)


def row_noise(frames, random):
    return like(frames, frames + np.median(frames) * random.normal(0, 0.06, (*frames.shape[:2], 1)))


def column_gains(frames, random):
    return like(frames, frames * random.normal(1, 0.06, (len(frames), 1, frames.shape[2])))


def stripes(down, across):
    def spoil(frames, random):
        y, x = np.indices(frames.shape[1:])
        phases = down * y + across * x + random.uniform(0, 7, (len(frames), 1, 1))
        return like(frames, frames + 0.12 * np.median(frames) * np.sin(phases))

    return spoil


def steps_um(points):
    steps = points.groupby("track")[["x_um", "y_um"]].diff()
    return np.hypot(*steps[points["frame"].diff() == 1].dropna().to_numpy().T).mean()


def assert_same_cells(tracking, control):
    ours, theirs = tracking.points, control.points
    assert np.mean(neighbours(theirs, ours)[0] < 0.5) > 0.98
    assert np.mean(neighbours(ours, theirs)[0] < 0.5) > 0.98
    assert ours["track"].nunique() == pytest.approx(theirs["track"].nunique(), abs=2)
    assert steps_um(ours) == pytest.approx(steps_um(theirs), rel=0.01)
    assert tracking.learned.stuck_cells == pytest.approx(control.learned.stuck_cells, abs=0.5)
    assert not warnings_of(tracking)


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize(
    "spoil",
    [faulty_pixels, row_noise, column_gains, stripes(0.8, 0), stripes(0.55, -0.37)],
    ids=["pixels", "rows", "columns", "level stripes", "oblique stripes"],
)
def test_a_faulty_camera_gives_the_tracks_of_a_sound_one(film, camera, spoil):
    frames, size, _ = film(**CAMERAS[camera])
    assert_same_cells(tracked(spoil(frames, np.random.default_rng(1)), size), tracked(frames, size))


@pytest.mark.parametrize(
    "options", [*CAMERAS.values(), {"pixel_size_um": 1.3}, {"deep": True}], ids=str
)
def test_a_sound_movie_is_left_alone(film, options):
    movie = ArrayMovie(film(**options)[0])
    assert mended(movie, silent) is movie


def test_what_blinks_in_place_is_on_no_track(film):
    frames, size, truth = film(seed=3)
    tracking = tracked(blinking_clusters(frames, np.random.default_rng(1)), size)
    assert agreement(tracking.points, truth, FPS).precision > 0.98
    assert tracking.learned.stuck_cells == pytest.approx(4, abs=0.5)


def test_stripes_that_stand_still_hide_no_stuck_cell(film):
    frames, size, _ = film(seed=3)
    y, x = np.indices(frames.shape[1:])
    assert_same_cells(
        tracked(like(frames, frames + 9 * np.sin(0.9 * x + 0.5 * y))), tracked(frames, size)
    )


def test_cells_as_small_as_a_pixel_are_not_taken_for_faulty_pixels(film):
    frames, size, truth = film(pixel_size_um=1.3, shape="blob", cells=40)
    found = agreement(
        tracked(faulty_pixels(frames, np.random.default_rng(1)), size).points, truth, FPS
    )
    assert found.found > 0.95
    assert found.precision > 0.95


@pytest.mark.parametrize("noise", [0, 0.02])
def test_an_overexposed_part_is_no_mask(film, noise):
    frames = film(noise=noise, cells=4)[0]
    movie = ArrayMovie(like(frames, 2.4 * frames))
    assert mended(movie, silent) is movie


def inner(points, size=0.5, covered=None):
    """Those that are well away from the edge, and from what is covered."""
    shown = np.ones((210, 264), bool) if covered is None else ~covered
    rows, columns = (np.rint(points[axis] / size + 1).astype(int) for axis in ("y_um", "x_um"))
    return points[ndimage.distance_transform_edt(np.pad(shown, 1))[rows, columns] > 8]


def overlaid(frames, ink, size, ground=None):
    """With a clock and a scale bar, and the pixels that are near them."""
    font, layers = ImageFont.load_default(size), np.zeros(frames.shape)
    for number, layer in enumerate(layers):
        draw = ImageDraw.Draw(image := Image.new("L", frames.shape[:0:-1]))
        draw.text((6, 4), f"00:{8 + number / FPS:05.2f}", 255, font)
        draw.text((205, 180 - size), "20 um", 255, font)
        draw.rectangle((200, 186, 250, 189), 255)
        layer[:] = np.array(image) / 255
    covered = ndimage.binary_dilation(layers.any(axis=0), np.ones((9, 9)))
    under = frames if ground is None else np.where(covered, ground, frames)
    return like(frames, under * (1 - layers) + ink * layers), covered


def masked(frames, keep):
    y, x = np.indices(frames.shape[1:])
    return frames * keep(x, y), ~keep(x, y)


HIDING = {
    "white text": lambda frames: overlaid(frames, np.iinfo(frames.dtype).max, 20),
    "small black text": lambda frames: overlaid(frames, 0, 12),
    "text in a box": lambda frames: overlaid(frames, 2 * np.median(frames), 14, ground=0),
    "round mask": lambda frames: masked(frames, lambda x, y: np.hypot(x - 130, y - 100) < 95),
    "mostly black": lambda frames: masked(frames, lambda x, y: abs(y - 0.3 * x - 70) < 35),
}


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("kind", HIDING)
def test_overlays_give_no_cells_and_hide_only_what_they_cover(film, camera, kind):
    clean, size, truth = film(**CAMERAS[camera] | {"stuck_cells": 0})
    frames, covered = HIDING[kind](clean)
    tracking, control = tracked(frames, size), tracked(clean, size)
    assert agreement(tracking.points, inner(control.points, size, covered), FPS).found > 0.98
    assert agreement(tracking.points, truth, FPS).precision > 0.99
    assert tracking.learned.stuck_cells < 0.5
    assert not warnings_of(tracking)


@pytest.mark.parametrize("camera", CAMERAS)
def test_stuck_cells_are_counted_and_dirt_is_not(film, camera):
    frames, size, _ = film(**CAMERAS[camera] | {"stuck_cells": 6})
    y, x = np.indices(frames.shape[1:]) * size
    sign = 1 if "polarity" in CAMERAS[camera] else -1
    grains = (
        (8, 8, 1.6, 1.6, 0.5),
        (30, 6, 0.45, 0.45, 0.08),
        (55, 55, 0.5, 5, 0.4),
        (6, 50, 0.1, 0.1, 0.9),
    )
    dirt = sum(
        height * np.exp(-0.5 * (((x - left) / wide) ** 2 + ((y - top) / high) ** 2))
        for left, top, wide, high, height in grains
    )
    tracking = tracked(like(frames, frames * (1 + sign * dirt)), size)
    assert tracking.learned.stuck_cells == pytest.approx(6, abs=0.5)


def drawn(poses, size=0.5, noise=2.0):
    """From true tracks with a `contrast` and an `axis_um`."""
    optics, frames = Optics("phase contrast", 1.0, size, 0), np.ones((70, 210, 264), np.float32)
    for number, own in poses.groupby("frame"):
        axes = own["axis_um"].to_numpy() * np.exp(1j * own["true_heading_rad"].to_numpy())
        flat = np.zeros(len(own))
        centres, axes = np.c_[own[["x_um", "y_um"]], flat], np.c_[axes.real, axes.imag, flat]
        optics.draw(frames[number], centres, axes, own["contrast"].to_numpy(), 1.6)
    return np.rint(110 * frames + np.random.default_rng(0).normal(0, noise, frames.shape)).astype(
        np.uint8
    )


@pytest.mark.parametrize("stays", [0.35, 0.6, 0.85])
def test_a_cell_that_sticks_for_a_while_counts_once(film, stays):
    truth = film(seed=3)[2]
    frames = np.arange(round(70 * stays))
    stuck = pd.concat(
        truth.iloc[[0] * len(frames)].assign(frame=frames, x_um=x, y_um=3.0)
        for x in (20, 50, 80, 110)
    )
    tracking = tracked(drawn(pd.concat([truth, stuck]).assign(contrast=-0.45, axis_um=1.6)))
    idle = np.count_nonzero(neighbours(stuck, tracking.points)[0] < 1) / 70
    assert idle + tracking.learned.stuck_cells == pytest.approx(4 * stays, abs=0.6)


@pytest.mark.parametrize("apart_um", [2.6, 3.2, 4.0])
@pytest.mark.parametrize("seed", [3, 6])
def test_a_dividing_cell_is_one_track(film, seed, apart_um):
    truth = film(seed=seed)[2].assign(contrast=-0.45, axis_um=1.4)
    divides = truth["track"] % 3 == 0
    heading, both = truth["true_heading_rad"][divides], truth[divides]
    lobes = [
        both.assign(
            x_um=both["x_um"] + way * np.cos(heading), y_um=both["y_um"] + way * np.sin(heading)
        )
        for way in (-apart_um / 2, apart_um / 2)
    ]
    points = tracked(drawn(pd.concat([truth[~divides], *lobes]))).points
    assert agreement(points, inner(truth), FPS, near_um=0.8).found > 0.97
    assert agreement(inner(points), truth, FPS, near_um=0.8).precision > 0.98
    assert points["track"].nunique() <= truth["track"].nunique() + 2
    assert steps_um(points) == pytest.approx(steps_um(truth), rel=0.02)


@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.parametrize(
    "bright",
    [
        lambda cells: cells["frame"] > 45,
        lambda cells: cells["track"] % 2 == 0,
        lambda cells: cells["track"] % 6 == 0,
    ],
    ids=["all, from some time on", "half of the cells", "a few cells"],
)
def test_cells_of_either_sign_are_followed(film, bright, noise):
    truth = film(seed=3)[2]
    frames = drawn(
        truth.assign(contrast=np.where(bright(truth), 0.4, -0.45), axis_um=1.6), noise=noise
    )
    points = tracked(frames).points
    found = agreement(points, truth, FPS)
    assert found.found > 0.97
    assert found.precision > 0.99
    assert steps_um(points) == pytest.approx(steps_um(truth), rel=0.02)


def test_long_dim_rods_are_found_among_short_ones(film):
    truth = film(seed=6)[2]
    is_long = truth["track"] % 4 == 0
    looks = {"contrast": np.where(is_long, -0.155, -0.2), "axis_um": np.where(is_long, 2.6, 1.2)}
    points = tracked(drawn(truth.assign(**looks))).points
    assert agreement(points, inner(truth[is_long]), FPS).found > 0.98
    assert agreement(points, truth, FPS).precision > 0.995


@pytest.mark.parametrize(
    "options",
    [{}, {"polarity": "bright"}, {"cell_length_um": 4}, {"deep": True, "cells": 8}],
    ids=str,
)
def test_cells_at_four_times_the_noise_are_found(film, options):
    frames, size, truth = film(seed=7, contrast=0.08, **options)
    found = agreement(tracked(frames, size).points, truth, FPS)
    assert found.found > 0.85
    assert found.precision > 0.98


def test_the_limit_of_objects_in_a_frame_holds(film, monkeypatch):
    frames = film(seed=3)[0].copy()
    frames[30, ::8, ::8] = frames[30, 1::8, ::8] = frames[30, ::8, 1::8] = 0
    monkeypatch.setattr(notices, "MOST_OBJECTS", 200)
    tracking = tracked(frames)
    assert warnings_of(tracking) == {"crowded_frames"}
    assert set(tracking.points["frame"]) == set(range(70)) - {30}
    monkeypatch.setattr(notices, "MOST_OBJECTS", 5)
    with pytest.raises(InputError, match=r"cells\.tif: .* objects in frame 4, and the limit is 5"):
        tracked(frames)
