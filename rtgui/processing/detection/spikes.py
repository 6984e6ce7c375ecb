"""Removes single pixels that flash, as those of a warm or intensified camera do."""

import numpy as np

from rtgui.processing.detection.frames import read_frame
from rtgui.processing.movies.source import Movie


class DespikedMovie(Movie):
    """No pixel is brighter or darker than all of its four neighbours."""

    def __init__(self, movie: Movie) -> None:
        self.path, self.shape, self.dtype = movie.path, movie.shape, movie.dtype
        self.frame_numbers, self._movie = movie.frame_numbers, movie

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        frame = read_frame(self._movie, index)
        padded = np.pad(frame, 1, "reflect")
        around = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
        return np.clip(frame, np.min(around, axis=0), np.max(around, axis=0))
