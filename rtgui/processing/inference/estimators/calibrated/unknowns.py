"""What is fitted, within which bounds, and in which coordinates."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block

Values = dict[str, float]

# Ways in which real cells and real tracking depart from the model.
EXTRAS = ("rate_spread", "brownian_diffusivity", "wobble", "outliers", "motion_blur")


def extras_for(blocks: Sequence[Block]) -> list[str]:
    """Where frames are averaged into nodes, the blur within each is too slight to be seen."""
    blur_shows = any(block.grid.frames_per_node == 1 for block in blocks)
    return [name for name in EXTRAS if name != "motion_blur" or blur_shows]


def noise_names(block: int) -> tuple[str, str]:
    """Across the path and along it: the centre of a rod is less certain along its axis."""
    return f"position_noise across {block}", f"position_noise along {block}"


@dataclass(frozen=True)
class Unknown:
    """Its coordinate is log(value^power + floor^power) / step.

    That is a logarithm well above `floor`, yet reaches 0. Where only the square of a value shows
    in the statistics, `power` is 2. One unit is a good step for a finite difference.
    """

    start: float
    low: float
    high: float
    floor: float = 0.0
    power: int = 1
    step: float = 0.15

    def coordinate(self, value: float) -> float:
        return math.log(value**self.power + self.floor**self.power) / self.step

    def value(self, coordinate: np.ndarray) -> np.ndarray:
        powered = np.exp(np.clip(coordinate * self.step, -30, 30)) - self.floor**self.power
        return np.sign(powered) * np.abs(powered) ** (1 / self.power)


def unknowns_for(blocks: Sequence[Block]) -> dict[str, Unknown]:
    """Every unknown, scaled to the data, so that the unit of length does not matter."""
    speed = float(
        np.average([b.first_look.speed for b in blocks], weights=[b.seconds for b in blocks])
    )
    step_s = min(block.grid.step_s for block in blocks)
    noise = max(block.first_look.noise for block in blocks)
    stride = speed * 0.05
    known = {
        "tumble_rate": Unknown(0.8, 0, 12, floor=0.03),
        "relaxation_rate": Unknown(4.5, 0.25, min(2.5 / step_s, 45)),
        "swimming_speed": Unknown(1.03 * speed, speed / 4, speed * 4, step=0.03),
        "speed_fluctuation": Unknown(0.22 * speed, 0, 1.5 * speed, 0.05 * speed, 2, 0.25),
        "jump_height": Unknown(0.8, 0, 1, floor=1, step=0.035),
        "run_diffusivity": Unknown(0.1, 0, 10, floor=0.02),
        "tumble_diffusivity": Unknown(2.5, 0, 60, floor=0.3, step=0.2),
        "speed_spread": Unknown(0.12, 0, 1, 0.1, 2, 0.25),
        "rate_spread": Unknown(0.5, 0, 2, 0.5, 2, 0.2),
        "brownian_diffusivity": Unknown(
            0.1 * stride**2, 0, 50 * stride**2, 0.1 * stride**2, 1, 0.3
        ),
        "wobble": Unknown(0.05 * stride, 0, 2 * stride, 0.07 * stride, 2, 0.4),
        "outliers": Unknown(2 * noise, 0, 30 * noise + 3 * stride, 2 * noise, 2, 0.5),
        "motion_blur": Unknown(0.5, 0, 1, 1, 2, 0.2),
    }
    for index, block in enumerate(blocks):
        seen = block.first_look.noise * math.sqrt(block.grid.frames_per_node)
        for name in noise_names(index):
            known[name] = Unknown(0.8 * seen, 0, 4 * seen, 0.4 * seen, 2, 0.2)
    return known


class Space:
    """The unknowns in `free` as a vector of coordinates; the others keep their `held` values."""

    def __init__(
        self, unknowns: Mapping[str, Unknown], free: Iterable[str], held: Mapping[str, float]
    ) -> None:
        self.free = {name: unknowns[name] for name in free}
        self._held = {name: value for name, value in held.items() if name not in self.free}
        self.low = np.array([each.coordinate(each.low) for each in self.free.values()])
        self.high = np.array([each.coordinate(each.high) for each in self.free.values()])

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        """Missing values take their usual start."""
        known = self.free.items()
        point = [each.coordinate(values.get(name, each.start)) for name, each in known]
        return np.clip(point, self.low, self.high)

    def values(self, point: np.ndarray) -> Values:
        free = zip(self.free.items(), point, point > self.low + 1e-6, strict=True)
        return self._held | {
            name: float(each.value(at)) if inside else float(each.low)
            for (name, each), at, inside in free
        }

    def around(self, point: np.ndarray, shifts: np.ndarray) -> dict[str, np.ndarray]:
        """The values that `shifts`, [draw, unknown], lead to.

        Below the coordinate of 0 they turn negative, so that a value near 0 keeps its error.
        """
        held = {name: np.full(len(shifts), value) for name, value in self._held.items()}
        free = zip(self.free.items(), (point + shifts).T, strict=True)
        drawn = {name: each.value(at) for (name, each), at in free}
        # An extra that hardly shows would otherwise get an error far beyond its own range.
        for name in drawn.keys() & EXTRAS:
            drawn[name] = drawn[name].clip(max=2 * self.free[name].high)
        return held | drawn
