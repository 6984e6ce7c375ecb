"""From a frame to the spots that may be cells, with all that was learned from the movie."""

from dataclasses import dataclass

import numpy as np

from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.background import Background
from rtgui.processing.tracking.contrast import Polarity
from rtgui.processing.tracking.frames import read_frame
from rtgui.processing.tracking.learned.band_pass import BandPass
from rtgui.processing.tracking.learned.noise import Noise
from rtgui.processing.tracking.learned.spots import Regions, Spots, find_spots
from rtgui.processing.tracking.learned.verdicts import Criteria, Verdicts, judged


@dataclass(frozen=True)
class Threshold:
    """A peak must exceed both a contrast, and a multiple of the noise around it."""

    contrast: float
    over_noise: float

    def at(self, noise: np.ndarray, fading: float = 1.0) -> np.ndarray:
        return np.maximum(self.contrast * fading, self.over_noise * noise)

    def faded(self, fading: float) -> tuple[float, float]:
        return float(self.contrast * fading), float(self.over_noise)


@dataclass(frozen=True, eq=False)
class Filter:
    """Turns frames into images in which cells are peaks on a flat ground."""

    movie: Movie
    background: Background
    binned_background: np.ndarray
    polarity: Polarity
    band_pass: BandPass

    def apply(self, frame: np.ndarray) -> np.ndarray | None:
        """None if the frame is blank."""
        if (image := self.background.contrast(frame, self.polarity)) is None:
            return None
        return self.band_pass.filtered_contrast(image._replace(background=self.binned_background))


@dataclass(frozen=True, eq=False)
class Detections:
    """One frame's spots, in binned pixels."""

    image: np.ndarray  # filtered
    spots: Spots
    regions: Regions
    verdicts: Verdicts


@dataclass(frozen=True, eq=False)
class Detector:
    filter: Filter
    noise: Noise
    in_focus: Threshold
    clear: Threshold
    faint: Threshold
    fading: float  # the logarithm of the cells' contrast changes by this from frame to frame
    width: float  # of a typical cell, in binned pixels
    length: float
    longest: float
    sharp: float  # the variance across the spot of a cell in focus; 0 to go by contrast alone
    trough: float  # the deepest beside a cell, as a share of its peak
    reject_at_edge: bool = False
    is_given: bool = False  # whether the user has set the threshold

    def in_frame(self, index: int) -> Detections | None:
        """None if the frame is blank."""
        image = self.filter.apply(read_frame(self.filter.movie, index))
        return None if image is None else self.detect(image, index)

    def detect(self, image: np.ndarray, index: int) -> Detections:
        """`image` is the filtered frame of that `index`."""
        band_pass, fading = self.filter.band_pass, self.fading_at(index)
        noise = self.noise.in_frame(image)
        thresholds = self.faint.at(noise, fading)
        spots, regions = find_spots(image, thresholds, noise, band_pass.surround)
        criteria = Criteria(
            self.in_focus.faded(fading), self.clear.faded(fading), float(self.width),
            float(self.longest), float(self.sharp), self.reject_at_edge, self.is_given,
        )  # fmt: skip
        verdicts = judged(spots, spots.distinct(self.trough), band_pass.sigma, criteria)
        return Detections(image, spots, regions, verdicts)

    def fading_at(self, index: int) -> float:
        return float(np.exp(self.fading * index))
