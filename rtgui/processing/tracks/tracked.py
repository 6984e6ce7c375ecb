"""A recording's tracks before any edit, with what was learned of its cells on the way."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import FiniteFloat

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record
from rtgui.processing.tracks.brevity import Brevity
from rtgui.processing.tracks.corrections import Corrections
from rtgui.processing.tracks.table import POINT_COLUMNS

# Raise it in a release that gives other tracks for the same movie: stored ones are then stale.
TRACKING_VERSION = 2


class Learned(Record):
    width_um: FiniteFloat  # of a typical cell in focus, at half its contrast
    length_um: FiniteFloat
    longest_um: FiniteFloat  # that an object may be
    stuck_cells: int = 0  # things like the cells that stand still, and so are on no track
    max_speed_um_s: FiniteFloat = 0
    min_displacement_um: FiniteFloat = 0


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
    def _brevities(self) -> dict[float, Brevity]:
        return {}

    def brevity(self, fps: float) -> Brevity:
        if fps not in self._brevities:
            self._brevities[fps] = Brevity(self.points, fps)
        return self._brevities[fps]

    def label(self, track: int) -> str:
        """What users call a track: its id in the imported table, or else its number."""
        if not self.names:
            return str(track)
        # A piece that was cut off has a new number, which could be another track's name.
        return self.names.get(track, f"cut {track}")
