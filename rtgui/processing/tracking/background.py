"""The time average of a movie, which holds its shading and everything that does not move."""

import operator
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from rtgui.processing.core.memory import recycled_zeros
from rtgui.processing.core.progress import Progress
from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.contrast import Contrast, Polarity, contrast
from rtgui.processing.tracking.frames import map_frames, read_frame, spread
from rtgui.processing.tracking.illumination import UsualLight, is_uniform, probe

# The mean of this many frames adds under 1% to the noise, and their sum is exact in float32.
_FRAMES = 128
# Compression can leave a video no noise to measure, but patches that are off by a grey level.
_LEAST_GREY_LEVELS = 1.5
# Another program's mask holds 0 and 1, or 1 and 2.
_HIGHEST_LABEL, _HALF_A_LABEL = 2, 0.5


@dataclass(frozen=True, eq=False)
class Background:
    image: np.ndarray  # float32
    usual_light: UsualLight | None  # None if every frame is blank
    recorded: Sequence[int]  # frames to take samples from: all, or those known not to be blank

    @cached_property
    def level(self) -> float:
        return float(self.image.mean())

    def sample(self, most: int) -> list[int]:
        """The indices of evenly spaced frames."""
        return [self.recorded[place] for place in spread(len(self.recorded), most)]

    def rounding(self, movie: Movie) -> float:
        """The contrast that whole grey levels can feign."""
        if movie.dtype.kind == "f":
            return 0.0
        if self.recorded and self.image.max() <= _HIGHEST_LABEL:
            frame = read_frame(movie, self.recorded[len(self.recorded) // 2])
            if np.ptp(frame) == 1:
                return _HALF_A_LABEL
        return _LEAST_GREY_LEVELS

    def contrast(self, frame: np.ndarray, polarity: Polarity) -> Contrast | None:
        """The frame against this background, under the usual light; None if it is blank."""
        probes = probe(frame)
        if self.usual_light is None or is_uniform(frame, probes):
            return None
        light = self.usual_light.light(probes, len(frame))
        return None if light is None else contrast(frame, self.image, light, polarity)


def mean_background(movie: Movie, progress: Progress, most: int = _FRAMES) -> Background:
    """The mean of evenly spaced frames, blank ones apart."""
    # Each thread has its own sum. Sums are exact, so it does not matter which gets which frame.
    exact = np.float64 if movie.dtype.kind == "f" else np.float32
    sums = defaultdict[int, np.ndarray](lambda: recycled_zeros(movie.shape, exact))
    probes: dict[int, np.ndarray] = {}

    def add_frame(index: int) -> np.ndarray | None:
        frame = read_frame(movie, index)
        if is_uniform(frame, probed := probe(frame)):
            return None
        sums[threading.get_ident()] += frame
        return probed

    def add(indices: list[int]) -> None:
        with map_frames(add_frame, movie, indices, "Averaging the background", progress) as found:
            probes.update({i: p for i, p in zip(indices, found, strict=True) if p is not None})

    first = spread(len(movie), most)
    add(first)
    if 0 < len(probes) < len(first) / 2:
        # An aborted run is mostly blank: look closer at the part that was recorded.
        recorded = range(min(probes), max(probes) + 1)
        add(sorted({recorded[place] for place in spread(len(recorded), most)} - {*first}))
    if not probes:
        return Background(np.zeros(movie.shape, np.float32), None, [])
    total = reduce(operator.iadd, sums.values()).astype(np.float32, copy=False)
    total /= len(probes)
    lamp = UsualLight(np.array(list(probes.values())))
    return Background(total, lamp, range(len(movie)) if [*probes] == first else sorted(probes))
