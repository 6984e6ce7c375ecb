"""The pixels around one, as bits: three rows of four, of which the last is never a neighbour.

Whether a neighbour joins a spot is as hard to foresee as a coin, so all are judged at once.
Images are flat, with so many `columns`.
"""

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import LEAN
from rtgui.processing.core.vectors import four_above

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
