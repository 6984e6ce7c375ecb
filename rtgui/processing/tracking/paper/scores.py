"""What a threshold finds in a few frames, and when another choice is the better one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtgui.processing.tracking.paper.counts import ObjectCounts
from rtgui.processing.tracking.paper.detector import Detections, Detector

# The paper's recipe gives way if it rejects this many objects for each cell, and another finds
# this many times the cells.
_MOST_REJECTED = 0.15
_LEAST_GAIN = 1.15
_CHANCE_OBJECTS = 2  # in all the frames of a trial
_CLEAR_PEAK = 2.0  # a typical cell's highest contrast over the threshold
_LOWER_SHARES = 1 / 3, 1 / 9, 1 / 27
_TIGHT_OUTLINE = 0.4  # of a typical cell's highest contrast


@dataclass(frozen=True)
class ThresholdScore:
    threshold: float
    cells: int
    too_small: int
    too_large: int
    peak: float  # a typical cell's highest contrast

    @classmethod
    def of(cls, detector: Detector, frames: Iterable[Detections]) -> Self:
        counts = ObjectCounts(detector)
        for number, found in enumerate(frames):
            counts.add(number, found)
        peak = float(np.median(counts.peaks or 0))
        return cls(detector.threshold, counts.cells, counts.too_small, counts.too_large, peak)

    @property
    def is_clear(self) -> bool:
        """Whether the cells stand well above the threshold, with few specks beside them."""
        stand_out = self.peak > _CLEAR_PEAK * self.threshold
        return stand_out and self.too_small < _MOST_REJECTED * self.cells

    def beats(self, other: Self) -> bool:
        return self.cells > _LEAST_GAIN * other.cells + _CHANCE_OBJECTS

    def reveals(self, other: Self) -> bool:
        """Whether the `other` missed most of what are clearly cells."""
        return self.is_clear and self.cells > 2 * other.cells + _CHANCE_OBJECTS

    def lower_thresholds(self, least: float) -> list[float]:
        """Kapur's method may part single cells from overlapping ones or from bright debris."""
        if self.threshold <= 2 * least:
            return []
        return sorted({max(share * self.threshold, least) for share in _LOWER_SHARES}, reverse=True)

    def tighter_threshold(self) -> float | None:
        """In a clean movie Kapur's lies at the foot of a blurred cell, far outside its outline."""
        tighter = _TIGHT_OUTLINE * self.peak
        too_wide = self.too_large > _MOST_REJECTED * self.cells
        return tighter if too_wide and tighter > self.threshold else None
