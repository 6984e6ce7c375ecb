"""Hot, dead and blinking pixels. Optics blur every cell, so one pixel alone is none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import LEAN
from rtgui.processing.core.memory import recycled
from rtgui.processing.core.threads import thread_pool
from rtgui.processing.tracking.frames import read_only

# By so many times the noise a pixel exceeds its neighbours: beyond doubt, and enough to mend it.
_SURE, _LIKELY = 7.0, 4.0
_BESIDE = np.array([-1, 1, 0, 0]), np.array([0, 0, -1, 1])  # rows and columns
_AROUND = np.array([-2, -2, -2, 0, 0, 2, 2, 2]), np.array([-2, 0, 2, -2, 2, -2, 0, 2])


@dataclass(frozen=True, eq=False)
class BadPixels:
    known: np.ndarray  # flat indices
    excess: float  # in each frame, spikes this high are mended too; 0 for none

    @classmethod
    def of(cls, frames: Sequence[np.ndarray], noise: float) -> Self | None:
        """None if these frames have none."""
        with thread_pool() as pool:
            sure = list(pool.map(lambda frame: _spikes(frame, _SURE * noise), frames))
        if sum(len(spikes) for spikes, _ in sure) < len(frames) / 4:
            return None
        pixels, counts = _recurring(frames, _LIKELY * noise, 0.25)
        others = sum(np.count_nonzero(~np.isin(spikes, pixels)) for spikes, _ in sure)
        # A cell as small as a pixel is a spike now and then, but more often lies between two.
        if sum(narrow for _, narrow in sure) > max(others / 4, len(frames) / 2):
            known, excess = _recurring(frames, _LIKELY * noise, 0.05)[0], 0.0
        else:
            blinks = np.any(counts < len(frames)) or others >= len(frames) / 4
            known, excess = pixels, _LIKELY * noise if blinks else 0.0
        return cls(known, excess) if len(known) or excess else None

    def mend(self, frame: np.ndarray) -> None:
        """Each gets the median of its four neighbours."""
        frame.flat[self.known] = np.median(_values(frame, self.known, _BESIDE), axis=1)
        if self.excess:
            pixels, _ = _spikes(frame, self.excess)
            frame.flat[pixels] = np.median(_values(frame, pixels, _BESIDE), axis=1)


def _recurring(
    frames: Sequence[np.ndarray], excess: float, spill: float
) -> tuple[np.ndarray, np.ndarray]:
    """The pixels that are spikes in several frames, and in how many."""
    spikes = np.concatenate([_spikes(frame, excess, spill)[0] for frame in frames])
    pixels, counts = np.unique(spikes, return_counts=True)
    return pixels[counts >= 3], counts[counts >= 3]


def _spikes(frame: np.ndarray, excess: float, spill: float = 0.25) -> tuple[np.ndarray, int]:
    """Pixels whose neighbours have under `spill` of their height; a count of narrow, long peaks."""
    found, flags = recycled((frame.size,), np.uint32), np.empty(frame.shape[1], np.uint8)
    pixels = found[: _extremes(read_only(frame), np.float32(excess), flags, found)].astype(int)
    ground = np.median(_values(frame, pixels, _AROUND), axis=1, keepdims=True)
    height = frame.take(pixels)[:, None] - ground
    shares = (_values(frame, pixels, _BESIDE) - ground) / np.where(height == 0, np.inf, height)
    highest, across = shares.max(axis=1), shares.reshape(-1, 2, 2).mean(axis=2).min(axis=1)
    return pixels[highest < spill], int(np.count_nonzero((highest > 0.4) & (across < 0.3)))


def _values(
    frame: np.ndarray, pixels: np.ndarray, offsets: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """A row for each pixel. The frame is mirrored at its edges."""
    places = zip(np.divmod(pixels[:, None], frame.shape[1]), offsets, frame.shape, strict=True)
    rows, columns = (size - 1 - abs(size - 1 - abs(own + step)) for own, step, size in places)
    return np.asarray(frame[rows, columns], np.float32)


@njit(**LEAN)
def _extremes(frame: np.ndarray, excess: np.float32, flags: np.ndarray, found: np.ndarray) -> int:
    """Lists the pixels that lie by `excess` above or below their four neighbours."""
    (rows, columns), count = frame.shape, 0
    for y in range(rows):
        line, upper, lower = frame[y], frame[abs(y - 1)], frame[rows - 1 - abs(rows - 2 - y)]
        middle, right, above, below = line[1:], line[2:], upper[1:], lower[1:]
        some: np.bool_ = np.bool_(False)
        for x in range(columns - 2):
            high = max(max(line[x], right[x]), max(above[x], below[x]))
            low = min(min(line[x], right[x]), min(above[x], below[x]))
            own = np.float32(middle[x])
            flag = (own - np.float32(high) > excess) | (np.float32(low) - own > excess)
            flags[x], some = flag, some | flag
        if some:
            for x in range(columns - 2):
                if flags[x]:
                    found[count], count = y * columns + x + 1, count + 1
    return count
