"""Discs for morphology."""

import math

import numpy as np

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
