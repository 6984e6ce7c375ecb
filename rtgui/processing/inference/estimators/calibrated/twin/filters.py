"""The filters of `tracks.filters`, on simulated cells."""

import math

import numpy as np
from numba import float32, njit

from rtgui.processing.core.kernels import FAST
from rtgui.processing.inference.estimators.calibrated.twin.chamber import Cuts
from rtgui.processing.inference.estimators.calibrated.twin.lanes import X, Y, Z
from rtgui.processing.tracks.filters import circling_rate

# The columns of an array of hurdles: the displacement that a track had to reach and the circling
# that it had to stay under, or 0, and the flow that carried it then.
DISPLACEMENT, CIRCLING, FLOW_X, FLOW_Y, HURDLES = range(5)

# The edge of the displacement filter is this soft, to keep the statistics continuous.
_SOFT_EDGE = 0.06
_REJECTED = 1e-4
# No shorter track can turn often enough to count as circling.
_SHORTEST_CIRCLER_S = 1.5


def collect(
    paths: np.ndarray,
    seen: np.ndarray,
    cuts: Cuts,
    hurdles: np.ndarray,
    step_s: float,
    with_z: bool,
    out: np.ndarray,
) -> np.ndarray:
    """Lays the tracks end to end in `out`, as x, y, z and seen. Returns how far each passes."""
    passes = np.ones(len(cuts.lane), np.float32)
    room = np.empty(len(seen), np.int64), np.empty((3, len(seen)))
    _collect(paths, seen, cuts, hurdles, step_s, with_z, *room, out, passes)
    return passes


@njit(**FAST)
def _collect(
    paths: np.ndarray,
    seen: np.ndarray,
    cuts: Cuts,
    hurdles: np.ndarray,
    step_s: float,
    with_z: bool,
    frames: np.ndarray,
    room: np.ndarray,
    out: np.ndarray,
    passes: np.ndarray,
) -> None:
    lab_x, lab_y, at = room[0], room[1], 0
    for track in range(len(passes)):
        lane, first, length = np.uint64(cuts.lane[track]), cuts.first[track], cuts.length[track]
        x, y, z, known = out[0, at:], out[1, at:], out[2, at:], out[3, at:]
        all_x, all_y, all_z = paths[X, first:], paths[Y, first:], paths[Z, first:]
        x0, y0, z0, all_seen = all_x[0, lane], all_y[0, lane], all_z[0, lane], seen[first:]
        at += length
        for node in range(length):
            x[node], y[node] = all_x[node, lane] - x0, all_y[node, lane] - y0
            z[node] = all_z[node, lane] - z0 if with_z else float32(0)
            known[node] = all_seen[node]
        own = hurdles[cuts.like[track]]
        flow_x, flow_y = float32(own[FLOW_X] * step_s), float32(own[FLOW_Y] * step_s)
        if own[DISPLACEMENT]:
            reach, far = float32(0), float32((own[DISPLACEMENT] * (1 + _SOFT_EDGE)) ** 2)
            for node in range(length):
                dx, dy = x[node] + flow_x * float32(node), y[node] + flow_y * float32(node)
                reach = max(reach, known[node] * (dx * dx + dy * dy + z[node] * z[node]))
                if reach > far:
                    break
            share = 0.5 + (math.sqrt(reach) / own[DISPLACEMENT] - 1) / _SOFT_EDGE
            passes[track] = min(max(share, _REJECTED), 1.0)
        if own[CIRCLING] and length * step_s > _SHORTEST_CIRCLER_S:
            count = 0
            for node in range(length):
                frames[count] = node
                lab_x[count], lab_y[count] = x[node] + flow_x * node, y[node] + flow_y * node
                count += known[node] > 0
            rate = circling_rate(frames[:count], lab_x, lab_y, 1 / step_s, room[2])
            if rate > own[CIRCLING]:
                passes[track] = _REJECTED
