"""From a frame to its cells by the paper's recipe, and what a user is told of their counts."""

import math
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.settings import SegmentationSettings
from rtgui.processing.tracking.background import Background, Contrast, Polarity
from rtgui.processing.tracking.notices import MOST_OBJECTS, blank_frames, fading
from rtgui.processing.tracking.paper.morphology import (
    LARGEST_RADIUS_PX,
    POINT,
    Disc,
    blurred,
    cell_mask,
    disc,
)
from rtgui.processing.tracking.paper.objects import Components, components, weighted_centroids

FilterKind = Literal["erosion", "blur"]

# However large the pixels are, a blur must span a few of them to average any noise.
_LEAST_BLUR_PX = 0.8


@dataclass(frozen=True)
class NoiseFilter:
    erosion: Disc
    blur_px: float  # the standard deviation; 0 for none
    rim: Disc  # what a mask lacks of the whole cell

    @classmethod
    def of(cls, kind: FilterKind, radius_um: float, pixel_size: float) -> Self:
        radius = min(radius_um / pixel_size, LARGEST_RADIUS_PX)
        if kind == "erosion":
            return cls(disc(radius), 0.0, disc(radius + 1))
        sigma = math.hypot(radius / 2, _LEAST_BLUR_PX)
        return cls(POINT, sigma, disc(sigma + 1))

    def smoothed(self, image: Contrast) -> Contrast:
        """The blur, if any. The erosion is left to later steps, which do it for less."""
        return blurred(image, self.blur_px) if self.blur_px else image


@dataclass(frozen=True, eq=False)
class Detections:
    """What was found in one frame. A crowded frame has its objects, but none is located."""

    objects: Components
    areas_um2: np.ndarray  # of every object
    cells: np.ndarray  # the objects of a cell's size
    positions_um: np.ndarray  # x and y of each cell
    peaks: np.ndarray  # its highest contrast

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
        fits = (areas >= settings.min_area_um2) & (areas <= settings.max_area_um2)
        if settings.reject_at_edge:
            fits &= ~objects.at_edge(image.frame.shape)
        cells = np.flatnonzero(fits & (objects.count <= MOST_OBJECTS))
        positions, peaks = weighted_centroids(
            image, objects, cells, noise_filter.rim, self.threshold / 2
        )
        return Detections(objects, areas, cells, positions * pixel_size, peaks)


_CHANCE_SPECKS = 5e-6  # for each pixel: what noise leaves above an automatic threshold


@dataclass
class ObjectCounts:
    detector: Detector
    blank: list[int] = field(default_factory=list)  # frame numbers
    too_small: int = 0
    too_large: int = 0
    cell_area_um2: float = 0.0
    small_area_um2: float = 0.0
    peaks: list[float] = field(default_factory=list)  # the median cell's, in each frame with any
    counts: list[int] = field(default_factory=list)  # of the cells in each frame

    @property
    def cells(self) -> int:
        return sum(self.counts)

    def add(self, frame_number: int, found: Detections | None) -> None:
        if found is None:
            self.blank.append(frame_number)
        else:
            areas, settings = found.areas_um2, self.detector.settings
            small = areas[areas < settings.min_area_um2]
            self.counts.append(len(found.cells))
            if len(found.peaks):
                self.peaks.append(float(np.sort(found.peaks)[len(found.peaks) // 2]))
            self.too_small += len(small)
            self.too_large += int(np.count_nonzero(areas > settings.max_area_um2))
            self.cell_area_um2 += float(areas[found.cells].sum())
            self.small_area_um2 += float(small.sum())

    def notices(self) -> list[Notice]:
        notices = blank_frames(self.blank) + fading(self.peaks, self.counts)
        if self.detector.noise_filter.blur_px and self.detector.settings.noise_filter == "auto":
            message = (
                "The cells are too thin or faint for the erosion, so a blur lowers the noise in "
                "its place. Check in the movie that the tracks follow cells; 'Noise filter' "
                "overrides this choice."
            )
            notices.append(Notice(code="blurred", message=message))
        if gate := self._outside_gate():
            notices.append(Notice(code="area_gate", message=gate))
        elif self.cells == 0 and self.counts + self.blank:
            message = (
                "No moving cells were found. Cells that stay in place are part of the background. "
                "If cells do swim here, check the pixel size and whether they are dark or bright, "
                "then try a smaller erosion radius or a lower, manual threshold."
            )
            notices.append(Notice(code="no_cells", message=message))
        return notices

    def _outside_gate(self) -> str | None:
        settings = self.detector.settings
        objects = self.cells + self.too_small + self.too_large
        if self.too_large > self.cells / 2:
            return (
                f"{self.too_large / objects:.0%} of the objects are larger than the largest cell "
                f"({settings.max_area_um2:g} µm²) and were rejected. Check the pixel size, and "
                "whether cells are dark or bright. If they are single cells, raise "
                "'Largest cell' or the threshold."
            )
        # By area, because many tiny specks beside well-found cells do no harm.
        specks = self.too_small < _CHANCE_SPECKS * self.detector.background.image.size * len(
            self.counts
        )
        if self.small_area_um2 > self.cell_area_um2 / 2 and not specks:
            return (
                f"{self.too_small / objects:.0%} of the objects are smaller than the smallest cell "
                f"({settings.min_area_um2:g} µm²) and were rejected. Check the pixel size. If they "
                "are cells, lower 'Smallest cell' or the erosion radius."
            )
        return None
