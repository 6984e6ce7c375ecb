"""From a frame to the spots that may be cells, with all that was learned from the movie."""

from dataclasses import dataclass

import numpy as np

from rtgui.processing.detection.background import Background
from rtgui.processing.detection.contrast import Polarity
from rtgui.processing.detection.frames import Scratch, read_frame
from rtgui.processing.detection.learned.band_pass import BandPass
from rtgui.processing.detection.learned.noise import Noise
from rtgui.processing.detection.learned.shapes import spot_sizes
from rtgui.processing.detection.learned.spots import Regions, Spots, find_spots
from rtgui.processing.movies.source import Movie

OUT_OF_FOCUS = 0.75  # see `Detections.focus`; points below it are followed, but not reported
# Of a typical cell's width. Wider spots are out of focus or clumps, and narrower ones are noise.
_WIDEST_CLEAR, _WIDEST, _NARROWEST_CLEAR = 2.0, 3.5, 0.35
# A dim cell is in focus all the same, if it is about as sharp as the best and far above the noise.
_SHARP, _FAR_ABOVE_NOISE = 1.25, 12.0
# What is dim and does not swim may be a speck of dirt. To count as a cell it must be this far above
# either the threshold of the focus or the noise.
_BOLD_FOCUS, _BOLD_NOISE = 1.35, 9.5


@dataclass(frozen=True)
class Threshold:
    """A peak must exceed both a contrast, and a multiple of the noise around it."""

    contrast: float
    over_noise: float

    def at(self, noise: np.ndarray, fading: float = 1.0) -> np.ndarray:
        return np.maximum(self.contrast * fading, self.over_noise * noise)


@dataclass(frozen=True, eq=False)
class Filter:
    """Turns frames into images in which cells are peaks on a flat ground."""

    movie: Movie
    background: Background
    binned_background: np.ndarray
    polarity: Polarity
    band_pass: BandPass

    def apply(self, frame: np.ndarray, out: np.ndarray | None = None) -> np.ndarray | None:
        """None if the frame is blank."""
        if (image := self.background.contrast(frame, self.polarity)) is None:
            return None
        return self.band_pass.filtered_contrast(image, self.binned_background, out)


@dataclass(frozen=True, eq=False)
class Detections:
    """One frame's spots, in binned pixels."""

    image: np.ndarray  # filtered
    spots: Spots
    regions: Regions
    usable: np.ndarray  # whether a spot may lie on a track
    clear: np.ndarray  # whether it is surely a cell; a track needs some such spots
    focus: np.ndarray  # 1 or more for a cell that is in focus
    idle_focus: np.ndarray  # the same if it does not swim
    too_large: np.ndarray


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

    def in_frame(
        self, index: int, scratch: Scratch, out: np.ndarray | None = None
    ) -> Detections | None:
        """None if the frame is blank. `out` may lend the memory for the filtered image."""
        image = self.filter.apply(read_frame(self.filter.movie, index, scratch), out)
        return None if image is None else self.detect(image, index, scratch)

    def detect(self, image: np.ndarray, index: int, scratch: Scratch | None = None) -> Detections:
        """`image` is the filtered frame of that `index`."""
        band_pass, fading = self.filter.band_pass, self.fading_at(index)
        noise = self.noise.in_frame(image)
        thresholds = self.faint.at(noise, fading)
        spots, regions = find_spots(image, thresholds, noise, band_pass.surround, scratch)
        lengths, widths = spot_sizes(spots.size, spots.stretch, band_pass.sigma)
        width = max(self.width, 1.8)  # below that, widths are too rough to judge by
        too_large = (widths > _WIDEST * width) | (lengths > self.longest)
        usable = ~too_large & ~(spots.at_edge & self.reject_at_edge)
        clear = (
            usable & spots.distinct(self.trough) & (spots.peak > self.clear.at(spots.noise, fading))
        )
        clear &= (widths < _WIDEST_CLEAR * width) & (widths > _NARROWEST_CLEAR * self.width)
        focus = spots.peak / self.in_focus.at(spots.noise, fading)
        is_sharp = spots.across < _SHARP * self.sharp
        focus = np.maximum(focus, is_sharp * spots.peak / (_FAR_ABOVE_NOISE * spots.noise))
        bold = np.minimum(_BOLD_FOCUS * self.in_focus.contrast * fading, _BOLD_NOISE * spots.noise)
        idle_focus = focus if self.is_given else np.minimum(focus, spots.peak / (bold + 1e-30))
        return Detections(image, spots, regions, usable, clear, focus, idle_focus, too_large)

    def fading_at(self, index: int) -> float:
        return float(np.exp(self.fading * index))
