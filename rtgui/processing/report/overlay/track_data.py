"""All that is shown of one recording's tracks, as arrays. Prepare it off the GUI thread."""

import copy
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtgui.processing.experiment.state import Experiment, Overlay, Recording
from rtgui.processing.report.overlay.symbols import turn_symbols
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.joins import Junctions
from rtgui.processing.tracks.marks import events, numbered_spans
from rtgui.processing.tracks.table import track_bounds
from rtgui.processing.tracks.tracked import Tracking

if TYPE_CHECKING:
    from rtgui.processing.experiment.review import Review

Shift = tuple[int, int]  # x and y, in whole pixels so that no frame is blurred

ALL, REJECTED = "all", "rejected"  # statuses to list tracks by, beside each reason and ""


class Polylines:
    """A table of points, row for row. A row's step leads to it from the row `previous`."""

    def __init__(
        self, points: pd.DataFrame, pixel_size: float, inside: np.ndarray | bool = True
    ) -> None:
        self.track = points["track"].to_numpy()
        self.frame = points["frame"].to_numpy()
        self.x = points["x_um"].to_numpy() / pixel_size
        self.y = points["y_um"].to_numpy() / pixel_size
        self.kept = points["kept"].to_numpy() if "kept" in points else np.ones(len(points), bool)
        self.bounds = track_bounds(self.track)
        starts = self.bounds[:-1]
        self.ids = self.track[starts]
        self.ordinal = np.repeat(np.arange(len(starts)), np.diff(self.bounds))
        self.previous = np.arange(len(points)) - 1
        self.previous[starts] = starts
        has_kept = np.bincount(self.ordinal[self.kept], minlength=len(starts)) > 0
        self.on_kept_track = has_kept[self.ordinal]
        self.kept_or_trimmed = self.on_kept_track & inside
        self._by_frame = np.argsort(self.frame, kind="stable")
        self._sorted_frames = self.frame[self._by_frame]

    def __len__(self) -> int:
        return len(self.track)

    def rows_of(self, track: int | None) -> np.ndarray:
        """Empty if there is no such track."""
        place = len(self.ids) if track is None else int(np.searchsorted(self.ids, track))
        if place == len(self.ids) or self.ids[place] != track:
            return np.arange(0)
        return np.arange(self.bounds[place], self.bounds[place + 1])

    def rows_between(self, first_frame: int, last_frame: int) -> np.ndarray:
        start, stop = np.searchsorted(self._sorted_frames, [first_frame, last_frame + 1])
        return self._by_frame[start:stop]

    def row_near(self, track: int | None, frame: int) -> int | None:
        """The track's row that is nearest in time to `frame`."""
        rows = self.rows_of(track)
        return int(rows[np.abs(self.frame[rows] - frame).argmin()]) if len(rows) else None

    def extent(self, rows: np.ndarray | slice = slice(None)) -> tuple[float, float, float, float]:
        """Left, top, right and bottom, with a narrow margin."""
        x, y = self.x[rows], self.y[rows]
        if len(x) == 0:
            return 0, 0, 100, 100
        margin = 0.02 * max(np.ptp(x), np.ptp(y)) or 1
        return x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin

    def distances(self, rows: np.ndarray, x: float, y: float) -> np.ndarray:
        """From a point to the step of each of `rows`."""
        before = self.previous[rows]
        step_x, step_y = self.x[rows] - self.x[before], self.y[rows] - self.y[before]
        to_x, to_y = x - self.x[before], y - self.y[before]
        along = (to_x * step_x + to_y * step_y) / np.maximum(step_x**2 + step_y**2, 1e-300)
        along = along.clip(0, 1)
        return np.hypot(to_x - along * step_x, to_y - along * step_y)

    @cached_property
    def from_origin(self) -> "Polylines":
        """The same rows, with every track moved to start at (0, 0)."""
        moved, first = copy.copy(self), self.bounds[self.ordinal]
        moved.x, moved.y = self.x - self.x[first], self.y - self.y[first]
        return moved


def stage_shift(tracking: Tracking | None, frame: int) -> Shift:
    shifts = tracking.corrections.stage_px if tracking else ()
    x, y = shifts[frame] if 0 <= frame < len(shifts) else (0, 0)
    return round(x), round(y)


def moved_back(pixels: np.ndarray, shift: Shift) -> np.ndarray:
    """What the stage had moved out of view is filled with the frame's usual grey."""
    if shift == (0, 0):
        return pixels
    x, y = shift
    moved, usual = np.roll(pixels, (-y, -x), (0, 1)), np.median(pixels[::8, ::8])
    for lines, step in ((moved, y), (moved.T, x)):
        lines[slice(-step, None) if step > 0 else slice(-step)] = usual
    return moved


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


