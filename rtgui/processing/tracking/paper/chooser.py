"""What is decided once for a whole movie: background, polarity, noise filter and threshold."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import SegmentationSettings
from rtgui.processing.tracking.background import Background, Contrast, Polarity, mean_background
from rtgui.processing.tracking.frames import map_frames, read_frame
from rtgui.processing.tracking.paper.detector import Detections, Detector
from rtgui.processing.tracking.paper.morphology import eroded
from rtgui.processing.tracking.paper.noise_filter import FilterKind, NoiseFilter
from rtgui.processing.tracking.paper.scores import ThresholdScore
from rtgui.processing.tracking.paper.threshold import histogram, kapur, noise

T = TypeVar("T")

# Thresholds are taken from as many frames as hold this many pixels, within these limits.
_THRESHOLD_PIXELS = 48_000_000
_THRESHOLD_FRAMES = 11, 101
_TRIAL_FRAMES = 5
_DRAFT_PIXELS = 500_000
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
        self._polarities: dict[float, Polarity] = {}
        self._trials: dict[tuple[Polarity, NoiseFilter, float], ThresholdScore] = {}

    def detector(
        self, pixel_size: float, settings: SegmentationSettings, progress: Progress
    ) -> Detector:
        if self._background is None:
            self._background = mean_background(self._movie, portion(progress, 0, 0.6))
        polarity, kind = settings.polarity, settings.noise_filter
        if polarity == "auto":
            if pixel_size not in self._polarities:
                part = portion(progress, 0.6, 0.7)
                self._polarities[pixel_size] = self._polarity(pixel_size, part)
            polarity = self._polarities[pixel_size]
        if kind == "auto":
            kind = self._latest_kind = self._kind(polarity, pixel_size, portion(progress, 0.7, 0.9))
        noise_filter = NoiseFilter.of(kind, settings.erosion_radius_um, pixel_size)
        threshold = settings.manual_threshold
        if settings.threshold_method == "kapur":
            rest = portion(progress, 0.9, 1)
            threshold = self._trial(polarity, noise_filter, pixel_size, rest).threshold
        return Detector(self._background, polarity, noise_filter, threshold, pixel_size, settings)

    def draft(
        self, index: int, pixel_size: float, settings: SegmentationSettings
    ) -> Detector | None:
        """With the threshold of a band of one frame, if `detector` would go through several."""
        polarity = settings.polarity if settings.polarity != "auto" else None
        polarity = polarity or self._polarities.get(pixel_size)
        if not (self._background and polarity and settings.threshold_method == "kapur"):
            return None
        kind = self._latest_kind if settings.noise_filter == "auto" else settings.noise_filter
        noise_filter = NoiseFilter.of(kind, settings.erosion_radius_um, pixel_size)
        if (polarity, noise_filter, pixel_size) in self._trials:
            return None
        middle, half = self._movie.shape[0] // 2, _DRAFT_PIXELS // (2 * self._movie.shape[1]) + 1
        band = slice(max(middle - half, 0), middle + half)
        threshold, _ = self._threshold(polarity, noise_filter, [index], silent, band)
        return Detector(self._background, polarity, noise_filter, threshold, pixel_size, settings)

    def _polarity(self, pixel_size: float, progress: Progress) -> Polarity:
        def strength(image: np.ndarray) -> float:
            ceiling = noise(image).ceiling_in_a_crowd
            # A high power lets a cell's core outweigh its wider, fainter halo.
            return float(np.linalg.norm(image[image > ceiling].astype(np.float64) - ceiling, 4))

        def brightness(image: Contrast) -> float:
            return strength(image.frame) - strength(-image.frame)

        blur = NoiseFilter.of("blur", _DEFAULTS.erosion_radius_um / 2, pixel_size)
        found = self._measure(brightness, "bright", blur, self._sample(_TRIAL_FRAMES), progress)
        return "bright" if sum(found) > 0 else "dark"

    def _kind(self, polarity: Polarity, pixel_size: float, progress: Progress) -> FilterKind:
        def trial(kind: FilterKind, part: Progress) -> ThresholdScore:
            noise_filter = NoiseFilter.of(kind, _DEFAULTS.erosion_radius_um, pixel_size)
            return self._trial(polarity, noise_filter, pixel_size, part)

        erosion = trial("erosion", portion(progress, 0, 0.5))
        if erosion.is_clear:
            return "erosion"
        return "blur" if trial("blur", portion(progress, 0.5, 1)).beats(erosion) else "erosion"

    def _trial(
        self, polarity: Polarity, noise_filter: NoiseFilter, pixel_size: float, progress: Progress
    ) -> ThresholdScore:
        """The automatic threshold, and what it finds."""
        key = polarity, noise_filter, pixel_size
        if key not in self._trials:
            indices, part = self._sample(self._threshold_frames), portion(progress, 0, 0.7)
            threshold, least = self._threshold(polarity, noise_filter, indices, part)
            (trial,) = self._try(*key, [threshold], portion(progress, 0.7, 0.8))
            if lower := trial.lower_thresholds(least):
                others = self._try(*key, lower, portion(progress, 0.8, 0.9))
                trial = next((other for other in others if other.reveals(trial)), trial)
            if tighter := trial.tighter_threshold():
                (other,) = self._try(*key, [tighter], portion(progress, 0.9, 1))
                trial = other if other.beats(trial) else trial
            self._trials[key] = trial
        return self._trials[key]

    def _try(
        self,
        polarity: Polarity,
        noise_filter: NoiseFilter,
        pixel_size: float,
        thresholds: list[float],
        progress: Progress,
    ) -> list[ThresholdScore]:
        assert self._background is not None
        detectors = [
            Detector(self._background, polarity, noise_filter, threshold, pixel_size, _DEFAULTS)
            for threshold in thresholds
        ]

        def detect(image: Contrast) -> list[Detections]:
            return [detector.detect(image) for detector in detectors]

        frames = self._measure(
            detect, polarity, noise_filter, self._sample(_TRIAL_FRAMES), progress
        )
        return [
            ThresholdScore.of(detector, [found[place] for found in frames])
            for place, detector in enumerate(detectors)
        ]

    def _threshold(
        self,
        polarity: Polarity,
        noise_filter: NoiseFilter,
        indices: list[int],
        progress: Progress,
        rows: slice = slice(None),
    ) -> tuple[float, float]:
        """Kapur's threshold, raised above the noise, and the least that another may be."""

        def levels(image: Contrast) -> tuple[float, ...]:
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
        measure: Callable[[Contrast], T],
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
            return None if image is None else measure(noise_filter.smoothed(image.rows(rows)))

        with map_frames(work, movie, indices, "Choosing the threshold", progress) as results:
            return [result for result in results if result is not None]
