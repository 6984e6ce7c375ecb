"""A compressed video, decoded once into a temporary file.

Tracking takes a dozen samples from all over a movie before it goes through it. A video's frame is
reached only from the key frame before it, so each sample would cost about a whole decoding.
"""

import math
import shutil
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, wait
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO

import numpy as np

from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.core.threads import thread_count, thread_pool
from rtgui.processing.files.reading import reading
from rtgui.processing.movies.source import DerivedMovie, Movie
from rtgui.processing.movies.video import VideoMovie

_MOST_BYTES, _SHARE_OF_FREE = 16 * 10**9, 0.25
_REPORT_EVERY_S = 0.1


@contextmanager
def decoded_once(video: VideoMovie, progress: Progress) -> Iterator[Movie]:
    """The same frames. Those for which the disk has no room still come from the video."""
    with ExitStack() as stack:
        try:
            free = shutil.disk_usage(tempfile.gettempdir()).free
            file = stack.enter_context(tempfile.TemporaryFile(buffering=0, prefix="rtgui-"))
        except OSError:
            file = None
        yield _Decoded(video, file, free, progress) if file else video


class _Decoded(DerivedMovie):
    def __init__(self, video: VideoMovie, file: FileIO, free: int, progress: Progress) -> None:
        super().__init__(video)
        self._file, self._lock, self._stopped = file, threading.Lock(), False
        self._bytes = math.prod(self.shape) * self.dtype.itemsize
        self._offsets: dict[int, int] = {}
        count = min(len(video), int(min(_MOST_BYTES, _SHARE_OF_FREE * free)) // self._bytes)
        # With more decoders than cores, a few long parts still keep all the cores busy to the end.
        with thread_pool(thread_count() + 1) as pool:
            tasks = [pool.submit(self._keep, video, part) for part in _parts(video, count)]
            try:
                while tasks:
                    progress(Step("Decoding the video", len(self._offsets) / count))
                    done, _ = wait(tasks, _REPORT_EVERY_S, FIRST_EXCEPTION)
                    for task in done:
                        task.result()
                        tasks.remove(task)
            finally:
                self._stopped = True

    def _keep(self, video: VideoMovie, indices: range) -> None:
        with video.twin() as own:
            for index in indices:
                if self._stopped:
                    return
                frame = own.read(index)
                with self._lock:
                    offset, written = self._file.tell(), 0
                    with suppress(OSError):  # the disk has filled up meanwhile
                        written = self._file.write(frame.data)
                    if written == self._bytes:
                        self._offsets[index] = offset
                    else:
                        self._stopped = True

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        if index not in self._offsets:
            return self._movie.read(index, out)
        frame = np.empty(self.shape, self.dtype) if out is None else out
        with self._lock, reading(self.path, "a video"):
            self._file.seek(self._offsets[index])
            if self._file.readinto(frame.data) == self._bytes:
                return frame
        return self._movie.read(index, out)


def _parts(video: VideoMovie, count: int) -> list[range]:
    """Of the first frames, a few for each thread. Each begins at a key frame."""
    wanted, keys = np.linspace(0, count, 4 * thread_count(), endpoint=False), video.key_frames
    starts = np.unique(keys[np.searchsorted(keys, wanted, "right") - 1]).tolist()
    return [part for part in map(range, starts, [*starts[1:], count]) if part]
