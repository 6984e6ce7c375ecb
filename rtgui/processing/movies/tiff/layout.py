"""Where a TIFF's frames lie along its axes."""

import math
from dataclasses import dataclass

from rtgui.processing.movies.tiff.frames import Encoding, TiffFrame


@dataclass
class Layout:
    sizes: dict[str, int]  # from the slowest axis to the fastest
    frames: list[TiffFrame | None]  # may end early
    truncated: bool = False
    announced: bool = True  # whether the sizes are stated in the file, and not just counted
    images: tuple[int, ...] = (0,)  # its image in an OME file, or one image for each time
    doubt: str = ""  # how the metadata and the pages disagree

    def index(self, place: dict[str, int]) -> int:
        index = 0
        for axis, size in self.sizes.items():
            index = index * size + place.get(axis, 0)
        return index

    def frame(self, place: dict[str, int]) -> TiffFrame | None:
        """The frame at these indices, if it is there and whole."""
        index = self.index(place)
        frame = self.frames[index] if index < len(self.frames) else None
        return frame if frame and frame.whole else None


def named(pairs: list[tuple[str, int]]) -> dict[str, int]:
    """Unnamed axes stand for time, channel and Z, in that order."""
    pairs = [("P" if axis == "R" else axis, size) for axis, size in pairs if size > 1]
    free = [axis for axis in "TCZ" if axis not in dict(pairs)] + list("123456789")
    return {free.pop(0) if axis in "QI" else axis: size for axis, size in pairs}


def contiguous(encoding: Encoding, start: int, sizes: dict[str, int]) -> list[TiffFrame | None]:
    size = (encoding.nbytes,)
    count = min(math.prod(sizes.values()), (encoding.file_size - start) // encoding.nbytes)
    return [TiffFrame(encoding, (start + index * size[0],), size) for index in range(count)]
