"""From the fit's coordinates to the quantities that are reported."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.model import Model
from rtgui.processing.inference.estimators.calibrated.uncertainty import propagated
from rtgui.processing.inference.estimators.calibrated.unknowns import Values, of_block
from rtgui.processing.inference.results import Estimate, Estimates
from rtgui.processing.inference.sample import Sample
from rtgui.processing.inference.setup.flow import mean_flow
from rtgui.processing.swimming.parameters import QUANTITIES

# This much of the distance to a rival's value goes into an error: 95% then reach past the rival.
_RIVALS_SHARE = 0.6


def quantities(model: Model, values: Values, blocks: Sequence[Block]) -> Values:
    """With the derived values, and one of each kind for all blocks, in the order of tables."""
    seconds = np.array([block.seconds for block in blocks])
    in_space = bool(np.average([block.in_space for block in blocks], weights=seconds) > 0.5)
    rate, relaxation = values["tumble_rate"], values["relaxation_rate"]
    known = values | model.strategy.derived(values, in_space)
    known |= {
        "tumble_time": 1 / relaxation,
        "run_time": 1 / rate if rate else math.inf,
        "tumble_bias": rate / relaxation,
    }

    def over_blocks(name: str, power: int = 1) -> float:
        own = np.array([values.get(of_block(name, index), np.nan) for index in range(len(blocks))])
        has = np.isfinite(own)
        return float(np.average(own[has] ** power, weights=seconds[has]))

    known["position_noise"] = math.sqrt(
        (over_blocks("noise_across", 2) + over_blocks("noise_along", 2)) / 2
    )
    if any(block.chamber == "deep" for block in blocks):
        known["depth_of_field"] = over_blocks("depth_of_field")
    if any(block.smoothed for block in blocks):
        known["smoothing"] = over_blocks("smoothing")
    shown = (name for name in QUANTITIES if name in known and name not in model.strategy.hidden)
    return {name: float(known[name]) for name in shown}


def with_errors(solution: Solution) -> Estimates:
    space, blocks = solution.match.space, solution.twin.blocks
    found = propagated(
        lambda point: quantities(space.model, space.values(point), blocks),
        solution.match.point,
        (space.low, space.high),
        solution.covariances(),
        lopsided=True,
    )
    return {name: each for name, each in found.items() if name not in solution.absent}


def covering(found: Estimates, rivals: Iterable[Solution]) -> Estimates:
    """With errors that cover what other descriptions of the same tracks give."""
    others = [quantities(each.model, each.match.values, each.twin.blocks) for each in rivals]

    def widened(name: str, own: Estimate) -> Estimate:
        if own.value is None or own.error is None:
            return own
        apart = max((abs(other[name] - own.value) for other in others if name in other), default=0)
        return Estimate.of(own.value, math.hypot(own.error, _RIVALS_SHARE * apart))

    return {name: widened(name, own) for name, own in found.items()}


def with_flow(found: Estimates, samples: Sequence[Sample]) -> Estimates:
    """With the mean flow of the recordings, if any has one."""
    if not any(sample.setup.flow for sample in samples):
        return found
    flow, error = mean_flow(samples)
    known = found | {
        "flow_x": Estimate.of(flow.real, error),
        "flow_y": Estimate.of(flow.imag, error),
    }
    return {name: known[name] for name in QUANTITIES if name in known}
