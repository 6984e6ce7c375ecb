"""The connected objects of a mask, and their centres."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

from rtgui.processing.tracking.background import Contrast
from rtgui.processing.tracking.paper.morphology import Disc, half_widths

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


def plain_centroids(objects: Components) -> np.ndarray:
    """The mean x and y of each object's pixels."""
    y, start, stop = objects.runs.T.astype(np.float64)
    sums = [
        np.bincount(objects.labels, (stop - start) * place, objects.count)
        for place in ((start + stop - 1) / 2, y)
    ]
    return np.column_stack(sums) / objects.areas()[:, None]


def weighted_centroids(
    image: Contrast, objects: Components, chosen: np.ndarray, margin: Disc, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of the `chosen` objects, and the highest contrast of each.

    Each object is grown by `margin`, and its pixels count by their contrast over `floor`. The
    weights thus fade out at the rim, where pixels come and go with the noise.
    """
    order = np.argsort(objects.labels, kind="stable")
    bounds = np.searchsorted(objects.labels[order], np.arange(objects.count + 1))
    found = np.empty((len(chosen), 3))
    spans = bounds[chosen], bounds[chosen + 1]
    _weigh(*image, objects.runs[order], *spans, half_widths(margin), np.float32(floor), found)
    return found[:, :2], found[:, 2]


@njit(cache=True, nogil=True)
def _weigh(
    frame: np.ndarray,
    background: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    sign: np.float32,
    runs: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    widths: np.ndarray,
    floor: np.float32,
    out: np.ndarray,
) -> None:
    rows, columns = frame.shape
    reach = len(widths) - 1
    counted = np.zeros(columns, np.int64)  # the turn in which a column was last counted
    turn = 0
    for item in range(len(out)):
        first, last = firsts[item], lasts[item]
        total = sum_x = sum_y = peak = 0.0
        for y in range(max(runs[first, 0] - reach, 0), min(runs[last - 1, 0] + reach + 1, rows)):
            turn += 1
            while runs[first, 0] < y - reach:
                first += 1
            for run in range(first, last):
                if runs[run, 0] > y + reach:
                    break
                width = widths[abs(runs[run, 0] - y)]
                for x in range(max(runs[run, 1] - width, 0), min(runs[run, 2] + width, columns)):
                    if counted[x] == turn:
                        continue
                    counted[x] = turn
                    value = np.float32(frame[y, x]) * scale[y] + shift[y] - background[y, x] * sign
                    weight = max(float(value - floor), 1e-30)
                    total += weight
                    sum_x += weight * x
                    sum_y += weight * y
                    peak = max(peak, float(value))
        out[item, 0], out[item, 1], out[item, 2] = sum_x / total, sum_y / total, peak
