"""Where a TIFF's frames lie, in the file and along its axes. It is open only while one is read."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import check_frame_size

# tifffile also logs flaws that harm nothing. `series.complaints` collects those that matter.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_MOST_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class Encoding:
    """How the frames are stored that share one set of tags."""

    path: Path
    file_size: int
    shaped: tuple[int, ...]  # separate samples, depth, rows, columns, interleaved samples
    dtype: np.dtype
    decode: Callable[..., Any] | None = None  # None if the pixels can be copied as they are

    @classmethod
    def of_page(cls, path: Path, page: Any) -> "Encoding":
        """`page` is a TiffPage of an open file."""
        check_frame_size(path, page.imagelength, page.imagewidth)
        if page.dtype is None or page.imagedepth != 1 or page.samplesperpixel > _MOST_SAMPLES:
            raise InputError(f"{path.name}: its kind of pixel is not supported.")
        dtype = page.dtype.newbyteorder(page.parent.byteorder)
        decode = None if page.is_final else page.decode
        return cls(path, page.parent.filehandle.size, page.shaped, dtype, decode)

    @property
    def raw(self) -> bool:
        return self.decode is None

    @property
    def nbytes(self) -> int:
        return math.prod(self.shaped) * self.dtype.itemsize


@dataclass(frozen=True, slots=True)
class TiffFrame:
    encoding: Encoding
    offsets: Sequence[int]
    sizes: Sequence[int]
    jpeg_tables: bytes | None = None
    directory: int = 0  # where its tags are
    metadata: tuple[int, int] | None = None  # the offset and size of Micro-Manager's JSON

    @classmethod
    def of_page(cls, encoding: Encoding, page: Any) -> "TiffFrame":
        offsets, sizes = page.dataoffsets, page.databytecounts
        if encoding.raw and offsets and offsets[-1] + sizes[-1] - offsets[0] == sum(sizes):
            offsets, sizes = offsets[:1], (encoding.nbytes,)
        return cls(encoding, offsets, sizes, page.jpegtables, page.offset)

    @property
    def whole(self) -> bool:
        ends = (offset + size for offset, size in zip(self.offsets, self.sizes, strict=False))
        return (
            len(self.offsets) == len(self.sizes)
            and any(self.offsets)
            and any(self.sizes)
            and max(ends) <= self.encoding.file_size
        )

    def read(self, out: np.ndarray | None = None) -> np.ndarray:
        """Rows x columns, or rows x columns x samples."""
        encoding = self.encoding
        separate, _, rows, columns, interleaved = encoding.shaped
        grey, native = separate == interleaved == 1, encoding.dtype.newbyteorder("=")
        shape = (rows, columns) if grey else encoding.shaped
        if out is None or out.shape != shape or out.dtype != native or not out.flags.c_contiguous:
            out = np.empty(shape, native)
        with encoding.path.open("rb", buffering=0) as file:
            if encoding.raw:
                self._copy(file, out)
            else:
                self._decompress(file, out.reshape(encoding.shaped))
        if grey:
            return out
        return out[0, 0] if separate == 1 else np.moveaxis(out[:, 0, :, :, 0], 0, -1)

    def _copy(self, file: Any, out: np.ndarray) -> None:
        rest = out.reshape(-1).view(np.uint8).data
        for offset, size in zip(self.offsets, self.sizes, strict=True):
            self._fill(file, offset, rest[:size])
            rest = rest[size:]
        if not self.encoding.dtype.isnative:
            # A cast swaps bytes several times as fast as ndarray.byteswap.
            out[...] = out.view(self.encoding.dtype)

    def _decompress(self, file: Any, out: np.ndarray) -> None:
        assert self.encoding.decode is not None
        for index, (offset, size) in enumerate(zip(self.offsets, self.sizes, strict=True)):
            data = bytearray(size)
            self._fill(file, offset, memoryview(data))
            piece, (sample, _, top, left, _), shape = self.encoding.decode(
                bytes(data) or None, index, jpegtables=self.jpeg_tables
            )
            target = out[sample, 0, top : top + shape[1], left : left + shape[2]]
            target[...] = 0 if piece is None else piece[0, : target.shape[0], : target.shape[1]]

    def _fill(self, file: Any, offset: int, buffer: memoryview) -> None:
        file.seek(offset)
        while len(buffer):
            count = file.readinto(buffer)
            if not count:
                raise InputError(f"{self.encoding.path.name}: it ends in the middle of a frame.")
            buffer = buffer[count:]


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
