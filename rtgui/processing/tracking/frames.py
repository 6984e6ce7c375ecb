"""Work on many frames in threads, with the results in order."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from itertools import islice
from time import perf_counter
from typing import TypeVar

import numpy as np

from rtgui.processing.core.memory import recycled
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.core.threads import thread_count, thread_pool
from rtgui.processing.movies.source import Movie

T = TypeVar("T")

_REPORT_EVERY_S = 0.1
# Lighter work is done by the reader itself: threads would only hand each other the GIL.
_LIGHT_WORK_S, _TIMED_FRAMES = 0.0008, 9
# Each thread holds a few images, so large frames get fewer threads.
_MOST_PIXELS_AT_ONCE = 40_000_000


def read_frame(movie: Movie, index: int) -> np.ndarray:
    """A read-only frame without NaN or infinity."""
    frame = movie.read(index, recycled(movie.shape, movie.dtype))
    if frame.dtype.kind == "f" and not (finite := np.isfinite(frame)).all():
        fill = np.median(frame[finite]) if finite.any() else 0
        frame = np.where(finite, frame, np.float32(fill))
    return read_only(frame)


def read_only(frame: np.ndarray) -> np.ndarray:
    """Kernels get only such views, so that each is compiled once for a pixel type."""
    view = frame.view()
    view.flags.writeable = False
    return view


def spread(count: int, most: int) -> list[int]:
    """At most `most` of the numbers below `count`, evenly spaced."""
    taken = min(count, most)
    return [(2 * place + 1) * count // (2 * taken) for place in range(taken)]


@contextmanager
def map_frames(
    work: Callable[[int], T], movie: Movie, indices: Sequence[int], stage: str, progress: Progress
) -> Iterator[Iterator[T]]:
    """`work(index)` for each index, run a little ahead of the reader. No thread outlives it."""
    affordable = _MOST_PIXELS_AT_ONCE // (movie.shape[0] * movie.shape[1])
    threads = max(1, min(thread_count(), affordable))
    waiting, seconds = iter(indices), list[float]()

    def timed(index: int) -> T:
        start, result = perf_counter(), work(index)
        seconds.append(perf_counter() - start)
        return result

    def is_light() -> bool:
        return len(seconds) >= _TIMED_FRAMES and min(seconds[-_TIMED_FRAMES:]) < _LIGHT_WORK_S

    def results() -> Iterator[T]:
        submitted = (pool.submit(timed, index) for index in waiting)
        pending: deque[Future[T]] = deque(islice(submitted, 2 * threads))
        for done in range(len(indices)):
            step = Step(stage, done / len(indices))
            progress(step)
            while pending and not wait([pending[0]], _REPORT_EVERY_S).done:
                progress(step)
            if not is_light():
                pending.extend(islice(submitted, 2 * threads + 1 - len(pending)))
            yield pending.popleft().result() if pending else timed(next(waiting))

    with thread_pool(threads) as pool:
        yield results()
