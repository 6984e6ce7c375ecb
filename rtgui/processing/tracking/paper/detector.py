"""From a movie and its settings to the cells in each frame."""

from dataclasses import dataclass

import numpy as np

from rtgui.processing.settings import SegmentationSettings
from rtgui.processing.tracking.background import Background, Contrast, Polarity
from rtgui.processing.tracking.paper.morphology import cell_mask, disc
from rtgui.processing.tracking.paper.noise_filter import NoiseFilter
from rtgui.processing.tracking.paper.objects import Components, components, weighted_centroids

MOST_OBJECTS = 20_000  # in one frame
# Up to this multiple of the largest cell, a rejected object may be cells that touch.
_LARGEST_CLUMP = 3


@dataclass(frozen=True, eq=False)
class Detections:
    """What was found in one frame. A crowded frame has its objects, but none is located."""

    objects: Components
    areas_um2: np.ndarray  # of every object
    located: np.ndarray  # the objects that are cells or clumps
    positions_um: np.ndarray  # x and y of each located object
    peaks: np.ndarray  # its highest contrast
    is_clump: np.ndarray  # whether it is above the area gate

    @property
    def cells(self) -> np.ndarray:
        return self.located[~self.is_clump]

    @property
    def crowded(self) -> bool:
        return self.objects.count > MOST_OBJECTS


@dataclass(frozen=True, eq=False)
class Detector:
    """The recipe with everything decided that depends on the whole movie."""

    background: Background
    polarity: Polarity
    noise_filter: NoiseFilter
    threshold: float
    pixel_size: float
    settings: SegmentationSettings

    def contrast(self, frame: np.ndarray) -> Contrast | None:
        """None if the frame is blank."""
        image = self.background.contrast(frame, self.polarity)
        return image and self.noise_filter.smoothed(image)

    def detect(self, image: Contrast) -> Detections:
        settings, pixel_size, noise_filter = self.settings, self.pixel_size, self.noise_filter
        opening = disc(settings.opening_radius_um / pixel_size)
        closing = disc(settings.closing_radius_um / pixel_size)
        objects = components(
            cell_mask(image, self.threshold, noise_filter.erosion, opening, closing)
        )
        areas = objects.areas() * pixel_size**2
        fits = (areas >= settings.min_area_um2) & (areas <= _LARGEST_CLUMP * settings.max_area_um2)
        if settings.reject_at_edge:
            fits &= ~objects.at_edge(image.frame.shape)
        located = np.flatnonzero(fits & (objects.count <= MOST_OBJECTS))
        positions, peaks = weighted_centroids(
            image, objects, located, noise_filter.rim, self.threshold / 2
        )
        is_clump = areas[located] > settings.max_area_um2
        return Detections(objects, areas, located, positions * pixel_size, peaks, is_clump)
