"""From a frame to its spots: which may be cells, which surely are, and how well in focus."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import LEAN
from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.background import SIGNS, Background, Polarity
from rtgui.processing.tracking.band_pass import BandPass
from rtgui.processing.tracking.frames import read_frame
from rtgui.processing.tracking.spots import Regions, Spots, find_spots, spot_sizes

_TILE = 48  # pixels along each side, at least
_MOST_TILES = 16  # along each side
_PROBES = 12  # along each side of a tile
_SIGMA_OVER_MEDIAN = 1.4826  # of the sizes of normal noise
_OF_NEIGHBOUR = 0.8  # a tile that is half black is no quieter in its other half
_QUIETEST_FRAME = 0.7  # of the usual noise; a video may repeat a frame or smooth it


@dataclass(frozen=True, eq=False)
class Noise:
    tiles: np.ndarray  # the standard deviation in each

    @classmethod
    def of(cls, images: Sequence[np.ndarray], least: float) -> Self:
        sizes = np.concatenate([_probed(image) for image in images], axis=-1)
        tiles = _SIGMA_OVER_MEDIAN * _median(sizes)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(tiles, 1, "edge"), (3, 3))
        return cls(np.maximum(np.maximum(tiles, _OF_NEIGHBOUR * around.max(axis=(2, 3))), least))

    def in_frame(self, image: np.ndarray) -> np.ndarray:
        """The tiles, scaled to one frame: a knock or a dim lamp makes more noise than usual."""
        ratios = _probed(image, 3) / self.tiles[..., None]
        return self.tiles * max(_SIGMA_OVER_MEDIAN * _median(ratios.ravel()), _QUIETEST_FRAME)


def _probed(image: np.ndarray, thinned: int = 1) -> np.ndarray:
    """The sizes of some pixels of each tile, along the last axis."""
    return np.abs(image.take(_probe_grid(image.shape, thinned)))


@lru_cache(32)
def _probe_grid(shape: tuple[int, ...], thinned: int) -> np.ndarray:
    down, across = (min(max(size // _TILE, 1), _MOST_TILES) for size in shape)
    side = _PROBES // thinned if down * across > 100 else _PROBES * (1 + (down * across < 10))
    rows, columns = (
        (2 * np.arange(tiles * side) + 1) * size // (2 * tiles * side)
        for tiles, size in zip((down, across), shape, strict=True)
    )
    pixels = (rows[:, None] * shape[1] + columns).reshape(down, side, across, side)
    return pixels.swapaxes(1, 2).reshape(down, across, -1)


def _median(values: np.ndarray) -> np.ndarray:
    middle = values.shape[-1] // 2
    return np.partition(values, middle, axis=-1)[..., middle]


OUT_OF_FOCUS = 0.75  # see `Verdicts.focus`; points below it are followed, but not reported
# Of a typical cell's width. Wider spots are out of focus or clumps, and narrower ones are noise.
_WIDEST_CLEAR, _WIDEST, _NARROWEST_CLEAR = 2.0, 3.5, 0.35
# A dim cell is in focus all the same, if it is about as sharp as the best and far above the noise.
_SHARP, _FAR_ABOVE_NOISE = 1.25, 12.0
# What is dim and does not swim may be a speck of dirt. To count as a cell it must be this far above
# either the threshold of the focus or the noise.
_BOLD_FOCUS, _BOLD_NOISE = 1.35, 9.5


class Verdicts(NamedTuple):
    too_large: np.ndarray
    usable: np.ndarray  # whether a spot may lie on a track
    clear: np.ndarray  # whether it is surely a cell; a track needs some such spots
    focus: np.ndarray  # 1 or more for a cell that is in focus
    idle_focus: np.ndarray  # the same if it does not swim


class Criteria(NamedTuple):
    """For one frame, as in `Detector`. A threshold is a contrast, and a multiple of the noise."""

    in_focus: tuple[float, float]
    clear: tuple[float, float]
    width: float
    longest: float
    sharp: float
    reject_at_edge: bool
    is_given: bool


def judged(spots: Spots, distinct: np.ndarray, filter_sigma: float, criteria: Criteria) -> Verdicts:
    flags, focuses = np.empty((3, len(distinct)), bool), np.empty((2, len(distinct)))
    verdicts = Verdicts(*flags, *focuses)
    lengths, widths = spot_sizes(spots.size, spots.stretch, filter_sigma)
    _judge(spots, distinct, lengths, widths, criteria, verdicts)
    return verdicts


@njit(**LEAN)
def _judge(
    spots: Spots,
    distinct: np.ndarray,
    lengths: np.ndarray,
    widths: np.ndarray,
    criteria: Criteria,
    out: Verdicts,
) -> None:
    in_focus, clear = criteria.in_focus, criteria.clear
    usual = max(criteria.width, 1.8)  # below that, widths are too rough to judge by
    for spot in range(len(distinct)):
        peak, noise, width = spots.peak[spot], spots.noise[spot], widths[spot]
        too_large = width > _WIDEST * usual or lengths[spot] > criteria.longest
        usable = not (too_large or (criteria.reject_at_edge and spots.at_edge[spot]))
        fits = _NARROWEST_CLEAR * criteria.width < width < _WIDEST_CLEAR * usual
        is_clear = usable and fits and distinct[spot] and peak > max(clear[0], clear[1] * noise)
        out.too_large[spot], out.usable[spot], out.clear[spot] = too_large, usable, is_clear
        focus = peak / max(in_focus[0], in_focus[1] * noise)
        if spots.across[spot] < _SHARP * criteria.sharp:
            focus = max(focus, peak / (_FAR_ABOVE_NOISE * noise))
        bold = min(_BOLD_FOCUS * in_focus[0], _BOLD_NOISE * noise) + 1e-30
        out.focus[spot] = focus
        out.idle_focus[spot] = focus if criteria.is_given else min(focus, peak / bold)


@dataclass(frozen=True)
class Threshold:
    """A peak must exceed both a contrast, and a multiple of the noise around it."""

    contrast: float
    over_noise: float

    def at(self, noise: np.ndarray, fading: float = 1.0) -> np.ndarray:
        return np.maximum(self.contrast * fading, self.over_noise * noise)

    def faded(self, fading: float) -> tuple[float, float]:
        return float(self.contrast * fading), float(self.over_noise)


@dataclass(frozen=True, eq=False)
class Filter:
    """Turns frames into images in which cells are peaks on a flat ground."""

    movie: Movie
    background: Background
    binned_background: np.ndarray
    polarity: Polarity
    band_pass: BandPass
    both_signs: bool = False  # whether some cells, or all at some time, have the other polarity

    def apply(self, frame: np.ndarray) -> np.ndarray | None:
        """None if the frame is blank."""
        image = self.difference(frame)
        return None if image is None else self.rectified(image)

    def rectified(self, image: np.ndarray) -> np.ndarray:
        """With cells of both signs as peaks. Each takes its halo along, which stays a trough."""
        if not self.both_signs:
            return image
        from scipy import ndimage

        scaled = image / (np.abs(image).max() or np.float32(1))
        # A high power lets a cell's core outweigh its wider, fainter halo.
        cores = scaled * np.square(np.square(scaled))
        sign = np.sign(ndimage.gaussian_filter(cores, 2 * self.band_pass.sigma))
        # Where a cell has lain for long, its absence is no cell of the other sign.
        image = image * sign
        return image - np.clip(-sign * self.still, 0, np.maximum(image, 0))

    @cached_property
    def still(self) -> np.ndarray:
        """The filtered background, in which cells of `polarity` are positive."""
        return self.band_pass.filtered(SIGNS[self.polarity] * self.binned_background)

    def difference(self, frame: np.ndarray) -> np.ndarray | None:
        """The filtered frame less its background, in which cells of `polarity` are positive."""
        if (image := self.background.contrast(frame, self.polarity)) is None:
            return None
        return self.band_pass.filtered_contrast(image._replace(background=self.binned_background))


@dataclass(frozen=True, eq=False)
class Detections:
    """One frame's spots, in binned pixels."""

    image: np.ndarray  # filtered
    spots: Spots
    regions: Regions
    verdicts: Verdicts


