"""How well marks agree with the turns that a simulator's points record."""

import numpy as np

from rtgui.processing.tracks.marks import events

WITHIN_S = 0.1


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


def kind_scores(points, marks, fps):
    """Whether marks are whole turns, and whether they and the runs have the right kind.

    `split` is the share of true turns in which two marks begin. `right_turn` is that of the marks
    on true turns that have the kind of one of those. `right_run` is that of running frames with
    the right kind of run, and `wrong_run` the other kind; the rest have none.
    """
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    state, begun = points["true_turn"].to_numpy(), points["true_start_kind"].to_numpy()
    true = np.where(state > 0, state, begun)
    first, last = events(track, frame, marks.turn, fps)
    event = np.cumsum((begun > 0) | (np.diff(track, prepend=-1) != 0))
    met = [slice(max(a - 1, 0), b + 2) for a, b in zip(first, last, strict=True)]
    right = [marks.turn[a] in true[on] for a, on in zip(first, met, strict=True) if true[on].any()]
    runs, true_runs = (each[true == 0] for each in (marks.run, points["true_run"].to_numpy()))
    return {
        "split": (np.bincount(event[first[true[first] > 0]]) > 1).sum() / np.count_nonzero(begun),
        "right_turn": np.mean(right) if len(np.unique(true)) > 2 else np.nan,
        "right_run": (runs == true_runs).mean() if marks.run_names else np.nan,
        "wrong_run": (runs == 1 - true_runs).mean() if marks.run_names else np.nan,
    }
