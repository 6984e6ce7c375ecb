"""From blocks of tracks to the values that match them best."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.solver import Match, Problem, gain, whitener
from rtgui.processing.inference.estimators.calibrated.twin import Twin, Workers
from rtgui.processing.inference.estimators.calibrated.unknowns import (
    EXTRAS,
    Space,
    Values,
    extras_for,
    unknowns_for,
)
from rtgui.processing.inference.estimators.calibrated.weights import LOOSE, SHARP, Scatter

# The twin swims this many times as long as the real cells did, within limits in seconds.
_COPIES, _SHORTEST_S, _LONGEST_S = 16, 12_000.0, 80_000.0
_PART_S = 3_000.0
STARTS: tuple[Values, ...] = (
    {},
    {"tumble_rate": 0.2, "relaxation_rate": 1.5},
    {"tumble_rate": 2.0, "relaxation_rate": 10.0, "tumble_diffusivity": 10.0},
)
_SURPRISE = 6.0  # standard deviations of misfit, beyond which the plain model is given up
# What a tumble would look like if a smooth swimmer had one.
_USUAL_TUMBLE = {"jump_height": 0.85, "tumble_diffusivity": 3.0}
_RARE_TUMBLES = 0.15  # per second
# Tumbles are real if their own shape explains this much more misfit than the usual one.
_CLEAR_GAIN = 16.0

Watch = Callable[[float, Values], None]


@dataclass(frozen=True, eq=False)
class Solution:
    twin: Twin
    match: Match
    scatter: Scatter
    extended: bool = False  # the plain model missed the data, so EXTRAS were fitted too
    smooth: bool = False  # no tumbles were seen

    @property
    def looseness(self) -> float:
        return LOOSE if self.extended else SHARP

    @property
    def absent(self) -> list[str]:
        """The extras that came out as 0. They are no part of the model."""
        values = self.match.values
        return [name for name in EXTRAS if name in self.match.space.free and not values[name]]

    def gain(self) -> np.ndarray:
        """As `solver.gain`."""
        match = self.match
        return gain(match.slopes * ~np.isin(list(match.space.free), self.absent), match.whiten)

    def deviations(self) -> dict[str, float]:
        """The standard deviation of each coordinate, if the model were true."""
        answer = self.gain()
        variances = np.einsum("ij,jk,ik->i", answer, self.scatter.of_data[0], answer)
        return dict(zip(self.match.space.free, np.sqrt(variances).tolist(), strict=True))


def solve(
    blocks: Sequence[Block],
    rng: np.random.Generator,
    crew: Workers,
    watch: Watch,
    starts: Sequence[Values],
    expect_misfit: bool = False,
) -> Solution:
    """`watch` gets the share of the work that is done, and the best values so far."""
    seconds = float(np.clip(_COPIES * sum(b.seconds for b in blocks), _SHORTEST_S, _LONGEST_S))
    twin = Twin(blocks, seconds, round(seconds / _PART_S), rng, crew)
    unknowns = unknowns_for(blocks)
    plain = [name for name in unknowns if name not in EXTRAS]

    rough = _explore(twin, Space(unknowns, plain, {}), starts, _within(watch, 0, 0.3))
    solution = _approach(twin, rough, False, _within(watch, 0.3, 0.5))
    # A small part of data that misfit as a whole should be described in the same terms.
    if solution.scatter.surprise(solution.match) > _SURPRISE / (2 if expect_misfit else 1):
        space = Space(unknowns, [*plain, *extras_for(blocks)], {})
        # The plain fit's tumbles stand in for the extras, often with a DT so high that no slope
        # leads back from it.
        restarts = [rough.values | _USUAL_TUMBLE, starts[0]]
        rough = _explore(twin, space, restarts, _within(watch, 0.5, 0.65))
        solution = _approach(twin, rough, True, _within(watch, 0.65, 0.8))
    solution = _finish(solution)
    watch(0.9, solution.match.values)
    if not _surely_tumbles(solution):
        solution = _as_smooth_swimmer(solution, _within(watch, 0.9, 1)) or solution
    return solution


def _within(watch: Watch, start: float, stop: float) -> Callable[[Values], None]:
    """The number of iterations is unknown, so each covers a share of what is left."""
    done = start

    def report(values: Values) -> None:
        nonlocal done
        done += (stop - done) / 4
        watch(done, values)

    return report


def _explore(
    twin: Twin, space: Space, starts: Sequence[Values], watch: Callable[[Values], None]
) -> Match:
    """The best of several descents, with a small part of the twin and forgiving weights.

    The weights are taken at the first start.
    """
    scatter = Scatter.at(twin, space.values(space.point(starts[0])), parts=1)
    problem = Problem(twin, space, whitener(np.diag(scatter.variance[0])), parts=1)
    best = problem.descend(space.point(starts[0]), 10, 2.0, watch)
    for start in starts[1:]:
        other = problem.descend(space.point(start), 6, 2.0, lambda values: None)
        best = min(best, other, key=lambda match: match.misfit)
    return best


def _approach(
    twin: Twin, rough: Match, extended: bool, watch: Callable[[Values], None]
) -> Solution:
    looseness = LOOSE if extended else SHARP
    scatter = Scatter.at(twin, rough.values, parts=3)
    problem = Problem(twin, rough.space, scatter.whitener(looseness), parts=2)
    # The extras trade against the parameters along a flat valley, where each step gains little.
    iterations, enough = (12, 0.3) if extended else (6, 1.5)
    near = problem.descend(rough.point, iterations, enough, watch, central=True)
    # Weights depend on where they are taken, so they are taken again nearer the solution.
    scatter = Scatter.at(twin, near.values, parts=8)
    problem = Problem(twin, rough.space, scatter.whitener(looseness))
    return Solution(twin, problem.settle(near.point, near.slopes), scatter, extended)


def _finish(solution: Solution) -> Solution:
    """With slopes that are quiet enough to carry the errors."""
    near = solution.match
    problem = Problem(solution.twin, near.space, near.whiten)
    slopes = replace(problem, parts=10).slopes(near.point)
    return replace(solution, match=problem.settle(near.point, slopes))


def _surely_tumbles(solution: Solution) -> bool:
    values, unknown = solution.match.values, solution.match.space.free["tumble_rate"]
    precise = solution.deviations()["tumble_rate"] * unknown.step < 0.15
    return precise and values["tumble_rate"] > _RARE_TUMBLES and values["jump_height"] > 0.4


def _as_smooth_swimmer(solution: Solution, watch: Callable[[Values], None]) -> Solution | None:
    """Without tumbles, many faint ones fit as well as none, so their shape is held fixed."""
    free = solution.match.space.free
    fixed = {*_USUAL_TUMBLE, "rate_spread"}
    space = Space(free, [name for name in free if name not in fixed], _USUAL_TUMBLE)
    start = solution.match.values | {"tumble_rate": 0.01}
    problem = Problem(solution.twin, space, solution.match.whiten, parts=2)
    rough = problem.descend(space.point(start), 6, 1.0, watch, central=True)
    rough = replace(problem, parts=None).settle(rough.point, rough.slopes)
    scale = max(solution.match.misfit / len(rough.residual), 1.0)
    if rough.misfit - solution.match.misfit > _CLEAR_GAIN * scale:
        return None
    smooth = replace(solution, match=rough, smooth=True)
    rate = free["tumble_rate"]
    deviation = smooth.deviations()["tumble_rate"] * rate.step
    error = deviation * (rough.values["tumble_rate"] + rate.floor)
    value = rough.values["tumble_rate"]
    negligible = value < max(3 * error, _RARE_TUMBLES / 10)
    return smooth if negligible and value + 2 * error < _RARE_TUMBLES else None
