"""Kapur's maximum-entropy threshold of one frame, and the noise that it must stay above."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

BINS = 256
_NOISE_SAMPLE = 20_000
# So many standard deviations of the eroded noise let about one pixel in a million through.
_NOISE_DEVIATIONS = 4.75


@dataclass(frozen=True, eq=False)
class Histogram:
    """Of an eroded frame, from 0 to its highest value. What is below 0 counts as 0."""

    edges: np.ndarray
    counts: np.ndarray

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2


def histogram(image: np.ndarray) -> Histogram:
    top = float(image.max())
    top = top if top > 1e-30 else 1.0
    counts = np.zeros((4, BINS + 1), np.int64)
    _count(image, np.float32(BINS / top), counts)
    total = counts.sum(axis=0)
    total[0] = image.size - total[1:].sum()
    total[BINS - 1] += total[BINS]
    return Histogram(np.linspace(0, top, BINS + 1), total[:BINS])


@njit(cache=True, nogil=True)
def _count(image: np.ndarray, scale: np.float32, counts: np.ndarray) -> None:
    """Leaves the first bin's count incomplete: it holds most pixels, which are skipped in fours."""
    bins = np.zeros(-(-image.shape[1] // 4) * 4, np.uint16)
    fours, zero = bins.view(np.uint64), np.float32(0)
    for y in range(image.shape[0]):
        line = image[y]
        for x in range(len(line)):
            bins[x] = np.int32((line[x] if line[x] > zero else zero) * scale)
        for four in range(len(fours)):
            if fours[four]:
                # Separate tallies keep additions to one bin from waiting on each other.
                for tally in range(4):
                    counts[tally, bins[4 * four + tally]] += 1


def kapur(of: Histogram) -> float:
    """The edge at which the entropies of the two sides have the greatest sum; 0 if none splits."""
    counts = of.counts.astype(np.float64)
    terms = counts * np.log(np.maximum(counts, 1))
    below, terms_below = np.cumsum(counts)[:-1], np.cumsum(terms)[:-1]
    splits = np.flatnonzero((below > 0) & (below < counts.sum()))
    if len(splits) == 0:
        return 0.0
    below, terms_below = below[splits], terms_below[splits]
    above, terms_above = counts.sum() - below, terms.sum() - terms_below
    entropy = np.log(below * above) - terms_below / below - terms_above / above
    return float(of.edges[splits[np.argmax(entropy)] + 1])


class Noise(NamedTuple):
    """The value that noise alone hardly ever reaches in an eroded frame."""

    ceiling: float
    # The same, if cells cover so much of the frame that they pass for its noise.
    ceiling_in_a_crowd: float


def noise(image: np.ndarray) -> Noise:
    stride = max(1, int(np.sqrt(image.size / _NOISE_SAMPLE))) | 1
    # In normal noise these lie one standard deviation apart.
    lower, middle, upper = np.quantile(image[::stride, ::stride], [0.1587, 0.5, 0.8413])
    deviations = upper - middle, min(upper - middle, middle - lower)
    return Noise(*(max(float(middle + _NOISE_DEVIATIONS * each), 0.0) for each in deviations))
