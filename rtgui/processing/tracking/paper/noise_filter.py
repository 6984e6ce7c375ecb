"""What lowers the noise before the threshold: the paper's erosion, or a blur in its place."""

import math
from dataclasses import dataclass
from typing import Literal, Self

from rtgui.processing.tracking.background import Contrast
from rtgui.processing.tracking.paper.morphology import LARGEST_RADIUS_PX, POINT, Disc, blurred, disc

FilterKind = Literal["erosion", "blur"]

# However large the pixels are, a blur must span a few of them to average any noise.
_LEAST_BLUR_PX = 0.8


@dataclass(frozen=True)
class NoiseFilter:
    erosion: Disc
    blur_px: float  # the standard deviation; 0 for none
    rim: Disc  # what a mask lacks of the whole cell

    @classmethod
    def of(cls, kind: FilterKind, radius_um: float, pixel_size: float) -> Self:
        radius = min(radius_um / pixel_size, LARGEST_RADIUS_PX)
        if kind == "erosion":
            return cls(disc(radius), 0.0, disc(radius + 1))
        sigma = math.hypot(radius / 2, _LEAST_BLUR_PX)
        return cls(POINT, sigma, disc(sigma + 1))

    def smoothed(self, image: Contrast) -> Contrast:
        """The blur, if any. The erosion is left to later steps, which do it for less."""
        return blurred(image, self.blur_px) if self.blur_px else image
