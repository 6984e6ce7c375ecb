"""The peaks of a filtered frame, each with the pixels that slope down from it.

This is a watershed from the prominent peaks, which visits only the pixels around them.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from rtgui.processing.detection.frames import Scratch

OUTLINE = 0.3  # of its peak; a spot ends here
# Two peaks are two spots if the way between them drops below this share of the lower one, and
# by this many times the noise.
_SADDLE, _SADDLE_NOISE = 0.5, 2.0
_MOST_SPOTS = 60_000


class Spots(NamedTuple):
    place: np.ndarray  # x + iy; pixels count by their height above the outline
    peak: np.ndarray
    trough: np.ndarray  # the depth of the lowest value around it
    noise: np.ndarray
    size: np.ndarray  # the mean of the variances along and across its long axis
    stretch: np.ndarray  # half their difference, turned by twice the angle of that axis
    pixels: np.ndarray
    at_edge: np.ndarray

    @property
    def across(self) -> np.ndarray:
        return np.maximum(self.size - np.abs(self.stretch), 0)

    def distinct(self, deepest_trough: float) -> np.ndarray:
        """Halos, rings and things that quiver in place lie beside as deep a trough."""
        return (self.trough < deepest_trough * self.peak) & ~self.at_edge

    @classmethod
    def joined(cls, parts: Iterable["Spots"]) -> "Spots":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, which: np.ndarray) -> "Spots":
        return Spots(*(column[which] for column in self))


@dataclass(frozen=True, eq=False)
class Regions:
    """Which pixels belong to which spot."""

    pixels: np.ndarray  # indices into the flattened image
    spots: np.ndarray


def find_spots(
    image: np.ndarray,
    thresholds: np.ndarray,
    noise: np.ndarray,
    surround: int,
    scratch: Scratch | None = None,
) -> tuple[Spots, Regions]:
    """`thresholds` and `noise` are tiles that cover the image.

    Troughs are sought within `surround` pixels of a peak.
    """
    scratch, names = scratch or Scratch(), ("labels", "owners")
    labels, owners = (scratch.image(name, image.shape, np.uint16).ravel() for name in names)
    queue = scratch.image("queue", image.shape, np.int32).ravel()
    seeds = _peaks(image, thresholds.astype(np.float32), noise.astype(np.float32), queue)
    count, filled = _flood(image, seeds, labels, queue, owners)
    regions = Regions(queue[:filled].copy(), owners[:filled].copy())
    x, y, xx, xy, yy, pixels, trough, edge = _measure(
        image, seeds[:count], regions.pixels, regions.spots, surround
    )
    peak, own_noise = seeds[:count, 1:].T.copy()
    size, stretch = (xx + yy) / 2, (xx - yy) / 2 + 1j * xy
    return Spots(x + 1j * y, peak, trough, own_noise, size, stretch, pixels, edge > 0), regions


@njit(cache=True, nogil=True)
def _peaks(
    image: np.ndarray, thresholds: np.ndarray, noise: np.ndarray, found: np.ndarray
) -> np.ndarray:
    """Rows of the flat index, height and noise of each local maximum above the threshold."""
    rows, columns = image.shape
    down, across = thresholds.shape
    limits, count, tile = np.empty(columns, np.float32), 0, -1
    flags = np.zeros(8 * (columns // 8 + 1), np.uint8)
    words = flags.view(np.uint64)  # to rule out eight pixels at once
    for y in range(rows):
        if y * down // rows != tile:
            tile = y * down // rows
            for x in range(columns):
                limits[x] = thresholds[tile, x * across // columns]
        line, above, below = image[y], image[max(y - 1, 0)], image[min(y + 1, rows - 1)]
        for x in range(columns):
            flags[x] = (line[x] > limits[x]) & (line[x] >= above[x]) & (line[x] >= below[x])
        for word in range(len(words)):
            if words[word]:
                for x in range(8 * word, 8 * word + 8):
                    if flags[x] and line[x] >= max(
                        line[max(x - 1, 0)], line[min(x + 1, columns - 1)]
                    ):
                        found[count] = y * columns + x
                        count += 1
    seeds = np.empty((count, 3))
    for seed in range(count):
        y, x = divmod(found[seed], columns)
        seeds[seed, 0], seeds[seed, 1] = found[seed], image[y, x]
        seeds[seed, 2] = noise[y * down // rows, x * across // columns]
    return seeds


@njit(cache=True, nogil=True)
def _flood(
    image: np.ndarray, seeds: np.ndarray, labels: np.ndarray, queue: np.ndarray, owners: np.ndarray
) -> tuple[int, int]:
    """Moves the prominent seeds to the front, and lists their pixels. Returns both counts."""
    rows, columns = image.shape
    values, around = image.reshape(-1), np.empty(8, np.uint32)
    count = filled = 0
    # A seed keeps what lies above its saddle, unless that leads to something higher.
    for seed in range(len(seeds)):
        first, peak = int(seeds[seed, 0]), seeds[seed, 1]
        if labels[first] or count == _MOST_SPOTS:
            continue
        level = max(min(_SADDLE * peak, peak - _SADDLE_NOISE * seeds[seed, 2]), OUTLINE * peak)
        head, tail, prominent = filled, filled + 1, True
        queue[head], labels[first] = first, count + 1
        while head < tail and prominent:
            _neighbours(queue[head], rows, columns, around)
            head += 1
            for side in range(8):
                pixel = around[side]
                if (values[pixel] <= level) | (labels[pixel] == count + 1):
                    continue
                if values[pixel] > peak or labels[pixel]:
                    prominent = False
                else:
                    queue[tail], labels[pixel] = pixel, count + 1
                    tail += 1
        if prominent:
            for column in range(3):
                seeds[count, column] = seeds[seed, column]
            count, filled = count + 1, tail
        else:
            for place in range(filled, tail):
                labels[queue[place]] = 0
    # Then all grow downhill at the same pace.
    head = 0
    while head < filled:
        here = queue[head]
        label, height = labels[here], values[here]
        level = OUTLINE * seeds[label - 1, 1]
        _neighbours(here, rows, columns, around)
        head += 1
        for side in range(8):
            pixel = around[side]
            if (level < values[pixel]) & (values[pixel] <= height) & (labels[pixel] == 0):
                queue[filled], labels[pixel] = pixel, label
                filled += 1
    for place in range(filled):
        owners[place], labels[queue[place]] = labels[queue[place]] - 1, 0
    return count, filled


@njit(cache=True, nogil=True, inline="always")
def _neighbours(pixel: int, rows: int, columns: int, out: np.ndarray) -> None:
    """At an edge, some are the pixel itself or come twice."""
    x = np.uint32(pixel) % np.uint32(columns)
    left, right = pixel - (x > 0), pixel + (x < columns - 1)
    up, down = columns * (pixel >= columns), columns * (pixel < (rows - 1) * columns)
    out[0], out[1], out[2], out[3] = left - up, pixel - up, right - up, left
    out[4], out[5], out[6], out[7] = right, left + down, pixel + down, right + down


@njit(cache=True, nogil=True)
def _measure(
    image: np.ndarray, seeds: np.ndarray, pixels: np.ndarray, owners: np.ndarray, surround: int
) -> np.ndarray:
    """Rows of x, y, the moments xx, xy and yy, the count of pixels, the trough and the edge."""
    rows, columns = image.shape
    out, total = np.zeros((8, len(seeds))), np.zeros(len(seeds))
    for place in range(len(pixels)):
        spot = owners[place]
        y, x = divmod(pixels[place], columns)
        weight = image[y, x] - OUTLINE * seeds[spot, 1]
        total[spot] += weight
        out[0, spot] += weight * x
        out[1, spot] += weight * y
        out[2, spot] += weight * x * x
        out[3, spot] += weight * x * y
        out[4, spot] += weight * y * y
        out[5, spot] += 1
        if x == 0 or y == 0 or x == columns - 1 or y == rows - 1:
            out[7, spot] = 1
    for spot in range(len(seeds)):
        mean_x, mean_y = out[0, spot] / total[spot], out[1, spot] / total[spot]
        out[0, spot], out[1, spot] = mean_x, mean_y
        out[2, spot] = max(out[2, spot] / total[spot] - mean_x * mean_x, 0)
        out[3, spot] = out[3, spot] / total[spot] - mean_x * mean_y
        out[4, spot] = max(out[4, spot] / total[spot] - mean_y * mean_y, 0)
        y, x = divmod(int(seeds[spot, 0]), columns)
        lowest = 0.0
        for row in range(max(y - surround, 0), min(y + surround + 1, rows)):
            half = int(math.sqrt(surround**2 + surround - (row - y) ** 2))
            for column in range(max(x - half, 0), min(x + half + 1, columns)):
                lowest = min(lowest, image[row, column])
        out[6, spot] = -lowest
    return out
