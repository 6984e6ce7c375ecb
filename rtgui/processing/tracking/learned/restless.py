"""Places that change all the time, such as a clock in the picture or a tethered cell.

Swimmers pass a place only now and then, so they are learned from the rest of the frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtgui.processing.tracking.learned.band_pass import BandPass
from rtgui.processing.tracking.learned.binning import binned
from rtgui.processing.tracking.learned.spots import Spots

_BLOCK = 8  # pixels along each side
_FEWEST_FRAMES = 6
_OVER_USUAL = 3.0  # the change of a usual place


def change_by_block(contrast: np.ndarray) -> np.ndarray:
    """Overwrites `contrast`."""
    return binned(np.abs(contrast, out=contrast), _BLOCK)


@dataclass(frozen=True, eq=False)
class Restless:
    blocks: np.ndarray

    @classmethod
    def of(cls, changes: Sequence[np.ndarray], least: float) -> Self | None:
        """From `change_by_block` of some frames. None if there is no such place."""
        if len(changes) < _FEWEST_FRAMES or changes[0].size == 0:
            return None
        ranked = np.sort(changes, axis=0)
        usual = max(float(np.median(ranked[len(ranked) // 2])), least)
        blocks = np.pad(ranked[len(ranked) // 4] > _OVER_USUAL * usual, 1)
        grown = np.lib.stride_tricks.sliding_window_view(blocks, (3, 3)).any(axis=(2, 3))
        return cls(np.asarray(grown)) if grown.any() else None

    def spare(self, spots: Spots, band_pass: BandPass, first_row: int = 0) -> Spots:
        """The spots elsewhere, of an image that starts at this binned row."""
        places = band_pass.to_pixels(spots.place + 1j * first_row) / _BLOCK
        rows, columns = (
            np.minimum(own.astype(int), size - 1)
            for own, size in zip((places.imag, places.real), self.blocks.shape, strict=True)
        )
        return spots.rows(~self.blocks[rows, columns])
