"""Tracks are without the stage's movement, so the frames under them must be too."""

import numpy as np

from rtgui.processing.tracks.tracked import Tracking

Shift = tuple[int, int]  # x and y, in whole pixels so that no frame is blurred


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
