"""Everything that the views show of one recording's tracks, prepared off the GUI thread."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtgui.gui.review.polylines import Polylines
from rtgui.processing.experiment.state import Recording
from rtgui.processing.settings import Settings

if TYPE_CHECKING:
    from rtgui.processing.experiment.review import Review

LIKELY = 0.5  # the model marks a frame from this tumble probability on
ALL, REJECTED = "all", "rejected"  # statuses to list tracks by, beside each reason and ""


class TrackColumns:
    """A review's row for each track as plain arrays, which are quick to sort, count and read."""

    def __init__(self, tracks: pd.DataFrame) -> None:
        self.columns = {
            str(name): values.to_numpy()
            for name, values in tracks.reset_index().items()
            if name != "reason"
        }
        self.reason_codes, reasons = pd.factorize(tracks["reason"], sort=True)
        self.reasons: list[str] = list(reasons)

    def having(self, status: str) -> np.ndarray:
        wanted = [
            status in (ALL, reason) or (status == REJECTED and reason != "")
            for reason in self.reasons
        ]
        return np.array(wanted, bool)[self.reason_codes]

    def count(self, status: str) -> int:
        return int(self.having(status).sum())


@dataclass(frozen=True, eq=False)
class TrackData:
    """Arrays have one value for each row of `paths`."""

    recording: Recording
    paths: Polylines
    review: "Review | None"  # None without a calibration
    table: TrackColumns
    speed: np.ndarray
    fast_speed: float  # the top of the colour scale
    probability: np.ndarray | None  # None unless these very tracks were analysed
    heuristic: np.ndarray  # whether each row is marked as a tumble
    model: np.ndarray
    disagreements: np.ndarray  # the middle rows of tumbles that only one of the two marks

    @cached_property
    def modelled(self) -> bool:
        """Whether the model has a probability for any row: a fit may fail to give one."""
        return self.probability is not None and bool(np.isfinite(self.probability).any())

    def name(self, track: int) -> str:
        tracking = self.recording.tracking
        return tracking.label(track) if tracking else str(track)

    def reason(self, track: int | None) -> str | None:
        """Why the track is rejected; "" if it is kept, None if that is not known."""
        if self.review is None or track not in self.review.tracks.index:
            return None
        return str(self.review.tracks.at[track, "reason"])

    def tumble_frames(self, marked: np.ndarray, track: int | None) -> tuple[np.ndarray, np.ndarray]:
        """The first and last frames of a track's tumbles, by `heuristic` or `model`."""
        starts, stops = _episodes(marked & (self.paths.track == track), self.paths)
        return self.paths.frame[starts], self.paths.frame[stops - 1]

    def tumble_rows(self, heuristic: bool, model: bool) -> np.ndarray:
        """The middle row of each tumble that the chosen recognisers mark."""
        marked = (self.heuristic & heuristic) | (self.model & model)
        starts, stops = _episodes(marked, self.paths)
        return (starts + stops - 1) // 2


def track_data(
    recording: Recording, settings: Settings, probability: np.ndarray | None
) -> TrackData:
    assert recording.tracking is not None
    if not recording.calibration.complete:
        paths = Polylines(recording.tracking.points, recording.tracking.pixel_size)
        unmarked, speed = np.zeros(len(paths), bool), np.full(len(paths), np.nan)
        table, none = TrackColumns(pd.DataFrame({"reason": []})), np.arange(0)
        return TrackData(recording, paths, None, table, speed, 1, None, unmarked, unmarked, none)

    from rtgui.processing.experiment.review import review  # late: it loads numba and scipy

    seen = review(recording, settings)
    paths = Polylines(seen.points, recording.scale()[1])
    speed, marks = (seen.points[name].to_numpy() for name in ("speed_um_s", "tumble_heuristic"))
    measured = speed[np.isfinite(speed) & (paths.kept | ~paths.kept.any())]
    fast_speed = max(float(np.percentile(measured, 98)), 1e-6) if len(measured) else 1.0
    if probability is None:
        model, disputed = np.zeros(len(paths), bool), np.arange(0)
    else:
        model, disputed = probability >= LIKELY, disagreements(marks, probability, paths)
    table = TrackColumns(seen.tracks)
    return TrackData(
        recording, paths, seen, table, speed, fast_speed, probability, marks == 1, model, disputed
    )


def disagreements(marks: np.ndarray, probability: np.ndarray, paths: Polylines) -> np.ndarray:
    """The middle rows of the tumbles that one recogniser marks and the other does not touch.

    The two seldom agree on the very frame at which a tumble ends, so that is no disagreement.
    """
    heuristic, model = marks == 1, probability >= LIKELY
    starts, stops = _episodes(heuristic | model, paths)

    def holds(flags: np.ndarray) -> np.ndarray:
        total = np.concatenate(([0], np.cumsum(flags)))
        return total[stops] > total[starts]

    middles = (starts + stops - 1) // 2
    both_judged = np.isfinite(marks[middles]) & np.isfinite(probability[middles])
    return middles[both_judged & (holds(heuristic) != holds(model))]


def _episodes(marked: np.ndarray, paths: Polylines) -> tuple[np.ndarray, np.ndarray]:
    """The first row and the row after the last of each unbroken series of marked frames."""
    rows = np.flatnonzero(marked)
    if len(rows) == 0:
        return rows, rows
    breaks = (np.diff(paths.track[rows]) != 0) | (np.diff(paths.frame[rows]) != 1)
    return rows[np.append(True, breaks)], rows[np.append(breaks, True)] + 1


def status_text(reason: str) -> str:
    from rtgui.processing.tracks.filters import REASONS  # late: it loads numba

    return REASONS[reason] if reason else "Kept"
