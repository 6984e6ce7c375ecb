"""Trackpy's `locate` and `link`, as they come, so that a lab can reproduce its old tracks."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, Step, portion
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import SegmentationSettings, Settings
from rtgui.processing.tracking.background import Background, Polarity, mean_background
from rtgui.processing.tracking.band_pass import binned_contrast
from rtgui.processing.tracking.frames import read_frame
from rtgui.processing.tracking.learning import CellLearner, Choices
from rtgui.processing.tracking.linking import link, reach_um
from rtgui.processing.tracking.notices import link_notices
from rtgui.processing.tracking.recipes.interface import (
    ACCEPTED,
    LINKING,
    REJECTED,
    SegmentationPreview,
    object_table,
)
from rtgui.processing.tracks.tracked import Tracking

_BINS = 64


class TrackpyRecipe:
    def __init__(self, movie: Movie) -> None:
        self._movie, self._learner = movie, CellLearner(movie)
        self._background: Background | None = None

    def segment(
        self, index: int, pixel_size: float, settings: SegmentationSettings, progress: Progress
    ) -> SegmentationPreview:
        import trackpy

        polarity, frame = self._prepare(settings, progress), read_frame(self._movie, index)
        image, diameter = self._bright(frame, polarity, settings), settings.diameter_px | 1
        found = self._locate(image, settings, 0)
        places, mass = (
            (found["x"] + 1j * found["y"]).to_numpy(complex),
            found["mass"].to_numpy(float),
        )
        reasons = np.where(mass > settings.minmass, "", "too faint")
        mask, radius = np.zeros(frame.shape, np.uint8), diameter // 2
        disc = np.argwhere(
            np.hypot(*np.mgrid[-radius : radius + 1, -radius : radius + 1]) <= radius
        )
        for verdict, own in ((REJECTED, places[reasons != ""]), (ACCEPTED, places[reasons == ""])):
            pixels = np.rint([own.imag, own.real]).astype(int).T[:, None] + disc - radius
            mask[*np.clip(pixels, 0, np.array(frame.shape) - 1).reshape(-1, 2).T] = verdict
        counts, edges = np.histogram(mass, _BINS, (0, max(mass.max(initial=1), settings.minmass)))
        return SegmentationPreview(
            frame=frame,
            subtracted=trackpy.bandpass(image, settings.noise_size_px, diameter).astype(np.float32),
            mask=mask,
            cells=object_table(places * pixel_size, _areas(found) * pixel_size**2, reasons),
            histogram_edges=edges,
            histogram_counts=counts,
            threshold=settings.minmass,
            polarity=polarity,
        )

    def draft(self, index: int, pixel_size: float, settings: SegmentationSettings) -> None:
        """Each frame is judged by itself anyway."""

    def track(
        self,
        indices: Sequence[int],
        fps: float,
        pixel_size: float,
        settings: Settings,
        progress: Progress,
    ) -> Tracking:
        movie, segmentation, tracking = self._movie, settings.segmentation, settings.tracking
        polarity = self._prepare(segmentation, portion(progress, 0, 0.05))
        reach = tracking.search_range_px * pixel_size or float(reach_um(np.array(1), fps, tracking))
        counts = []

        def frames() -> Iterator[tuple[int, np.ndarray]]:
            for done, index in enumerate(indices):
                progress(Step(LINKING, 0.05 + 0.95 * done / len(indices)))
                image = self._bright(read_frame(movie, index), polarity, segmentation)
                found = self._locate(image, segmentation, segmentation.minmass)
                counts.append(len(found))
                cells = np.c_[found[["x", "y"]] * pixel_size, _areas(found) * pixel_size**2]
                yield int(movie.frame_numbers[index]), cells.astype(float)

        points = link(frames(), reach, tracking.max_gap_frames, movie.path.name)
        used = tracking.model_copy(update={"max_speed_um_s": reach * fps})
        notices = link_notices(points, sum(counts), 0, fps, used)
        if sum(counts) == 0:
            message = "Trackpy found no cells. Check the diameter, and lower the minmass."
            notices.append(Notice(code="no_cells", message=message))
        return Tracking(points, pixel_size, polarity=polarity, notices=tuple(notices))

    def _prepare(self, settings: SegmentationSettings, progress: Progress) -> Polarity:
        if settings.subtract_background and self._background is None:
            self._background = mean_background(self._movie, portion(progress, 0, 0.5))
        if settings.polarity != "auto":
            return settings.polarity
        return self._learner.learn(Choices(), portion(progress, 0.5, 1)).detector.filter.polarity

    def _bright(
        self, frame: np.ndarray, polarity: Polarity, settings: SegmentationSettings
    ) -> np.ndarray:
        """The frame with bright cells, as `locate` makes it when told to invert."""
        from trackpy.preprocessing import invert_image

        if not (settings.subtract_background and self._background):
            return invert_image(frame) if polarity == "dark" else frame
        if (image := self._background.contrast(frame, polarity)) is None:
            return np.zeros_like(frame)
        return np.maximum(binned_contrast(image, 1), 0).astype(frame.dtype)

    def _locate(
        self, image: np.ndarray, settings: SegmentationSettings, minmass: float
    ) -> pd.DataFrame:
        import trackpy

        try:
            # It warns of every frame without features.
            with warnings.catch_warnings(action="ignore"):
                return trackpy.locate(
                    image, settings.diameter_px | 1, minmass=minmass,
                    separation=settings.separation_px or None, noise_size=settings.noise_size_px,
                    percentile=settings.percentile,
                )  # fmt: skip
        except ValueError as error:
            raise InputError(f"{self._movie.path.name}: trackpy refuses: {error}") from None


def _areas(found: pd.DataFrame) -> np.ndarray:
    """Of even discs with the features' radii of gyration, in pixels."""
    return 2 * np.pi * found["size"].to_numpy(float) ** 2
