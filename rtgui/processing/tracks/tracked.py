"""A recording's tracks before any edit, with what was learned of its cells on the way."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import FiniteFloat

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record
from rtgui.processing.tracks.corrections import Corrections
from rtgui.processing.tracks.table import POINT_COLUMNS, track_bounds

# Raise it in a release that gives other tracks for the same movie: stored ones are then stale.
TRACKING_VERSION = 2

_LAG_S = 0.1
# The times are halved for cells above each of these speeds in µm/s. E. coli stays below both.
_SPEEDS = 30.0, 60.0
_QUANTILE = 0.75  # of the speeds; where cells have two, it is the faster that matters
_ENOUGH = 0.5  # of the way that was swum; while the times keep this much, they stay


class Learned(Record):
    width_um: FiniteFloat  # of a typical cell in focus, at half its contrast
    length_um: FiniteFloat
    longest_um: FiniteFloat  # that an object may be
    stuck_cells: FiniteFloat = 0  # the mean number in a frame that stand still, on no track
    max_speed_um_s: FiniteFloat = 0
    min_displacement_um: FiniteFloat = 0


class Transits:
    """How fast and for how long cells cross the view, which may call for shorter filter times.

    Lengths are in the table's unit. All is weighted by the way that was swum, so that idle
    cells count for little.
    """

    def __init__(self, points: pd.DataFrame, fps: float) -> None:
        track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
        place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
        bounds, lag = track_bounds(track), max(round(_LAG_S * fps), 1)
        rows = np.flatnonzero(track[lag:] == track[:-lag])
        speeds = np.abs(place[rows + lag] - place[rows]) * fps / (frame[rows + lag] - frame[rows])
        owners = np.searchsorted(bounds, rows, "right") - 1
        self._ways = np.bincount(owners, speeds, len(bounds) - 1)
        self._spans = (frame[bounds[1:] - 1] - frame[bounds[:-1]] + 1) / fps
        running = np.cumsum(speeds := np.sort(speeds))
        self._speed = 0.0
        if len(speeds):
            self._speed = speeds[np.searchsorted(running, _QUANTILE * running[-1])]

    def share(self, trim_s: float, shortest_s: float, unit_um: float) -> float:
        """Of these two times that suits the cells: 1, a half or a quarter."""
        share = 1.0
        for speed in _SPEEDS:
            left = self._spans - 2 * share * trim_s
            kept = self._ways @ (left * (left >= share * shortest_s) / self._spans)
            if self._speed * unit_um <= speed or kept >= _ENOUGH * self._ways.sum():
                break
            share /= 2
        return share


@dataclass(frozen=True, eq=False)
class Tracking:
    """A recording's linked or imported points, before any edit."""

    points: pd.DataFrame
    pixel_size: float  # the µm per pixel in `points`; 1 for a table in its own units
    key: str = ""  # a table's is "": nothing makes it stale
    names: dict[int, str] = field(default_factory=dict)  # a table's ids, if not whole numbers
    threshold: float | None = None
    polarity: str | None = None
    learned: Learned | None = None  # at `pixel_size`
    corrections: Corrections = field(default_factory=Corrections)
    notices: tuple[Notice, ...] = ()
    method_version: int = TRACKING_VERSION

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for column in self.points.columns.intersection([*POINT_COLUMNS[:4], "z_um"]):
            digest.update(np.ascontiguousarray(self.points[column].to_numpy()).data)
        return digest.hexdigest()[:32]

    @cached_property
    def _transits(self) -> dict[float, Transits]:
        return {}

    def transits(self, fps: float) -> Transits:
        if fps not in self._transits:
            self._transits[fps] = Transits(self.points, fps)
        return self._transits[fps]

    def label(self, track: int) -> str:
        """What users call a track: its id in the imported table, or else its number."""
        if not self.names:
            return str(track)
        # A piece that was cut off has a new number, which could be another track's name.
        return self.names.get(track, f"cut {track}")
