"""What is learned once for a whole movie: the cells' polarity, size and contrast, and the noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Literal, TypeVar

import numpy as np

from rtgui.processing.core.memory import recycled
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.core.threads import thread_pool
from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.background import Background, Polarity, mean_background
from rtgui.processing.tracking.band_pass import BandPass, binned, binned_contrast
from rtgui.processing.tracking.detection import Detector, Filter, Noise, Threshold
from rtgui.processing.tracking.frames import map_frames, read_frame
from rtgui.processing.tracking.scale import (
    Pyramid,
    Restless,
    ScaleSpace,
    change_by_block,
    pyramid,
)
from rtgui.processing.tracking.spots import WIDTH_OVER_SIGMA, Spots, cell_sizes, find_spots

T = TypeVar("T")
# Doubtful peaks are cells only if they turn out to swim. Fleeting ones do not last.
Verdict = Literal["cells", "doubtful", "fleeting", "empty", "crowd"]

_BACKGROUND_FRAMES = 64  # their mean adds under 1% to the noise
_SCALE_FRAMES = 8
_CONTRAST_FRAMES, _CONTRAST_PIXELS = (6, 12), 6_000_000  # large frames hold enough cells in fewer
_USUAL_WIDTH_PX = 3.0  # only to show something of a movie without cells
_LONGEST_IN_LENGTHS, _LONGEST_IN_WIDTHS = 4.0, 25.0  # a spot may reach the greater of the two
# Thresholds as shares of a typical cell's peak. Below them lie the rings of cells out of focus.
_FOCUS_SHARE, _CLEAR_SHARE, _FAINT_SHARE = 0.55, 0.2, 0.12
# In multiples of the noise. They come down towards the lower ends if the cells are that faint.
_CLEAR_NOISE, _FAINT_NOISE = (3.5, 5.0), (2.7, 3.5)
_FAINT_CELL, _ABOVE_CLOUDS = 9.5, 8.0  # times the noise; clouds have peaks of both signs
_TYPICAL = 0.75  # the quantile of the peaks; in a deep chamber most cells are out of focus
_TROUGH, _TROUGH_IN_RELIEF = 0.8, 1.6  # the deepest beside a cell, as shares of its peak
_FADED = 0.7  # of the contrast at the start; a lesser change may be chance


@dataclass(frozen=True)
class Choices:
    """What the user has decided, in pixels and grey levels. Zero leaves it to be learned."""

    polarity: Polarity | Literal["auto"] = "auto"
    width: float = 0
    longest: float = 0
    threshold: float = 0
    reject_at_edge: bool = False


@dataclass(frozen=True, eq=False)
class Learning:
    detector: Detector
    verdict: Verdict
    peak: float  # a typical cell's, at the start of the movie
    restless: Restless | None

    @property
    def signal_to_noise(self) -> float:
        return self.peak / float(np.median(self.detector.noise.tiles))


class CellLearner:
    """Remembers what it has worked out, so that a changed choice redoes only what it must."""

    def __init__(self, movie: Movie, in_relief: bool = False) -> None:
        self.movie, self._trough = movie, _TROUGH_IN_RELIEF if in_relief else _TROUGH
        self._background: Background | None = None
        self._scales: ScaleSpace | None = None
        self._least_noise = 0.0
        self._widths: dict[Polarity, float] = {}
        self._latest: tuple[tuple[Polarity, float, bool], Learning] | None = None

    def learn(self, choices: Choices, progress: Progress) -> Learning:
        if self._background is None:
            part = portion(progress, 0, 0.4)
            self._background = mean_background(self.movie, part, _BACKGROUND_FRAMES)
        if self._scales is None:
            self._scales = self._scale_space(self._background, portion(progress, 0.4, 0.8))
        scales = self._scales
        polarity = scales.polarity if choices.polarity == "auto" else choices.polarity
        verdict: Verdict = "cells" if scales.has_cells(polarity) else "empty"
        if polarity not in self._widths:
            known = verdict == "cells"
            self._widths[polarity] = scales.cell_width(polarity) if known else _USUAL_WIDTH_PX
        if verdict == "cells" and scales.is_symmetric(polarity):
            verdict = "doubtful"
        if scales.is_crowd(abs(self._background.level)):
            verdict = "crowd"
        key = polarity, choices.width or self._widths[polarity], choices.polarity == "auto"
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._contrast(self._background, *key, portion(progress, 0.8, 1))
        return _overruled(replace(self._latest[1], verdict=verdict), choices)

    def draft(self, choices: Choices, index: int) -> Learning | None:
        """From one frame, if `learn` would go through several for a new polarity or width."""
        if not (self._background and self._scales and self._latest):
            return None
        polarity = self._scales.polarity if choices.polarity == "auto" else choices.polarity
        width = choices.width or self._widths.get(polarity, self._latest[0][1])
        if self._latest[0] == (key := (polarity, width, choices.polarity == "auto")):
            return None
        return _overruled(self._contrast(self._background, *key, silent, index), choices)

    def _scale_space(self, background: Background, progress: Progress) -> ScaleSpace:
        movie = self.movie
        rounding = background.rounding(movie) or 1e-5 * float(np.abs(background.image).max())
        self._least_noise = max(rounding / _CLEAR_NOISE[1], 1e-30)

        def levels(frame: np.ndarray, index: int) -> tuple[Pyramid, np.ndarray] | None:
            if (image := background.contrast(frame, "bright")) is None:
                return None
            whole = binned_contrast(image, 1)
            return pyramid(whole, index / len(movie)), change_by_block(whole)

        found = self._measure(levels, background.sample(_SCALE_FRAMES), portion(progress, 0, 0.3))
        pyramids = [own for own, _ in found.values()]
        changes = [change for _, change in found.values()]
        space = partial(ScaleSpace, pyramids, movie.shape, self._least_noise, self._trough)
        restless = Restless.of(changes, self._least_noise)
        scales = space(restless, portion(progress, 0.3, 1))
        if restless and not scales.has_cells(scales.polarity):  # then the cells may all be idle
            return space(None, portion(progress, 1, 1))
        return scales

    def _contrast(
        self,
        background: Background,
        polarity: Polarity,
        width_px: float,
        either_sign: bool,
        progress: Progress,
        only_frame: int | None = None,
        widening: float = 1.0,
    ) -> Learning:
        band_pass = BandPass.for_cells(width_px / WIDTH_OVER_SIGMA, self.movie.shape, widening)
        mean, binning = background.image, band_pass.binning
        mean = binned(mean, binning) if binning > 1 else mean
        own = Filter(self.movie, background, mean, polarity, band_pass)
        count = int(np.clip(_CONTRAST_PIXELS // mean.size, *_CONTRAST_FRAMES))
        indices = background.sample(count) if only_frame is None else [only_frame]
        images = self._measure(lambda frame, _: own.apply(frame), indices, progress)
        noise = Noise.of([*images.values()] or [0 * mean], self._least_noise)
        restless = self._scales.restless if self._scales else None

        def spots_in(image: np.ndarray) -> Spots:
            tiles, surround = noise.in_frame(image), band_pass.surround
            spots, _ = find_spots(image, _CLEAR_NOISE[0] * tiles, tiles, surround)
            return restless.spare(spots, band_pass) if restless else spots

        with thread_pool() as pool:
            frames = dict(zip(images, pool.map(spots_in, images.values()), strict=True))
            if (
                either_sign
                and images
                and _has_both_signs(own, [*images.values()], noise, [*frames.values()])
            ):
                own = replace(own, both_signs=True)
                rectified = pool.map(lambda image: spots_in(own.rectified(image)), images.values())
                frames = dict(zip(images, rectified, strict=True))
                # The swimmers' faint trails in the background have become peaks too.
                least = _CLEAR_SHARE * _high_peak(Spots.joined(frames.values()))
                frames = {index: each.rows(each.peak > least) for index, each in frames.items()}
        trough = max(self._trough, _deepest_trough([*frames.values()]))
        frames = {index: spots.rows(spots.distinct(trough)) for index, spots in frames.items()}
        peak, fading, sharp = _typical_cells(frames)
        width = length = width_px / binning
        height, across = math.inf, 0.0
        if sharp is not None:
            length = float(np.median(cell_sizes(sharp.size, sharp.stretch, band_pass.sigma)[0]))
            across = float(np.median(sharp.across))
            faded = math.exp(fading * len(self.movie) / 2)
            height = peak * faded / float(np.median(sharp.noise))
        over_noise = float(np.clip(0.6 * height, *_CLEAR_NOISE))
        detector = Detector(
            own,
            noise,
            in_focus=Threshold(_FOCUS_SHARE * peak, over_noise),
            clear=Threshold(_CLEAR_SHARE * peak, over_noise),
            faint=Threshold(_FAINT_SHARE * peak, float(np.clip(0.4 * height, *_FAINT_NOISE))),
            fading=fading,
            width=width,
            length=max(length, width),
            longest=max(_LONGEST_IN_LENGTHS * length, _LONGEST_IN_WIDTHS * width),
            sharp=across,
            trough=trough,
        )
        learning = Learning(detector, "cells", peak, restless)
        if height < _FAINT_CELL and widening == 1 and only_frame is None:
            # In pixel noise, a filter as wide as cells are along and across lifts them best.
            widening = float(np.clip(math.sqrt(length / width), 1.2, 1.6))
            rest = portion(progress, 1, 1)
            wider = self._contrast(
                background, polarity, width_px, either_sign, rest, None, widening
            )
            if wider.signal_to_noise > 1.05 * learning.signal_to_noise:
                return wider
        return learning

    def _measure(
        self, measure: Callable[[np.ndarray, int], T | None], indices: list[int], progress: Progress
    ) -> dict[int, T]:
        """`measure` of these frames, by index, blank ones apart."""
        movie = self.movie

        def work(index: int) -> T | None:
            return measure(read_frame(movie, index), index)

        with map_frames(work, movie, indices, "Learning the cells' contrast", progress) as results:
            found = zip(indices, results, strict=True)
            return {index: result for index, result in found if result is not None}


def _overruled(learning: Learning, choices: Choices) -> Learning:
    detector = replace(learning.detector, reject_at_edge=choices.reject_at_edge)
    if choices.longest:
        detector = replace(detector, longest=choices.longest / detector.filter.band_pass.binning)
    if choices.threshold:
        own = Threshold(choices.threshold, 0)
        faint = min(0.6 * choices.threshold, detector.faint.contrast or math.inf)
        noise = min(faint / float(np.median(detector.noise.tiles)), _FAINT_NOISE[1])
        detector = replace(
            detector, in_focus=own, clear=own, faint=Threshold(faint, noise), fading=0, sharp=0,
            is_given=True,
        )  # fmt: skip
    verdict = "cells" if choices.threshold or choices.width else learning.verdict
    return replace(learning, detector=detector, verdict=verdict)


def _high_peak(spots: Spots) -> float:
    """A typical cell's, however many faint spots there are beside."""
    peaks = np.sort(spots.peak)
    return float(peaks[np.searchsorted(np.cumsum(peaks), _TYPICAL * peaks.sum())])


