"""Tracks of the fitted model, as the camera and the filters would have left them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.inference.estimators.calibrated.blocks import Block, by_frame
from rtgui.processing.inference.estimators.calibrated.twin import swimming
from rtgui.processing.inference.estimators.calibrated.twin.batch import Trial, batches
from rtgui.processing.inference.sample import Sample


@dataclass(frozen=True, eq=False)
class TwinTracks:
    """`points` is a table of points without flow, with z if the real ones have it, and the truth.

    `true_turn` is the `Turn` that the cell was in, `true_start` the one that it had begun since
    the frame before, and `true_run` the `Run` that it was in or had just ended.
    """

    like: tuple[Sample, ...]  # the recordings that these stand for; they share a frame rate
    points: pd.DataFrame


class TwinSampler:
    """The same cells for any trial: about so many `seconds` of them for each block."""

    def __init__(
        self,
        samples: Sequence[Sample],
        blocks: Sequence[Block],
        seconds: Sequence[float],
        rng: np.random.Generator,
    ) -> None:
        self._likes = [tuple(samples[member] for member in block.members) for block in blocks]
        self._batches = [
            batches(by_frame(block, samples), index, seconds[index], 1, rng)[0]
            for index, block in enumerate(blocks)
        ]

    def tracks(self, trial: Trial) -> list[TwinTracks]:
        found = []
        for like, batch in zip(self._likes, self._batches, strict=True):
            cells = batch.tracks(trial, labelled=True).evened()
            labels = cells.labels[:, cells.grid.seen > 0]
            points = cells.grid.points().assign(
                true_turn=labels[swimming.TURN],
                true_start=labels[swimming.START],
                true_run=labels[swimming.RUN],
            )
            found.append(TwinTracks(like, points))
        return found
