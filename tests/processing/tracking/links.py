"""Link tables of positions, with rtgui and with trackpy, and compare the links."""

import numpy as np
import pandas as pd
import trackpy

from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.simulator import swim
from rtgui.processing.tracking.linking import Linker, reach_um

AXES = ["x_um", "y_um"]


def swimmers(cells, frames, field_um, fps=20.0, noise_um=0.05, seed=0):
    """Point-like cells in a periodic square; `track` is the true cell."""
    random = np.random.default_rng(seed)
    points = swim(Parameters(), None, np.full(cells, frames), fps, 0.0, random)
    starts = np.repeat(random.uniform(0, field_um, (cells, 2)), frames, axis=0)
    points[AXES] = (points[AXES] + starts + random.normal(0, noise_um, starts.shape)) % field_um
    return points[["track", "frame", *AXES]]


def link(points, fps, settings, **options):
    linker = Linker(fps, settings, **options)
    for frame, seen in points.groupby("frame"):
        areas = seen["area_um2"].to_numpy() if "area_um2" in seen else np.full(len(seen), 3.0)
        linker.add(frame, seen[AXES].to_numpy(), areas)
    return linker.points()


def link_with_trackpy(points, fps, settings):
    trackpy.quiet()
    reach = float(reach_um(1, fps, settings))
    ordered = points.sort_values("frame")
    frames = ((frame, seen[AXES].to_numpy()) for frame, seen in ordered.groupby("frame"))
    found = trackpy.link_iter(frames, reach, memory=settings.max_gap_frames)
    tracks = np.concatenate([ids for _, ids in found])
    return ordered.assign(track=tracks).sort_values(["track", "frame"])


def links(points):
    """Each pair of successive points of a track, as (frame, x, y) twice."""
    rows = list(points[["frame", *AXES]].itertuples(index=False, name=None))
    return {(rows[row], rows[row + 1]) for row in np.flatnonzero(np.diff(points["track"]) == 0)}


def wrong_share(linked, truth):
    """The share of links that join two different cells."""
    cell = pd.merge(linked[["frame", *AXES]], truth, how="left")["track"]
    return float(np.mean(np.diff(cell)[np.diff(linked["track"]) == 0] != 0))
