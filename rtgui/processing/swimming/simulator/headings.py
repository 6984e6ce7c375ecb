"""Unit vectors on the circle and on the sphere, as tuples (x, y, z), for the kernels."""

import math

import numpy as np
from numba import njit

from rtgui.processing.swimming.simulator.kernel_layout import Setup

Vector = tuple[float, float, float]

_LEAVING = 0.5  # the share of turns that free a cell from the glass


@njit(cache=True, nogil=True)
def any_heading(in_space: bool, random: np.random.Generator) -> Vector:
    azimuth = random.uniform(-math.pi, math.pi)
    z = random.uniform(-1.0, 1.0) if in_space else 0.0
    flat = math.sqrt(1 - z * z)
    return flat * math.cos(azimuth), flat * math.sin(azimuth), z


@njit(cache=True, nogil=True)
def aside(e: Vector, left: float, up: float) -> Vector:
    """A vector at right angles to `e`, from its parts to the left and upwards."""
    flat = math.sqrt(e[0] * e[0] + e[1] * e[1])
    cos, sin = (e[0] / flat, e[1] / flat) if flat > 1e-9 else (1.0, 0.0)
    return -left * sin - up * e[2] * cos, left * cos - up * e[2] * sin, up * flat


@njit(cache=True, nogil=True)
def swung(e: Vector, towards: Vector, angle: float) -> Vector:
    """`e` turned along the great circle through the unit vector `towards`, at right angles."""
    cos, sin = math.cos(angle), math.sin(angle)
    return (
        cos * e[0] + sin * towards[0],
        cos * e[1] + sin * towards[1],
        cos * e[2] + sin * towards[2],
    )


@njit(cache=True, nogil=True)
def circled(e: Vector, angle: float) -> Vector:
    """`e` turned about the z axis."""
    if angle == 0:
        return e
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * e[0] - sin * e[1], sin * e[0] + cos * e[1], e[2]


@njit(cache=True, nogil=True)
def wandered(e: Vector, spread: float, in_space: bool, random: np.random.Generator) -> Vector:
    """After a step of rotational diffusion, of `spread` radians about each free axis."""
    left = spread * random.standard_normal()
    if not in_space:
        return circled(e, left)
    up = spread * random.standard_normal()
    angle = math.sqrt(left * left + up * up)
    return swung(e, aside(e, left / angle, up / angle), angle) if angle > 0 else e


@njit(cache=True, nogil=True)
def angle_between(a: Vector, b: Vector) -> float:
    return math.acos(min(max(a[0] * b[0] + a[1] * b[1] + a[2] * b[2], -1.0), 1.0))


@njit(cache=True, nogil=True)
def starting_height(setup: Setup, random: np.random.Generator) -> tuple[float, bool]:
    """And whether the cell is free to swim in space."""
    if not setup.height:
        return 0.0, setup.in_space
    free = random.random() < 0.5
    return setup.height * random.random() * free, free


@njit(cache=True, nogil=True)
def at_the_glass(
    setup: Setup, z: float, e: Vector, free: bool, turning: bool
) -> tuple[float, Vector, bool]:
    """A cell that runs into the floor or the ceiling is held there, and swims along it."""
    if not setup.height or 0 <= z <= setup.height:
        return z, e, free
    z, flat = min(max(z, 0.0), setup.height), math.hypot(e[0], e[1])
    return (z, e, True) if turning else (z, (e[0] / flat, e[1] / flat, 0.0), False)


@njit(cache=True, nogil=True)
def leaves_the_glass(setup: Setup, random: np.random.Generator) -> bool:
    return setup.height > 0 and random.random() < _LEAVING
