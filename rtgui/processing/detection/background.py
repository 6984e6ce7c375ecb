"""The time average of a movie, which holds its shading and everything that does not move."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgui.processing.detection.contrast import Contrast, Polarity, contrast
from rtgui.processing.detection.frames import map_frames, read_frame, spread
from rtgui.processing.detection.illumination import UsualLight, is_uniform, probe
from rtgui.processing.movies.source import Movie
from rtgui.processing.progress import Progress

# The mean of this many frames adds under 1% to the noise, and their sum is exact in float32.
_FRAMES = 128


@dataclass(frozen=True, eq=False)
class Background:
    image: np.ndarray  # float32
    usual_light: UsualLight | None  # None if every frame is blank
    recorded: Sequence[int]  # frames to take samples from: all, or those known not to be blank

    def contrast(self, frame: np.ndarray, polarity: Polarity) -> Contrast | None:
        """The frame against this background, under the usual light; None if it is blank."""
        probes = probe(frame)
        if self.usual_light is None or is_uniform(frame, probes):
            return None
        light = self.usual_light.light(probes, len(frame))
        return None if light is None else contrast(frame, self.image, light, polarity)


def mean_background(movie: Movie, progress: Progress) -> Background:
    """The mean of evenly spaced frames, blank ones apart."""
    total = np.zeros(movie.shape, np.float32)
    probes: dict[int, np.ndarray] = {}

    def read(index: int) -> np.ndarray:
        return read_frame(movie, index)

    def add(indices: list[int]) -> None:
        with map_frames(read, movie, indices, "Averaging the background", progress) as frames:
            for index, frame in zip(indices, frames, strict=True):
                if not is_uniform(frame, probed := probe(frame)):
                    np.add(total, frame, out=total)
                    probes[index] = probed

    first = spread(len(movie), _FRAMES)
    add(first)
    if 0 < len(probes) < len(first) / 2:
        # An aborted run is mostly blank: look closer at the part that was recorded.
        recorded = range(min(probes), max(probes) + 1)
        add(sorted({recorded[place] for place in spread(len(recorded), _FRAMES)} - {*first}))
    if not probes:
        return Background(total, None, [])
    total /= len(probes)
    lamp = UsualLight(np.array(list(probes.values())))
    return Background(total, lamp, range(len(movie)) if [*probes] == first else sorted(probes))
