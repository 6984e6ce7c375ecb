"""Link tables of positions, and compare the links."""

import numpy as np

from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import swim
from rtgui.processing.tracking import linking
from rtgui.processing.tracking.linking import reach_um

AXES = ["x_um", "y_um"]


def swimmers(cells, frames, field_um, fps=20.0, noise_um=0.05, seed=0):
    """Point-like cells in a periodic square; `track` is the true cell."""
    random = np.random.default_rng(seed)
    points = swim(Parameters(), None, np.full(cells, frames), fps, 0.0, random)
    starts = np.repeat(random.uniform(0, field_um, (cells, 2)), frames, axis=0)
    points[AXES] = (points[AXES] + starts + random.normal(0, noise_um, starts.shape)) % field_um
    return points[["track", "frame", *AXES]]


def link(points, fps, settings):
    frames = (
        (frame, np.c_[seen[AXES], np.ones(len(seen))]) for frame, seen in points.groupby("frame")
    )
    reach = float(reach_um(1, fps, settings))
    return linking.link(frames, reach, settings.max_gap_frames, "cells.tif", adaptive=True)


def links(points):
    """Each pair of successive points of a track, as (frame, x, y) twice."""
    rows = list(points[["frame", *AXES]].itertuples(index=False, name=None))
    return {(rows[row], rows[row + 1]) for row in np.flatnonzero(np.diff(points["track"]) == 0)}
