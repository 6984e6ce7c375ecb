"""The peaks of a filtered frame, each with the pixels that slope down from it, and their sizes.

This is a watershed from the prominent peaks, which visits only the pixels around them.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import LEAN, aligned_empty, trailing_zeros
from rtgui.processing.core.memory import recycled, recycled_zeros
from rtgui.processing.core.vectors import WIDTH, four_above, load, prefetch, prefetch_vector
from rtgui.processing.tracking.band_pass import WIDE_OVER_NARROW

# The pixels around one, as bits: three rows of four, of which the last is never a neighbour.
# Whether a neighbour joins a spot is as hard to foresee as a coin, so all are judged at once.
_LEFT, _MIDDLE, _RIGHT = 0x111, 0x222, 0x444
_UPPER, _LEVEL, _LOWER = 0x00F, 0x0F0, 0xF00


@njit(**LEAN, inline="always")
def inside(pixel: int, size: int, columns: int) -> int:
    """Those that the image has, with the pixel itself."""
    x = np.uint32(pixel) % np.uint32(columns)
    across = _MIDDLE | _LEFT * (x > 0) | _RIGHT * (x < columns - 1)
    return int(across & (_LEVEL | _UPPER * (pixel >= columns) | _LOWER * (pixel < size - columns)))


@njit(**LEAN, inline="always")
def neighbour(pixel: int, bit: int, columns: int) -> int:
    return pixel + ((bit >> 2) - 1) * columns + (bit & 3) - 1


@njit(**LEAN, inline="always")
def above(image: np.ndarray, pixel: int, columns: int, level: np.number) -> int:
    """The bits of those that are not `inside` mean nothing."""
    bits, corner = 0, pixel - columns - 1
    if corner >= 0 and corner + 2 * columns + 4 <= len(image):
        for row in range(3):
            bits |= four_above(image, corner + row * columns, level) << 4 * row
    else:
        for bit in range(12):
            other = min(max(neighbour(pixel, bit, columns), 0), len(image) - 1)
            bits |= (image[other] > level) << bit
    return bits


OUTLINE = 0.3  # of its peak; a spot ends here
# Two peaks are two spots if the way between them drops below this share of the lower one, and
# by this many times the noise.
_SADDLE, _SADDLE_NOISE = 0.5, 2.0
_MOST_SPOTS = 60_000
# Spots lie far apart in memory, so the rows around a seed are fetched some seeds before its turn.
_AHEAD, _ROWS_AHEAD = 3, 3


class Spots(NamedTuple):
    place: np.ndarray  # x + iy; pixels count by their height above the outline
    stretch: np.ndarray  # half the difference of the variances below, turned by twice their angle
    peak: np.ndarray
    trough: np.ndarray  # the depth of the lowest value around it
    noise: np.ndarray
    size: np.ndarray  # the mean of the variances along and across its long axis
    across: np.ndarray
    pixels: np.ndarray
    at_edge: np.ndarray

    def distinct(self, deepest_trough: float) -> np.ndarray:
        """Halos, rings and things that quiver in place lie beside as deep a trough."""
        return (self.trough < deepest_trough * self.peak) & ~self.at_edge

    @classmethod
    def joined(cls, parts: Iterable["Spots"]) -> "Spots":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, which: np.ndarray) -> "Spots":
        return Spots(*(column[which] for column in self))


_TYPES = complex, complex, *[float] * 6, bool


@dataclass(frozen=True, eq=False)
class Regions:
    """Which pixels belong to which spot."""

    pixels: np.ndarray  # indices into the flattened image
    spots: np.ndarray


def find_spots(
    image: np.ndarray, thresholds: np.ndarray, noise: np.ndarray, surround: int
) -> tuple[Spots, Regions]:
    """`thresholds` and `noise` are tiles that cover the image.

    Troughs are sought within `surround` pixels of a peak.
    """
    columns, labels = image.shape[1], recycled_zeros((image.size,), np.uint16)
    # Hardly any of this is ever touched. As one block, it is not handed on to a whole image.
    room = recycled((3 * image.size,), np.uint16)
    queue, owners = room[: 2 * image.size].view(np.uint32), room[2 * image.size :]
    count = _peaks(image, thresholds.astype(np.float32), aligned_empty(columns), queue)
    seeds = np.empty((count, 3))
    _describe(image, noise.astype(np.float32), queue, seeds)
    count, filled = _flood(image.ravel(), columns, seeds, labels, queue, owners)
    regions = Regions(queue[:filled].copy(), owners[:filled].copy())
    spots = Spots._make(np.empty(count, kind) for kind in _TYPES)
    sums = np.zeros((count, 8))
    _measure(image, seeds, regions.pixels, regions.spots, _half_widths(surround), sums, spots)
    return spots, regions


@cache
def _half_widths(radius: int) -> np.ndarray:
    """Of a disc's rows, from its middle outwards."""
    return np.sqrt(radius**2 + radius - np.arange(radius + 1) ** 2).astype(np.int64)


