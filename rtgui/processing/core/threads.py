"""Threads for work that releases the GIL: how many, and the size of their stacks."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from threading import Event
from typing import TypeVar

from rtgui.processing.core.progress import Cancelled, Pause, Progress, Step

T = TypeVar("T")

# More than this gains little: the kernels are bound by memory, and each thread holds buffers.
_MOST_THREADS = 8
# As on Linux. Qt's threads get 512 kB on macOS, too little for numba's compiler and OpenBLAS.
STACK_BYTES = 8 * 2**20
_CHECK_EVERY_S = 0.05


def thread_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


@contextmanager
def thread_pool(threads: int = 0) -> Iterator[Executor]:
    """No thread outlives it. After an error or a cancel, tasks that wait are dropped."""
    pool = ThreadPoolExecutor(threads or thread_count(), thread_name_prefix="rtgui-work")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def waited_for(future: Future[T], pause: Pause) -> T:
    while wait([future], _CHECK_EVERY_S).not_done:
        pause()
    return future.result()


@contextmanager
def alongside(work: Callable[[], T]) -> Iterator[Future[T]]:
    """Does `work` while the block runs, and to its end even if the block fails."""
    with ThreadPoolExecutor(1, thread_name_prefix="rtgui-work") as pool:
        yield (future := pool.submit(work))
    future.result()


@contextmanager
def ahead(work: Callable[[Progress], T]) -> Iterator[Callable[[Progress], T]]:
    """Begins `work` in a thread, and gives a function that waits for it and tells how it goes.

    It is cancelled when the block ends.
    """
    latest, ended = deque[Step](maxlen=1), Event()

    def note(step: Step) -> None:
        if ended.is_set():
            raise Cancelled
        latest.append(step)

    def result(progress: Progress) -> T:
        return waited_for(future, lambda: progress(latest[0]) if latest else None)

    with thread_pool(1) as pool:
        future = pool.submit(work, note)
        try:
            yield result
        finally:
            ended.set()
