"""What tells one cell from another, and how close two of them are. Kernels call these."""

import math
from typing import Any

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN

# A spot, a cell in the present frame, or the head of a track: its last cell, with what it recalls.
BODY = np.dtype(
    [
        *((name, "c16") for name in ("place", "stretch")),  # these and the next as in `Spots`
        *((name, "f8") for name in ("peak", "size", "noise", "pixels")),
        *((name, "f8") for name in ("focus", "idle_focus")),  # as in `Verdicts`
        ("velocity", "c16"),  # per frame
        ("stride", "f8"),  # the length of its usual step
        *((name, "i4") for name in ("track", "frame", "steps")),
        ("clears", "i4"),  # how many of its spots were clear
        ("overlapped", "i4"),  # for how many frames it has had no spot of its own
        ("head", "i4"),  # the row of the head that a cell carries on, or -1
        *((name, "?") for name in ("clear", "too_large", "at_edge", "touching", "present")),
    ],
    align=True,
)
Body = Any  # one record of that type

KNOWN = 2  # clear spots, after which a track is taken for a cell
_LEAST_SIZE = 0.3  # added to a spot's variance, which is rough under a pixel
# How a cell's peak, size and stretch change from frame to frame, as shares.
_PEAK_CHANGE, _SIZE_CHANGE, _STRETCH_CHANGE = 0.12, 0.12, 0.18


@njit(**LEAN)
def square(offset: complex) -> float:
    return offset.real**2 + offset.imag**2


@njit(**LEAN)
def length(offset: complex) -> float:
    """Several times as fast as `abs`, which guards against overflow."""
    return math.sqrt(square(offset))


@njit(**LEAN)
def unlikeness(one: Body, other: Body, noise: float) -> float:
    """About 0 for one cell in two frames, as minus the logarithm of a likelihood ratio."""
    rough = (2 * noise / min(one.peak, other.peak)) ** 2
    own, others = one.size + _LEAST_SIZE, other.size + _LEAST_SIZE
    squares = (
        math.log(one.peak / other.peak) ** 2 / (_PEAK_CHANGE**2 + rough / 2)
        + math.log(own / others) ** 2 / (_SIZE_CHANGE**2 + rough)
        + square(one.stretch * (1 / own) - other.stretch * (1 / others))
        / (_STRETCH_CHANGE**2 + rough)
    )
    return 3 * math.log(1 + squares / 4) - 1.5


@njit(**LEAN)
def apart(one: Body, other: Body, offset: complex) -> float:
    """The length of an `offset` between two bodies, in standard deviations of both together."""
    size, stretch = one.size + other.size + _LEAST_SIZE, one.stretch + other.stretch
    scaled = size * square(offset) - (stretch * (offset * offset).conjugate()).real
    return math.sqrt(abs(scaled / (size**2 - square(stretch))))


@njit(**LEAN)
def extent(body: Body) -> float:
    """The standard deviation of two such bodies together, along their axis."""
    return math.sqrt(2 * (body.size + length(body.stretch)) + _LEAST_SIZE)


@njit(**LEAN)
def due(head: Body, frame: int) -> complex:
    return head.place + head.velocity * (frame - head.frame)


@njit(**LEAN)
def inset(place: complex, shape: tuple[int, int]) -> float:
    """How far a place lies inside the outermost pixels' centres."""
    return min(place.real, place.imag, shape[1] - 1 - place.real, shape[0] - 1 - place.imag)


@njit(**LEAN)
def is_at_rim(place: complex, size: float, shape: tuple[int, int]) -> bool:
    """Whether the edge of the image cuts a cell at this place in half, or worse."""
    return inset(place, shape) < math.sqrt(size)


@njit(**ALLOCATING)
def depth(places: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """How far these places lie inside an image of that shape."""
    depths = np.empty(len(places), np.float64)
    for row in range(len(places)):
        depths[row] = 0.5 + inset(places[row], shape)
    return depths
