"""For work that comes back to the same frames: in a video, each leap costs many decoded ones."""

import threading
from time import perf_counter

import numpy as np

from rtgui.processing.movies.source import Movie

_SLOW_S = 0.003
_MOST_BYTES = 160_000_000


class RememberingMovie(Movie):
    """Keeps the latest of the frames that were slow to read. Do not write into a frame."""

    def __init__(self, movie: Movie) -> None:
        self.path, self.shape, self.dtype = movie.path, movie.shape, movie.dtype
        self.frame_numbers, self._movie = movie.frame_numbers, movie
        self._frames: dict[int, np.ndarray] = {}
        self._lock = threading.Lock()

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        if (frame := self._frames.get(index)) is None:
            start, frame = perf_counter(), self._movie.read(index, out)
            if perf_counter() - start < _SLOW_S:
                return frame
        with self._lock:
            self._frames.pop(index, None)
            self._frames[index] = frame
            if len(self._frames) * frame.nbytes > _MOST_BYTES:
                del self._frames[next(iter(self._frames))]
        return frame
