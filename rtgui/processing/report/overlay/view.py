"""What a clip or a still shows of a recording."""

from dataclasses import dataclass, field

import numpy as np

from rtgui.processing.report.overlay.levels import Levels
from rtgui.processing.report.overlay.style import MOST_STEPS, Area, Style
from rtgui.processing.report.overlay.track_data import TrackData

CLOSE_UP_UM = 60.0  # the side of a view of one cell


@dataclass(frozen=True)
class View:
    style: Style = field(default_factory=Style)
    area: Area | None = None  # None is the whole field, or a close-up if `follow`
    track: int | None = None  # the selected one
    follow: bool = False  # its cell stays in the middle
    levels: Levels | None = None  # None leaves the contrast to the first frame
    trail: int | None = None  # in frames; None is as in the window
    most_steps: int = MOST_STEPS

    def area_in(self, tracks: TrackData) -> Area:
        """A view that stays put is cropped to the field, or it would have empty margins."""
        if self.follow and self.track is not None:
            side = CLOSE_UP_UM / tracks.recording.scale()[1]
            return self.area or (0, 0, side, side)
        whole = self._field(tracks)
        if self.area is None:
            return whole
        left, top = np.maximum(self.area[:2], whole[:2]).tolist()
        right, bottom = np.minimum(self.area[2:], whole[2:]).tolist()
        return (left, top, right, bottom) if left < right and top < bottom else self.area

    def _field(self, tracks: TrackData) -> Area:
        shape = tracks.recording.source.shape
        if shape is not None and not self.style.origin:
            return -0.5, -0.5, shape[1] - 0.5, shape[0] - 0.5
        return (tracks.paths.from_origin if self.style.origin else tracks.paths).extent()
