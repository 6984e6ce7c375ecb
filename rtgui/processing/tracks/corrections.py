"""How a recording's tracks differ from its file: in their time axis, and by a moving stage."""

import numpy as np
import pandas as pd
from pydantic import Field, FiniteFloat

from rtgui.processing.core.record import Record
from rtgui.processing.movies.source import DerivedMovie, Movie

MISSING = -1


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
