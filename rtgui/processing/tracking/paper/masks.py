"""Binary masks at one bit a pixel, so that morphology handles 64 pixels at a time.

Pixel x of a row is bit `x % 64` of its uint64 word `x // 64`; bits past the last column are 0.
Pixels outside the image neither erode nor dilate it.
"""

import numpy as np
from numba import njit

from rtgui.processing.tracking.contrast import Contrast
from rtgui.processing.tracking.paper.discs import POINT, Disc, half_widths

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
