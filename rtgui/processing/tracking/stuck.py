"""Counts the cells that are stuck to the glass, which are part of the background."""

import numpy as np

from rtgui.processing.tracking.artefacts.stripes import without_waves
from rtgui.processing.tracking.cleaning import sized_like
from rtgui.processing.tracking.detection import Noise
from rtgui.processing.tracking.following import Points
from rtgui.processing.tracking.frames import read_frame
from rtgui.processing.tracking.learning import Learning
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracking.spots import spot_sizes

_FRAMES = 6
_CONTRASTS = 0.45, 2.0  # of a typical swimmer's


def _grain(still: np.ndarray) -> float:
    """Of dirty glass, from which a cell must stand out as from noise."""
    return float(Noise.of([still], 0).tiles.mean())


class StuckCells:
    """The spots of the background, and in which of some frames each has the contrast of a cell."""

    def __init__(self, learning: Learning) -> None:
        detector = self._detector = learning.detector
        own, indices = detector.filter, detector.filter.background.sample(_FRAMES)
        still = own.still
        if 15 * _grain(still) > learning.peak:  # stripes that stand still would hide the cells
            still = without_waves(still)
        found = detector.detect(own.rectified(still), indices[len(indices) // 2] if indices else 0)
        stands_out = found.spots.peak > 7 * _grain(still)
        self._spots = spots = found.spots.rows(found.verdicts.clear & stands_out)
        pixels = np.rint(spots.place.imag).astype(int), np.rint(spots.place.real).astype(int)
        lengths = spot_sizes(spots.size, spots.stretch, own.band_pass.sigma)[0]
        dimming = np.clip(lengths / detector.length, 1, 1.3)  # a long rod has the lower peak
        # A slow cell leaves a trace in the background too, but is not there all the time.
        self._present: dict[int, np.ndarray] = {}
        for index in indices:
            if (change := own.difference(read_frame(own.movie, index))) is not None:
                peaks = spots.peak + change[pixels] * np.sign(still[pixels])
                least, most = np.multiply(_CONTRASTS, learning.peak * detector.fading_at(index))
                least = least / dimming
                # Noise alone must not take a faint cell away.
                there = (peaks > least) | (np.abs(change[pixels]) < 2.5 * spots.noise)
                there &= (np.maximum(peaks, spots.peak) > least) & (
                    np.minimum(peaks, spots.peak) < most
                )
                self._present[int(own.movie.frame_numbers[index])] = there

    def count(self, tracked: Points) -> float:
        """The mean number in a frame that look like the `tracked` cells, and are not among them."""
        if len(tracked.track) == 0 or not self._present:
            return 0.0
        spots, sigma = self._spots, self._detector.filter.band_pass.sigma
        alike = sized_like(spots.size, spots.stretch, tracked, sigma)
        counts, reach = [], max(1.5 * self._detector.width, 2.0)
        for number, there in self._present.items():
            # A swimmer that only passes over a stuck cell is another cell.
            rows = np.flatnonzero(tracked.frame == number)
            around = np.clip(rows + np.array([[-8], [8]]), 0, len(tracked.frame) - 1)
            stays = np.abs(tracked.place[around] - tracked.place[rows]) < 2 * reach
            stays |= (tracked.track[around] != tracked.track[rows]).all(axis=0)
            idle, places = tracked.place[rows[stays.any(axis=0)]], spots.place[there & alike]
            counts.append(np.sum(nearest(idle, places, np.full(len(places), reach), 1)[0] < 0))
        return round(float(np.mean(counts)), 1)