@dataclass(frozen=True, eq=False)
class Detector:
    filter: Filter
    noise: Noise
    in_focus: Threshold
    clear: Threshold
    faint: Threshold
    fading: float  # the logarithm of the cells' contrast changes by this from frame to frame
    width: float  # of a typical cell, in binned pixels
    length: float
    longest: float
    sharp: float  # the variance across the spot of a cell in focus; 0 to go by contrast alone
    trough: float  # the deepest beside a cell, as a share of its peak
    reject_at_edge: bool = False
    is_given: bool = False  # whether the user has set the threshold

    def in_frame(self, index: int) -> Detections | None:
        """None if the frame is blank."""
        image = self.filter.apply(read_frame(self.filter.movie, index))
        return None if image is None else self.detect(image, index)

    def detect(self, image: np.ndarray, index: int) -> Detections:
        """`image` is the filtered frame of that `index`."""
        band_pass, fading = self.filter.band_pass, self.fading_at(index)
        noise = self.noise.in_frame(image)
        thresholds = self.faint.at(noise, fading)
        spots, regions = find_spots(image, thresholds, noise, band_pass.surround)
        criteria = Criteria(
            self.in_focus.faded(fading), self.clear.faded(fading), float(self.width),
            float(self.longest), float(self.sharp), self.reject_at_edge, self.is_given,
        )  # fmt: skip
        verdicts = judged(spots, spots.distinct(self.trough), band_pass.sigma, criteria)
        return Detections(image, spots, regions, verdicts)

    def fading_at(self, index: int) -> float:
        return float(np.exp(self.fading * index))
