"""Removes single pixels that flash, as those of a warm or intensified camera do."""

import numpy as np

from rtgui.processing.movies.source import DerivedMovie
from rtgui.processing.tracking.frames import read_frame


class DespikedMovie(DerivedMovie):
    """No pixel is brighter or darker than all of its four neighbours."""

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        frame = read_frame(self._movie, index)
        padded = np.pad(frame, 1, "reflect")
        around = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
        return np.clip(frame, np.min(around, axis=0), np.max(around, axis=0))
