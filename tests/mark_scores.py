"""How well marks agree with the turns that a simulator's points record."""

from types import SimpleNamespace

import numpy as np

from rtgui.processing.inference.results import Fit, FittedModel
from rtgui.processing.model.simulator import simulate_tracks
from rtgui.processing.tumbles.marks import events

WITHIN_S = 0.1


def as_from_a_twin(points):
    return points.assign(true_start=points["true_start_kind"])


def simulated_fit(swimmer, scenario):
    """Stands in for a fit that has found these very cells."""

    def twin_tracks(samples, seconds, _):
        longer = scenario.changed(tracks=round(seconds / scenario.mean_track_s))
        points = as_from_a_twin(simulate_tracks(swimmer, longer, seed=99))
        return [SimpleNamespace(like=tuple(samples), points=points, flows=[(0, 0)] * len(samples))]

    fit = Fit(model=FittedModel(pattern=swimmer.pattern))
    return SimpleNamespace(fit=fit, twin_tracks=twin_tracks)


def scores(points, marks, fps, kind=None):
    """For the turns and the marks of one kind, or of any.

    A turn is found if a mark lies within 0.1 s of the frame after its start, and a mark is false
    if no turn does. Turns that begin within 0.1 s of a track's end, or just after its start, are
    not asked for, since one side of them is not seen.
    """
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    reach = int(WITHIN_S * fps + 1e-9)
    clock = frame + (frame.max() + 2 * reach + 1) * track

    def is_kind(turn):
        return turn == kind if kind else turn > 0

    def any_between(flags, low, high):
        times = clock[flags]
        return np.searchsorted(times, high + reach, "right") > np.searchsorted(times, low - reach)

    frames = points.groupby("track")["frame"]
    inner = (frame - frames.transform("min") > reach) & (frames.transform("max") - frame >= reach)
    begun = is_kind(points["true_start_kind"].to_numpy())
    starts = clock[begun & inner.to_numpy()]
    first, last = events(track, frame, marks.turn, fps)
    first, last = (rows[is_kind(marks.turn[first])] for rows in (first, last))
    turning = begun | is_kind(points["true_turn"].to_numpy())
    return {
        "found": any_between(is_kind(marks.turn), starts, starts).mean(),
        "false": 1 - any_between(turning, clock[first], clock[last]).mean(),
        "marks_per_turn": len(first) / begun.sum(),
        "one_frame": (first == last).mean(),
    }
