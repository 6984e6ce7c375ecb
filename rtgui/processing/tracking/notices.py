"""What users are told of tracking: what was chosen, and the signs that it went wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.settings import TrackingSettings
from rtgui.processing.tracking.detection import Detections
from rtgui.processing.tracking.following import Points
from rtgui.processing.tracking.learning import Verdict
from rtgui.processing.tracking.linking import reach_um
from rtgui.processing.tracks.tracked import Learned

MOST_OBJECTS = 20_000  # in one frame
_LISTED_FRAMES = 5
_LEAST_FRAMES_FOR_TREND = 20
_FADED = 0.7  # of the contrast and of the number of cells at the start


def blank_frames(numbers: list[int]) -> list[Notice]:
    message = f"Blank frames are left out, as gaps in time: {listed(numbers)}."
    return [Notice(code="blank_frames", message=message)] if numbers else []


def fading(peaks: Sequence[float], counts: Sequence[int]) -> list[Notice]:
    """From a typical cell's contrast, and the number of cells, frame by frame."""
    if len(peaks) < _LEAST_FRAMES_FOR_TREND:
        return []
    contrast, count = _last_over_first(peaks), _last_over_first(counts)
    if max(contrast, count) > _FADED:
        return []
    message = (
        f"The cells fade: by the end their contrast has fallen to {contrast:.0%}, and "
        f"{1 - count:.0%} fewer are found. Limit the frame range to the part before that, or "
        "record with less light."
    )
    return [Notice(code="fading", message=message)]


def _last_over_first(values: Sequence[float]) -> float:
    """The last tenth of the values over their first tenth; 1 if that is nothing."""
    tenth = len(values) // 10
    first = sum(values[:tenth])
    return sum(values[-tenth:]) / first if first > 0 else 1.0


def listed(frames: list[int]) -> str:
    more = len(frames) - _LISTED_FRAMES
    listed = ", ".join(map(str, frames[:_LISTED_FRAMES]))
    return f"{listed} and {more} more" if more > 0 else listed


def hindrances(verdict: Verdict) -> list[Notice]:
    if verdict == "crowd":
        message = (
            "The field is too crowded to track: it is in motion everywhere, as in a swarm, and no "
            "cell stands apart from its surroundings."
        )
        return [Notice(code="too_crowded", message=message, severity="problem")]
    if verdict == "empty":
        message = (
            "No moving cells were found: nothing that moves stands out from the noise, at any "
            "size. Cells that stay in place are part of the background. If cells do swim here, "
            "give their width and a least contrast."
        )
        return [Notice(code="no_cells", message=message)]
    if verdict == "fleeting":
        message = (
            "No cells could be followed: what stands out in one frame is not found again in the "
            "next ones. Either it is noise, or the frame rate is too low for these cells."
        )
        return [Notice(code="no_cells", message=message)]
    return []


@dataclass
class ObjectLimit:
    """A few frames with too many objects are a flash or a knock. Most of them are refused."""

    name: str  # the movie's
    frames: int  # that are to be tracked
    crowded: list[int] = field(default_factory=list)  # frame numbers
    done: int = 0

    def admits(self, frame_number: int, objects: int) -> bool:
        self.done += 1
        if objects <= MOST_OBJECTS:
            return True
        self.crowded.append(frame_number)
        if len(self.crowded) >= max(min(5, self.frames), self.done / 2):
            raise InputError(
                f"{self.name}: there are {objects:,} objects in frame {frame_number}, and the "
                f"limit is {MOST_OBJECTS:,} a frame. If they are noise, raise the threshold or the "
                "least contrast. If they are cells, crop the movie."
            )
        return False

    def notices(self) -> list[Notice]:
        message = (
            f"Frames with over {MOST_OBJECTS:,} objects are left out, as gaps in time: "
            f"{listed(self.crowded)}. If they show only noise, raise the threshold or the "
            "least contrast."
        )
        return [Notice(code="crowded_frames", message=message)] if self.crowded else []