class Events:
    """Turns, each by its first and its last row among so many."""

    def __init__(self, first: np.ndarray, last: np.ndarray, rows: int) -> None:
        self.first, self.last = first, last
        self.middle = (self.first + self.last) // 2
        self.is_middle = np.zeros(rows, bool)
        self.is_middle[self.middle] = True

    @classmethod
    def of(cls, kind: np.ndarray, paths: Polylines, fps: float) -> "Events":
        """Each unbroken series of rows with one kind of mark."""
        return cls(*events(paths.track, paths.frame, kind.astype(np.int8), fps), len(paths))

    def around(self, row: int) -> tuple[int, int] | None:
        """The first and the last row of the one that holds `row`."""
        at = int(np.searchsorted(self.last, row))
        held = at < len(self.last) and self.first[at] <= row
        return (int(self.first[at]), int(self.last[at])) if held else None

    def among(self, rows: np.ndarray) -> slice:
        """Those of one track, given its rows."""
        return slice(*np.searchsorted(self.first, [rows[0], rows[-1] + 1]))

    def holding(self, flags: np.ndarray) -> np.ndarray:
        """Whether each has a flagged row."""
        total = np.concatenate(([0], np.cumsum(flags)))
        return total[self.last + 1] > total[self.first]


class TrackData:
    """Arrays have one value for each row of `paths`. Without a calibration nothing is measured."""

    def __init__(self, recording: Recording, settings: Settings, overlay: Overlay | None) -> None:
        assert recording.tracking is not None
        self.recording = recording
        self.review: Review | None = None
        points, pixel_size = recording.tracking.points, recording.tracking.pixel_size
        fps, tracks = 1.0, pd.DataFrame({"reason": []})
        self.speed = judged = np.full(len(points), np.nan)
        if recording.calibration.complete:
            from rtgui.processing.experiment.review import review  # late: it loads numba and scipy

            self.review = review(recording, settings)
            points, tracks = self.review.points, self.review.tracks
            fps, pixel_size = recording.scale()
            self.speed, judged = (points[n].to_numpy() for n in ("speed_um_s", "tumble_heuristic"))
        paths = Polylines(points, pixel_size, recording.limits.contain(points, pixel_size))
        self.paths, self.table = paths, TrackColumns(tracks)
        measured = self.speed[np.isfinite(self.speed) & (paths.kept | ~paths.kept.any())]
        # The top of the colour scale.
        self.fast_speed = max(float(np.percentile(measured, 98)), 1e-6) if len(measured) else 1.0

        carried = overlay.on(recording, settings) if overlay and self.review else None
        self.analysed = carried is not None  # these tracks were, if perhaps before some edits
        self.outdated = self.analysed and carried is not overlay
        marks = carried or Overlay.thresholded("", np.full(len(paths), np.nan, np.float32))
        self.probability, self.turn = marks.probability, marks.turn
        self.run, self.run_names = marks.run, marks.run_names
        self.modelled = bool(np.isfinite(self.probability).any())  # a fit may fail to mark any
        self.heuristic = judged == 1
        self.tumbles, self.turns = (Events.of(k, paths, fps) for k in (self.heuristic, self.turn))
        noted = recording.noted() if self.review else np.zeros((2, len(paths)), np.int8)
        self.hand, self.blind = (Events(*numbered_spans(paths.track, n), len(paths)) for n in noted)
        self.kinds = turn_symbols(np.unique(self.turn[self.turns.first]).tolist())
        self.table.columns["marks"] = self._marks_on_each_track()
        self._either = Events.of(self.heuristic | (self.turn > 0), paths, fps)
        self.disagreements = self._disagreements(np.isfinite(judged + self.probability))

    @cached_property
    def junctions(self) -> Junctions:
        assert self.review is not None
        return Junctions(self.review.points, self.review.fps)

    def name(self, track: int) -> str:
        tracking = self.recording.tracking
        return tracking.label(track) if tracking else str(track)

    def reason(self, track: int | None) -> str | None:
        """Why the track is rejected; "" if it is kept, None if that is not known."""
        if self.review is None or track not in self.review.tracks.index:
            return None
        return str(self.review.tracks.at[track, "reason"])

    def turn_rows(self, heuristic: bool, model: bool) -> np.ndarray:
        """The middle row of each turn that the chosen recognisers mark, or else a hand."""
        found = self._either if heuristic and model else self.tumbles if heuristic else self.turns
        if not (heuristic or model):
            return self.hand.middle
        marked = (self.heuristic & heuristic) | ((self.turn > 0) & model)
        return np.union1d(found.middle, self.hand.middle[~self.hand.holding(marked)])

    def _marks_on_each_track(self) -> np.ndarray:
        """The model's; NaN for a track that it has not looked at."""
        ordinal, count = self.paths.ordinal, len(self.paths.ids)
        judged = np.bincount(ordinal[np.isfinite(self.probability)], minlength=count) > 0
        return np.where(judged, np.bincount(ordinal[self.turns.middle], minlength=count), np.nan)

    def _disagreements(self, both_judged: np.ndarray) -> np.ndarray:
        """The middle rows of the turns that one recogniser marks and the other does not touch.

        The two seldom agree on the very frame at which a turn ends, so that is no disagreement.
        """
        either = self._either
        alone = either.holding(self.heuristic) != either.holding(self.turn > 0)
        return either.middle[alone & both_judged[either.middle]]


def tracks_of(experiment: Experiment, recording: Recording) -> TrackData:
    return TrackData(recording, experiment.settings, experiment.last_overlay(recording))


def status_text(reason: str) -> str:
    from rtgui.processing.tracks.filters import REASONS  # late: it loads numba

    return REASONS[reason] if reason else "Kept"
