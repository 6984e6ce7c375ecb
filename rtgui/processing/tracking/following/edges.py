"""The true centres of cells that the edge of the frame cuts. Those of their spots seem to brake."""

import numpy as np

from rtgui.processing.tracking.following.bodies import depth
from rtgui.processing.tracking.following.points import Points
from rtgui.processing.tracking.learned.shapes import cell_sizes

_FEWEST_WHOLE = 3  # points of a track, which tell its cell's length
_LEAST_DEPTH = 0.8
_LEAST_ASPECT = 3.0  # shorter cells are across the edge in a moment


def completed(points: Points, shape: tuple[int, int], filter_sigma: float) -> Points:
    """Long cells get back the part that is out of view. They leave when their centre does.

    The given places are changed.
    """
    if not points.at_edge.any():
        return points
    # A spot that peaks on the outermost pixels is the tip of a cell outside.
    lost = depth(points.place, shape) < _LEAST_DEPTH
    reaches_edge = np.bincount(points.track[points.at_edge], minlength=points.track[-1] + 1) > 0
    own = np.flatnonzero(reaches_edge[points.track])
    rows, places, gone = _cut_cells(points.rows(own), shape, filter_sigma)
    points.place[own[rows]], lost[own[rows]] = places, gone
    return points.rows(np.flatnonzero(~lost))


def _cut_cells(
    points: Points, shape: tuple[int, int], filter_sigma: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their rows, their centres, and whether these have left."""
    lengths, widths, _ = cell_sizes(points.size, points.stretch, filter_sigma)
    count, whole = points.track[-1] + 1, ~points.at_edge
    seen = np.bincount(points.track, whole, count)
    length, width = (
        (np.bincount(points.track, each * whole, count) / np.maximum(seen, 1))[points.track]
        for each in (lengths, widths)
    )
    known = (seen >= _FEWEST_WHOLE)[points.track] & (length > _LEAST_ASPECT * width)
    rows = np.flatnonzero(points.at_edge & known & ~points.touching & (lengths < length))
    place, axis = points.place[rows], np.exp(0.5j * np.angle(points.stretch[rows]))
    axis *= np.where(depth(place + axis, shape) < depth(place - axis, shape), 1, -1)
    place += axis * (length - lengths)[rows] / 2
    return rows, place, (depth(place, shape) < 0) | (lengths < length / 2)[rows]
