"""For work that comes back to the same frames: in a video, each leap costs many decoded ones."""

import mmap
import threading
from time import perf_counter

import numpy as np

from rtgui.processing.movies.source import DerivedMovie, Movie

_SLOW_S, _COPYING_S = 0.002, 1e-9  # for each frame, and for each of its bytes
_MOST_BYTES = 160_000_000


class RememberingMovie(DerivedMovie):
    """Keeps the latest of the frames that were slow to read. Do not write into a frame."""

    def __init__(self, movie: Movie) -> None:
        super().__init__(movie)
        self._frames: dict[int, np.ndarray] = {}
        self._lock = threading.Lock()

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        if (frame := self._frames.get(index)) is None:
            if out is not None:  # or a kept frame would make the next slow, by its fresh memory
                out.flat[:: mmap.PAGESIZE // out.itemsize] = 0
            start, frame = perf_counter(), self._movie.read(index, out)
            if perf_counter() - start < _SLOW_S + _COPYING_S * frame.nbytes:
                return frame
        with self._lock:
            self._frames.pop(index, None)
            self._frames[index] = frame
            if len(self._frames) * frame.nbytes > _MOST_BYTES:
                del self._frames[next(iter(self._frames))]
        return frame
