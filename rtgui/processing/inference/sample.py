"""What the estimators are given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rtgui.processing.settings import ChamberChoice, FilterSettings

T = TypeVar("T")


@dataclass(frozen=True)
class Setup:
    """How a recording was made, as far as its tracks tell."""

    flow: complex = 0j  # x + iy in µm/s. It is still in the points.
    flow_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Sample:
    """The kept points of one recording.

    `points` is a table of points (see `tracks.table`) with the further columns `time_s`,
    `speed_um_s`, `heading_rad` and `turning_rate_rad_s` (NaN where undefined), and
    `tumble_heuristic` (0, 1 or NaN). Both it and `tracked` have the columns of `tracks.motility`.
    `tumbles` holds the heuristic recogniser's events.
    With `z_um`, the speed is that in space, and `planar_speed_um_s` that in x and y.
    """

    name: str
    points: pd.DataFrame
    tumbles: pd.DataFrame
    fps: float
    filters: FilterSettings  # the filters that these tracks passed
    restored: frozenset[int] = frozenset()  # tracks kept by hand, whatever the filters say
    gradient_deg: float | None = None
    group: str = ""
    chamber: ChamberChoice = "auto"
    day: str = ""
    dose: float | None = None
    dose_unit: str = ""
    stimulus_s: float | None = None  # on the axis of `time_s`
    point_source: complex | None = None  # x + iy in µm; `gradient_deg` is then None
    regions: tuple[tuple[str, np.ndarray], ...] = ()  # names, and corners as x + iy in µm
    rejections: dict[str, int] = field(default_factory=dict)  # tracks, by `filters.REASONS`
    # The positions of all tracks, kept or not, but for those excluded by hand or by the limits.
    tracked: pd.DataFrame | None = None
    # Beside those: the cells that are on no track (None if nobody counted), and for how long.
    stuck_cells: float | None = 0
    filmed_s: float = 0
    label: Callable[[int], str] = str  # what users call a track
    setup: Setup = Setup()  # as `setup.survey` finds it

    @property
    def is_directed(self) -> bool:
        return self.gradient_deg is not None or self.point_source is not None

    def upward(self) -> np.ndarray:
        """The direction up the gradient at each point in radians, or NaN if there is none."""
        if "upward_rad" in self.points:  # from before the points were moved against a flow
            return self.points["upward_rad"].to_numpy()
        if self.point_source is not None:
            return np.angle(self.point_source - positions(self.points))
        return np.full(len(self.points), np.radians(np.array(self.gradient_deg, float)))

    def only(self, tracks: ArrayLike) -> "Sample":
        """Some of its tracks, whole, without the record of what the filters rejected."""
        points, tumbles = (
            table[table["track"].isin(tracks)].reset_index(drop=True)
            for table in (self.points, self.tumbles)
        )
        return replace(self, points=points, tumbles=tumbles, rejections={}, tracked=None)

    def within(self, rows: np.ndarray) -> "Sample":
        """Some of its points, without the heuristic's events."""
        return replace(self.only([]), points=self.points.iloc[rows].reset_index(drop=True))

    def projected(self) -> "Sample":
        """As seen from above: without z, and with the speed in x and y."""
        if "planar_speed_um_s" not in self.points:
            return self
        points = self.points.assign(speed_um_s=self.points["planar_speed_um_s"])
        return replace(self, points=points.drop(columns=["z_um", "planar_speed_um_s"]))


# Any part of the data: for some recordings, some rows of their points in order.
Subset = Mapping[Sample, np.ndarray]


def once_for_each(measure: Callable[[Sample], T]) -> Callable[[Sample], T]:
    """Keeps each answer while its sample lives. One that held the sample would keep it for ever."""
    known: WeakKeyDictionary[Sample, T] = WeakKeyDictionary()

    @wraps(measure)
    def remembered(sample: Sample) -> T:
        if sample not in known:
            known[sample] = measure(sample)
        return known[sample]

    return remembered


def positions(points: pd.DataFrame) -> np.ndarray:
    """x + iy, in µm."""
    return points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()


def track_count(samples: Sequence[Sample]) -> int:
    return sum(sample.points["track"].nunique() for sample in samples)


def track_seconds(samples: Sequence[Sample]) -> float:
    """The time for which cells were seen, summed over the tracks."""
    return sum(len(sample.points) / sample.fps for sample in samples)


def with_tracks(samples: Sequence[Sample]) -> tuple[Sample, ...]:
    return tuple(sample for sample in samples if len(sample.points))