def _has_both_signs(
    own: Filter, images: list[np.ndarray], noise: Noise, frames: list[Spots]
) -> bool:
    """Whether troughs that look like the cells in these `frames` are cells too."""
    spots = Spots.joined(frames)
    spots = spots.rows(spots.distinct(_TROUGH) & (spots.peak > _ABOVE_CLOUDS * spots.noise))
    if len(spots.peak) < max(len(images) / 2, 1):
        return False
    least = _FOCUS_SHARE * _high_peak(spots)
    cells = spots.rows(spots.peak > least)
    limits, surround = np.maximum(least, _ABOVE_CLOUDS * noise.tiles), own.band_pass.surround
    others = Spots.joined(
        find_spots(
            np.negative(each, out=recycled(each.shape, np.float32)), limits, noise.tiles, surround
        )[0]
        for each in images
    )
    others = others.rows(others.distinct(0.6) & (others.across < 1.5 * np.median(cells.across)))
    fewest = max(0.03 * len(cells.peak), len(images) / 2)
    if len(others.peak) < fewest:
        return False
    # Where a cell has lain for long, its absence is such a trough.
    traces = own.still[
        np.rint(others.place.imag).astype(int), np.rint(others.place.real).astype(int)
    ]
    return bool(np.count_nonzero(traces < 0.3 * others.peak) >= max(fewest, len(traces) / 2))


