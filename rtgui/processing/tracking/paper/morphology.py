"""The paper's steps on whole frames: the erosion or a blur, the threshold, opening and closing."""

import math

import numpy as np
from numba import njit

from rtgui.processing.core.memory import recycled
from rtgui.processing.tracking.background import Contrast
from rtgui.processing.tracking.frames import read_only

# The half-width in pixels of each row of a disc, from its middle row outwards.
Disc = tuple[int, ...]

POINT: Disc = (0,)
# Far beyond any cell; it bounds the work that a mistyped pixel size can cause.
LARGEST_RADIUS_PX = 128


def disc(radius_px: float) -> Disc:
    """The pixels whose centres lie within the radius. Under one pixel, that is a single point."""
    # 0.6 / 0.2 is a hair under 3 in floating point.
    radius = min(radius_px, LARGEST_RADIUS_PX) + 1e-9
    return tuple(int(math.sqrt(radius**2 - row**2)) for row in range(int(radius) + 1))


def half_widths(shape: Disc) -> np.ndarray:
    return np.array(shape, np.int64)


def eroded(image: Contrast, shape: Disc) -> np.ndarray:
    """The least contrast within the disc around each pixel, as float32."""
    out = recycled(image.frame.shape, np.float32)
    _erode(*image, half_widths(shape), out)
    return out


@njit(cache=True, nogil=True)
def _erode(
    frame: np.ndarray,
    background: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    sign: np.float32,
    widths: np.ndarray,
    out: np.ndarray,
) -> None:
    rows, columns = frame.shape
    reach = len(widths) - 1
    ring = np.empty((2 * reach + 1, columns), np.float32)
    padded = np.empty(columns + 2, np.float32)
    padded[0] = padded[columns + 1] = np.inf
    left, middle, right = padded[:columns], padded[1 : columns + 1], padded[2:]
    for newest in range(rows + reach):
        if newest < rows:
            line, pixels, mean = ring[newest % len(ring)], frame[newest], background[newest]
            row_scale, row_shift = scale[newest], shift[newest]
            for x in range(columns):
                line[x] = np.float32(pixels[x]) * row_scale + row_shift - mean[x] * sign
        y = newest - reach
        if y < 0:
            continue
        # The widest rows of the disc come first, and spread by a pixel for each step by which
        # the next rows are narrower. The work grows with the radius, not with the area.
        least, line = out[y], ring[y % len(ring)]
        for x in range(columns):
            least[x] = line[x]
        for step in range(1, reach + 2):
            for _ in range(widths[step - 1] - (widths[step] if step <= reach else 0)):
                for x in range(columns):
                    middle[x] = least[x]
                for x in range(columns):
                    least[x] = _lower(_lower(left[x], right[x]), middle[x])
            if step <= reach:
                above = ring[max(y - step, 0) % len(ring)]
                below = ring[min(y + step, rows - 1) % len(ring)]
                for x in range(columns):
                    least[x] = _lower(_lower(above[x], below[x]), least[x])


@njit(cache=True, nogil=True, inline="always")
def _lower(first: np.float32, second: np.float32) -> np.float32:
    # Unlike min, this vectorises.
    return first if first < second else second


_TRUNCATE = 3.0  # standard deviations


def blurred(image: Contrast, sigma_px: float) -> Contrast:
    """Outside the frame the contrast is 0, so that the edges are no noisier than the rest."""
    reach = int(_TRUNCATE * sigma_px + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_px) ** 2)
    sharp, out = eroded(image, POINT), np.zeros(image.frame.shape, np.float32)
    _blur(sharp, (weights / weights.sum()).astype(np.float32), out)
    ones, zeros = np.ones_like(image.scale), np.zeros_like(image.shift)
    # With a sign of 0 nothing is subtracted.
    return Contrast(read_only(out), image.background, ones, zeros, np.float32(0))