@dataclass
class Tally:
    """Counts of what was found in the frames."""

    blank: list[int] = field(default_factory=list)  # frame numbers
    peaks: list[float] = field(default_factory=list)  # the median cell's, in each frame with any
    counts: list[int] = field(default_factory=list)  # of the cells in focus, in each frame
    too_large: int = 0

    @property
    def in_focus(self) -> int:
        return sum(self.counts)

    def add(self, frame_number: int, found: Detections | None) -> None:
        if found is None:
            self.blank.append(frame_number)
            return
        in_focus = found.verdicts.focus >= 1
        peaks = np.sort(found.spots.peak[found.verdicts.clear & in_focus])
        self.counts.append(len(peaks))
        self.peaks += peaks[len(peaks) // 2 :][:1].tolist()
        self.too_large += int(np.count_nonzero(found.verdicts.too_large & in_focus))

    def notices(
        self, points: Points, learned: Learned, polarity: str, faults: list[str]
    ) -> list[Notice]:
        notices = blank_frames(self.blank) + fading(self.peaks, self.counts)
        if self.too_large > self.in_focus / 2:
            message = (
                f"{self.too_large / (self.too_large + self.in_focus):.0%} of the objects are much "
                f"wider than {learned.width_um:.2g} µm or longer than {learned.longest_um:.3g} µm, "
                "and were rejected. If they are single cells, raise 'Cell width' or 'Longest cell'."
            )
            notices.append(Notice(code="area_gate", message=message))
        elif self.in_focus == 0:
            notices += hindrances("empty")
        if len(points.track) == 0:
            return notices
        message = (
            f"The cells were taken to be {polarity}, {learned.width_um:.2g} µm wide and "
            f"{learned.length_um:.2g} µm long, and were linked at up to "
            f"{learned.max_speed_um_s:.0f} µm/s. If these sizes are implausible, check the pixel "
            "size."
        )
        if round(learned.stuck_cells):
            message += f" Stuck cells, which are on no track: about {learned.stuck_cells:,.0f}."
        if faults:
            message += f" Taken out of the picture: {', '.join(faults)}."
        return [*notices, Notice(code="cells_learned", message=message, severity="note")]


_NEAR_LIMIT = 0.8  # of the reach
_MOST_STEPS_NEAR_LIMIT = 0.03
_LEAST_LINKED = 0.7
_MOST_CONTACTS = 0.12  # of all points
_MOST_LINKS_OVER_MISSES = 0.1


def link_notices(
    points: pd.DataFrame, cells: int, contacts: int, fps: float, settings: TrackingSettings
) -> list[Notice]:
    """`cells` counts all that were detected, and `contacts` those left out for touching."""
    linked = np.diff(points["track"]) == 0
    steps = np.hypot(np.diff(points["x_um"]), np.diff(points["y_um"]))[linked]
    reach = reach_um(np.diff(points["frame"])[linked], fps, settings)
    near = np.count_nonzero(steps > _NEAR_LIMIT * reach) / max(len(steps), 1)
    highest = f"the highest speed ({settings.max_speed_um_s:g} µm/s)"
    notices = []
    if near > _MOST_STEPS_NEAR_LIMIT:
        message = (
            f"{near:.0%} of the steps come close to {highest}, so faster cells are being lost and "
            "the speed will come out too low. Check the frame rate and the pixel size, then raise "
            "'Highest speed'."
        )
        notices.append(Notice(code="speed_limit", message=message))
    if len(steps) + contacts < _LEAST_LINKED * cells:
        message = (
            f"Only {len(steps) / cells:.0%} of the objects were found again in a later frame. "
            f"Either they are noise (raise the threshold), or they move faster than {highest}."
        )
        notices.append(Notice(code="few_links", message=message))
    elif (missed := _share_over_misses(points)) > _MOST_LINKS_OVER_MISSES:
        message = (
            f"{missed:.0%} of the links pass over a frame in which the cell was not found, so "
            "tracks are short and full of gaps. Look at the mask: lower the threshold if cells "
            "drop out of it, or widen the limits of size if they are rejected. "
            "If it marks halos and not cells, set 'Cells are' to dark or bright."
        )
        notices.append(Notice(code="broken_tracks", message=message))
    if contacts > _MOST_CONTACTS * (len(points) + contacts):
        message = (
            f"Cells touch each other, or exceed 'Largest cell', "
            f"{contacts / (len(points) + contacts):.0%} of the time. Those points are left out, "
            "but cells that were mixed up look like tumbles. Dilute the sample, or raise the "
            "threshold so that outlines are tighter."
        )
        notices.append(Notice(code="cells_touch", message=message))
    return notices


def _share_over_misses(points: pd.DataFrame) -> float:
    """Frames in which nothing was found, such as dropped ones, do not count as missed."""
    frame = points["frame"].to_numpy()
    rank = np.cumsum(np.bincount(frame) > 0)[frame]
    spans = np.diff(rank)[np.diff(points["track"]) == 0]
    return np.count_nonzero(spans > 1) / max(len(spans), 1)
