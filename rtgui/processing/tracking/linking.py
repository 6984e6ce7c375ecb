"""Crocker-Grier linking by trackpy: the links with the least sum of squared steps."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.settings import TrackingSettings
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracks.table import POINT_COLUMNS, point_table

# Position noise and the wobble of a cell's body add to its steps, which matters at high rates.
_JITTER_UM = 0.7


def reach_um(frames: np.ndarray, fps: float, settings: TrackingSettings) -> np.ndarray:
    """The longest step that is linked over so many frame intervals."""
    return np.hypot(settings.max_speed_um_s * frames / fps, _JITTER_UM)


def link(
    frames: Iterable[tuple[int, np.ndarray]],
    reach: float,
    longest_gap: int,
    name: str,
    *,
    adaptive: bool = False,
) -> pd.DataFrame:
    """The table of points, from rising frame numbers with rows of x, y and area.

    A point that is linked to nothing is left out. An `adaptive` reach shrinks where too many cells
    compete. `name` is the movie's.
    """
    import trackpy

    trackpy.quiet()
    rows = [np.empty((0, 4))]

    def places() -> Iterator[tuple[int, np.ndarray]]:
        previous = None
        for number, cells in frames:
            # Trackpy's memory counts the frames that it is given, so dropped ones must be too.
            dropped = range(number if previous is None else previous + 1, number)
            yield from ((each, np.empty((0, 2))) for each in dropped[-longest_gap - 1 :])
            rows.append(np.c_[np.full(len(cells), number), cells])
            previous = number
            yield number, rows[-1][:, 2:0:-1]
        if previous is None:  # trackpy needs a first frame
            yield 0, np.empty((0, 2))

    # Its default strategy compiles for seconds in every run, to give the same links.
    options = {"adaptive_stop": reach / 20, "adaptive_step": 0.8, "link_strategy": "recursive"}
    try:
        linked = trackpy.link_iter(
            places(), reach, memory=longest_gap, **options if adaptive else {}
        )
        track = np.concatenate([[], *(ids for _, ids in linked)])
    except trackpy.SubnetOversizeException:
        raise InputError(
            f"{name}: trackpy finds too many objects within a search range of {reach:.3g} µm to "
            "link them. Raise the minmass or the threshold, or lower the search range or the "
            "highest speed."
        ) from None
    _, track, lengths = np.unique(track, return_inverse=True, return_counts=True)
    kept, numbers = (lengths > 1)[track], np.cumsum(lengths > 1) - 1
    return point_table(numbers[track[kept]], *np.vstack(rows)[kept].T)


def without_contacts(points: pd.DataFrame, reach: float) -> pd.DataFrame:
    """Two cells that touch form one object, whose centre would look like a tumble of both.

    Its points are those of a track that swells where another one is lost or found. Both tracks end
    there, since the linker cannot tell which cell comes out on which side.
    """
    track, frame, x, y, area = (points[name].to_numpy() for name in POINT_COLUMNS)
    swollen = area > 1.3 * points.groupby("track")["area_um2"].transform("quantile", 0.4).to_numpy()
    breaks = np.flatnonzero((np.diff(track) != 0) | (np.diff(frame) > 1))
    # Frames lie side by side, so that one search serves all.
    width = x.max(initial=0) - x.min(initial=0) + 10 * reach
    places, rows = x + frame * width + 1j * y, np.flatnonzero(swollen)
    missing = np.r_[places[breaks] + width, places[breaks + 1] - width]
    near = nearest(missing, places[rows], reach / 2 + np.sqrt(area[rows]), 1)[0][:, 0]
    runs = np.cumsum((np.diff(rows, prepend=-1) > 1) | (np.diff(track[rows], prepend=-1) != 0))
    shared, starts = np.zeros(len(track), bool), np.diff(track, prepend=-1) != 0
    shared[rows[np.bincount(runs, near >= 0)[runs] > 0]] = True
    starts[np.tile(breaks + 1, 2)[near[near >= 0]]] = True
    points = points.assign(track=np.cumsum(starts | shared))[~shared]
    points = points[points["track"].duplicated(keep=False)]
    return points.assign(track=pd.factorize(points["track"])[0]).reset_index(drop=True)
