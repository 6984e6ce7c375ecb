import itertools
import threading

import numpy as np
import pytest

from rtgui.processing.core.progress import silent
from rtgui.processing.tracking import frames
from rtgui.processing.tracking.background import mean_background
from tests.processing.tracking.scenes import ArrayMovie


def test_light_work_leaves_the_threads_and_heavy_work_returns_to_them(monkeypatch):
    clock = threading.local()
    monkeypatch.setattr(frames, "perf_counter", lambda: getattr(clock, "now", 0.0))

    def work(index):
        clock.now = getattr(clock, "now", 0.0) + (index >= 100)
        return index, threading.current_thread() is threading.main_thread()

    with frames.map_frames(work, ArrayMovie(np.ones((2, 8, 8))), range(200), "", silent) as found:
        indices, by_the_reader = zip(*found, strict=True)
    assert indices == tuple(range(200))
    assert [own for own, _ in itertools.groupby(by_the_reader)] == [False, True, False]


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_the_background_does_not_depend_on_the_number_of_threads(monkeypatch, dtype):
    pixels = np.random.default_rng(0).uniform(1000, 60_000, (40, 96, 96)).astype(dtype)
    monkeypatch.setattr(frames, "_LIGHT_WORK_S", 0)
    for threads in 1, 5:
        monkeypatch.setattr(frames, "thread_count", lambda threads=threads: threads)
        expected = pixels.sum(0, float).astype(np.float32) / np.float32(40)
        np.testing.assert_array_equal(mean_background(ArrayMovie(pixels), silent).image, expected)
