"""Speed, heading and turning rate of smoothed tracks."""

import math

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.settings import SmoothingSettings
from rtgui.processing.tracks.filters import FEWEST_POINTS
from rtgui.processing.tracks.table import stretch_bounds


def window_points(fps: float, settings: SmoothingSettings) -> int:
    """The odd number of points nearest to the smoothing window that can carry the polynomial."""
    wanted = max(math.floor(settings.window_s * fps + 1e-9), settings.order + 1)
    return wanted | 1


def kinematics(
    points: pd.DataFrame, fps: float, settings: SmoothingSettings
) -> dict[str, np.ndarray]:
    """`speed_um_s`, `heading_rad` (-π to π) and `turning_rate_rad_s` for each row of `points`.

    Each stretch without a gap is smoothed on its own by a Savitzky-Golay filter, and then
    differenced. A stretch shorter than the window is fitted as a whole, or gets NaN if it is so
    short that its speeds would be much noisier than the rest. A cell at rest has no heading.

    With `z_um`, the speed is that in space, and `planar_speed_um_s` is added. The heading and its
    rate are always those in x and y.
    """
    bounds = stretch_bounds(points["track"].to_numpy(), points["frame"].to_numpy())
    window = window_points(fps, settings)
    shortest = min(window, max(FEWEST_POINTS, window // 2))
    vx, vy, *vz = (
        fps
        * _steps(bounds, points[axis].to_numpy(float, copy=True), window, shortest, settings.order)
        for axis in ("x_um", "y_um", "z_um")
        if axis in points
    )
    speed = np.hypot(vx, vy)
    heading = np.where(speed > 0, np.arctan2(vy, vx), np.nan)
    motion = {
        "speed_um_s": speed,
        "heading_rad": heading,
        "turning_rate_rad_s": fps * _turns(bounds, heading),
    }
    if vz:
        motion |= {"speed_um_s": np.hypot(speed, vz[0]), "planar_speed_um_s": speed}
    return motion


@njit(cache=True, nogil=True)
def wrapped(angle: float) -> float:
    """The same direction, between -π and π."""
    return float(angle - 2 * math.pi * np.rint(angle / (2 * math.pi)))


@njit(cache=True, nogil=True)
def _steps(
    bounds: np.ndarray, position: np.ndarray, window: int, shortest: int, order: int
) -> np.ndarray:
    """The smoothed step to the next frame; at the end of a stretch, that from the one before."""
    steps = np.full(len(position), np.nan)
    smooth = np.empty(len(position))
    basis = _polynomials(window, order)
    half = window // 2
    weights = np.zeros(window)
    for degree in range(order + 1):
        weights += basis[degree, half] * basis[degree]
    for i in range(len(bounds) - 1):
        start, stop = bounds[i], bounds[i + 1]
        if stop - start < shortest:
            continue
        # Relative to the first point, a cell at rest has no rounding errors to point along.
        own, out = position[start:stop] - position[start], smooth[start:stop]
        size = min(window, len(own))
        ends = basis if size == window else _polynomials(size, order)
        head, tail = _fitted(ends, own[:size]), _fitted(ends, own[-size:])
        for row in range(len(own)):
            if row < half:
                out[row] = head[row]
            elif row >= len(own) - half:
                out[row] = tail[row - len(own)]
            else:
                total = 0.0
                for k in range(window):
                    total += weights[k] * own[row - half + k]
                out[row] = total
        for row in range(start, stop):
            after = min(row + 1, stop - 1)
            steps[row] = smooth[after] - smooth[after - 1]
    return steps


@njit(cache=True, nogil=True)
def _polynomials(points: int, order: int) -> np.ndarray:
    """Rows of polynomials up to `order` that are orthonormal over equally spaced points."""
    basis = np.empty((order + 1, points))
    for degree in range(order + 1):
        for k in range(points):
            basis[degree, k] = (2 * k / (points - 1) - 1) ** degree
        values = basis[degree] - _fitted(basis[:degree], basis[degree])
        norm = math.sqrt((values * values).sum())
        for k in range(points):
            basis[degree, k] = values[k] / norm
    return basis


@njit(cache=True, nogil=True)
def _fitted(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    fitted = np.zeros(len(values))
    for degree in range(len(basis)):
        share = 0.0
        for k in range(len(values)):
            share += basis[degree, k] * values[k]
        for k in range(len(values)):
            fitted[k] += share * basis[degree, k]
    return fitted


@njit(cache=True, nogil=True)
def _turns(bounds: np.ndarray, heading: np.ndarray) -> np.ndarray:
    turns = np.full(len(heading), np.nan)
    for i in range(len(bounds) - 1):
        start, stop = bounds[i], bounds[i + 1]
        if stop - start < 2:
            continue
        for row in range(start, stop):
            before, after = max(row - 1, start), min(row + 1, stop - 1)
            turn = wrapped(heading[after] - heading[row]) + wrapped(heading[row] - heading[before])
            turns[row] = turn / (after - before)
    return turns


@njit(cache=True, nogil=True)
def later_rows(bounds: np.ndarray, frame: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """For each row, that of the same track which is the track's lag later, or -1."""
    partners = np.full(len(frame), -1, np.int64)
    for track in range(len(lags)):
        other, stop = bounds[track], bounds[track + 1]
        for row in range(bounds[track], stop):
            wanted = frame[row] + lags[track]
            while other < stop and frame[other] < wanted:
                other += 1
            if other == stop:
                break
            if frame[other] == wanted:
                partners[row] = other
    return partners
