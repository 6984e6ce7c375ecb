"""Small recordings in which every position is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.experiment.state import Recording, Source
from rtgui.processing.tracks.table import point_table
from rtgui.processing.tracks.tracked import Corrections, Tracking

FPS, PIXEL_SIZE, FRAMES = 20.0, 0.5, 50
CALIBRATION = Calibration().overridden(FPS, PIXEL_SIZE, "the test")
TURNING, STRAIGHT, SHORT, SEQUEL, STUCK = 1, 2, 3, 4, 5
TURN_FRAME = 42


def upper_cell(frame):
    return 20 + 3 * frame, 20


def lower_cell(frame):
    return 170 - 2 * frame, 76


def clump(frame):
    return 20 + 3 * frame, 48


def movie_frame(frame):
    rows, columns = np.mgrid[:96, :200]
    image = np.random.default_rng(frame).normal(1000, 10, rows.shape)
    for (x, y), radius in ((upper_cell(frame), 3), (lower_cell(frame), 3), (clump(frame), 8)):
        image[np.hypot(columns - x, rows - y) <= radius] += 2000
    return image.astype(np.uint16)


def opened(path):
    return replace(open_recordings(path)[0], calibration=CALIBRATION)


def movie(path):
    tifffile.imwrite(path, np.array([movie_frame(frame) for frame in range(FRAMES)]))
    return opened(path)


def on_a_moving_stage(path):
    """`movie`, on a stage that drifts and out of order; and the upper cell's track without that."""
    frames = np.arange(FRAMES)
    shifts = tuple((frame - 25, 5 - frame // 3) for frame in frames.tolist())
    moved = [np.roll(movie_frame(f), shifts[f], (1, 0)) for f in frames]
    order = np.r_[0, 0, 0, 2, 1, 3:FRAMES].tolist()
    tifffile.imwrite(path, np.array(moved)[order])
    points = point_table(0 * frames, frames, *np.broadcast_arrays(*upper_cell(frames)))
    corrections = Corrections(frames=tuple(map(order.index, range(FRAMES))), stage_px=shifts)
    return replace(opened(path), tracking=Tracking(points, 1, corrections=corrections))


def from_points(points, name="tracks", **tracking):
    source = Source(kind="table", path=Path(f"{name}.csv"))
    return Recording(name, source, CALIBRATION, tracking=Tracking(points, 1.0, **tracking))


def table(**tracking):
    """Cells at 20 µm/s. One stops, and turns from +x to +y; another is lost and found again."""
    frames = np.arange(80)
    pace = 2.0 * (abs(frames - TURN_FRAME) > 2)
    x, y = (np.cumsum(pace * leg) for leg in (frames < TURN_FRAME, frames > TURN_FRAME))
    tracks = {
        TURNING: (frames, 10 + x, 10 + y),
        STRAIGHT: (frames[:60], 10 + 2 * frames[:60], np.full(60, 120)),
        SHORT: (frames[:10], 200 + 2 * frames[:10], np.full(10, 30)),
        SEQUEL: (frames + 62, 134 + 2 * frames, np.full(80, 120)),
        STUCK: (frames, np.full(80, 250), np.full(80, 70)),
    }
    numbers = np.repeat(list(tracks), [len(own[0]) for own in tracks.values()])
    columns = (np.concatenate(parts) for parts in zip(*tracks.values(), strict=True))
    return from_points(point_table(numbers, *columns), **tracking)


def crowd(tracks, length=40, frames=600):
    """Random walks, all long and fast enough to be kept."""
    rng = np.random.default_rng(0)
    heading = rng.uniform(0, 7, (tracks, 1)) + rng.normal(0, 0.15, (tracks, length)).cumsum(axis=1)
    x, y = (
        rng.uniform(0, 2048, (tracks, 1)) + 2 * axis(heading).cumsum(axis=1)
        for axis in (np.cos, np.sin)
    )
    frame = rng.integers(0, frames - length, (tracks, 1)) + np.arange(length)
    numbers = np.repeat(np.arange(tracks), length)
    return from_points(point_table(numbers, frame.ravel(), x.ravel(), y.ravel()), "crowd")
