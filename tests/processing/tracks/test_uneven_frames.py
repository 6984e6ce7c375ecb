"""Frames that were repeated or dropped without a trace are told from noise."""

import numpy as np
import pandas as pd
import pytest

from rtgui.processing.tracks.uneven_frames import uneven_frames
from tests.processing.tables.samples import read
from tests.processing.tracking.links import AXES, swimmers

FRAMES = np.arange(300)


def shown(cells, frames):
    """Swimmers in a movie that shows these of the camera's frames, one after another."""
    order = pd.DataFrame({"frame": frames, "shown": np.arange(len(frames))})
    points = swimmers(cells, len(FRAMES), 1e4).merge(order)
    return points.assign(frame=points.pop("shown")).sort_values(["track", "frame"])


@pytest.mark.parametrize("cells", [3, 30])
@pytest.mark.parametrize("rate", [29 / 30, 1 / 2, 1 / 3, 1 / 5])
def test_repeated_frames_are_reported(cells, rate):
    assert uneven_frames(shown(cells, (FRAMES * rate).astype(int)))


def test_one_dropped_frame_in_a_short_movie_is_reported():
    assert "1.1% of the frame intervals" in uneven_frames(shown(30, np.delete(FRAMES[:100], 50)))


@pytest.mark.parametrize("cells", [1, 2, 5, 50])
@pytest.mark.parametrize(("fps", "noise_um"), [(10, 0.0), (20, 0.3), (100, 0.05), (200, 0.15)])
def test_noise_and_whole_pixels_are_not_reported(cells, fps, noise_um):
    points = swimmers(cells, 1000, 1e4, fps, noise_um)
    assert uneven_frames(points) is None
    assert uneven_frames(points.assign(**points[AXES].round())) is None


def test_an_imported_table_is_checked_too(tmp_path):
    table = shown(10, FRAMES * 29 // 30).to_csv(index=False)
    assert [notice.code for notice in read(tmp_path / "a.csv", table).notices] == ["uneven_frames"]
