"""What users are told of the learned recipe: what it chose, and why it cannot work."""

from dataclasses import dataclass, field

import numpy as np

from rtgui.processing.core.problems import Notice, Severity
from rtgui.processing.tracking.contrast import Polarity
from rtgui.processing.tracking.following.points import Points
from rtgui.processing.tracking.frame_notices import blank_frames, fading
from rtgui.processing.tracking.learned.detector import Detections
from rtgui.processing.tracking.learned.learning import Verdict
from rtgui.processing.tracks.tracked import Learned

__all__ = ["Tally", "blank_frames", "hindrances"]

# Shares of the points at which a cell touches another.
_OFTEN_TOUCHING, _MOSTLY_TOUCHING = 0.25, 0.6
_DILUTE = "Dilute the sample until most cells swim alone."


def hindrances(verdict: Verdict) -> list[Notice]:
    if verdict == "crowd":
        message = (
            "The field is too crowded to track: it is in motion everywhere, as in a swarm, and no "
            f"cell stands apart from its surroundings. {_DILUTE}"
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

    def notices(self, points: Points, learned: Learned, polarity: Polarity) -> list[Notice]:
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
        if (share := float(points.touching.mean())) > _OFTEN_TOUCHING:
            hopeless = share > _MOSTLY_TOUCHING
            message = (
                f"{'The field is too crowded: cells' if hopeless else 'Cells'} touch each other "
                f"{share:.0%} of the time. Those that were mixed up look like tumbles. {_DILUTE}"
            )
            code = "too_crowded" if hopeless else "cells_touch"
            severity: Severity = "problem" if hopeless else "caution"
            notices.append(Notice(code=code, message=message, severity=severity))
        message = (
            f"The cells were taken to be {polarity}, {learned.width_um:.2g} µm wide and "
            f"{learned.length_um:.2g} µm long, and were linked at up to "
            f"{learned.max_speed_um_s:.0f} µm/s. If these sizes are implausible, check the pixel "
            "size."
        )
        if learned.stuck_cells:
            message += f" Stuck cells, which are on no track: about {learned.stuck_cells:,}."
        return [*notices, Notice(code="cells_learned", message=message, severity="note")]
