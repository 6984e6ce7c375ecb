"""What the network is told about a point: the steps and the bends of its track around it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.core.kernels import FAST, INNER
from rtgui.processing.tumbles.marks import widest_step

# A faster camera's frames are averaged, and looked at in strides of about this many a second.
_STRIDES_HZ = 35.0
# Where the network looks, in strides from the point: closely nearby, coarsely far off.
_OFFSETS = np.array([-24, -16, -11, -8, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8, 11, 16, 24])
_CHORDS = len(_OFFSETS) - 1
# Two steps of `reach` strides are compared across 2·`skip` strides that lie `shift` from the point.
_BENDS = np.array(
    [(reach, 0, shift) for reach in (1, 2, 3, 5) for shift in (-3, -1, 0, 1, 3)]
    + [(reach, skip, 0) for reach in (2, 5) for skip in (1, 2, 4)]
)
_FEATURES = 3 * _CHORDS + len(_BENDS) + 2


@dataclass(frozen=True, eq=False)
class Paths:
    """Tracks with a node for every frame, end to end, cut at long gaps and filled in short ones."""

    bounds: np.ndarray  # path i fills the nodes `bounds[i]` up to `bounds[i + 1]`
    place: np.ndarray  # [node, axis], in µm through the fluid, from the path's start
    nodes: np.ndarray  # of each point
    fps: float

    @classmethod
    def of(
        cls, points: pd.DataFrame, fps: float, in_space: bool, flow: tuple[float, float] = (0, 0)
    ) -> Self:
        track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
        steps = np.diff(frame, prepend=frame[0])
        begins = (np.diff(track, prepend=track[0] - 1) != 0) | (steps > widest_step(fps))
        nodes = np.cumsum(np.where(begins, 1, steps)) - 1
        first = np.flatnonzero(begins)[np.cumsum(begins) - 1]
        place = np.empty((nodes[-1] + 1, 3 if in_space else 2), np.float32)
        for axis, (name, drift) in enumerate(
            zip(("x_um", "y_um", "z_um"), (*flow, 0), strict=True)
        ):
            if axis < place.shape[1]:
                values = points[name].to_numpy() - drift * frame / fps
                place[:, axis] = np.interp(np.arange(len(place)), nodes, values - values[first])
        return cls(np.append(nodes[begins], len(place)), place, nodes, fps)

    @property
    def stride(self) -> int:
        return max(1, round(self.fps / _STRIDES_HZ))

    @property
    def breaks(self) -> np.ndarray:
        """Whether a path ends between a node and the next."""
        ends = np.zeros(len(self.place), bool)
        ends[self.bounds[1:] - 1] = True
        return ends[:-1]

    def typical_speed(self) -> float:
        """In µm/s. It is above the median, so that turns and idle cells count for little."""
        lag = 2 * self.stride
        path = np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))
        steps = (self.place[lag:] - self.place[:-lag])[path[lag:] == path[:-lag]]
        lengths = np.linalg.norm(steps, axis=1)
        return float(np.quantile(lengths, 0.7)) * self.fps / lag if len(lengths) else 0.0


class Features:
    """Numbers near 1 in size that do not change if a track is moved, turned or mirrored.

    Tracks in space are described twice, with z and without, since z is often much the noisier.
    """

    def __init__(self, paths: Paths, speed: float) -> None:
        self._bounds, self._stride = paths.bounds, paths.stride
        scale = np.float32(paths.fps / (speed * paths.stride))
        self._views = []
        for axes in range(2, paths.place.shape[1] + 1):
            place = np.zeros((len(paths.place), 3), np.float32)
            place[:, :axes] = paths.place[:, :axes] * scale
            self._views.append((place, _calm_and_sum_up(self._bounds, place, self._stride)))

    def at(self, nodes: np.ndarray) -> np.ndarray:
        path = np.searchsorted(self._bounds, nodes, "right") - 1
        features = np.zeros((len(self._views), len(nodes), _FEATURES), np.float32)
        for view, own in zip(self._views, features, strict=True):
            _describe(nodes, path, self._bounds, *view, self._stride, own)
        return np.hstack([*features])


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _calm_and_sum_up(bounds: np.ndarray, place: np.ndarray, stride: int) -> np.ndarray:
    """Average `place` over a stride. Returns each path's own speed, and how often it is slow."""
    raw, habits = place.copy(), np.empty((len(bounds) - 1, 2), np.float32)
    for path in range(len(bounds) - 1):
        first, last = bounds[path], bounds[path + 1] - 1
        for node in range(first, last + 1):
            reach = min(stride // 2, node - first, last - node)
            for axis in range(3):
                total = 0.0
                for other in range(node - reach, node + reach + 1):
                    total += raw[other, axis]
                place[node, axis] = total / (2 * reach + 1)
        weight, fast, slow, count = 2.0, 2.0, 0.0, 10.0
        for node in range(first, last + 1 - 2 * stride, stride):
            pace = min(math.sqrt(_dot(place, node, node + 2 * stride, node, node + 2 * stride)), 6)
            weight, fast = weight + pace / 2, fast + pace * pace / 4
            slow, count = slow + (pace < 1), count + 1
        habits[path, 0], habits[path, 1] = 4 * (fast / weight - 1), 6 * slow / count
    return habits


@njit(**FAST)
def _describe(
    nodes: np.ndarray,
    paths: np.ndarray,
    bounds: np.ndarray,
    place: np.ndarray,
    habits: np.ndarray,
    stride: int,
    features: np.ndarray,
) -> None:
    for i in range(len(nodes)):
        node, row = nodes[i], features[i]
        first, last = bounds[paths[i]], bounds[paths[i] + 1] - 1
        row[-2], row[-1] = habits[paths[i], 0], habits[paths[i], 1]
        before = max(node + stride * _OFFSETS[0], first)
        for k in range(_CHORDS):
            a = max(node + stride * _OFFSETS[k], first)
            b = min(node + stride * _OFFSETS[k + 1], last)
            if a < b:
                pace = math.sqrt(_dot(place, a, b, a, b)) * stride / (b - a)
                row[3 * k], row[3 * k + 1] = 3 * (min(pace, 3.0) - 1), _bend(place, before, a, a, b)
                before = a
            else:
                row[3 * k + 2] = 1
        for k in range(len(_BENDS)):
            reach, skip, middle = stride * _BENDS[k, 0], stride * _BENDS[k, 1], node
            middle += stride * _BENDS[k, 2]
            b, c = middle - skip, middle + skip
            if first < b and c < last:
                row[3 * _CHORDS + k] = _bend(
                    place, max(b - reach, first), b, c, min(c + reach, last)
                )


@njit(**INNER)
def _dot(place: np.ndarray, a: int, b: int, c: int, d: int) -> float:
    """Of the step from node a to b with that from c to d."""
    total = 0.0
    for axis in range(3):
        total += (place[b, axis] - place[a, axis]) * (place[d, axis] - place[c, axis])
    return total


@njit(**INNER)
def _bend(place: np.ndarray, a: int, b: int, c: int, d: int) -> float:
    """The angle between two steps, on a scale that spreads both ends; 0 if either is missing."""
    lengths = math.sqrt(_dot(place, a, b, a, b) * _dot(place, c, d, c, d))
    if lengths == 0:
        return 0.0
    cosine = min(max(_dot(place, a, b, c, d) / lengths, -1.0), 1.0)
    chord = math.sqrt(2 - 2 * cosine)
    return 4 * chord / (chord + 0.5) - 1 + 1.5 * max(1 - math.sqrt(1 + cosine), 0.0)
