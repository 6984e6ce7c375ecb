"""The probability of tumbling at every point, under the fitted model."""

from collections.abc import Callable, Sequence

import numpy as np

from rtgui.processing.inference.estimators.calibrated.blocks import blocks_of
from rtgui.processing.inference.estimators.calibrated.twin import block_values
from rtgui.processing.inference.estimators.calibrated.unknowns import Values
from rtgui.processing.inference.sample import Sample
from rtgui.processing.model.swarm import Swarm, choose_templates
from rtgui.processing.tracks.grid import on_grid
from rtgui.processing.tumbles.smoother import train_smoother

_TRAINING_NODES = 250_000


def probabilities(
    samples: Sequence[Sample],
    values: Values,
    rng: np.random.Generator,
    report: Callable[[float], None],
) -> list[np.ndarray]:
    found = [np.full(len(sample.points), np.nan, np.float32) for sample in samples]
    blocks = blocks_of(samples)
    for index, block in enumerate(blocks):

        def within(done: float, index: int = index) -> None:
            report((index + done) / len(blocks))

        seconds = _TRAINING_NODES * block.grid.step_s
        [templates] = choose_templates(block.grid, block.hurdles, seconds, 1)
        swarm = Swarm(*templates, rng)
        within(0)
        cells = swarm.tracks(block_values(values, index))
        within(0)
        speed = values["swimming_speed"]
        smoother = train_smoother(cells.grid, cells.tumbling, speed, rng, within)
        for member in block.members:
            grid, places = on_grid(samples[member].points, samples[member].fps)
            found[member] = grid.between_nodes(
                smoother.probabilities(grid, lambda: within(1)), places
            )
    return found
