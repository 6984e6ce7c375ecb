"""How the camera and the tracker see a cell: exposure, noise, wobble and smoothing."""

import math
from typing import NamedTuple

import numpy as np
from numba import float32, njit
from scipy.special import ndtri

from rtgui.processing.core.kernels import FAST_ALLOCATING
from rtgui.processing.inference.estimators.calibrated.twin.lanes import (
    HEADING_X,
    HEADING_Y,
    LANES,
    SPEED,
    X,
    Y,
    Z,
    normals,
    offsets,
    stratified,
)
from rtgui.processing.inference.estimators.calibrated.twin.swimming import Clock

# A fitted DT comes out too low by about 1% for each 10 ms of this.
_LONGEST_STEP_S = 0.0126
_MOST_STEPS = 32
_MOST_LOOKS = 4
_OUTLYING = float(ndtri(1 - 0.03))  # the worst 3% of positions
_WOBBLE_BAND_HZ = 8.0  # over which cells differ


class Optics(NamedTuple):
    """Standard deviations are those of one frame, in µm."""

    noise_across: float
    noise_along: float
    noise_z: float
    noise_spread: float  # of its logarithm, between cells
    outliers: float
    outliers_across: float = 1.0  # over those along the path
    wobble_s: float = 0.0  # the swing to either side, over the speed
    wobble_pace: float = 0.0  # cycles from node to node; a faster wobble looks like one under 0.5
    smoothing_s: float = 0.0
    dither: float = 0.0  # added to each node after the smoothing


class Camera:
    """A node is the mean of `frames` frames."""

    def __init__(
        self, step_s: float, frames: int, bouts: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._step_s, self._frames, self._bouts = step_s, frames, bouts
        self._traits = stratified(rng, len(bouts) - 1, 3)
        self._traits[:, 0] = ndtri(self._traits[:, 0])
        self._offsets = offsets(rng, bouts[-1])

    def clock(self, blur: float = 0.0) -> Clock:
        """`blur` is the share of the frame interval for which the shutter is open."""
        looks = min(self._frames, _MOST_LOOKS)
        steps = min(math.ceil(self._step_s / looks / _LONGEST_STEP_S), _MOST_STEPS)
        # The open shutter is a blend of one instant and the whole interval, of the same variance.
        blend = blur**2 * steps**2 / max(steps**2 - 1, 1)
        look = blend / steps + (1 - blend) * (np.arange(steps) == steps // 2)
        return Clock(self._step_s, (np.tile(look, looks) / looks).astype(np.float32))

    def measure(self, paths: np.ndarray, optics: Optics) -> None:
        """Turns the true positions in `paths` into measured ones."""
        drawn = self._traits, self._offsets, normals()
        _add_noise(paths, optics, self._step_s, self._frames, self._bouts, *drawn)
        if (width := optics.smoothing_s / self._step_s) > 0.2:
            reach = math.ceil(3.5 * width)
            weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
            for axis in X, Y, Z:
                _smooth(paths[axis], self._bouts, (weights / weights.sum()).astype(np.float32))
        if dither := optics.dither:
            drawn = self._traits, self._offsets[::-1].copy(), normals()
            white = Optics(dither, dither, dither, 0.0, 0.0)
            _add_noise(paths, white, self._step_s, 1, self._bouts, *drawn)


@njit(**FAST_ALLOCATING)
def _add_noise(
    paths: np.ndarray,
    optics: Optics,
    step_s: float,
    frames: int,
    bouts: np.ndarray,
    traits: np.ndarray,
    offsets: np.ndarray,
    normals: np.ndarray,
) -> None:
    """In the cell's own frame, so that the noise turns with the track."""
    across_var = float32(optics.noise_across**2 / frames)
    along_var = float32(optics.noise_along**2 / frames)
    noise_z = float32(optics.noise_z / math.sqrt(frames))
    outlying, wobble = float32(optics.outliers**2), float32(optics.wobble_s)
    aside = float32(optics.outliers_across**2)
    own, swing, sway, spin_cos, spin_sin, along, across = np.empty((7, LANES), np.float32)
    for bout in range(len(traits)):
        for i in range(LANES):
            own[i] = math.exp(2 * optics.noise_spread * (traits[bout, 0, i] - optics.noise_spread))
            phase = 2 * math.pi * traits[bout, 1, i]
            cycles = optics.wobble_pace + _WOBBLE_BAND_HZ * step_s * (traits[bout, 2, i] - 0.5)
            swing[i], sway[i] = math.sin(phase), math.cos(phase)
            spin = 2 * math.pi * cycles
            spin_cos[i], spin_sin[i] = math.cos(spin), math.sin(spin)
        for node in range(bouts[bout], bouts[bout + 1]):
            noise, speed = normals[offsets[node] :], paths[SPEED, node]
            for i in range(LANES):
                further = outlying if noise[3 * LANES + i] > float32(_OUTLYING) else float32(0)
                along[i] = np.sqrt(along_var * own[i] + further) * noise[i]
                across[i] = np.sqrt(across_var * own[i] + aside * further) * noise[LANES + i]
            for i in range(LANES if wobble else 0):
                across[i] += wobble * speed[i] * swing[i]
                swing[i], sway[i] = (
                    swing[i] * spin_cos[i] + sway[i] * spin_sin[i],
                    sway[i] * spin_cos[i] - swing[i] * spin_sin[i],
                )
            x, y, z = paths[X, node], paths[Y, node], paths[Z, node]
            cos, sin = paths[HEADING_X, node], paths[HEADING_Y, node]
            for i in range(LANES):
                x[i] += along[i] * cos[i] - across[i] * sin[i]
                y[i] += along[i] * sin[i] + across[i] * cos[i]
            for i in range(LANES if noise_z else 0):
                z[i] += noise_z * noise[2 * LANES + i]


@njit(**FAST_ALLOCATING)
def _smooth(axis: np.ndarray, bouts: np.ndarray, weights: np.ndarray) -> None:
    """Each bout by itself, mirrored about its ends so that a straight path stays as it is."""
    reach = len(weights) // 2
    for bout in range(len(bouts) - 1):
        own = axis[bouts[bout] : bouts[bout + 1]]
        last = len(own) - 1
        raw = np.empty((len(own) + 2 * reach, LANES), np.float32)
        for row in range(len(raw)):
            node = row - reach
            edge = min(max(node, 0), last)
            mirror = min(max(2 * edge - node, 0), last)
            for i in range(LANES):
                raw[row, i] = own[edge, i] + (own[edge, i] - own[mirror, i])
        for node in range(len(own)):
            for tap in range(len(weights)):
                for i in range(LANES):
                    own[node, i] += weights[tap] * (raw[node + tap, i] - raw[node + reach, i])
