"""How wide the cells are, and whether dark or bright: where in scale space peaks stand out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.core.threads import thread_pool
from rtgui.processing.tracking.background import SIGNS, Polarity
from rtgui.processing.tracking.band_pass import BandPass, binned
from rtgui.processing.tracking.detection import Noise
from rtgui.processing.tracking.spots import WIDTH_OVER_SIGMA, Spots, cell_width, find_spots

_BLOCK = 8  # pixels along each side
_FEWEST_FRAMES = 6
_OVER_USUAL = 3.0  # the change of a usual place


def change_by_block(contrast: np.ndarray) -> np.ndarray:
    """Overwrites `contrast`."""
    return binned(np.abs(contrast, out=contrast), _BLOCK)


@dataclass(frozen=True, eq=False)
class Restless:
    blocks: np.ndarray

    @classmethod
    def of(cls, changes: Sequence[np.ndarray], least: float) -> Self | None:
        """From `change_by_block` of some frames. None if there is no such place."""
        if len(changes) < _FEWEST_FRAMES or changes[0].size == 0:
            return None
        ranked = np.sort(changes, axis=0)
        usual = max(float(np.median(ranked[len(ranked) // 2])), least)
        blocks = np.pad(ranked[len(ranked) // 4] > _OVER_USUAL * usual, 1)
        grown = np.lib.stride_tricks.sliding_window_view(blocks, (3, 3)).any(axis=(2, 3))
        return cls(np.asarray(grown)) if grown.any() else None

    def spare(self, spots: Spots, band_pass: BandPass, first_row: int = 0) -> Spots:
        """The spots elsewhere, of an image that starts at this binned row."""
        places = band_pass.to_pixels(spots.place + 1j * first_row) / _BLOCK
        rows, columns = (
            np.minimum(own.astype(int), size - 1)
            for own, size in zip((places.imag, places.real), self.blocks.shape, strict=True)
        )
        return spots.rows(~self.blocks[rows, columns])


_COARSEST_BINNING = 16
_FEWEST_ROWS = 12  # or columns, of a binned image
_MOST_PIXELS = 300_000  # of one frame at one scale; larger frames each give another band of rows
# In multiples of the noise. Noise makes as many faint peaks of one sign as of the other.
_FAINT, _CLEAR = 3.0, 5.5
_CHANCE_DEVIATIONS = 3.0
_LEAST_EVIDENCE = 1.5  # as from three peaks of six times the noise
_BOTH_SIGNS = 0.6  # the evidence for the opposite polarity, over that for the chosen one
_IF_BOTH_SIGNS = 5  # times as much evidence is then needed
# A crowd is its own noise: that is coarse, strong, and nothing stands far above it.
_COARSE_NOISE, _STRONG_NOISE, _ABOVE_A_CROWD = 0.8, 0.05, 7.0
_CLOUDS = 1.2  # noise that still grows by this factor from scale to scale is no cells

Pyramid = dict[int, tuple[int, np.ndarray]]  # by binning: the first row of a band, and that band


def pyramid(contrast: np.ndarray, place: float) -> Pyramid:
    """Ever coarser copies. Of a large one only a band is kept, at `place` from 0 to 1."""
    levels, binning = {}, 1
    while binning <= _COARSEST_BINNING and min(contrast.shape) >= _FEWEST_ROWS:
        rows = min(max(_MOST_PIXELS // contrast.shape[1], 8 * _FEWEST_ROWS), len(contrast))
        first = round(place * (len(contrast) - rows))
        levels[binning] = first, contrast[first : first + rows].copy()
        contrast, binning = binned(contrast, 2), 2 * binning
    return levels


@dataclass(frozen=True, eq=False)
class _Response:
    """What one filter finds in all the frames."""

    band_pass: BandPass
    noise: float
    spots: dict[int, Spots]  # by sign
    share: float  # of the frame that was looked at

    def evidence(self, sign: int) -> float:
        (clear, faint), (_, opposite) = self._weights(sign), self._weights(-sign)
        chance = _CHANCE_DEVIATIONS * math.sqrt(faint @ faint + opposite @ opposite)
        return float(clear.sum() + max(faint.sum() - opposite.sum() - chance, 0)) / self.share

    def _weights(self, sign: int) -> tuple[np.ndarray, np.ndarray]:
        # The logarithm keeps a little bright debris from outweighing many cells.
        heights = self.spots[sign].peak / self.spots[sign].noise
        weights = np.log(heights / _FAINT) ** 2
        return weights[heights > _CLEAR], weights[heights <= _CLEAR]

    def sharpest(self, sign: int) -> Spots:
        """The higher of the peaks that are no noise: in a deep chamber, the cells in focus."""
        spots = self.spots[sign]
        heights = spots.peak / spots.noise
        spots = spots.rows(heights > min(_CLEAR, 0.8 * heights.max(initial=0)))
        least = 0.65 * np.quantile(spots.peak, 0.75) if len(spots.peak) else 0
        return spots.rows(spots.peak >= least)


class ScaleSpace:
    def __init__(
        self,
        pyramids: Sequence[Pyramid],
        shape: tuple[int, int],
        least_noise: float,
        deepest_trough: float,
        restless: Restless | None,
        progress: Progress,
    ) -> None:
        """`pyramids` are of the contrast of some frames, in which bright is positive."""
        self._pyramids, self._rows, self._least_noise = pyramids, shape[0], least_noise
        self._trough, self.restless = deepest_trough, restless
        levels = pyramids[0] if pyramids else {}
        ladder = [BandPass(each, sigma) for each in levels for sigma in (1.0, 1.41)]
        ladder = [BandPass(1, 0.7), *ladder] if ladder else []
        self._ladder: list[_Response] = []
        with thread_pool() as pool:
            for done, response in enumerate(pool.map(self._response, ladder)):
                progress(Step("Learning the cells' size", done / len(ladder)))
                self._ladder.append(response)

    @cached_property
    def polarity(self) -> Polarity:
        return "bright" if self._evidence(1).sum() > self._evidence(-1).sum() else "dark"

    def has_cells(self, polarity: Polarity) -> bool:
        least = _LEAST_EVIDENCE * (_IF_BOTH_SIGNS if self.is_symmetric(polarity) else 1)
        return bool(self._evidence(SIGNS[polarity]).max() >= least)

    def is_symmetric(self, polarity: Polarity) -> bool:
        """Whether peaks of the other sign are about as common, as are a video's blocks."""
        own, opposite = (self._evidence(sign * SIGNS[polarity]).sum() for sign in (1, -1))
        return bool(opposite + 2 * math.sqrt(opposite) > _BOTH_SIGNS * own)

    def is_crowd(self, grey_level: float) -> bool:
        """Whether the whole field is in motion, so that no cell stands out from the rest."""
        if len(self._ladder) < 3:
            return False
        finest, *noises = (each.noise for each in self._ladder[:7])
        coarse = max(noises[1:])
        if noises[-1] > _CLOUDS * noises[-2]:
            return False
        least = max(_COARSE_NOISE * finest, _STRONG_NOISE * grey_level, 10 * self._least_noise)
        return coarse > least and self._height(SIGNS[self.polarity]) < _ABOVE_A_CROWD

    def cell_width(self, polarity: Polarity) -> float:
        """In pixels. A filter can measure only cells that are no narrower than itself."""
        sign = SIGNS[polarity]
        response = self._ladder[self._best(sign)]
        sigma = response.band_pass.binning * response.band_pass.sigma
        for _ in range(4):
            spots, band_pass = response.sharpest(sign), response.band_pass
            if len(spots.peak) == 0:
                break
            widths = band_pass.binning * cell_width(spots.across, band_pass.sigma)
            # Clumps and blur only ever widen a spot.
            sigma = float(np.quantile(widths, 0.4)) / WIDTH_OVER_SIGMA
            wanted = max(0.8 * sigma, 0.5 * band_pass.binning * band_pass.sigma, 0.7)
            binning = max(each for each in self._pyramids[0] if each == 1 or each <= wanted)
            if abs(math.log(wanted / (band_pass.binning * band_pass.sigma))) < 0.15:
                break
            response = self._response(BandPass(binning, round(wanted / binning, 2)), (sign,))
        return WIDTH_OVER_SIGMA * sigma

    def _evidence(self, sign: int) -> np.ndarray:
        """For each scale. Unlike a video's grain, cells show at the next scale too."""
        each = self._evidences[sign]
        return np.minimum(each[:-1], each[1:]) if len(each) else np.zeros(1)

    @cached_property
    def _evidences(self) -> dict[int, np.ndarray]:
        return {sign: np.array([each.evidence(sign) for each in self._ladder]) for sign in (-1, 1)}

    def _best(self, sign: int) -> int:
        """The scale at which cells stand out best. Grain makes peaks of both signs."""
        own = self._evidence(sign)
        net = own - np.minimum(self._evidence(-sign), 0.7 * own)
        # A fine filter breaks one long or beaded thing into many peaks, so these count for less.
        return int((net * 2 ** (np.arange(len(net)) / 4)).argmax())

    def _height(self, sign: int) -> float:
        """How many times the noise the clearer peaks are, where they stand out best."""
        best = self._best(sign)
        found = [response.sharpest(sign) for response in self._ladder[best : best + 2]]
        return max((np.median(own.peak / own.noise) for own in found if len(own.peak)), default=0)

    def _response(self, band_pass: BandPass, signs: tuple[int, ...] = (-1, 1)) -> _Response:
        found: dict[int, list[Spots]] = {sign: [] for sign in signs}
        noises = []
        for levels in self._pyramids:
            first, band = levels[band_pass.binning]
            image = band_pass.filtered(band)
            tiles = Noise.of([image], self._least_noise).tiles
            # One frame measures a tile's noise only roughly, and too low a value makes peaks.
            noises.append(np.median(tiles))
            tiles = np.maximum(tiles, noises[-1])
            for sign in signs:
                signed = image if sign > 0 else -image
                own, _ = find_spots(signed, _FAINT * tiles, tiles, band_pass.surround)
                found[sign].append(
                    self.restless.spare(own, band_pass, first) if self.restless else own
                )
        spots = {sign: Spots.joined(own) for sign, own in found.items()}
        spots = {sign: own.rows(own.distinct(self._trough)) for sign, own in spots.items()}
        share = len(image) * band_pass.binning / self._rows
        return _Response(band_pass, float(np.median(noises)), spots, share)
