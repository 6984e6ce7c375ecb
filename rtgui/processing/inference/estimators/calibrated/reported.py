"""From the fit's coordinates to the quantities that are reported."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import Block
from rtgui.processing.inference.estimators.calibrated.fitting import Solution
from rtgui.processing.inference.estimators.calibrated.uncertainty import (
    estimates,
    misfit_shifts,
    shifts,
)
from rtgui.processing.inference.estimators.calibrated.unknowns import noise_names
from rtgui.processing.inference.results import Estimates
from rtgui.processing.model.closed_forms import derived_values
from rtgui.processing.model.parameters import QUANTITIES


def quantities(
    values: Mapping[str, np.ndarray | float], blocks: Sequence[Block]
) -> dict[str, np.ndarray]:
    """With the derived values, and one position noise for all blocks, in the order of tables."""
    both = np.array([[values[name] for name in noise_names(i)] for i in range(len(blocks))])
    squares = np.square(both).mean(1)
    noise = np.sqrt(np.average(squares, axis=0, weights=[block.seconds for block in blocks]))
    known = {**values, **derived_values(values), "position_noise": noise}
    return {name: np.asarray(known[name]) for name in QUANTITIES if name in known}


def with_errors(solution: Solution, resamples: int, rng: np.random.Generator) -> Estimates:
    match, twin = solution.match, solution.twin
    sets = shifts(twin, solution.scatter, [solution.gain()], resamples, rng)
    if solution.extended:
        doubt = misfit_shifts(solution.gain(), match.residual, resamples, rng)
        sets = [moved + doubt for moved in sets]
    drawn = [quantities(match.space.around(match.point, moved), twin.blocks) for moved in sets]
    found = estimates(quantities(match.values, twin.blocks), drawn)
    return {name: each for name, each in found.items() if name not in solution.absent}
