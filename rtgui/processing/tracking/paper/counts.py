"""Counts of what segmentation found, and what a user should be told of them."""

from dataclasses import dataclass, field

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.tracking.notices import blank_frames, fading, listed
from rtgui.processing.tracking.paper.detector import MOST_OBJECTS, Detections, Detector

_CHANCE_SPECKS = 5e-6  # for each pixel: what noise leaves above an automatic threshold


@dataclass
class ObjectCounts:
    detector: Detector
    blank: list[int] = field(default_factory=list)  # frame numbers
    crowded: list[int] = field(default_factory=list)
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
        elif found.crowded:
            self.crowded.append(frame_number)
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
        messages = {}
        if self.crowded:
            messages["crowded_frames"] = (
                f"Frames with over {MOST_OBJECTS:,} objects are left out, as gaps in time: "
                f"{listed(self.crowded)}. If they show only noise, raise the threshold or the "
                "erosion radius."
            )
        if self.detector.noise_filter.blur_px and self.detector.settings.noise_filter == "auto":
            messages["blurred"] = (
                "The cells are too thin or faint for the erosion, so a blur lowers the noise in "
                "its place. Check in the movie that the tracks follow cells; 'Noise filter' "
                "overrides this choice."
            )
        if gate := self._outside_gate():
            messages["area_gate"] = gate
        elif self.cells == 0 and not self.crowded:
            messages["no_cells"] = (
                "No moving cells were found. Cells that stay in place are part of the background. "
                "If cells do swim here, check the pixel size and whether they are dark or bright, "
                "then try a smaller erosion radius or a lower, manual threshold."
            )
        own = [Notice(code=code, message=message) for code, message in messages.items()]
        return blank_frames(self.blank) + fading(self.peaks, self.counts) + own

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
