"""What every recipe offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress
from rtgui.processing.settings import SegmentationSettings, Settings
from rtgui.processing.tracking.background import Polarity
from rtgui.processing.tracks.tracked import Learned, Tracking

ACCEPTED, REJECTED = 1, 2
LINKING = "Finding and linking cells"


@dataclass(frozen=True, eq=False)
class SegmentationPreview:
    frame: np.ndarray
    subtracted: np.ndarray  # after the filter, as the threshold sees it; cells are positive
    mask: np.ndarray  # uint8: 0, ACCEPTED or REJECTED
    cells: pd.DataFrame  # as from `object_table`
    histogram_edges: np.ndarray  # of pixels or of objects, by what the threshold judges
    histogram_counts: np.ndarray
    threshold: float
    polarity: Polarity
    notices: tuple[Notice, ...] = ()
    learned: Learned | None = None
    binning: int = 1  # of `subtracted` and `mask`

    def unbinned(self, layer: np.ndarray) -> np.ndarray:
        """A layer with the frame's own pixels."""
        if self.binning == 1:
            return layer
        large, shape = layer.repeat(self.binning, 1).repeat(self.binning, 0), self.frame.shape
        missing = [(0, whole - own) for whole, own in zip(shape, large.shape, strict=True)]
        return large if large.shape == shape else np.pad(large, missing)


class Recipe(Protocol):
    """It is made for one movie and one thread, and remembers what it has worked out."""

    def segment(
        self, index: int, pixel_size: float, settings: SegmentationSettings, progress: Progress
    ) -> SegmentationPreview: ...

    def draft(
        self, index: int, pixel_size: float, settings: SegmentationSettings
    ) -> SegmentationPreview | None:
        """From this frame alone, if changed settings would have `segment` go through several."""

    def track(
        self,
        indices: Sequence[int],
        fps: float,
        pixel_size: float,
        settings: Settings,
        progress: Progress,
    ) -> Tracking: ...


def object_table(places_um: np.ndarray, areas_um2: np.ndarray, reasons: np.ndarray) -> pd.DataFrame:
    """Places are x + iy. A reason for rejection is a few words; "" accepts an object."""
    columns = {"x_um": places_um.real, "y_um": places_um.imag, "area_um2": areas_um2}
    return pd.DataFrame(columns | {"accepted": reasons == "", "reason": reasons})


def preparation_share(frames: int) -> float:
    """Of the progress. Long movies are prepared for from a sample, so the share shrinks."""
    return min(0.6, 100 / max(frames, 1))
