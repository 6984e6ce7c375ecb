"""What every movie offers, be it stored or made from another."""

import math
import mmap
import threading
from abc import ABC, abstractmethod
from pathlib import Path
from time import perf_counter
from typing import Self

import numpy as np

from rtgui.processing.core.calibration import Calibration
from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record

_SLOW_S, _COPYING_S = 0.002, 1e-9  # for each frame, and for each of its bytes
_MOST_BYTES = 160_000_000
# With its last frame, these tell one movie from another.
MARKED_FRAMES = (0, *(4**power for power in range(10)))


class Plane(Record):
    """Which series of 2D frames to take from a file or folder. Each axis counts from 0."""

    channel: int = 0
    position: int = 0
    z: int = 0
    series: str = ""  # in a folder with several series of frames, the name of one of its files
    parts: int = 1  # how many files, from this one on, a camera split the movie into


class Movie(ABC):
    """A lazy series of grey frames. `read` may be called from several threads at once."""

    path: Path
    files: frozenset[Path]  # those that hold its frames
    shape: tuple[int, int]  # rows, columns
    dtype: np.dtype  # native uint8, uint16 or float32
    # The time of each stored frame, in frame intervals from 0; a dropped frame leaves a gap.
    frame_numbers: np.ndarray
    stretch = 1.0  # its rows for each row in the file, whose pixels may not be square
    calibration: Calibration = Calibration()
    axes: dict[str, int]  # the size of each field of Plane that offers a choice
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.frame_numbers)

    @abstractmethod
    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        """Stored frame `index`, C-contiguous. A reader may fill and return `out` to save a copy.

        Raises InputError if the file has gone or is damaged.
        """

    def close(self) -> None:  # noqa: B027
        """Let go of open files."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class DerivedMovie(Movie):
    """Its frames come from another movie, which it leaves open."""

    def __init__(self, movie: Movie) -> None:
        self.path, self.shape, self.dtype = movie.path, movie.shape, movie.dtype
        self.frame_numbers, self._movie = movie.frame_numbers, movie


class Excerpt(DerivedMovie):
    """Those of a movie's frames that have some numbers, numbered from the first of these.

    With `keep`, it reads them all once and in order, as suits a video.
    """

    def __init__(self, movie: Movie, numbers: range, keep: bool = False) -> None:
        super().__init__(movie)
        self._first, stop = np.searchsorted(movie.frame_numbers, (numbers.start, numbers.stop))
        self._first = min(self._first, len(movie) - 2)  # they may lie in a gap
        own = movie.frame_numbers[self._first : max(stop, self._first + 2)]
        self.frame_numbers = own - own[0]
        keep = keep and len(own) * math.prod(self.shape) * self.dtype.itemsize < 2 * _MOST_BYTES
        self._kept = [movie.read(int(self._first + index)) for index in range(len(own) * keep)]

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        return self._kept[index] if self._kept else self._movie.read(int(self._first + index), out)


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
