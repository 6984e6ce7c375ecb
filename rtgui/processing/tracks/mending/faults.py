"""Finds what is wrong with a table's time axis and stage, and tells the user what was done."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.files.reading import counted
from rtgui.processing.tracks.mending.stage import Accelerations, stage_path
from rtgui.processing.tracks.mending.steps import Steps
from rtgui.processing.tracks.mending.time_axis import TimeAxis, time_axis
from rtgui.processing.tracks.tracked import Corrections, pairs

_USUAL_FPS = 20.0
_MOST_FRAMES_A_POINT = 10  # a table with more is too sparse for its cells to share anything
_NOTICEABLE = 0.1  # of the duration

STAGE_MOVED = Notice(
    code="stage_moved",
    severity="note",
    message="The stage shakes, drifts or was knocked. That was measured on what stands still or on "
    "what all cells do alike, and is undone in the tracks.",
)

# Given the points, it adds what their links do not show.
Relinker = Callable[[pd.DataFrame, Steps, Accelerations], Accelerations]


@dataclass(frozen=True, eq=False)
class Faults:
    axis: TimeAxis
    stage: np.ndarray | None = None  # x + iy for each true frame, in the points' unit

    def corrections(self, pixel_size: float) -> Corrections:
        return Corrections(
            frames=tuple(self.axis.frames.tolist()) if self.axis.faults else (),
            stage_px=() if self.stage is None else pairs(self.stage / pixel_size),
        )


def find_faults(
    points: pd.DataFrame,
    fps: float | None,
    length: int = 0,
    *,
    stage: bool = True,
    relink: Relinker | None = None,
) -> Faults:
    """In any unit of length. `length` is the number of frames, if that is known."""
    length = length or int(points["frame"].to_numpy().max(initial=0)) + 1
    if length > _MOST_FRAMES_A_POINT * len(points) or points["frame"].min() < 0:
        return Faults(TimeAxis(np.arange(0), 0, 0, 0))
    found = Faults(time_axis(points, length))
    if not stage:
        return found
    points = found.corrections(1).applied(points, 1)
    steps = Steps(points)
    seen = Accelerations.of(steps)
    seen = relink(points, steps, seen) if relink else seen
    return Faults(found.axis, stage_path(steps, seen, fps or _USUAL_FPS, len(found.axis.frames)))


def time_notices(repeated: int, dropped: int, swapped: int, stretch: float) -> list[Notice]:
    """`stretch` is the recording's duration now, over that before."""
    done = [
        text
        for count, text in (
            (repeated, f"{counted(repeated, 'repeated frame')} left out"),
            (dropped, f"room made for {counted(dropped, 'lost frame')}"),
            (swapped, f"{counted(swapped, 'frame')} put back in order"),
        )
        if count
    ]
    if not done:
        return []
    message = f"All cells stalled or leapt at once, so the time axis was mended: {', '.join(done)}."
    if abs(stretch - 1) < _NOTICEABLE:
        return [Notice(code="frames_mended", message=message, severity="note")]
    message += (
        " The frame rate was taken as the camera's. If it is that of a converted video, the "
        f"camera's was {stretch:.3g} times that."
    )
    return [Notice(code="frames_mended", message=message, options=("fps",))]
