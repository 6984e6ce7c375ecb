"""A description of the tracks: a way of swimming, and the terms for chamber and measurement."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.strategies import PAPER
from rtgui.processing.inference.estimators.calibrated.strategies.strategy import Strategy
from rtgui.processing.inference.estimators.calibrated.twin.batch import Trial
from rtgui.processing.inference.estimators.calibrated.twin.passers import passage_s
from rtgui.processing.inference.estimators.calibrated.unknowns import Unknown, Values, of_block

# Ways in which real cells and real tracking depart from any simple model.
EXTRAS = (
    "rate_spread",
    "brownian_diffusivity",
    "wobble",
    "outliers",
    "noise_spread",
    "motion_blur",
)


@dataclass(frozen=True, eq=False)
class Model:
    strategy: Strategy
    circling: bool = False
    extended: bool = False  # with EXTRAS
    least_looseness: float = 0.0
    smooth: bool = False  # no turns were seen, so they keep a usual shape
    # The values of a larger set of tracks, which a part of them is expected to share in detail.
    whole: Values = field(default_factory=dict)

    def unknowns(self, blocks: Sequence[Block]) -> dict[str, Unknown]:
        """Scaled to the data, so that the unit of length does not matter."""
        speed = float(
            np.average([b.scales.speed for b in blocks], weights=[b.seconds for b in blocks])
        )
        known = {
            "tumble_rate": Unknown(0.8, 0, 15, floor=0.03),
            "swimming_speed": Unknown(1.03 * speed, speed / 4, speed * 4, step=0.03),
            "speed_fluctuation": Unknown(0.2 * speed, 0, 1.5 * speed, 0.05 * speed, 2, 0.25),
            "run_diffusivity": Unknown(0.1, 0, 10, floor=0.02),
            "speed_spread": Unknown(0.12, 0, 1, 0.1, 2, 0.25),
            **self.strategy.unknowns,
        }
        if self.circling:
            known["circling_rate"] = Unknown(0, -6, 6, power=0, step=0.1)
            known["circling_spread"] = Unknown(0.3, 0, 5, 0.2, 2, 0.35)
        extras = _extras(blocks, speed)
        if self.extended:
            known |= extras | dict(self.strategy.extras)
        elif self.strategy is not PAPER:
            known["brownian_diffusivity"] = extras["brownian_diffusivity"]
        for index, block in enumerate(blocks):
            known |= {of_block(name, index): own for name, own in _of_camera(block).items()}
        return {name: self._expected(name, unknown) for name, unknown in known.items()}

    @property
    def looseness(self) -> float:
        """How much of the variances is added to the covariance before it is inverted.

        Sharp weights read fine differences between similar statistics, which is precise but safe
        only if the model is right in every detail.
        """
        return max(0.03 if self.strategy is PAPER else 0.1, self.least_looseness)

    def _expected(self, name: str, unknown: Unknown) -> Unknown:
        if name not in self.whole or not (unknown.detail or unknown.optional):
            return unknown
        start = min(max(self.whole[name], unknown.low), unknown.high)
        return replace(unknown, start=start, prior=min(unknown.prior, 3.0) / 2)

    def trial(self, values: Values) -> Trial:
        return Trial(self.strategy.swimming(values), values)


def _extras(blocks: Sequence[Block], speed: float) -> dict[str, Unknown]:
    noise, stride = max(block.scales.noise for block in blocks), speed * 0.05
    extras = {
        "rate_spread": Unknown(0.45, 0, 2, 0.5, 2, 0.25, prior=2.3),
        "brownian_diffusivity": Unknown(
            0.05 * stride**2, 0, 50 * stride**2, 0.1 * stride**2, 1, 0.3
        ),
        "wobble": Unknown(0.05 * stride, 0, 2 * stride, 0.07 * stride, 2, 0.4),
        "outliers": Unknown(2 * noise, 0, 30 * noise + 3 * stride, 2 * noise, 2, 0.5),
        "noise_spread": Unknown(0.2, 0, 1, 0.25, 2, 0.4),
    }
    # Where frames are averaged into nodes, the blur within each is too slight to be seen.
    if any(block.grid.frames_per_node == 1 and not block.smoothed for block in blocks):
        extras["motion_blur"] = Unknown(0.5, 0, 1, 1, 2, 0.2)
    optional = {name: replace(unknown, optional=True) for name, unknown in extras.items()}
    return optional | {
        # The centre of a rod that touches another slips along its axis.
        "outliers_across": Unknown(0.8, 0, 1.5, power=0, step=0.2, prior=2.5),
        "wobble_pace": Unknown(0.33, 0.15, 0.5, power=0, step=0.05, prior=2.5),
    }


def _of_camera(block: Block) -> dict[str, Unknown]:
    """The centre of a rod is less certain along its axis than across it."""
    grid, scales = block.grid, block.scales
    gain = math.sqrt(grid.frames_per_node) * (0.6 if block.smoothed else 1)

    def noise(seen: float) -> Unknown:
        return Unknown(0.8 * seen * gain, 0, 5 * seen * gain, 0.4 * seen * gain, 2, 0.25)

    own = {"noise_across": noise(scales.noise), "noise_along": noise(scales.noise)}
    if grid.z is not None:
        own["noise_z"] = noise(scales.noise_z)
    if block.smoothed:
        own["smoothing"] = Unknown(grid.step_s, 0.25 * grid.step_s, 8 * grid.step_s, step=0.12)
    if block.reach_um:
        most = 1 / passage_s(block.reach_um, scales.speed)
        own["passer_rate"] = Unknown(most / 30, 0, most, most / 30, step=0.3, prior=5, detail=True)
    if block.chamber == "deep":
        mean = grid.lengths.mean()
        lasts = grid.step_s * max(mean - block.trimming.shortest + 2, mean / 2)
        depth = scales.speed * (0.4 * lasts + 0.4)
        own["depth_of_field"] = Unknown(
            depth, 0.1 * scales.speed, 60 * scales.speed, step=0.2, prior=8
        )
        own["break_rate"] = Unknown(0.25 / lasts, 0, 5 / lasts, floor=0.3 / lasts, step=0.25)
        if block.reach_um:
            own["dim_rim"] = Unknown(0.08, 0, 0.3, power=0, step=0.06, prior=1, detail=True)
    return own


class Space:
    """The unknowns of a model as a vector of coordinates, but for those that are `held`."""

    def __init__(
        self, model: Model, blocks: Sequence[Block], held: Mapping[str, float] | None = None
    ) -> None:
        self.model, self._held = model, dict(held or {})
        self.free = {n: each for n, each in model.unknowns(blocks).items() if n not in self._held}
        self.low = np.array([each.coordinate(each.low) for each in self.free.values()])
        self.high = np.array([each.coordinate(each.high) for each in self.free.values()])
        self.centre = self.point({})
        self.pull = np.array([1 / each.prior for each in self.free.values()])

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        """Missing values take their usual start."""
        point = [
            each.coordinate(max(values.get(name, each.start), each.low))
            for name, each in self.free.items()
        ]
        return np.clip(point, self.low, self.high)

    def values(self, point: Iterable[float]) -> Values:
        free = zip(self.free.items(), point, self.low + 1e-6, strict=True)
        return self._held | {
            name: float(each.value(at) if at > low else each.low) for (name, each), at, low in free
        }

    def trial(self, point: np.ndarray) -> Trial:
        return self.model.trial(self.values(point))
