"""What tells one cell from another, and whether two of them touch."""

from typing import NamedTuple

import numpy as np

from rtgui.processing.detection.learned.spots import Spots
from rtgui.processing.tracks.neighbours import nearest

_LEAST_SIZE = 0.3  # added to a spot's variance, which is rough under a pixel
# How a cell's peak, size and stretch change from frame to frame, as shares.
_PEAK_CHANGE, _SIZE_CHANGE, _STRETCH_CHANGE = 0.12, 0.12, 0.18
_TOUCHING = 4.6  # standard deviations of two spots together
_NEIGHBOURS = 3
_FAINTEST_NEIGHBOUR = 0.3  # of the other's peak; a fainter one hardly shifts it


class Bodies(NamedTuple):
    """As in `Spots`."""

    place: np.ndarray
    peak: np.ndarray
    size: np.ndarray
    stretch: np.ndarray

    @classmethod
    def of(cls, spots: Spots) -> "Bodies":
        return cls(spots.place, spots.peak, spots.size, spots.stretch)

    def rows(self, which: np.ndarray | tuple) -> "Bodies":
        return Bodies(*(column[which] for column in self))

    def put(self, which: np.ndarray, other: "Bodies") -> None:
        for column, values in zip(self, other, strict=True):
            column[which] = values

    def unlikeness(self, other: "Bodies", noise: np.ndarray) -> np.ndarray:
        """About 0 for one cell in two frames, as minus the logarithm of a likelihood ratio."""
        rough = (2 * noise / np.minimum(self.peak, other.peak)) ** 2
        own, others = self.size + _LEAST_SIZE, other.size + _LEAST_SIZE
        squares = (
            np.log(self.peak / other.peak) ** 2 / (_PEAK_CHANGE**2 + rough / 2)
            + np.log(own / others) ** 2 / (_SIZE_CHANGE**2 + rough)
            + np.abs(self.stretch / own - other.stretch / others) ** 2
            / (_STRETCH_CHANGE**2 + rough)
        )
        return 3 * np.log1p(squares / 4) - 1.5

    def apart(self, other: "Bodies") -> np.ndarray:
        """The distance between two bodies, in standard deviations of both together."""
        size, stretch = self.size + other.size + _LEAST_SIZE, self.stretch + other.stretch
        offset = other.place - self.place
        square = size * np.abs(offset) ** 2 - (stretch * offset.conj() ** 2).real
        return np.sqrt(np.abs(square / (size**2 - np.abs(stretch) ** 2)))

    def with_piece(self, other: "Bodies", share: np.ndarray) -> "Bodies":
        """One body made of two, of which the `other` is this `share`."""
        offset, both = other.place - self.place, share * (1 - share) / 2
        return Bodies(
            self.place + share * offset,
            np.maximum(self.peak, other.peak),
            self.size + share * (other.size - self.size) + both * np.abs(offset) ** 2,
            self.stretch + share * (other.stretch - self.stretch) + both * offset**2,
        )

    def touching(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the pairs that lie close enough to shift each other's spots."""
        longest = np.sqrt(2 * (self.size + np.abs(self.stretch)) + _LEAST_SIZE)
        near, _ = nearest(self.place, self.place, _TOUCHING * longest, _NEIGHBOURS + 1)
        first, rank = np.nonzero((near >= 0) & (near != np.arange(len(near))[:, None]))
        second = near[first, rank]
        one, other = self.rows(first), self.rows(second)
        alike = np.minimum(one.peak, other.peak) / np.maximum(one.peak, other.peak)
        touch = (one.apart(other) < _TOUCHING) & (alike > _FAINTEST_NEIGHBOUR)
        return first[touch], second[touch]


def depth(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """How far these places lie inside an image of that shape."""
    down, across = (shape[0] - 1) / 2, (shape[1] - 1) / 2
    return 0.5 + np.minimum(
        across - np.abs(places.real - across), down - np.abs(places.imag - down)
    )


def groups(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of so many rows, the lowest row that these pairs connect it with."""
    lowest = np.arange(count)
    while (lowest[first] != lowest[second]).any():
        np.minimum.at(lowest, first, lowest[second])
        np.minimum.at(lowest, second, lowest[first])
        lowest = lowest[lowest]
    return lowest
