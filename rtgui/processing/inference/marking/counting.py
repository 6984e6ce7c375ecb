"""How many turns are marked, how many go unseen, and whether that squares with the fit."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.inference.estimators.calibrated.twin_tracks import TwinTracks
from rtgui.processing.inference.results import MarkCount
from rtgui.processing.inference.sample import Sample, track_seconds
from rtgui.processing.settings import Pattern
from rtgui.processing.tumbles.marks import Marks, events

# The counts disagree if they differ by both this share and this many standard errors.
_DISAGREE, _SURE = 0.15, 3.0


def compared(
    marks: Mapping[Sample, Marks], twins: Sequence[tuple[TwinTracks, Marks]], pattern: Pattern
) -> tuple[MarkCount, tuple[Notice, ...]]:
    """The same network has marked the real tracks and the twin's, so its faults cancel."""
    marked = expected = variance = turns = 0.0
    for twin, twin_marks in twins:
        if not (samples := [sample for sample in twin.like if sample in marks]):
            continue
        fps = twin.like[0].fps
        scale = track_seconds(samples) * fps / len(twin.points)
        count, spread = _count(twin.points, twin_marks, fps)
        # A few real tracks say little of their own scatter, but it is no less than the model's.
        real = np.sum([_count(s.points, marks[s], s.fps) for s in samples], axis=0)
        marked, expected = marked + real[0], expected + scale * count
        variance += max(real[1], scale * spread) + scale**2 * spread
        turns += scale * _true_count(twin.points)
    unseen = max(turns - expected, 0.0)
    noun = "tumble" if pattern == "tumble" else "turn"
    summary = f"{marked:,.0f} {noun}{' is' if marked == 1 else 's are'} marked on the tracks. "
    apart = abs(marked - expected)
    # One mark more keeps a model that expects none from being refuted by a single one.
    by_chance = apart <= _SURE * math.sqrt(variance + 1)
    if apart > max(_DISAGREE * expected, 1):
        summary += f"The fitted rate implies about {_rounded(expected)} marks"
        summary += "; so few can differ that much by chance. " if by_chance else ". "
    if unseen >= max(0.02 * turns, 1):
        summary += (
            f"The fit implies about {_rounded(unseen)} more ({unseen / turns:.0%} of all) that are "
            "too slight, or too close to another, to be seen."
        )
    else:
        summary += "The fit implies that hardly any is too slight to be seen."
    found = MarkCount(marked=round(marked), expected=expected, unseen=unseen, summary=summary)
    if by_chance or apart <= _DISAGREE * expected:
        return found, ()
    side, cause = "high", ""
    if marked > expected:
        side, cause = "low", ": wrong links and cells that meet are marked too"
    message = (
        f"{marked:,.0f} {noun}s are marked on the tracks, but tracks of the fitted model would "
        f"have about {_rounded(expected)}. The {noun} rate may be too {side}, by more than its "
        f"error. Look at the marks on some tracks{cause}."
    )
    return found, (Notice(code="marks_disagree", message=message, severity="caution"),)


def _count(points: pd.DataFrame, marks: Marks, fps: float) -> tuple[float, float]:
    """The number of marks, and its variance as the tracks scatter."""
    _, track = np.unique(points["track"].to_numpy(), return_inverse=True)
    first, _ = events(track, points["frame"].to_numpy(), marks.turn, fps)
    lengths = np.bincount(track)
    excess = np.bincount(track[first], minlength=len(lengths)) - lengths * len(first) / len(track)
    return len(first), float((excess**2).sum())


def _true_count(points: pd.DataFrame) -> int:
    """With the turns that are under way as a track begins, since those are marked too."""
    begins = np.diff(points["track"].to_numpy(), prepend=-1) != 0
    return int(np.count_nonzero(np.where(begins, points["true_turn"], points["true_start"])))


def _rounded(count: float) -> str:
    return f"{round(count, min(1 - math.floor(math.log10(max(count, 1))), 0)):,.0f}"
