"""Segmentation and linking on a few frames, with the very steps of the full run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.detection.contrast import Polarity
from rtgui.processing.detection.frames import read_frame
from rtgui.processing.detection.paper.centroids import plain_centroids
from rtgui.processing.detection.paper.chooser import DetectorChooser
from rtgui.processing.detection.paper.counts import ObjectCounts
from rtgui.processing.detection.paper.detector import Detections
from rtgui.processing.detection.paper.erosion import eroded
from rtgui.processing.detection.paper.threshold import histogram
from rtgui.processing.experiment.tracking import track_frames
from rtgui.processing.movies.source import Movie
from rtgui.processing.problems import Notice
from rtgui.processing.progress import Progress, portion, silent
from rtgui.processing.settings import SegmentationSettings, Settings

ACCEPTED, REJECTED = 1, 2


@dataclass(frozen=True, eq=False)
class SegmentationPreview:
    frame: np.ndarray
    subtracted: np.ndarray  # after the noise filter, as the threshold sees it; cells are positive
    mask: np.ndarray  # uint8: 0, ACCEPTED or REJECTED
    cells: pd.DataFrame  # x_um, y_um, area_um2, accepted; empty if too crowded
    histogram_edges: np.ndarray
    histogram_counts: np.ndarray
    threshold: float
    polarity: Polarity
    notices: tuple[Notice, ...] = ()


class Previewer:
    """For one thread at a time. Only the first call has to average the background."""

    def __init__(self, movie: Movie) -> None:
        self._movie = movie
        self._survey = DetectorChooser(movie)

    def segment(
        self,
        frame_number: int,
        pixel_size: float,
        settings: SegmentationSettings,
        progress: Progress = silent,
    ) -> SegmentationPreview:
        """For a dropped frame, the stored frame before it is shown."""
        movie = self._movie
        detector = self._survey.detector(pixel_size, settings, progress)
        index = max(int(np.searchsorted(movie.frame_numbers, frame_number, "right")) - 1, 0)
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
            cells=_object_table(found, pixel_size),
            histogram_edges=counted.edges,
            histogram_counts=counted.counts,
            threshold=detector.threshold,
            polarity=detector.polarity,
            notices=tuple(counts.notices()),
        )

    def link(
        self,
        first_frame_number: int,
        count: int,
        fps: float,
        pixel_size: float,
        settings: Settings,
        progress: Progress = silent,
    ) -> pd.DataFrame:
        """The table of points for `count` frame intervals."""
        movie = self._movie
        detector = self._survey.detector(
            pixel_size, settings.segmentation, portion(progress, 0, 0.5)
        )
        span = first_frame_number, first_frame_number + count
        indices = range(*np.searchsorted(movie.frame_numbers, span))
        rest = portion(progress, 0.5, 1)
        return track_frames(movie, indices, detector, fps, settings.tracking, rest)[0]


def _object_table(found: Detections | None, pixel_size: float) -> pd.DataFrame:
    positions, areas, accepted = np.empty((0, 2)), np.empty(0), np.empty(0, bool)
    if found is not None and not found.crowded:
        positions, areas = plain_centroids(found.objects) * pixel_size, found.areas_um2
        positions[found.located] = found.positions_um
        accepted = np.isin(np.arange(len(areas)), found.cells)
    x_um, y_um = positions.T
    return pd.DataFrame({"x_um": x_um, "y_um": y_um, "area_um2": areas, "accepted": accepted})
