"""A changing light must neither hide cells nor make any."""

import numpy as np
import pytest

from tests.processing.tracking.scenes import (
    FRAMES,
    SHAPE,
    assert_follows_the_lanes,
    filmed,
    find,
    lit,
    spots,
)

TIME = np.linspace(0, 1, FRAMES)[:, None, None]
CHANCE = np.random.default_rng(0).random(TIME.shape)
ROWS = np.linspace(0, 1, SHAPE[0])[:, None]
LIGHTS = {
    "flicker": 0.7 + 0.6 * CHANCE,
    "fading": np.exp(-TIME),
    "a step": np.where(TIME < 0.3, 1, 1.5),
    "bands of a rolling shutter": 1 + 0.1 * np.sin(2 * np.pi * (2.5 * ROWS + CHANCE)),
}


@pytest.mark.parametrize("light", LIGHTS)
@pytest.mark.parametrize("offset", [0, 1000])
def test_changes_of_the_lamp_are_undone(light, offset):
    found = find(filmed(LIGHTS[light] * lit(spots()), offset=offset))
    assert not found.codes
    assert_follows_the_lanes(found, within_um=0.25)


def test_a_drifting_black_level_is_undone():
    assert_follows_the_lanes(find(filmed(200 * spots() + 30 * TIME, noise=5, offset=20)))


def test_cells_that_bleach_slowly_are_followed_to_the_end():
    found = find(filmed(400 * spots() * np.exp(-0.7 * TIME), noise=5))
    assert not found.codes
    assert_follows_the_lanes(found)


def test_cells_that_bleach_away_are_reported():
    assert "fading" in find(filmed(400 * spots() * np.exp(-4 * TIME), noise=5)).codes


@pytest.mark.parametrize("noise", [0, 10], ids=["filled with zeros", "lamp off"])
def test_a_dark_frame_is_a_gap_in_time(noise):
    frames = filmed(lit(spots()))
    frames[[12, 25]] = filmed(np.zeros(SHAPE), noise, offset=10 * noise)
    found = find(frames)
    assert found.codes == {"blank_frames"}
    assert_follows_the_lanes(found, without_frames=[12, 25])


def test_an_aborted_run_is_tracked_as_far_as_it_went():
    found = find(np.concatenate([filmed(lit(spots())), np.zeros((600, *SHAPE), np.uint16)]))
    assert found.codes == {"blank_frames"}
    assert_follows_the_lanes(found)
