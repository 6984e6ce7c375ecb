"""Sub-pixel positions of objects, with the origin at the centre of the top-left pixel."""

import numpy as np
from numba import njit

from rtgui.processing.tracking.contrast import Contrast
from rtgui.processing.tracking.paper.components import Components
from rtgui.processing.tracking.paper.discs import Disc, half_widths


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
