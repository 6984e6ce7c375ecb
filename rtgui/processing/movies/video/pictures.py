"""From a decoded frame to the grey picture that a player would show."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtgui.processing.movies.pixels import to_grey

_LEAST_COMBING = 0.2
_STRONGEST_SHARE = 0.002  # of the pixels: those that change most are on moving cells
_FEWEST_PIXELS = 100


class Pictures:
    """Makes every frame of a video as its first few, `samples`, show that it must be made."""

    def __init__(self, samples: Sequence[Any]) -> None:
        first = samples[0]
        self._deep = any(part.bits > 8 for part in first.format.components)
        self._local = threading.local()
        self.transposed, self._down, self._across = _orientation(first)
        self.interlaced = any(frame.interlaced_frame for frame in samples) or _is_combed(
            [self._grey(frame) for frame in samples]
        )

    def make(self, frame: Any) -> np.ndarray:
        """A new array. Several threads may call this at once."""
        image = self._grey(frame)
        if self.interlaced:
            image = _one_field(image)
        turned = image.T if self.transposed else image
        return np.array(turned[:: self._down, :: self._across], order="C")

    def _grey(self, frame: Any) -> np.ndarray:
        from av.video.reformatter import VideoReformatter

        if not hasattr(self._local, "converters"):
            self._local.converters = VideoReformatter(), VideoReformatter()
        for_grey, for_colour = self._local.converters
        if _is_colourless(frame):
            return for_grey.reformat(
                frame, format="gray16le" if self._deep else "gray"
            ).to_ndarray()
        # FFmpeg's fast way to gbrp leaves the last columns unwritten, unless they fill a block.
        planar = "gbrap" if frame.width % 16 else "gbrp"
        colour = for_colour.reformat(frame, format="gbrp16le" if self._deep else planar)
        planes = [_pixels(plane, "<u2" if self._deep else "u1") for plane in colour.planes[:3]]
        return to_grey(np.moveaxis(np.array(planes), 0, -1))


def _pixels(plane: Any, dtype: str = "u1") -> np.ndarray:
    rows = np.frombuffer(plane, dtype).reshape(plane.height, -1)
    return rows[:, : plane.width]


def _is_colourless(frame: Any) -> bool:
    """Most grey movies are stored as colour. Their brightness is the same, and far cheaper."""
    form = frame.format
    if form.name.startswith("gray"):
        return True
    if not form.name.startswith("yuv") or not form.is_planar or form.components[0].bits != 8:
        return False
    chroma = (_pixels(plane) for plane in frame.planes[1:3])
    return all(plane.min() == plane.max() == 128 for plane in chroma)


def _orientation(frame: Any) -> tuple[bool, int, int]:
    """Whether to swap rows and columns, and then the direction of each."""
    side_data = frame.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return False, 1, 1
    # It takes (x, y) to (a x + c y, b x + d y).
    a, b, _, c, d = np.frombuffer(bytes(side_data), np.int32)[:5].tolist()
    transposed = abs(b) > abs(a)
    down, across = (b, c) if transposed else (d, a)
    return transposed, -1 if down < 0 else 1, -1 if across < 0 else 1


def _is_combed(images: list[np.ndarray]) -> bool:
    """Whether what moves is more like the next row but one than like the next row.

    Capture cards store the two fields of an analogue camera as one frame, and do not say so.
    """
    if len(images) < 2 or len(images[0]) < 8 or images[0].shape != images[-1].shape:
        return False
    change = images[-1].astype(np.float32) - images[0]
    size = np.abs(change[2:-2]).ravel()
    count = min(max(_FEWEST_PIXELS, int(size.size * _STRONGEST_SHARE)), size.size)
    rows, columns = np.divmod(np.argpartition(size, -count)[-count:], change.shape[1])
    far_above, above, own, below, far_below = (change[rows + n, columns] for n in range(5))
    combing = np.sum(own * (far_above + far_below - above - below)) / 2
    return bool(combing > _LEAST_COMBING * np.sum(own * own))


def _one_field(image: np.ndarray) -> np.ndarray:
    """The even rows, with their mean between them: one moment, and the same scale."""
    even = image[::2].astype(np.uint32)
    following = np.concatenate((even[1:], even[-1:]))
    whole = image.copy()
    whole[1::2] = ((even + following + 1) // 2)[: len(image) // 2]
    return whole
