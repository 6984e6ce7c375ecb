"""A frame's difference from the background, signed so that cells are positive.

It is never stored: each kernel computes it, with the same arithmetic, where it needs it.
"""

from typing import Literal, NamedTuple

import numpy as np

from rtgui.processing.tracking.illumination import Light

Polarity = Literal["dark", "bright"]


class Contrast(NamedTuple):
    """Stands for the float32 image `frame * scale + shift - background * sign`."""

    frame: np.ndarray
    background: np.ndarray
    scale: np.ndarray  # for each row
    shift: np.ndarray  # for each row
    sign: np.float32

    def rows(self, band: slice) -> "Contrast":
        frame, background, scale, shift, sign = self
        return Contrast(frame[band], background[band], scale[band], shift[band], sign)


def contrast(
    frame: np.ndarray, background: np.ndarray, light: Light, polarity: Polarity
) -> Contrast:
    sign = 1 if polarity == "bright" else -1
    scale = np.full(len(frame), sign / (light.gain * light.bands), np.float32)
    return Contrast(frame, background, scale, np.float32(-light.offset) * scale, np.float32(sign))