def _deepest_trough(frames: list[Spots]) -> float:
    """In relief contrast, as in DIC or oblique light, every cell lies beside its own shadow."""
    if not frames:
        return _TROUGH
    spots = Spots.joined(frames)
    spots = spots.rows(spots.peak > 2 * _CLEAR_NOISE[1] * spots.noise)
    if len(spots.peak) <= len(frames):
        return _TROUGH
    highest = spots.rows(spots.peak >= np.quantile(spots.peak, _TYPICAL))
    depth = float(np.quantile(highest.trough / highest.peak, 0.25))
    return _TROUGH_IN_RELIEF if depth > _TROUGH else _TROUGH


def _typical_cells(frames: dict[int, Spots]) -> tuple[float, float, Spots | None]:
    """A typical peak in frame 0, its rate of fading, and the spots that are about as high."""
    heights = [spots.peak / spots.noise for spots in frames.values()]
    highest = [own.max() for own in heights if len(own)]
    if not highest:
        return 0.0, 0.0, None
    # In a large, sparse field the peaks of noise outnumber the cells.
    least = min(_CLEAR_NOISE[1] + 1, 0.7 * float(np.median(highest)))
    frames = {index: own.rows(own.peak > least * own.noise) for index, own in frames.items()}
    frames = {index: own for index, own in frames.items() if len(own.peak)}
    levels = [(index, math.log(np.quantile(own.peak, _TYPICAL))) for index, own in frames.items()]
    slopes = [(late - early) / (j - i) for (i, early), (j, late) in combinations(levels, 2)]
    fading = float(np.median(slopes)) if len(levels) > 4 else 0.0
    if fading * (levels[-1][0] - levels[0][0]) > math.log(_FADED):
        fading = 0.0
    spots = Spots.joined(frames.values())
    peaks = np.concatenate([own.peak / math.exp(fading * index) for index, own in frames.items()])
    peak = float(np.quantile(peaks, _TYPICAL))
    for _ in range(2):  # the cleaner a movie is, the more it shows of cells far out of focus
        peak = float(np.quantile(peaks[peaks > 0.3 * peak], _TYPICAL))
    return peak, fading, spots.rows(peaks >= 0.75 * peak)
