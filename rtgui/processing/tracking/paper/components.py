"""The 8-connected objects of a mask, found from its runs of set pixels."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

_NONE, _ONE, _LAST_BIT = np.uint64(0), np.uint64(1), np.uint64(63)


@dataclass(frozen=True, eq=False)
class Components:
    """Objects are numbered from 0 in the order in which a reader would meet them."""

    runs: np.ndarray  # row, first column and the column after the last, in reading order
    labels: np.ndarray  # the object of each run
    count: int

    def areas(self) -> np.ndarray:
        """In pixels."""
        lengths = self.runs[:, 2] - self.runs[:, 1]
        return np.bincount(self.labels, lengths, self.count).astype(np.float64)

    def at_edge(self, shape: tuple[int, ...]) -> np.ndarray:
        """Whether each object holds a pixel of the frame's outermost rows or columns."""
        y, start, stop = self.runs.T
        outermost = (y == 0) | (y == shape[0] - 1) | (start == 0) | (stop == shape[1])
        return np.bincount(self.labels[outermost], minlength=self.count) > 0

    def painted(self, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        """A uint8 image with each object in its value, on 0."""
        image = np.zeros(shape, np.uint8)
        _paint(self.runs, values.astype(np.uint8)[self.labels], image)
        return image


def components(mask: np.ndarray) -> Components:
    """`mask` is packed as in `masks`."""
    runs = np.empty((_find_runs(mask, np.empty((0, 3), np.int32)), 3), np.int32)
    _find_runs(mask, runs)
    labels = np.arange(len(runs))
    return Components(runs, labels, _label(runs, labels))


@njit(cache=True, nogil=True)
def _find_runs(mask: np.ndarray, runs: np.ndarray) -> int:
    """Counts the runs, and stores as many as there is room for."""
    rows, words = mask.shape
    count = 0
    for y in range(rows):
        carry, start = _NONE, -1
        for word in range(words + 1):
            bits = mask[y, word] if word < words else _NONE
            edges = bits ^ ((bits << _ONE) | carry)
            carry = bits >> _LAST_BIT
            while edges:
                x = 64 * word + np.int64(trailing_zeros(edges))  # type: ignore[call-arg]
                edges &= edges - _ONE
                if start < 0:
                    start = x
                    continue
                if count < len(runs):
                    runs[count, 0], runs[count, 1], runs[count, 2] = y, start, x
                count += 1
                start = -1
    return count


@njit(cache=True, nogil=True)
def _label(runs: np.ndarray, parent: np.ndarray) -> int:
    """Union-find: `parent` starts as 0, 1, 2, ... and ends as the labels."""
    first = 0
    for run in range(len(runs)):
        y, start, stop = runs[run, 0], runs[run, 1], runs[run, 2]
        while runs[first, 0] < y - 1 or (runs[first, 0] == y - 1 and runs[first, 2] < start):
            first += 1
        above = first
        while runs[above, 0] == y - 1 and runs[above, 1] <= stop:
            one, other = _root(parent, run), _root(parent, above)
            parent[max(one, other)] = min(one, other)
            above += 1
    count = 0
    for run in range(len(runs)):
        if parent[run] == run:
            parent[run] = count
            count += 1
        else:
            parent[run] = parent[parent[run]]  # a parent comes earlier, so it holds its label
    return count


@njit(cache=True, nogil=True)
def _root(parent: np.ndarray, run: int) -> int:
    while parent[run] != run:
        parent[run] = parent[parent[run]]
        run = parent[run]
    return run


@njit(cache=True, nogil=True)
def _paint(runs: np.ndarray, values: np.ndarray, image: np.ndarray) -> None:
    for run in range(len(runs)):
        for x in range(runs[run, 1], runs[run, 2]):
            image[runs[run, 0], x] = values[run]
