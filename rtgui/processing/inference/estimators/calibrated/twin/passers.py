"""Cells that pass close by in the picture, and for a moment pull a cell's measured centre along.

Most are out of focus, and on no track. The swerve that they cause would pass for a brief tumble.
"""

import math

import numpy as np
from numba import float32, njit

from rtgui.processing.core.kernels import FAST
from rtgui.processing.inference.estimators.calibrated.twin.lanes import LANES, X, Y, stratified

_PACES = 0.5, 1.8  # at which two cells pass each other, over their speed


def passage_s(reach_um: float, speed: float) -> float:
    """The longest that a cell stays within reach."""
    return 2 * reach_um / (_PACES[0] * speed)


class Passers:
    """One passes in each `passage_s`, at a fixed share of a distance that the rate sets.

    A higher rate thus brings the same cells nearer, and does not draw others.
    """

    def __init__(
        self, reach_um: float, speed: float, step_s: float, nodes: int, rng: np.random.Generator
    ) -> None:
        self._reach = np.float32(reach_um)
        self._nodes = max(round(passage_s(reach_um, speed) / step_s), 2)
        self._most = 1 / (self._nodes * step_s)
        drawn = stratified(rng, math.ceil(nodes / self._nodes), 5)
        miss, course, pace, weight, phase = drawn.swapaxes(0, 1)
        course = 2 * np.pi * course
        stride = np.interp(pace, (0, 1), _PACES) * speed * step_s / reach_um
        closest = self._nodes / 2 - 1 + phase
        # Faint cells are the more common.
        traits = 2 * miss - 1, np.cos(course), np.sin(course), stride, weight**2, closest
        self._traits = np.ascontiguousarray(np.stack(traits, 1), np.float32)

    def pull(self, paths: np.ndarray, rate: float) -> None:
        """`rate` cells a second come within reach."""
        if rate > 0:
            _pull(paths, self._traits, self._nodes, np.float32(self._most / rate), self._reach)


@njit(**FAST)
def _pull(
    paths: np.ndarray, traits: np.ndarray, nodes: int, widest: np.float32, reach_um: np.float32
) -> None:
    """Strides and the `widest` miss are in units of the reach."""
    for node in range(paths.shape[1]):
        own, time = traits[node // nodes], float32(node % nodes)
        x, y = paths[X, node], paths[Y, node]
        miss, cos, sin, stride, weight, closest = own[0], own[1], own[2], own[3], own[4], own[5]
        for i in range(LANES):
            along, aside = (time - closest[i]) * stride[i], miss[i] * widest
            nearness = max(float32(1) - along * along - aside * aside, float32(0))
            share = nearness * nearness * weight[i] * reach_um
            x[i] += share * (along * cos[i] - aside * sin[i])
            y[i] += share * (along * sin[i] + aside * cos[i])
