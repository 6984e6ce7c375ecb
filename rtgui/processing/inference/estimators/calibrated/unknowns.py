"""Something that is fitted: its bounds, its coordinate, and what is expected of it."""

import math
from dataclasses import dataclass

Values = dict[str, float]


def of_block(name: str, block: int) -> str:
    """The key of a value that each block has of its own."""
    return f"{name} {block}"


def shared_values(values: Values) -> Values:
    """Without those of the blocks, since other tracks make other blocks."""
    return {name: value for name, value in values.items() if " " not in name}


@dataclass(frozen=True)
class Unknown:
    """Its coordinate is log(value^power + floor^power) / step, or value / step if `power` is 0.

    That is a logarithm well above `floor`, yet reaches 0. Where only the square of a value shows
    in the statistics, `power` is 2. One unit is a good step for a finite difference.
    """

    start: float
    low: float
    high: float
    floor: float = 0.0
    power: int = 1
    step: float = 0.15
    # The standard deviation of the coordinate about that of `start` before any track is seen. It
    # holds what the tracks hardly show, and its doubt goes into the errors of all the rest.
    prior: float = math.inf
    detail: bool = False  # a first, rough fit leaves it at its start
    optional: bool = False  # at 0 it is no part of the model
    # The bound at which the strategy only imitates another.
    imitates: float | None = None

    def coordinate(self, value: float) -> float:
        if not self.power:
            return value / self.step
        return math.log(value**self.power + self.floor**self.power) / self.step

    def value(self, coordinate: float) -> float:
        if not self.power:
            return coordinate * self.step
        powered = math.exp(coordinate * self.step) - self.floor**self.power
        return max(powered, 0.0) ** (1 / self.power)


def detail(start: float, low: float, high: float, factor: float) -> Unknown:
    """A positive number that is expected within `factor` of `start`."""
    step = math.log(factor) / 2
    return Unknown(start, low, high, step=step, prior=2, detail=True)