@njit(cache=True, nogil=True)
def _blur(image: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Several times as fast as scipy.ndimage, which walks down columns in double precision."""
    rows, columns = image.shape
    reach = len(weights) // 2
    padded = np.zeros(columns + 2 * reach, np.float32)
    middle = padded[reach : reach + columns]
    for y in range(rows):
        for x in range(columns):
            middle[x] = 0
        for row in range(max(y - reach, 0), min(y + reach + 1, rows)):
            line, weight = image[row], weights[row - y + reach]
            for x in range(columns):
                middle[x] += weight * line[x]
        result = out[y]
        for shift in range(len(weights)):
            line, weight = padded[shift:], weights[shift]
            for x in range(columns):
                result[x] += weight * line[x]


# A mask has one bit a pixel, so that morphology handles 64 at a time. Pixel x of a row is bit
# `x % 64` of its word `x // 64`. Pixels outside the image neither erode nor dilate it.
_ALL = np.uint64(2**64 - 1)
_NONE, _ONE, _LAST_BIT = np.uint64(0), np.uint64(1), np.uint64(63)
# Multiplying by this gathers the lowest bits of eight bytes in the highest byte.
_GATHER, _HIGHEST_BYTE = np.uint64(0x0102040810204080), np.uint64(56)


def cell_mask(
    image: Contrast, threshold: float, erosion: Disc, opening: Disc, closing: Disc
) -> np.ndarray:
    """Where the eroded contrast exceeds the threshold, after opening and closing.

    Eroding the thresholded image gives the same as thresholding the eroded one, for far less.
    """
    rows, columns = image.frame.shape
    mask = np.empty((rows, -(-columns // 64)), np.uint64)
    _exceeds(*image, np.float32(threshold), mask.view(np.uint8))
    last_word = _ALL >> np.uint64(-columns % 64)
    erode, dilate = _ALL, _NONE
    steps = (erode, erosion), (erode, opening), (dilate, opening), (dilate, closing)
    for flip, shape in (*steps, (erode, closing)):
        if shape != POINT:
            source, mask = mask, np.empty_like(mask)
            _dilate(source, half_widths(shape), flip, last_word, mask)
    return mask


@njit(cache=True, nogil=True)
def _exceeds(
    frame: np.ndarray,
    background: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    sign: np.float32,
    threshold: np.float32,
    out: np.ndarray,
) -> None:
    flags = np.zeros(8 * out.shape[1], np.uint8)
    eights = flags.view(np.uint64)
    for y in range(frame.shape[0]):
        pixels, mean, packed = frame[y], background[y], out[y]
        row_scale, row_shift = scale[y], shift[y]
        for x in range(len(pixels)):
            flags[x] = np.float32(pixels[x]) * row_scale + row_shift - mean[x] * sign > threshold
        for byte in range(len(packed)):
            packed[byte] = (eights[byte] * _GATHER) >> _HIGHEST_BYTE


@njit(cache=True, nogil=True)
def _dilate(
    mask: np.ndarray, widths: np.ndarray, flip: np.uint64, last_word: np.uint64, out: np.ndarray
) -> None:
    """With `flip` all ones it dilates the complement, which is to erode."""
    rows, words = mask.shape
    reach = len(widths) - 1
    padded = np.zeros(words + 2, np.uint64)
    left, middle, right = padded[:words], padded[1 : words + 1], padded[2:]
    for y in range(rows):
        line = out[y]
        for word in range(words):
            line[word] = _NONE
        # Widest rows first, as in the grey erosion.
        for step in range(reach + 1):
            above, below = mask[max(y - step, 0)], mask[min(y + step, rows - 1)]
            for word in range(words):
                line[word] |= (above[word] ^ flip) | (below[word] ^ flip)
            for _ in range(widths[step] - (widths[step + 1] if step < reach else 0)):
                line[words - 1] &= last_word
                for word in range(words):
                    middle[word] = line[word]
                for word in range(words):
                    bits = middle[word]
                    carried = (left[word] >> _LAST_BIT) | (right[word] << _LAST_BIT)
                    line[word] = bits | (bits << _ONE) | (bits >> _ONE) | carried
        for word in range(words):
            line[word] ^= flip
        line[words - 1] &= last_word
