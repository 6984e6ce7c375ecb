"""What is decided once for a whole movie: background, polarity, noise filter and threshold."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import SegmentationSettings
from rtgui.processing.tracking.background import Background, Contrast, Polarity, mean_background
from rtgui.processing.tracking.frames import map_frames, read_frame
from rtgui.processing.tracking.learning import CellLearner, Choices, Learning
from rtgui.processing.tracking.paper.detector import Detector, FilterKind, NoiseFilter
from rtgui.processing.tracking.paper.morphology import eroded
from rtgui.processing.tracking.paper.threshold import histogram, kapur, noise

T = TypeVar("T")

# Thresholds are taken from as many frames as hold this many pixels, within these limits.
_THRESHOLD_PIXELS = 48_000_000
_THRESHOLD_FRAMES = 11, 101
_TRIAL_FRAMES = 5
_DRAFT_PIXELS = 500_000
_OUTLINE = 0.4  # of a typical cell's height; the threshold where Kapur's fails
# Automatic choices are tried with these, so that they do not flip while other settings are tuned.
_DEFAULTS = SegmentationSettings()


class DetectorChooser:
    """Remembers what it has worked out, so that a changed setting redoes only what it must."""

    def __init__(self, movie: Movie) -> None:
        self._movie = movie
        affordable = _THRESHOLD_PIXELS // (movie.shape[0] * movie.shape[1])
        self._threshold_frames = int(np.clip(affordable, *_THRESHOLD_FRAMES))
        self._background: Background | None = None
        self._latest_kind: FilterKind = "erosion"
        self._learner = CellLearner(movie)
        self._learnings: dict[str, Learning] = {}  # by the setting of the polarity
        self._thresholds: dict[tuple[Polarity, NoiseFilter, float], float] = {}
        self._kinds: dict[tuple[Polarity, float], FilterKind] = {}

    def detector(
        self, pixel_size: float, settings: SegmentationSettings, progress: Progress
    ) -> Detector:
        if self._background is None:
            self._background = mean_background(self._movie, portion(progress, 0, 0.4))
        if settings.polarity not in self._learnings:
            learned = self._learner.learn(Choices(settings.polarity), portion(progress, 0.4, 0.7))
            self._learnings[settings.polarity] = learned
        learning, kind = self._learnings[settings.polarity], settings.noise_filter
        if kind == "auto":
            kind = self._latest_kind = self._kind(learning, pixel_size, portion(progress, 0.7, 0.9))
        noise_filter = NoiseFilter.of(kind, settings.erosion_radius_um, pixel_size)
        threshold, polarity = settings.manual_threshold, learning.detector.filter.polarity
        if settings.threshold_method == "kapur":
            rest = portion(progress, 0.9, 1)
            threshold = self._checked_threshold(learning, noise_filter, pixel_size, rest)
        return Detector(self._background, polarity, noise_filter, threshold, pixel_size, settings)

    def draft(
        self, index: int, pixel_size: float, settings: SegmentationSettings
    ) -> Detector | None:
        """With the threshold of a band of one frame, if `detector` would go through several."""
        polarity = settings.polarity if settings.polarity != "auto" else None
        if learning := self._learnings.get(settings.polarity):
            polarity = learning.detector.filter.polarity
        if not (self._background and polarity and settings.threshold_method == "kapur"):
            return None
        kind = self._latest_kind if settings.noise_filter == "auto" else settings.noise_filter
        noise_filter = NoiseFilter.of(kind, settings.erosion_radius_um, pixel_size)
        if (polarity, noise_filter, pixel_size) in self._thresholds:
            return None
        middle, half = self._movie.shape[0] // 2, _DRAFT_PIXELS // (2 * self._movie.shape[1]) + 1
        band = slice(max(middle - half, 0), middle + half)
        threshold, _ = self._threshold(polarity, noise_filter, [index], silent, band)
        return Detector(self._background, polarity, noise_filter, threshold, pixel_size, settings)

    def _kind(self, learning: Learning, pixel_size: float, progress: Progress) -> FilterKind:
        """The blur, if the default recipe sees cells, and the blur keeps clearly more of them."""
        polarity = learning.detector.filter.polarity

        def count(kind: FilterKind, part: Progress) -> int:
            own = NoiseFilter.of(kind, _DEFAULTS.erosion_radius_um, pixel_size)
            threshold = self._checked_threshold(learning, own, pixel_size, part)
            areas = self._areas(polarity, own, pixel_size, threshold, portion(part, 1, 1))
            return int(
                np.sum((areas >= _DEFAULTS.min_area_um2) & (areas <= _DEFAULTS.max_area_um2))
            )

        if (key := (polarity, pixel_size)) not in self._kinds:
            kept = count("erosion", portion(progress, 0, 0.5))
            seen = sum(len(_cells(learning, index)[0]) for index in self._sample(_TRIAL_FRAMES))
            blurs = seen > kept / 2 and count("blur", portion(progress, 0.5, 1)) > 1.15 * kept + 2
            self._kinds[key] = "blur" if blurs else "erosion"
        return self._kinds[key]

    def _checked_threshold(
        self, learning: Learning, noise_filter: NoiseFilter, pixel_size: float, progress: Progress
    ) -> float:
        """Kapur's, unless it misses most cells or lies so low that they exceed the area gate."""
        polarity = learning.detector.filter.polarity

        def heights(image: Contrast, index: int) -> np.ndarray:
            return eroded(image, noise_filter.erosion)[_cells(learning, index)]

        if (key := (polarity, noise_filter, pixel_size)) not in self._thresholds:
            indices, part = self._sample(self._threshold_frames), portion(progress, 0, 0.8)
            threshold, least = self._threshold(polarity, noise_filter, indices, part)
            indices, part = self._sample(_TRIAL_FRAMES), portion(progress, 0.8, 1)
            found = np.concatenate(
                [[], *self._measure(heights, polarity, noise_filter, indices, part)]
            )
            if len(found) and (height := float(np.median(found))) > 2 * least > 0:
                areas = self._areas(*key, threshold, portion(progress, 1, 1))
                too_wide = np.sum(areas > _DEFAULTS.max_area_um2) > 0.15 * len(found)
                if threshold > 0.8 * height or (too_wide and threshold < _OUTLINE * height):
                    threshold = max(_OUTLINE * height, least)
            self._thresholds[key] = threshold
        return self._thresholds[key]

    def _areas(
        self,
        polarity: Polarity,
        own: NoiseFilter,
        pixel_size: float,
        threshold: float,
        progress: Progress,
    ) -> np.ndarray:
        """Of all objects in a few frames."""
        assert self._background is not None
        detector = Detector(self._background, polarity, own, threshold, pixel_size, _DEFAULTS)
        indices = self._sample(_TRIAL_FRAMES)
        found = self._measure(
            lambda image, _: detector.detect(image), polarity, own, indices, progress
        )
        return np.concatenate([[], *(each.areas_um2 for each in found)])

    def _threshold(
        self,
        polarity: Polarity,
        noise_filter: NoiseFilter,
        indices: list[int],
        progress: Progress,
        rows: slice = slice(None),
    ) -> tuple[float, float]:
        """Kapur's threshold, raised above the noise, and the least that another may be."""

        def levels(image: Contrast, _: int) -> tuple[float, ...]:
            out = eroded(image, noise_filter.erosion)
            return kapur(histogram(out)), *noise(out)

        found = self._measure(levels, polarity, noise_filter, indices, progress, rows)
        if not found:
            return 0.0, 0.0
        thresholds, *ceilings = np.transpose(found)
        assert self._background is not None
        rounding = self._background.rounding(self._movie)
        ceiling, in_a_crowd = np.maximum(np.quantile(ceilings, 0.75, axis=1), rounding)
        return float(max(np.median(thresholds), ceiling)), float(in_a_crowd)

    def _sample(self, frames: int) -> list[int]:
        assert self._background is not None
        return self._background.sample(frames)

    def _measure(
        self,
        measure: Callable[[Contrast, int], T],
        polarity: Polarity,
        noise_filter: NoiseFilter,
        indices: list[int],
        progress: Progress,
        rows: slice = slice(None),
    ) -> list[T]:
        """`measure` of these frames, blank ones apart."""
        movie, background = self._movie, self._background
        assert background is not None

        def work(index: int) -> T | None:
            image = background.contrast(read_frame(movie, index), polarity)
            return (
                None if image is None else measure(noise_filter.smoothed(image.rows(rows)), index)
            )

        with map_frames(work, movie, indices, "Choosing the threshold", progress) as results:
            return [result for result in results if result is not None]


def _cells(learning: Learning, index: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the cells that the default recipe sees in a frame."""
    places = np.empty(0, complex)
    if learning.verdict != "empty" and (found := learning.detector.in_frame(index)):
        sure = found.verdicts.clear & (found.verdicts.focus >= 1)
        places = learning.detector.filter.band_pass.to_pixels(found.spots.place[sure])
    return np.rint(places.imag).astype(int), np.rint(places.real).astype(int)
