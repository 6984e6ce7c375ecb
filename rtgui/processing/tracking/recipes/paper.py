"""The recipe of Seyrich et al., with Crocker-Grier linking."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import SegmentationSettings, Settings, TrackingSettings
from rtgui.processing.tracking.cleaning import cut_at_swaps
from rtgui.processing.tracking.frames import map_frames, read_frame
from rtgui.processing.tracking.linking import Linker
from rtgui.processing.tracking.notices import link_notices
from rtgui.processing.tracking.paper.chooser import DetectorChooser
from rtgui.processing.tracking.paper.counts import ObjectCounts
from rtgui.processing.tracking.paper.detector import MOST_OBJECTS, Detections, Detector
from rtgui.processing.tracking.paper.morphology import eroded
from rtgui.processing.tracking.paper.objects import plain_centroids
from rtgui.processing.tracking.paper.threshold import histogram
from rtgui.processing.tracking.recipes.interface import (
    ACCEPTED,
    LINKING,
    REJECTED,
    SegmentationPreview,
    object_table,
    preparation_share,
)
from rtgui.processing.tracks.tracked import Tracking

# A few crowded frames are a flash or a knock; this many, and most so far, are the settings.
_CROWDED_FRAMES_TO_REFUSE = 5


class PaperRecipe:
    def __init__(self, movie: Movie) -> None:
        self._movie, self._chooser = movie, DetectorChooser(movie)

    def segment(
        self, index: int, pixel_size: float, settings: SegmentationSettings, progress: Progress
    ) -> SegmentationPreview:
        return self._preview(index, self._chooser.detector(pixel_size, settings, progress))

    def draft(
        self, index: int, pixel_size: float, settings: SegmentationSettings
    ) -> SegmentationPreview | None:
        detector = self._chooser.draft(index, pixel_size, settings)
        return self._preview(index, detector) if detector else None

    def _preview(self, index: int, detector: Detector) -> SegmentationPreview:
        movie = self._movie
        frame = read_frame(movie, index)
        image = detector.contrast(frame)
        if image is None:
            found = None
            subtracted, mask = np.zeros(movie.shape, np.float32), np.zeros(movie.shape, np.uint8)
        else:
            found = detector.detect(image)
            subtracted = eroded(image, detector.noise_filter.erosion)
            verdicts = np.full(found.objects.count, REJECTED)
            verdicts[found.cells] = ACCEPTED
            mask = found.objects.painted(verdicts, movie.shape)
        counts = ObjectCounts(detector)
        counts.add(int(movie.frame_numbers[index]), found)
        counted = histogram(subtracted)
        return SegmentationPreview(
            frame=frame,
            subtracted=subtracted,
            mask=mask,
            cells=_objects(found, detector.pixel_size, detector.settings),
            histogram_edges=counted.edges,
            histogram_counts=counted.counts,
            threshold=detector.threshold,
            polarity=detector.polarity,
            notices=tuple(counts.notices()),
        )

    def track(
        self,
        indices: Sequence[int],
        fps: float,
        pixel_size: float,
        settings: Settings,
        progress: Progress,
    ) -> Tracking:
        share = preparation_share(len(indices))
        first, rest = portion(progress, 0, share), portion(progress, share, 1)
        detector = self._chooser.detector(pixel_size, settings.segmentation, first)
        points, notices = track_frames(self._movie, indices, detector, fps, settings.tracking, rest)
        return Tracking(
            points, pixel_size, threshold=detector.threshold, polarity=detector.polarity,
            notices=tuple(notices),
        )  # fmt: skip


def track_frames(
    movie: Movie,
    indices: Sequence[int],
    detector: Detector,
    fps: float,
    settings: TrackingSettings,
    progress: Progress,
) -> tuple[pd.DataFrame, list[Notice]]:
    """The table of points for some stored frames. Threads detect while this one links."""
    counts, linker = ObjectCounts(detector), Linker(fps, settings)

    def detect(index: int) -> Detections | None:
        image = detector.contrast(read_frame(movie, index))
        return image and detector.detect(image)

    with map_frames(detect, movie, indices, LINKING, progress) as results:
        for done, (index, found) in enumerate(zip(indices, results, strict=True), 1):
            number = int(movie.frame_numbers[index])
            counts.add(number, found)
            if found is None:
                continue
            if not found.crowded:
                areas = found.areas_um2[found.located]
                linker.add(number, found.positions_um, areas, found.is_clump)
            elif len(counts.crowded) >= max(min(_CROWDED_FRAMES_TO_REFUSE, len(indices)), done / 2):
                raise InputError(
                    f"{movie.path.name}: a threshold of {detector.threshold:.4g} finds "
                    f"{found.objects.count:,} objects in frame {number}, and the limit is "
                    f"{MOST_OBJECTS:,} a frame. They are most likely noise: raise the threshold "
                    "or the erosion radius."
                )
    points = cut_at_swaps(linker.points(), fps)
    return points, counts.notices() + link_notices(
        points, counts.cells, linker.contacts, fps, settings
    )


def _objects(
    found: Detections | None, pixel_size: float, settings: SegmentationSettings
) -> pd.DataFrame:
    if found is None or found.crowded:
        return object_table(np.empty(0, complex), np.empty(0), np.empty(0, str))
    positions, areas = plain_centroids(found.objects) * pixel_size, found.areas_um2
    positions[found.located] = found.positions_um
    rejections = {
        "too small": areas < settings.min_area_um2,
        "too large": areas > settings.max_area_um2,
        "at the edge": ~np.isin(np.arange(len(areas)), found.cells),
    }
    reasons = np.select(list(rejections.values()), list(rejections), "")
    return object_table(positions[:, 0] + 1j * positions[:, 1], areas, reasons)