@njit(**LEAN)
def _peaks(image: np.ndarray, thresholds: np.ndarray, limits: np.ndarray, found: np.ndarray) -> int:
    """Lists the flat indices of the local maxima above the threshold, and returns their count."""
    rows, columns = image.shape
    down, across = thresholds.shape
    count, tile = 0, -1
    for y in range(rows):
        if y * down // rows != tile:
            tile = y * down // rows
            for x in range(columns):
                limits[x] = thresholds[tile, x * across // columns]
        line, upper, lower = image[y], image[max(y - 1, 0)], image[min(y + 1, rows - 1)]
        for first in range(0, columns, WIDTH):
            # Vectors rule out nearly all pixels. The rest are judged one by one.
            bits = (1 << min(columns - first, WIDTH)) - 1
            if first + WIDTH <= columns:
                prefetch_vector(image, (y + 2) * columns + first)
                own = load(line, first)
                bits = own > load(limits, first)
                if bits:
                    bits &= (own >= load(upper, first)) & (own >= load(lower, first))
            while bits:
                x, bits = first + trailing_zeros(bits), bits & (bits - 1)
                around = max(line[max(x - 1, 0)], line[min(x + 1, columns - 1)], upper[x], lower[x])
                found[count] = y * columns + x
                count += (line[x] > limits[x]) & (line[x] >= around)
    return count


@njit(**LEAN)
def _describe(image: np.ndarray, noise: np.ndarray, found: np.ndarray, seeds: np.ndarray) -> None:
    """Rows of the flat index, height and noise of each peak."""
    (rows, columns), (down, across) = image.shape, noise.shape
    for seed in range(len(seeds)):
        y, x = divmod(np.int64(found[seed]), columns)
        seeds[seed, 0], seeds[seed, 1] = found[seed], image[y, x]
        seeds[seed, 2] = noise[y * down // rows, x * across // columns]


@njit(**LEAN)
def _flood(
    values: np.ndarray,
    columns: int,
    seeds: np.ndarray,
    labels: np.ndarray,
    queue: np.ndarray,
    owners: np.ndarray,
) -> tuple[int, int]:
    """Moves the prominent seeds to the front, and lists their pixels. Returns both counts.

    Until the end, `owners` holds the lower neighbours of the pixels above the saddles, as bits.
    """
    count = filled = 0
    # A seed keeps what lies above its saddle, unless that leads to something higher.
    for seed in range(len(seeds)):
        coming = int(seeds[min(seed + _AHEAD, len(seeds) - 1), 0])
        for row in range(-_ROWS_AHEAD, _ROWS_AHEAD + 1):
            prefetch(values, coming + row * columns - 3)
            prefetch(values, coming + row * columns + 3)
            prefetch(labels, coming + row * columns)
        first, peak = int(seeds[seed, 0]), seeds[seed, 1]
        if labels[first] or count == _MOST_SPOTS:
            continue
        saddle = min(_SADDLE * peak, peak - _SADDLE_NOISE * seeds[seed, 2])
        level, outline = np.float32(max(saddle, OUTLINE * peak)), np.float32(OUTLINE * peak)
        head, tail, yields, label = filled, filled + 1, False, count + 1
        queue[head], labels[first] = first, label
        while head < tail and not yields:
            here = np.int64(queue[head])
            around = inside(here, len(values), columns)
            high = around & above(values, here, columns, level)
            owners[head] = around & above(values, here, columns, outline) & ~high
            new = high & ~above(labels, here, columns, np.uint16(label - 1))
            head += 1
            while new:
                pixel = np.uint32(neighbour(here, trailing_zeros(new), columns))
                new &= new - 1
                if values[pixel] > peak or labels[pixel]:
                    yields = True
                else:
                    queue[tail], labels[pixel] = pixel, label
                    tail += 1
        if yields:
            for place in range(filled, tail):
                labels[queue[place]] = 0
        else:
            for column in range(3):
                seeds[count, column] = seeds[seed, column]
            count, filled = count + 1, tail
    # Then all grow downhill at the same pace.
    head, tops = 0, filled
    while head < filled:
        here = np.int64(queue[head])
        own, new = labels[here], np.int64(owners[head])
        if head >= tops:
            outline = np.float32(OUTLINE * seeds[own - 1, 1])
            new = inside(here, len(values), columns) & above(values, here, columns, outline)
            new &= ~above(values, here, columns, values[here])
        new &= ~above(labels, here, columns, np.uint16(0))
        head += 1
        while new:
            pixel, new = np.uint32(neighbour(here, trailing_zeros(new), columns)), new & (new - 1)
            queue[filled], labels[pixel] = pixel, own
            filled += 1
    for place in range(filled):
        owners[place] = labels[queue[place]] - 1
    return count, filled


@njit(**LEAN)
def _measure(
    image: np.ndarray,
    seeds: np.ndarray,
    pixels: np.ndarray,
    owners: np.ndarray,
    half_widths: np.ndarray,
    sums: np.ndarray,
    out: Spots,
) -> None:
    (rows, columns), surround = image.shape, len(half_widths) - 1
    for place in range(len(pixels)):
        own, y = sums[owners[place]], pixels[place] // np.uint32(columns)
        x = pixels[place] - y * np.uint32(columns)
        weight = image[y, x] - OUTLINE * seeds[owners[place], 1]
        own[0] += weight
        own[1] += weight * x
        own[2] += weight * y
        own[3] += weight * x * x
        own[4] += weight * x * y
        own[5] += weight * y * y
        own[6] += 1
        own[7] += x == 0 or y == 0 or x == columns - 1 or y == rows - 1
    for spot in range(len(sums)):
        own, coming = sums[spot], int(seeds[min(spot + _AHEAD, len(sums) - 1), 0])
        for row in range(-surround, surround + 1):
            prefetch(image, coming + row * columns - surround)
            prefetch(image, coming + row * columns + surround)
        mean_x, mean_y = own[1] / own[0], own[2] / own[0]
        xx, yy = max(own[3] / own[0] - mean_x**2, 0), max(own[5] / own[0] - mean_y**2, 0)
        size, half, xy = (xx + yy) / 2, (xx - yy) / 2, own[4] / own[0] - mean_x * mean_y
        out.place[spot], out.stretch[spot] = complex(mean_x, mean_y), complex(half, xy)
        out.size[spot], out.across[spot] = size, max(size - math.sqrt(half**2 + xy**2), 0)
        out.peak[spot], out.noise[spot] = seeds[spot, 1], seeds[spot, 2]
        out.pixels[spot], out.at_edge[spot] = own[6], own[7] > 0
        middle, centre = divmod(int(seeds[spot, 0]), columns)
        lowest = np.float32(0)
        for row in range(max(middle - surround, 0), min(middle + surround + 1, rows)):
            width, line = half_widths[abs(row - middle)], image[row]
            for column in range(max(centre - width, 0), min(centre + width + 1, columns)):
                lowest = min(lowest, line[np.uint64(column)])
        out.trough[spot] = -lowest


WIDTH_OVER_SIGMA = math.sqrt(8 * math.log(2))  # sizes are taken at half the contrast
_TYPICAL_ASPECT = 1.6
_LENGTH_SQUARED_OVER_VARIANCE = 15.0  # 12 for an even rod; the outline cuts off tapering ends
# The filter narrows a long rod, and stresses its ends. By a spot's aspect, these are its sizes over
# the true ones: the mean for drawn rods with sharp outlines and with soft ones.
_ASPECTS = 1.0, 1.7, 2.4, 4.8, 8.0, 14.0
_LENGTH_SHARES = 1.0, 0.9, 0.93, 1.0, 1.08, 1.12
_WIDTH_SHARES = 1.0, 1.0, 1.0, 0.84, 0.8, 0.77


def cell_width(across: np.ndarray, filter_sigma: float) -> np.ndarray:
    """From a spot's variance across its long axis. All are in binned pixels."""
    variances, sigmas = _response(filter_sigma)
    return WIDTH_OVER_SIGMA * np.interp(across, variances, sigmas)


def spot_sizes(
    size: np.ndarray, stretch: np.ndarray, filter_sigma: float
) -> tuple[np.ndarray, np.ndarray]:
    """A rough length and width, from moments as in `Spots`."""
    half = np.abs(stretch)
    width = cell_width(size - half, filter_sigma)
    return np.sqrt(width**2 + _LENGTH_SQUARED_OVER_VARIANCE * 2 * half), width


def cell_sizes(
    size: np.ndarray, stretch: np.ndarray, filter_sigma: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The length, width and area of rods with round ends."""
    length, width = spot_sizes(size, stretch, filter_sigma)
    aspect = length / width
    length = length / np.interp(aspect, _ASPECTS, _LENGTH_SHARES)
    width = width / np.interp(aspect, _ASPECTS, _WIDTH_SHARES)
    return length, width, width * (length - (1 - math.pi / 4) * width)


@cache
def _response(filter_sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """The variances across the spots of Gaussian cells, and the standard deviations of these."""
    sigmas = filter_sigma * np.geomspace(0.4, 8, 24)[:, None, None]
    x = np.hypot(sigmas, filter_sigma) * ((np.arange(16) + 0.5) / 8)
    y = _TYPICAL_ASPECT * x.swapaxes(1, 2)

    def blurred(blur: float) -> np.ndarray:
        across, along = sigmas**2 + blur**2, (_TYPICAL_ASPECT * sigmas) ** 2 + blur**2
        return np.exp(-(x**2 / across + y**2 / along) / 2) / np.sqrt(across * along)

    spot = blurred(filter_sigma) - blurred(WIDE_OVER_NARROW * filter_sigma)
    weights = np.maximum(spot - OUTLINE * spot[:, :1, :1], 0)
    return (weights * x**2).sum(axis=(1, 2)) / weights.sum(axis=(1, 2)), sigmas.ravel()
