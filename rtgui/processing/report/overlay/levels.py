"""From a camera's grey levels to those of a screen."""

import numpy as np

from rtgui.processing.core.memory import recycled

Levels = tuple[float, float]  # the grey levels shown as black and as white

_SAMPLED_PIXELS = 300_000
_BRIGHTEST_BACKGROUND = 0.68  # of white; on a brighter one, light trails and marks are lost


def sample_of(image: np.ndarray) -> np.ndarray:
    """Enough of an image's finite values to judge its contrast by."""
    stride = max(1, round((image.size / _SAMPLED_PIXELS) ** 0.5))
    values = image[::stride, ::stride].ravel()
    values = values[np.isfinite(values)]
    return values if len(values) else np.zeros(1)


def automatic_levels(image: np.ndarray) -> Levels:
    # Cells cover very little of a frame, so hardly any pixels may saturate.
    low, usual, high = np.percentile(sample_of(image), [0.005, 50, 99.995])
    high = max(high, low + (usual - low) / _BRIGHTEST_BACKGROUND)
    return float(low), float(high if high > low else low + 1)


def to_screen(image: np.ndarray, levels: Levels) -> np.ndarray:
    """`image` in 8 bits, black to white between `levels`."""
    low, high = levels
    gain = np.float32(255 / max(high - low, 1e-12))
    screen = recycled(image.shape, np.uint8)
    for row in range(0, len(image), 64):  # strips stay in the processor's cache
        strip = np.subtract(image[row : row + 64], low, dtype=np.float32)
        strip *= gain
        if image.dtype.kind == "f":
            strip[np.isnan(strip)] = 0
        screen[row : row + 64] = strip.clip(0, 255, out=strip)
    return screen
