from itertools import count
from unittest.mock import Mock

import numpy as np
import pytest

from rtgui.processing.movies import source
from tests.processing.tracking.scenes import ArrayMovie

FRAMES = np.arange(40, dtype=np.uint8).reshape(4, 2, 5)


@pytest.mark.parametrize(("seconds", "read"), [(1, [0, 1, 2, 1]), (1e-6, [0, 1, 0, 2, 0, 1])])
def test_the_latest_slow_frames_are_kept_as_far_as_there_is_room(seconds, read, monkeypatch):
    monkeypatch.setattr(source, "perf_counter", count(0, seconds).__next__)
    monkeypatch.setattr(source, "_MOST_BYTES", 2 * FRAMES[0].nbytes)
    stored = ArrayMovie(FRAMES)
    stored.read = Mock(wraps=stored.read)
    movie = source.RememberingMovie(stored)
    for index in 0, 1, 0, 2, 0, 1:
        np.testing.assert_array_equal(movie.read(index), FRAMES[index])
    assert [call.args[0] for call in stored.read.call_args_list] == read
