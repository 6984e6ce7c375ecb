"""The probability that a cell turns, given its track before and after.

Noisy positions hide speed, heading and state, so the exact answer has no closed form. A network
that is trained on a model's own tracks, whose states are known, converges on it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from rtgui.processing.core.threads import Workers, thread_pool
from rtgui.processing.swimming.turns import Run, Turn
from rtgui.processing.tumbles import whole_turns
from rtgui.processing.tumbles.features import Features, Paths
from rtgui.processing.tumbles.marks import Marks
from rtgui.processing.tumbles.network import Network

_MOST_ROWS = 200_000
_BATCHES = 1500
_NODES_AT_ONCE = 4_000
# The network's outputs. Those for the kinds of turn follow.
_TURNING, _NEAR_A_TURN, _SECOND_RUN, _KINDS = range(4)
# Two kinds of run are told apart if the network is right about this share of frames of each.
_RUNS_DIFFER = 0.7


@dataclass(frozen=True, eq=False)
class Smoother:
    network: Network
    speed: float
    in_space: bool
    kinds: np.ndarray  # the `Turn`s that it knows
    run_names: tuple[str, ...]
    briefest_run_s: float

    def marks(
        self,
        points: pd.DataFrame,
        fps: float,
        flow: tuple[float, float] = (0, 0),
        may_cancel: Callable[[], None] = lambda: None,
    ) -> Marks:
        if points.empty:
            return Marks.none(0)
        paths = Paths.of(points, fps, self.in_space, flow)
        features = Features(paths, self.speed)

        def judge(nodes: np.ndarray) -> np.ndarray:
            return self.network.probabilities(features.at(nodes))

        with threadpool_limits(1, "blas"):
            chances = _in_lots(judge, np.arange(len(paths.place)), may_cancel)
        turn = whole_turns.turns(
            paths, chances[:, _NEAR_A_TURN], chances[:, _KINDS:], self.kinds, self.briefest_run_s
        )
        turn = whole_turns.out_of_gaps(paths, turn)
        run = np.zeros_like(turn)
        if self.run_names:
            run = whole_turns.runs(paths, turn, chances[:, _SECOND_RUN])
        nodes = paths.nodes
        return Marks(chances[nodes, _TURNING], turn[nodes], run[nodes], self.run_names)


def _in_lots(
    work: Callable[[np.ndarray], np.ndarray], nodes: np.ndarray, may_cancel: Callable[[], None]
) -> np.ndarray:
    lots = np.array_split(nodes, len(nodes) // _NODES_AT_ONCE + 1)
    with thread_pool() as pool:
        return np.concatenate(Workers(pool, may_cancel).map(work, lots))


def train_smoother(
    points: pd.DataFrame,
    fps: float,
    run_names: tuple[str, ...],
    rng: np.random.Generator,
    report: Callable[[float], None],
    effort: float = 1.0,
) -> Smoother:
    """From simulated points without flow, which have `true_turn`, `true_start` and `true_run`.

    `true_start` is the `Turn` that began since the point before. The smoother keeps `run_names`
    only if it can tell those runs apart.
    """
    in_space = "z_um" in points
    paths = Paths.of(points, fps, in_space)
    speed = paths.typical_speed() or 1.0
    state, begun = points["true_turn"].to_numpy(), points["true_start"].to_numpy()
    # A turn may be over before the next frame; it then belongs to that frame.
    turn = np.where(state > 0, state, begun)
    kinds = np.unique(turn[turn > 0]) if turn.any() else np.array([Turn.TUMBLE])
    turning = np.zeros(len(paths.place), bool)
    turning[paths.nodes] = turn > 0
    near = whole_turns.near(paths, turning)[paths.nodes]
    second = points["true_run"].to_numpy() == Run.SECOND
    truth = np.column_stack((state > 0, near, second & bool(run_names), turn[:, None] == kinds))

    rows = np.sort(rng.permutation(len(points))[:_MOST_ROWS])
    features = _in_lots(Features(paths, speed).at, paths.nodes[rows], lambda: report(0))
    network = Network(features.shape[1], truth.shape[1], rng)
    if Turn.FLICK in kinds:  # telling it from a reversal takes the turns before and after
        effort *= 2
    # The matrices are small; BLAS threads would make sums depend on the number of cores.
    with threadpool_limits(1, "blas"):
        network.learn(
            features, truth[rows].astype(np.float32), round(effort * _BATCHES), rng, report
        )
        guess, known = network.probabilities(features[::10])[:, _SECOND_RUN], second[rows[::10]]
    if run_names:
        right = (guess > known.mean()) == known
        if min(right[side].sum() / max(side.sum(), 1) for side in (known, ~known)) < _RUNS_DIFFER:
            run_names = ()
    briefest_run_s = whole_turns.briefest_run_s(state > 0, begun > 0, fps)
    return Smoother(network, speed, in_space, kinds.astype(np.int8), run_names, briefest_run_s)
