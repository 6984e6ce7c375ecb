"""The recipe of Seyrich et al., with Crocker-Grier linking."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from rtgui.processing.core.progress import Progress, portion
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import SegmentationSettings, Settings, TrackingSettings
from rtgui.processing.tracking.cleaning import cut_at_swaps
from rtgui.processing.tracking.frames import map_frames, read_frame
from rtgui.processing.tracking.linking import link, reach_um, without_contacts
from rtgui.processing.tracking.notices import ObjectLimit, link_notices
from rtgui.processing.tracking.paper.chooser import DetectorChooser
from rtgui.processing.tracking.paper.detector import Detections, Detector, ObjectCounts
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
from rtgui.processing.tracks.tracked import Picture, Tracking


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
        counts, number = ObjectCounts(detector), int(movie.frame_numbers[index])
        counts.add(number, found)
        crowded = ObjectLimit(movie.path.name, 1, [number]) if found and found.crowded else None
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
            notices=tuple((crowded or counts).notices()),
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
        return track_frames(self._movie, indices, detector, fps, settings.tracking, rest)


def track_frames(
    movie: Movie,
    indices: Sequence[int],
    detector: Detector,
    fps: float,
    settings: TrackingSettings,
    progress: Progress,
) -> Tracking:
    """Of some stored frames. Threads detect while this one links."""
    counts, limit = ObjectCounts(detector), ObjectLimit(movie.path.name, len(indices))

    def detect(index: int) -> Detections | None:
        image = detector.contrast(read_frame(movie, index))
        return image and detector.detect(image)

    def cells(results: Iterator[Detections | None]) -> Iterator[tuple[int, np.ndarray]]:
        for index, found in zip(indices, results, strict=True):
            number = int(movie.frame_numbers[index])
            if limit.admits(number, found.objects.count if found else 0):
                counts.add(number, found)
                if found:
                    yield number, np.c_[found.positions_um, found.areas_um2[found.cells]]

    reach = float(reach_um(np.array(1), fps, settings))
    with map_frames(detect, movie, indices, LINKING, progress) as results:
        linked = link(
            cells(results), reach, settings.max_gap_frames, movie.path.name, adaptive=True
        )
    points = cut_at_swaps(without_contacts(linked, reach), fps)
    # Each object that was left out holds two cells at least.
    contacts = 2 * (len(linked) - len(points) + counts.too_large * (len(points) > 0))
    notices = limit.notices() + counts.notices()
    notices += link_notices(points, counts.cells, contacts, fps, settings)
    touching = contacts / (len(points) + contacts) if len(points) else None
    return Tracking(
        points, detector.pixel_size, threshold=detector.threshold, polarity=detector.polarity,
        picture=Picture(touching=touching), notices=tuple(notices),
    )  # fmt: skip


def _objects(
    found: Detections | None, pixel_size: float, settings: SegmentationSettings
) -> pd.DataFrame:
    if found is None or found.crowded:
        return object_table(np.empty(0, complex), np.empty(0), np.empty(0, str))
    positions, areas = plain_centroids(found.objects) * pixel_size, found.areas_um2
    positions[found.cells] = found.positions_um
    rejections = {
        "too small": areas < settings.min_area_um2,
        "too large": areas > settings.max_area_um2,
        "at the edge": ~np.isin(np.arange(len(areas)), found.cells),
    }
    reasons = np.select(list(rejections.values()), list(rejections), "")
    return object_table(positions[:, 0] + 1j * positions[:, 1], areas, reasons)
