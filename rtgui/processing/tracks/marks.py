"""What is marked on a table of points: whole turns with their kinds, and the kinds of run."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

UNKNOWN_RUN = -1
# A turn goes on across missed frames that last no longer than this.
_LONGEST_GAP_S = 0.2
# The direction of a run is that of this much of it, next to the turn.
_DIRECTION_S = 0.1


@dataclass(frozen=True, eq=False)
class Marks:
    """A value for each point."""

    probability: np.ndarray  # float32, of being in a turn of any kind; NaN where not judged
    turn: np.ndarray  # int8, a `Turn`
    run: np.ndarray  # int8, a `Run` or UNKNOWN_RUN; within a turn, that of the run before
    run_names: tuple[str, ...] = ()  # by `Run`; none if all runs are alike

    @classmethod
    def none(cls, points: int) -> Self:
        return cls(np.full(points, np.nan, np.float32), *np.zeros((2, points), np.int8))

    def at(self, rows: np.ndarray) -> "Marks":
        return Marks(self.probability[rows], self.turn[rows], self.run[rows], self.run_names)


def widest_step(fps: float) -> int:
    """In frames, between two points that count as neighbours."""
    return 1 + max(round(_LONGEST_GAP_S * fps), 1)


def events(
    track: np.ndarray, frame: np.ndarray, turn: np.ndarray, fps: float
) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last row of each turn in a table of points."""
    first, last = spans(turn, (np.diff(track) != 0) | (np.diff(frame) > widest_step(fps)))
    return first[turn[first] > 0], last[turn[first] > 0]


def turn_angles(
    points: pd.DataFrame, first: np.ndarray, last: np.ndarray, fps: float
) -> np.ndarray:
    """The angles in the image, 0 to π, of the turns that `events` found; NaN if a run is unseen.

    Smoothed headings would blur a brief turn, so these lie between steps of the runs themselves.
    """
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    breaks = (np.diff(track) != 0) | (np.diff(frame) > widest_step(fps))
    starts, ends = spans(np.zeros(len(track)), breaks)
    path, reach = np.searchsorted(starts, first, "right") - 1, max(2, round(_DIRECTION_S * fps))
    earliest = np.maximum.reduce([first - reach, starts[path], np.append(0, last)[:-1]])
    latest = np.minimum.reduce([last + reach, ends[path], np.append(first, len(track))[1:]])
    change = (place[latest] - place[last]) * np.conj(place[first] - place[earliest])
    return np.where(change == 0, np.nan, np.abs(np.angle(change)))


def numbered_spans(track: np.ndarray, number: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last row of each stretch of a track that has one number above 0."""
    first, last = spans(number, np.diff(track) != 0)
    return first[number[first] > 0], last[number[first] > 0]


def spans(values: np.ndarray, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last row of each stretch of one value. `breaks` lie between rows."""
    cuts = np.flatnonzero(breaks | (values[1:] != values[:-1]))
    return np.append(0, cuts + 1)[: len(values)], np.append(cuts, len(values) - 1)[: len(values)]
