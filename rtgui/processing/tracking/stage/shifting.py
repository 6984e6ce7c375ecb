"""Moves an image by any fraction of a pixel."""

import math

import numpy as np
from numba import njit

from rtgui.processing.tracking.frames import read_only


def shifted(image: np.ndarray, shift: np.ndarray, fill: np.ndarray) -> np.ndarray:
    """The image at each pixel plus `shift`, by cubic convolution; `fill` where that is outside."""
    out, t = fill.astype(image.dtype), shift % 1
    weights = (
        -t * (1 - t) ** 2 / 2, 1 + t * t * (1.5 * t - 2.5),
        t * (0.5 + t * (2 - 1.5 * t)), -t * t * (1 - t) / 2,
    )  # fmt: skip
    whole = image.dtype.kind != "f"
    limits = (0.5, 0, np.iinfo(image.dtype).max) if whole else (0, -np.inf, np.inf)
    down, across = map(math.floor, shift)
    _shift(
        read_only(image), down, across, np.array(weights, np.float32),
        np.array(limits, np.float32), out,
    )  # fmt: skip
    return out


@njit(cache=True, nogil=True, fastmath={"contract", "nnan", "nsz"})
def _shift(
    image: np.ndarray,
    down: int,
    across: int,
    weights: np.ndarray,
    limits: np.ndarray,
    out: np.ndarray,
) -> None:
    rows, columns = image.shape
    first, stop = max(-across - 1, 0), min(columns - across, columns)
    line = np.empty(columns + 4, np.float32)
    rounding, lowest, highest = limits[0], limits[1], limits[2]
    for y in range(max(-down - 1, 0), min(rows - down, rows) * (first < stop)):
        a, b = image[max(y + down - 1, 0)], image[max(y + down, 0)]
        c, d = image[min(y + down + 1, rows - 1)], image[min(y + down + 2, rows - 1)]
        p, q, r, s = weights[0, 0], weights[1, 0], weights[2, 0], weights[3, 0]
        for x in range(columns):
            line[x + 2] = p * a[x] + q * b[x] + r * c[x] + s * d[x]
        line[0] = line[1] = line[2]
        line[-1] = line[-2] = line[-3]
        p, q, r, s = weights[0, 1], weights[1, 1], weights[2, 1], weights[3, 1]
        source, target = line[first + across + 1 :], out[y, first:stop]
        for x in range(len(target)):
            value = p * source[x] + q * source[x + 1] + r * source[x + 2] + s * source[x + 3]
            target[x] = min(max(value + rounding, lowest), highest)
