"""Tracks of the fitted model, as the camera and the filters would have left them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.inference.estimators.calibrated.blocks import blocks_of, hurdles_of
from rtgui.processing.inference.estimators.calibrated.twin import block_values
from rtgui.processing.inference.estimators.calibrated.unknowns import Values
from rtgui.processing.inference.sample import Sample
from rtgui.processing.model.swarm import Swarm, choose_templates
from rtgui.processing.tracks.grid import joined, on_grid


@dataclass(frozen=True, eq=False)
class TwinTracks:
    """`points` is a table of points, with z if the real ones have it, and with what was true.

    `true_turn` is the `Turn` that the cell was in, `true_start` the one that it had begun since
    the frame before, and `true_run` the `Run` that it was in or had just ended.
    """

    like: tuple[Sample, ...]  # the recordings that these stand for; they share a frame rate
    points: pd.DataFrame


def twin_tracks(
    samples: Sequence[Sample], values: Values, seconds: float, rng: np.random.Generator
) -> list[TwinTracks]:
    found = []
    for index, block in enumerate(blocks_of(samples)):
        members = tuple(samples[member] for member in block.members)
        grids = [on_grid(sample.points, sample.fps, coarse=False)[0] for sample in members]
        hurdles = np.concatenate(list(map(hurdles_of, members, grids)))
        [templates] = choose_templates(joined(grids), hurdles, seconds, 1)
        cells = Swarm(*templates, rng).tracks(block_values(values, index)).evened()
        turn = (cells.tumbling[cells.grid.seen > 0] > 0.5).astype(np.int8)
        start = np.diff(turn, prepend=turn[:1]).clip(min=0)
        points = cells.grid.points().assign(true_turn=turn, true_start=start, true_run=np.int8(0))
        found.append(TwinTracks(members, points))
    return found
