"""What a microscope shows of rods in and out of focus: thin cores, halos and rings."""

import math
from typing import Literal

import numpy as np
from numba import njit

Illumination = Literal["phase contrast", "dark field"]

_DEPTH_STEP_UM = 0.25
_RADIAL_STEPS = 2048  # evenly spaced in the square of the radius, which saves a root per pixel
_FREQUENCIES = 400
_FAINTEST = 5e-4  # of a point in focus; a spread function is cut off where it stays below
_SIGMA_OVER_WIDTH = 0.45
_HALO_FREQUENCY = 0.13  # 1/µm; phase contrast passes nothing much coarser


class Optics:
    """The spread function of one slice of a cell, at each distance from the focus."""

    def __init__(
        self, illumination: Illumination, width_um: float, pixel_size: float, deepest_um: float
    ) -> None:
        from scipy.special import j0

        # A pixel averages over its area.
        sigma = math.hypot(_SIGMA_OVER_WIDTH * width_um, pixel_size / math.sqrt(12))
        k = (np.arange(_FREQUENCIES) + 0.5) * 0.75 / sigma / _FREQUENCIES
        z = np.arange(0, deepest_um + 2 * _DEPTH_STEP_UM, _DEPTH_STEP_UM)[:, None]
        transfer = np.exp(-2 * (np.pi * sigma * k) ** 2)
        if illumination == "dark field":
            transfer = transfer * np.exp(-2 * (0.11 * np.pi * z * k) ** 2)
        else:
            transfer = transfer * (1 - np.exp(-((k / _HALO_FREQUENCY) ** 2)))
            transfer = transfer * np.cos(0.41 * np.pi * z * k**2) * j0(0.24 * np.pi * z * k)
            transfer *= np.exp(-((0.12 * z * k) ** 2))
        farthest = 6 + 4 * sigma + 0.15 * deepest_um
        radii = farthest * np.sqrt(np.arange(_RADIAL_STEPS + 1) / _RADIAL_STEPS)
        spread = (transfer * k) @ j0(2 * np.pi * k[:, None] * radii)  # the Hankel transform
        spread /= spread[0, 0]
        visible = np.abs(spread[:, :-1]) > _FAINTEST
        self._spread = spread.astype(np.float32)
        self._reach_px = np.where(visible, radii[:-1], 0).max(axis=1) / pixel_size
        self._steps_per_square = _RADIAL_STEPS * (pixel_size / farthest) ** 2
        self._pixel_size, self._width_um = pixel_size, width_um
        self.reach_um = float(self._reach_px.max() * pixel_size)

    def draw(
        self,
        image: np.ndarray,
        centres: np.ndarray,
        axes: np.ndarray,
        contrasts: np.ndarray,
        typical_axis_um: float,
    ) -> None:
        """Add rods to `image`. `centres` and `axes` (from end to end) are rows of x, y, z in µm.

        A rod with the typical axis that lies in the focus peaks at its contrast.
        """
        slices = max(3, math.ceil(1.2 * typical_axis_um / self._width_um) + 1)
        along = np.linspace(-0.5, 0.5, slices)
        squares = (along * typical_axis_um / self._pixel_size) ** 2 * self._steps_per_square
        peak = np.interp(squares, np.arange(_RADIAL_STEPS + 1), self._spread[0], right=0).sum()
        x, y, z = (centres[:, None] + along[:, None] * axes[:, None]).reshape(-1, 3).T
        depths = np.minimum(np.rint(np.abs(z) / _DEPTH_STEP_UM), len(self._spread) - 1)
        _add_points(
            image, x / self._pixel_size, y / self._pixel_size, depths.astype(np.int64),
            np.repeat(contrasts / peak, slices), self._spread, self._reach_px,
            self._steps_per_square,
        )  # fmt: skip


@njit(cache=True, nogil=True, fastmath=True)
def _add_points(
    image: np.ndarray,
    xs: np.ndarray,
    ys: np.ndarray,
    depths: np.ndarray,
    heights: np.ndarray,
    spread: np.ndarray,
    reaches: np.ndarray,
    steps_per_square: float,
) -> None:
    rows, columns = image.shape
    for point in range(len(xs)):
        x, y, profile, reach = xs[point], ys[point], spread[depths[point]], reaches[depths[point]]
        for row in range(max(0, math.ceil(y - reach)), min(rows, math.ceil(y + reach))):
            down, line = (row - y) ** 2, image[row]
            half = math.sqrt(max(reach**2 - down, 0.0))
            for column in range(max(0, math.ceil(x - half)), min(columns, math.ceil(x + half))):
                place = (down + (column - x) ** 2) * steps_per_square
                step = np.uint32(place)
                below, above = profile[step], profile[step + np.uint32(1)]
                line[np.uint32(column)] += heights[point] * (
                    below + (place - step) * (above - below)
                )


# Ideal cells have no halo, and are wide enough to outlast the paper's erosion by 0.6 µm.
IDEAL_REACH_UM = 3.5
_RADIUS_UM = 1.15
_EDGE_UM = 0.22
_EDGES_DRAWN = 6


def draw_ideal(
    image: np.ndarray,
    centres: np.ndarray,
    axes: np.ndarray,
    contrasts: np.ndarray,
    pixel_size: float,
) -> None:
    """As `Optics.draw`, with fat, soft-edged capsules that are sharp at any depth."""
    # A pixel averages over its area, so no edge is much sharper than one.
    edge = math.hypot(_EDGE_UM / pixel_size, 0.16)
    _add_capsules(
        image, centres / pixel_size, axes / pixel_size, contrasts, _RADIUS_UM / pixel_size, edge
    )


@njit(cache=True, nogil=True)
def _add_capsules(
    image: np.ndarray,
    centres: np.ndarray,
    axes: np.ndarray,
    contrasts: np.ndarray,
    radius: float,
    edge: float,
) -> None:
    height, width = image.shape
    outermost = radius + _EDGES_DRAWN * edge
    for cell in range(len(centres)):
        x, y = centres[cell, 0], centres[cell, 1]
        half_axis = math.hypot(axes[cell, 0], axes[cell, 1]) / 2
        heading, reach = math.atan2(axes[cell, 1], axes[cell, 0]), outermost + half_axis
        ex, ey = math.cos(heading), math.sin(heading)
        for row in range(max(0, math.ceil(y - reach)), min(height, math.ceil(y + reach))):
            for column in range(max(0, math.ceil(x - reach)), min(width, math.ceil(x + reach))):
                along = max(abs((column - x) * ex + (row - y) * ey) - half_axis, 0.0)
                distance = math.hypot(along, (row - y) * ex - (column - x) * ey)
                if distance < outermost:
                    image[row, column] += contrasts[cell] / (
                        1 + math.exp((distance - radius) / edge)
                    )
