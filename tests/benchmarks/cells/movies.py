"""The rendered movies of the benchmark: real optics, and what cameras and rooms add to them."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field

import av
import numpy as np
import tifffile
from scipy import ndimage

from tests.processing.tracking.rendered import render

FIELD = {"width": 512, "height": 384, "frames": 200, "cells": 45, "stuck_cells": 5}


def grey(frames):
    return np.clip(np.rint(frames), 0, 255).astype(np.uint8)


def clouds(frames, random):
    """They are a third as strong as the cells and over ten times as wide, and drift and change."""
    noise = random.normal(size=np.array(frames.shape) // 4)
    field = ndimage.gaussian_filter(noise, (2, 3, 3), mode="wrap")
    field = ndimage.zoom(field / field.std(), 4, order=1, mode="grid-wrap", grid_mode=True)
    return grey(frames + 15 * np.array([np.roll(each, n, 1) for n, each in enumerate(field)]))


def bleached(frames, random):
    """Fluorescence that fades to a fifth, with the noise of counted photons."""
    glow = (
        np.maximum(frames - np.median(frames), 0) * np.geomspace(2, 0.4, len(frames))[:, None, None]
    )
    return grey(random.poisson(glow + 4))


def shaken(frames, random):
    """By a pixel from frame to frame, about the place of the middle frame."""
    shifts = random.normal(size=(len(frames), 2))
    shifts[len(frames) // 2 - 8 : len(frames) // 2 + 8] = 0
    moved = [
        ndimage.shift(each.astype(float), shift, mode="reflect")
        for each, shift in zip(frames, shifts, strict=True)
    ]
    return grey(moved + random.normal(0, 2, frames.shape))


def compressed(frames, random):
    """MPEG-4 at about a tenth of a bit for each pixel."""
    with av.open(file := io.BytesIO(), "w", "avi") as video:
        stream = video.add_stream("mpeg4", 20, bit_rate=2 * frames[0].size)
        stream.height, stream.width = frames.shape[1:]
        for frame in frames:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
        video.mux(stream.encode())
    with av.open(io.BytesIO(file.getvalue())) as video:
        return np.array([frame.to_ndarray(format="gray") for frame in video.decode(video=0)])


@dataclass(frozen=True)
class Case:
    options: dict = field(default_factory=dict)  # of `render`
    spoil: Callable | None = None

    def film(self, path, seed=0, **changes):
        """The frames, the scenario and the true tracks."""
        scenario, truth = render(path, seed, **FIELD | self.options | changes)
        frames = tifffile.imread(path)
        if self.spoil:
            frames = self.spoil(frames, np.random.default_rng(seed))
        return frames, scenario, truth


def cells_of(width, length, pixel_size, cells, speed=20.8, **more):
    sizes = {"cell_width_um": width, "cell_length_um": length, "pixel_size_um": pixel_size}
    return sizes | {"cells": cells, "stuck_cells": cells // 10, "motion": {"speed": speed}} | more


BRIGHT = {"polarity": "bright"}
CASES = {
    "Halos, thin": Case(),
    "Halos, deep": Case({"deep": True, "cells": 25}),
    "5,000 cells per mm²": Case({"width": 384, "height": 256, "cells": 123}),
    "Contrast of 5 × the noise": Case({"contrast": 0.1}),
    "Dark field, deep": Case(BRIGHT | {"deep": True, "cells": 25}),
    "Fluorescence that bleaches": Case(BRIGHT | {"shading": 0, "noise": 0}, bleached),
    "Moving clouds": Case({}, clouds),
    "Shaking stage": Case({"stuck_cells": 12}, shaken),
    "Compressed video": Case({"contrast": 0.25}, compressed),
    "80 µm/s": Case({"motion": {"speed": 80}}),
    "60 µm/s, reversing": Case({"motion": {"speed": 60, "rate": 2, "reverses": True}}),
    "0.4 × 1.2 µm at 0.06 µm/px": Case(cells_of(0.4, 1.2, 0.06, 5, 15, fps=30)),
    "1 × 2.6 µm at 1.3 µm/px": Case(cells_of(1, 2.6, 1.3, 150, contrast=0.25)),
    "1 × 12 µm at 0.3 µm/px": Case(cells_of(1, 12, 0.3, 10)),
    "3 × 15 µm at 0.65 µm/px": Case(cells_of(3, 15, 0.65, 15, 40)),
}
_NONE = {"cells": 0, "frames": 100}
EMPTY = {
    "Stuck cells alone": Case(_NONE),
    "Strong noise": Case(_NONE | {"noise": 0.2}),
    "Compressed noise": Case(_NONE | {"noise": 0.05}, compressed),
    "Moving clouds": Case(_NONE, clouds),
    "Shaking stage": Case(_NONE | {"stuck_cells": 12}, shaken),
}
