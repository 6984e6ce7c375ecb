"""A recording's tracks before any edit, with what was learned and corrected on the way."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field, FiniteFloat

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.record import Record
from rtgui.processing.movies.source import DerivedMovie, Movie
from rtgui.processing.tracks.table import POINT_COLUMNS, track_bounds

MISSING = -1

# Raise it in a release that gives other tracks for the same movie: stored ones are then stale.
TRACKING_VERSION = 2

_LAG_S = 0.1
# The times are halved for cells above each of these speeds in µm/s. E. coli stays below both.
_SPEEDS = 30.0, 60.0
_QUANTILE = 0.75  # of the speeds; where cells have two, it is the faster that matters
_ENOUGH = 0.5  # of the way that was swum; while the times keep this much, they stay


class Corrections(Record):
    """Both tuples have an item for each frame of the tracks, or are empty if nothing was wrong."""

    frames: tuple[int, ...] = ()  # its number in the file, or MISSING
    interval: FiniteFloat = Field(default=1.0, gt=0)  # between the tracks' frames, over the file's
    stage_px: tuple[tuple[FiniteFloat, FiniteFloat], ...] = ()  # x and y that were subtracted

    def stage_at(self, frames: np.ndarray) -> np.ndarray:
        """x + iy in pixels."""
        known = np.array([*self.stage_px, (0, 0)]) @ [1, 1j]
        return known[np.minimum(frames, len(self.stage_px))]

    def as_recorded(self, points: pd.DataFrame, pixel_size: float) -> pd.DataFrame:
        """The points with the frame numbers and places that they have in the file, in its order."""
        frame = points["frame"].to_numpy()
        shift = self.stage_at(frame) * pixel_size
        points = points.assign(x_um=points["x_um"] + shift.real, y_um=points["y_um"] + shift.imag)
        if not self.frames:
            return points
        points = points.assign(frame=np.array(self.frames)[frame])
        return points.sort_values(["track", "frame"], ignore_index=True)

    def applied(self, points: pd.DataFrame, pixel_size: float) -> pd.DataFrame:
        """The reverse of `as_recorded`. Points in frames that are left out are dropped."""
        if self.frames:
            given = np.array(self.frames)
            true = np.full(max(given.max(), points["frame"].to_numpy().max(initial=0)) + 1, MISSING)
            true[given[given != MISSING]] = np.flatnonzero(given != MISSING)
            points = points.assign(frame=true[points["frame"].to_numpy()])
            points = points[points["frame"] != MISSING]
            points = points.sort_values(["track", "frame"], ignore_index=True)
        if not self.stage_px:
            return points
        shift = self.stage_at(points["frame"].to_numpy()) * pixel_size
        return points.assign(x_um=points["x_um"] - shift.real, y_um=points["y_um"] - shift.imag)

    def then(self, later: "Corrections") -> "Corrections":
        """These and, on top of them, those of the tracks that they gave."""
        count = len(later.frames) or max(map(len, (self.frames, self.stage_px, later.stage_px)))
        own = np.array(later.frames or range(count), int)
        frames = tuple(np.append(self.frames, MISSING)[own].tolist()) if self.frames else ()
        stage = self.stage_at(own) + later.stage_at(np.arange(count))
        return Corrections(
            frames=frames or later.frames,
            interval=self.interval * later.interval,
            stage_px=pairs(stage) if self.stage_px or later.stage_px else (),
        )

    def retimed(self, movie: Movie) -> Movie:
        """The movie, with its frames numbered as the tracks' are."""
        return RetimedMovie(movie, self) if self.frames else movie


def pairs(places: np.ndarray) -> tuple[tuple[float, float], ...]:
    return tuple(zip(places.real.tolist(), places.imag.tolist(), strict=True))


class RetimedMovie(DerivedMovie):
    """It knows by how much the stage has moved each frame, but leaves the pixels alone."""

    def __init__(self, movie: Movie, corrections: Corrections) -> None:
        super().__init__(movie)
        self.corrections, stored = corrections, movie.frame_numbers
        self._indices = np.arange(len(movie))
        if corrections.frames:
            wanted = np.array(corrections.frames)
            self.frame_numbers = np.flatnonzero(np.isin(wanted, stored))
            self._indices = np.searchsorted(stored, wanted[self.frame_numbers])

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        return self._movie.read(int(self._indices[index]), out)


def known_stage(movie: Movie) -> np.ndarray:
    """For each frame number, the x + iy in pixels that a linker should allow for."""
    corrections = movie.corrections if isinstance(movie, RetimedMovie) else Corrections()
    return corrections.stage_at(np.arange(movie.frame_numbers[-1] + 1))


class Learned(Record):
    width_um: FiniteFloat  # of a typical cell in focus, at half its contrast
    length_um: FiniteFloat
    longest_um: FiniteFloat  # that an object may be
    stuck_cells: FiniteFloat = 0  # the mean number in a frame that stand still, on no track
    max_speed_um_s: FiniteFloat = 0
    min_displacement_um: FiniteFloat = 0


class Picture(Record):
    """How well a movie shows its cells, whatever its calibration. None was not measured."""

    found: str = "cells"  # as `learning.Verdict`, or "still" if sharp things show but none moves
    blur_px: FiniteFloat | None = None  # the width of a Gaussian as steep as the sharpest cells
    over_noise: FiniteFloat | None = None  # a typical cell's contrast, after the filter
    levels: FiniteFloat | None = None  # from the lowest grey level to the highest
    # Shares at the camera's top level: of the field, and of the cells' centres.
    clipped: FiniteFloat | None = None
    clipped_cells: FiniteFloat | None = None
    touching: FiniteFloat | None = None  # the share of its time in which a cell touches another
    spacing_px: FiniteFloat | None = None  # from a cell to the nearest other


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
        self.speed = 0.0
        if len(speeds):
            self.speed = speeds[np.searchsorted(running, _QUANTILE * running[-1])]

    def share(self, trim_s: float, shortest_s: float, unit_um: float) -> float:
        """Of these two times that suits the cells: 1, a half or a quarter."""
        share = 1.0
        for speed in _SPEEDS:
            left = self._spans - 2 * share * trim_s
            # No dot product: its threads would hold up the window, which asks often.
            kept = np.sum(self._ways * left * (left >= share * shortest_s) / self._spans)
            if self.speed * unit_um <= speed or kept >= _ENOUGH * self._ways.sum():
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
    picture: Picture = field(default_factory=Picture)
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
    def has_sizes(self) -> bool:
        return bool(np.isfinite(self.points["area_um2"].to_numpy()[:1000]).any())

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
