"""All that is shown of one recording's tracks, as arrays. Prepare it off the GUI thread."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtgui.processing.experiment.state import Experiment, Overlay, Recording
from rtgui.processing.report.overlay.polylines import Polylines
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.patterns import Turn
from rtgui.processing.tracks.joins import Junctions
from rtgui.processing.tracks.marks import events

if TYPE_CHECKING:
    from rtgui.processing.experiment.review import Review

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


class Events:
    """Each unbroken series of rows with one kind of mark, by its first and its last row."""

    def __init__(self, kind: np.ndarray, paths: Polylines, fps: float) -> None:
        self.first, self.last = events(paths.track, paths.frame, kind.astype(np.int8), fps)
        self.middle = (self.first + self.last) // 2
        self.is_middle = np.zeros(len(paths), bool)
        self.is_middle[self.middle] = True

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
        self.tumbles, self.turns = Events(self.heuristic, paths, fps), Events(self.turn, paths, fps)
        self.kinds = [Turn(kind) for kind in np.unique(self.turn[self.turns.first]).tolist()]
        self.table.columns["marks"] = self._marks_on_each_track()
        self._either = Events(self.heuristic | (self.turn > 0), paths, fps)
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
        """The middle row of each turn that the chosen recognisers mark."""
        if heuristic and model:
            return self._either.middle
        return self.tumbles.middle if heuristic else self.turns.middle[: None if model else 0]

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
