"""The four trained networks: what goes in, what comes out, and how numpy runs them.

- The reader gives each quantity with its error, the pattern, the chamber and the world's laws.
- The critic gives the statistics that such a world should have, to tell data unlike any world.
- The marker judges each node of a track, in that world.
- The unfolder says how far what is seen of turns and runs follows the truth, in that world.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from rtgui.processing.core.progress import Pause, go_on
from rtgui.processing.files.paths import RESOURCES
from rtgui.processing.inference.calibrated.statistics import Motion
from rtgui.processing.inference.calibrated.worlds import CHAMBERS, Laws
from rtgui.processing.swimming.patterns import PATTERNS, Turn

WEIGHTS = RESOURCES / "calibrated.npz"
# Errors follow Student's t with five degrees of freedom. This many of its scales are one standard
# error, in the sense that two of those cover 95%.
FREEDOM, ERROR_IN_SCALES = 5, 1.285
# With more track than any world had, errors no longer shrink: what is left is not chance.
MOST_SECONDS = 5000.0
_NODES_AT_ONCE = 1024


class Target(NamedTuple):
    """The reader learns ln(value + offset), with lengths in the typical way swum in a second."""

    offset: float
    length_power: int = 0
    # The share of its variance between tracks that is the cells' own, and not the reader's. It is 0
    # for a law of the world, which is not counted on the sample.
    sampled: float = 0
    # By this share other simulators of the same cells are read otherwise, beyond its own error.
    foreign: float = 0


_SPEED = Target(0, 1, sampled=1, foreign=0.006)
TARGETS = {
    "tumble_rate": Target(0.01, sampled=0.75),
    "tumble_time": Target(0.005),
    "swimming_speed": _SPEED,
    "mean_tumble_angle": Target(10, sampled=0.75),
    "tumble_bias": Target(0.002, sampled=0.75),
    "speed_fluctuation": Target(0.03, 1),
    "jump_height": Target(0.5),
    "run_diffusivity": Target(0.005),
    "tumble_diffusivity": Target(0.1),
    "long_time_diffusivity": Target(0.001, 2, sampled=0.75),
    "reversal_share": Target(0.5, sampled=0.75),
    "speed_ratio": Target(0),
    "fast_speed": _SPEED,
    "slow_speed": _SPEED,
    "first_run_time": Target(0, sampled=0.75),
    "second_run_time": Target(0, sampled=0.75),
    "run_time_shape": Target(0),
    "reversal_angle": Target(0),
    "flick_angle": Target(0, sampled=0.75),
    "circling_rate": Target(4, sampled=0.75),
    "circling_spread": Target(0.1),
    "position_noise": Target(0.0005, 1),
    "speed_spread": Target(0.1, sampled=1),
    "depth_of_field": Target(0, 1),
    "smoothing": Target(0.02),
    "rate_spread": Target(0.4),
    "brownian_diffusivity": Target(1e-4, 2),
    "wobble": Target(0.003, 1),
    "outliers": Target(0.003, 1),
    "motion_blur": Target(0.5),
}
IS_SPEED = np.array([each is _SPEED for each in TARGETS.values()])
# The reader's outputs, in this order.
_SIZES = len(TARGETS), len(Laws._fields), len(TARGETS), len(PATTERNS), len(CHAMBERS)
VALUES, LAWS, SCALES, PATTERN, CHAMBER = (
    slice(int(stop) - size, int(stop)) for stop, size in zip(np.cumsum(_SIZES), _SIZES, strict=True)
)
# The marker's outputs. The first two are logarithms of a turn's angle and loss of speed, and the
# others logits: of three tallies, and of these states.
ANGLE, JUMP, RUNNING, TURNING, STARTS, NEAR_A_TURN, SECOND_RUN, KINDS = range(8)
MARKER_OUTPUTS = KINDS + len(Turn) - 1


class Recorded(NamedTuple):
    """What is known of tracks without looking at them."""

    fps: float  # of their grid
    seconds: float
    trim_s: float
    min_duration_s: float
    min_displacement: float  # in the typical way swum in a second
    in_space: bool
    frames_per_node: int

    def inputs(self) -> list[float]:
        return [
            2 * math.log(self.fps / 20),
            math.log(min(self.seconds, MOST_SECONDS) / 600) / 1.5,
            3 * min(self.trim_s, 1.5),
            2 * min(self.min_duration_s, 3),
            2 * min(self.min_displacement, 2),
            3.0 * self.in_space,
            3 * (1 - 1 / self.frames_per_node),
        ]


def told(pattern: str | None, chamber: str | None) -> list[float]:
    """The inputs that say what the pattern and the chamber are; None leaves one to the reader."""
    return [3.0 * (pattern == name) for name in PATTERNS] + [3.0 * (chamber == c) for c in CHAMBERS]


@cache
def weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def scaled(statistics: np.ndarray, trained: dict[str, np.ndarray]) -> np.ndarray:
    """On a scale that is logarithmic but near 0, and in standard deviations over all worlds."""
    return (np.arcsinh(statistics / trained["knee"]) - trained["centre"]) / trained["spread"]


def misfits(miss: np.ndarray, scale: np.ndarray, trained: dict[str, np.ndarray]) -> np.ndarray:
    """Of each statistic by itself, and of the relations between them that all worlds keep."""
    whiten = trained["whiten.weight"]
    single = np.log1p((miss / scale) ** 2 / FREEDOM).mean(-1)
    return np.sqrt([single, np.square(miss @ whiten).sum(-1) / (scale**2 @ whiten**2).sum(-1)])


def run(name: str, inputs: np.ndarray) -> np.ndarray:
    """A network of gated residual blocks, on each row."""
    trained, block = weights(), 0

    def layer(part: str, values: np.ndarray) -> np.ndarray:
        return values @ trained[f"{name}.{part}.weight"].T + trained[f"{name}.{part}.bias"]

    state = layer("first", inputs.astype(np.float32))
    while f"{name}.inner.{block}.weight" in trained:
        hidden = layer(f"inner.{block}", state / np.sqrt(np.square(state).mean(-1, keepdims=True)))
        gate, value = np.split(hidden, 2, -1)
        state = state + layer(f"outer.{block}", gate * sigmoid(gate) * value)
        block += 1
    return layer("last", state)


def sigmoid(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(0.5 * logits)


@dataclass(frozen=True, eq=False)
class Read:
    """The reader's answer to each row of statistics."""

    outputs: np.ndarray
    world: np.ndarray  # what the other networks are told

    @classmethod
    def of(
        cls, statistics: np.ndarray, recorded: Recorded, pattern: str | None, chamber: str | None
    ) -> "Read":
        known = np.tile(recorded.inputs() + told(pattern, chamber), (len(statistics), 1))
        white = (
            scaled(statistics, weights()).clip(-8, 8).astype(np.float32)
            @ weights()["whiten.weight"]
        )
        outputs = run("reader", np.hstack([white, known]))
        # The other networks know only worlds of one pattern and chamber.
        pattern = pattern or list(PATTERNS)[outputs[0, PATTERN].argmax()]
        chamber = chamber or CHAMBERS[outputs[0, CHAMBER].argmax()]
        known[:] = recorded.inputs() + told(pattern, chamber)
        return cls(outputs, np.hstack([outputs[:, : LAWS.stop], known]))

    def logs(self) -> tuple[np.ndarray, np.ndarray]:
        """[row, target]: ln(value + offset), and its standard error."""
        centre, spread = weights()["output_centre"][VALUES], weights()["output_spread"][VALUES]
        errors = ERROR_IN_SCALES * spread * np.exp(self.outputs[:, SCALES])
        return (centre + spread * self.outputs[:, VALUES]).astype(float), errors.astype(float)

    def chances(self, outputs: slice) -> np.ndarray:
        odds = np.exp(self.outputs[0, outputs] - self.outputs[0, outputs].max())
        return odds / odds.sum()

    def laws(self) -> Laws:
        """The median of each law, among the worlds that give such statistics."""
        trained = weights()
        squashed = (
            trained["output_centre"][LAWS] + trained["output_spread"][LAWS] * self.outputs[0, LAWS]
        )
        found, (low, high, least) = np.sinh(squashed) * trained["law_knee"], trained["law_limits"]
        found[np.abs(found) < 0.7 * least] = 0
        return Laws(*found.clip(low, high).tolist())

    def misfit(self, statistics: np.ndarray) -> float:
        """How far the first row lies from what its world should give; 1 is usual."""
        expected, log_scale = np.split(run("critic", self.world[:1])[0], 2)
        found = misfits(scaled(statistics[0], weights()) - expected, np.exp(log_scale), weights())
        return float((found / weights()["usual_misfits"]).max())

    def marks(self, motion: Motion, pause: Pause = go_on) -> np.ndarray:
        """[output, node]"""
        trained, guide = weights(), run("marker.guide", self.world[:1])[0]
        found = np.empty((MARKER_OUTPUTS, motion.nodes), np.float32)
        for first in range(0, motion.nodes, _NODES_AT_ONCE):
            if first % (128 * _NODES_AT_ONCE) == 0:
                pause()
            state, used = motion.around(first, min(first + _NODES_AT_ONCE, motion.nodes)), 0
            for name in "first", "second", "last":
                state = trained[f"marker.{name}.weight"] @ state
                state += guide[used : (used := used + len(state)), None]
                if name != "last":
                    np.maximum(state, 0, out=state)
            own = found[:, first : first + _NODES_AT_ONCE]
            own[:RUNNING], own[RUNNING:] = (
                np.exp(state[:RUNNING].clip(max=2)),
                sigmoid(state[RUNNING:]),
            )
        return found
