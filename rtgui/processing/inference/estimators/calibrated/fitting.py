"""From a model and a start to the values that match the tracks best."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.threads import Workers
from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.model import Model, Space
from rtgui.processing.inference.estimators.calibrated.solver import Match, Problem, whitener
from rtgui.processing.inference.estimators.calibrated.twin.experiment import PART_S, Twin
from rtgui.processing.inference.estimators.calibrated.uncertainty import (
    Response,
    covariances,
    response,
)
from rtgui.processing.inference.estimators.calibrated.unknowns import Values
from rtgui.processing.inference.estimators.calibrated.weights import Scatter

# The twin swims this many times as long as the real cells did, within limits in seconds.
_FEWEST_PARTS = 14
_COPIES, _SHORTEST_S, _LONGEST_S = 20, _FEWEST_PARTS * PART_S, 90_000.0
_RARE_TURNS = 0.15  # per second
# Turns are real if, with the usual shape in place of their own, the misfit is so many times larger.
_CLEAR_GAIN = 1.25

Watch = Callable[[Match], None]


@dataclass(frozen=True, eq=False)
class Solution:
    twin: Twin
    match: Match
    scatter: Scatter
    tempering: float = 1.0  # what the misfit was divided by
    slope_noise: np.ndarray | None = None

    @property
    def model(self) -> Model:
        return self.match.space.model

    @property
    def surprise(self) -> float:
        return self.scatter.surprise(self.match)

    @property
    def absent(self) -> list[str]:
        """The optional terms that came out as 0."""
        values = self.match.values
        return [
            name
            for name, each in self.match.space.free.items()
            if each.optional and not values[name]
        ]

    def response(self) -> Response:
        match = self.match
        noise = 0 * match.slopes if self.slope_noise is None else self.slope_noise
        free = ~np.isin(list(match.space.free), self.absent)
        found = response(match.slopes, noise, match.whiten, match.space.pull, free)
        # Smoothing hides the shape of turns, so what was expected of it stays in full doubt.
        smoothed = any(block.smoothed for block in self.twin.blocks)
        return found if smoothed else replace(found, doubt=found.doubt / self.tempering)

    def covariances(self) -> list[np.ndarray]:
        return covariances(self.twin, self.scatter, [self.response()])


def twin_for(blocks: Sequence[Block], rng: np.random.Generator, workers: Workers) -> Twin:
    seconds = np.clip(_COPIES * sum(block.seconds for block in blocks), _SHORTEST_S, _LONGEST_S)
    return Twin(blocks, round(seconds / PART_S), rng, workers)


def forgiving_weights(twin: Twin, model: Model, start: Values) -> np.ndarray:
    """They leave out how the statistics go together, and so serve every model."""
    space = Space(model, twin.blocks)
    scatter = Scatter.at(twin, space.trial(space.point(start)), parts=1)
    return whitener(np.diag(scatter.variance[0] + twin.parts * np.diag(scatter.of_twin[0])))


def explore(
    twin: Twin,
    model: Model,
    start: Values,
    whiten: np.ndarray,
    watch: Watch,
    hopeless: float = np.inf,
) -> Match:
    """A rough fit, with a small part of the twin and without the details."""
    unknowns = model.unknowns(twin.blocks).items()
    held = {name: start.get(name, each.start) for name, each in unknowns if each.detail}
    space = Space(model, twin.blocks, held)
    return Problem(twin, space, whiten, parts=1).descend(
        space.point(start), 9, 6.0, watch, hopeless
    )


def approach(twin: Twin, model: Model, start: Values, watch: Watch) -> Solution:
    """Near enough to the solution to judge the model."""
    space = Space(model, twin.blocks)
    point = space.point(start)
    scatter = Scatter.at(twin, space.trial(point), parts=2)
    problem = Problem(twin, space, scatter.whitener(model.looseness), parts=2)
    if not model.least_looseness:
        near = problem.descend(point, 7, 4.0, watch)
    else:
        near = problem.descend(point, 1 if model.whole else 3, 4.0, watch)
        for _ in range(1 if model.whole else 3):
            tempered = _weighed(twin, near, parts=2).match.whiten
            near = replace(problem, whiten=tempered).descend(near.point, 3, 0.3, watch)
    weighed = _weighed(twin, near)
    problem = Problem(twin, space, weighed.match.whiten)
    return replace(weighed, match=problem.settle(near.point, near.slopes, 2))


def _weighed(twin: Twin, match: Match, parts: int = _FEWEST_PARTS) -> Solution:
    """Weights depend on where they are taken, so they are taken again nearer the solution."""
    scatter = Scatter.at(twin, match.space.trial(match.point), parts)
    match = replace(match, whiten=scatter.whitener(match.space.model.looseness))
    tempering = _tempering(scatter, match)
    tempered = replace(match, whiten=match.whiten / math.sqrt(tempering))
    return Solution(twin, tempered, scatter, tempering)


def _tempering(scatter: Scatter, match: Match) -> float:
    """A model that misses would bend its details to any length to miss a little less.

    They then stay near their usual values, and are part of what is meant by a turn.
    """
    return scatter.excess(match) if match.space.model.extended else 1.0


def finish(solution: Solution, watch: Watch) -> Solution:
    """With slopes that are quiet enough to carry the errors, and known by how much."""
    twin, model = solution.twin, solution.model
    halves: list[list[np.ndarray]] = []
    # What a model misses magnifies the noise of the slopes. Longer differences are quieter.
    reach = 2.0 if model.extended else 1.0
    for first in (2, 8) if model.least_looseness else (2,):
        if halves:
            solution = _weighed(twin, solution.match)
        near = solution.match
        problem = Problem(twin, near.space, near.whiten)
        shares = (replace(problem, parts=slice(at, at + 3)) for at in (first, first + 3))
        halves.append([share.slopes(near.point, reach=reach) for share in shares])
        one, other = np.mean(halves, axis=0)
        match = problem.settle(near.point, (one + other) / 2, 4)
        watch(match)
        solution = replace(solution, match=match, slope_noise=(one - other) / 2)
    return solution if _surely_turns(solution) else _as_smooth_swimmer(solution) or solution


def _highest_rate(solution: Solution, errors: float) -> float:
    space = solution.match.space
    index = list(space.free).index("tumble_rate")
    deviation = max(np.sqrt(each[index, index]) for each in solution.covariances())
    reach = min(solution.match.point[index] + errors * deviation, space.high[index])
    return space.free["tumble_rate"].value(reach)


def _surely_turns(solution: Solution) -> bool:
    values = solution.match.values
    precise = _highest_rate(solution, 1) < 1.25 * values["tumble_rate"]
    return precise and values["tumble_rate"] > _RARE_TURNS and values["jump_height"] > 0.4


def _as_smooth_swimmer(solution: Solution) -> Solution | None:
    """Without turns, many faint ones fit as well as none, so their shape is held fixed."""
    full, model = solution.match, replace(solution.model, smooth=True)
    usual = {name: each.start for name, each in model.strategy.unknowns.items()}
    # How the speed wanders in runs can be seen without any turn.
    usual.pop("speed_memory", None)
    space = Space(model, solution.twin.blocks, usual | {"rate_spread": 0.0})
    problem = Problem(solution.twin, space, full.whiten, parts=2)
    rough = problem.descend(space.point(full.values | {"tumble_rate": 0.01}), 6, 1.0)
    if rough.values["tumble_rate"] > _RARE_TURNS:
        return None
    rough = replace(problem, parts=None).settle(rough.point, problem.slopes(rough.point))
    if rough.misfit > _CLEAR_GAIN * full.misfit:
        return None
    smooth = replace(solution, match=rough, slope_noise=None)
    value = rough.values["tumble_rate"]
    negligible = value < max(3 * (_highest_rate(smooth, 1) - value), _RARE_TURNS / 10)
    return smooth if negligible and _highest_rate(smooth, 2) < _RARE_TURNS else None
