"""Zeiss CZI: blocks of pixels, their directory, XML and timestamps.

No library reads CZI on every Python that rtgui supports. The tests write with Zeiss's own.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import MAX_FRAMES, check_frame_size
from rtgui.processing.movies.claims import Claims, scaled
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie, select

_HEAD = 32  # bytes before the content of a segment
# By the format's number: the type of a sample, and the samples in a pixel.
_PIXEL_TYPES = {
    0: ("u1", 1), 1: ("<u2", 1), 2: ("<f4", 1), 3: ("u1", 3), 4: ("<u2", 3), 8: ("<f4", 3),
    9: ("u1", 4), 12: ("<i4", 1), 13: ("<f8", 1),
}  # fmt: skip
_RAW, _JPEG, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER = 0, 1, 4, 5, 6
_ADVICE = "Export it as a multi-page TIFF from the microscope's program."


class Block(NamedTuple):
    """A plane, or one tile of it."""

    plane: dict[str, int]  # its place along T, C, Z, S and any other axis
    tile: int  # where tiles overlap, the higher is on top
    top: int  # in stored pixels, as are the next three
    left: int
    rows: int
    columns: int
    # Along y and x, its pixels for each of those that the file's scale is given for. Fewer in a
    # pyramid and in a fast Airyscan; more in a PALM rendering.
    fineness: tuple[float, float]
    pixel_type: int
    compression: int
    offset: int


def _read_blocks(path: Path) -> list[Block]:
    with path.open("rb") as file:
        blocks = list(_directory(path, file))
    if not blocks:
        raise ValueError("it lists no image")
    return blocks


def _directory(path: Path, file: BinaryIO) -> Iterator[Block]:
    (directory,) = _segment(file, 0, b"ZISRAWFILE", "<52xq")
    (count,) = _segment(file, directory, b"ZISRAWDIRECTORY", "<i124x")
    for _ in range(count):
        schema, pixel_type, offset, part, compression, axes = _unpack(file, "<2siqii6xI")
        if schema != b"DV":
            raise ValueError("its directory is garbled")
        if part:
            raise InputError(f"{path.name}: it is split over several files. {_ADVICE}")
        starts, sizes, stored = {}, {}, {}
        for _ in range(axes):
            name, start, size, kept = _unpack(file, "<c3xii4xi")
            axis = name.decode("ascii")
            starts[axis], sizes[axis], stored[axis] = start, size, kept or size
        if any(size > 1 for axis, size in sizes.items() if axis not in "XYM"):
            raise InputError(f"{path.name}: it packs several planes into a block. {_ADVICE}")
        rows, columns = stored.get("Y", 0), stored.get("X", 0)
        check_frame_size(path, rows, columns)
        fineness = down, across = rows / max(sizes["Y"], 1), columns / max(sizes["X"], 1)
        top, left, tile = (starts.pop(axis, 0) for axis in "YXM")
        place = round(top * down), round(left * across), rows, columns
        yield Block(starts, tile, *place, fineness, pixel_type, compression, offset)


def _read_pixels(path: Path, block: Block) -> np.ndarray:
    """Rows, columns and samples."""
    import imagecodecs

    if block.pixel_type not in _PIXEL_TYPES:
        raise InputError(f"{path.name}: its pixels are not intensities. {_ADVICE}")
    kind, samples = _PIXEL_TYPES[block.pixel_type]
    dtype, shape = np.dtype(kind), (block.rows, block.columns, samples)
    count = block.rows * block.columns * samples
    with path.open("rb") as file:
        notes, size, axes = _segment(file, block.offset, b"ZISRAWSUBBLOCK", "<I4xQ28xI")
        file.seek(block.offset + _HEAD + max(256, 48 + 20 * axes) + notes)
        data = _read(file, size)

    if block.compression in (_JPEG, _JPEG_XR):
        decode = (
            imagecodecs.jpeg8_decode if block.compression == _JPEG else imagecodecs.jpegxr_decode
        )
        return decode(data).reshape(shape)
    if block.compression in (_ZSTD, _ZSTD_WITH_HEADER):
        header = data[: data[0]] if block.compression == _ZSTD_WITH_HEADER else b""
        data = bytes(imagecodecs.zstd_decode(data[len(header) :], out=count * dtype.itemsize))
        if header[1:3] == b"\x01\x01" and dtype.itemsize == 2:  # all low bytes, then all high
            data = np.frombuffer(data, np.uint8).reshape(2, count).T.tobytes()
    elif block.compression != _RAW:
        raise InputError(
            f"{path.name}: rtgui cannot read its compression (number {block.compression}). "
            f"{_ADVICE}"
        )
    return np.frombuffer(data, dtype, count).reshape(shape)


def _read_xml(path: Path) -> bytes:
    """Empty if the file has none."""
    with path.open("rb") as file:
        (offset,) = _segment(file, 0, b"ZISRAWFILE", "<60xq")
        if not offset:
            return b""
        (size,) = _segment(file, offset, b"ZISRAWMETADATA", "<I252x")
        return _read(file, size).rstrip(b"\0")


def _read_timestamps(path: Path) -> list[float]:
    """The measured time of each frame in seconds; none if that attachment is missing or broken."""
    with path.open("rb") as file, suppress(ValueError):
        (directory,) = _segment(file, 0, b"ZISRAWFILE", "<72xq")
        (count,) = _segment(file, directory, b"ZISRAWATTDIR", "<i252x")
        for _ in range(count):
            offset, kind = _unpack(file, "<12xq20x6s82x")
            if kind == b"CZTIMS":
                (stamps,) = _segment(file, offset, b"ZISRAWATTACH", "<260xI")
                return np.frombuffer(_read(file, 8 * stamps), "<f8").tolist()
    return []


def _segment(file: BinaryIO, offset: int, name: bytes, form: str) -> tuple[Any, ...]:
    """Goes to a segment, and unpacks the start of its content."""
    file.seek(min(max(offset, 0), os.fstat(file.fileno()).st_size))
    if _read(file, _HEAD)[:16].rstrip(b"\0") != name:
        raise ValueError(f"its segment {name.decode()} is missing")
    return _unpack(file, form)


def _unpack(file: BinaryIO, form: str) -> tuple[Any, ...]:
    return struct.unpack(form, _read(file, struct.calcsize(form)))


def _read(file: BinaryIO, size: int) -> bytes:
    # Before reading, since a garbled size would be allocated.
    if size > os.fstat(file.fileno()).st_size - file.tell():
        raise ValueError("it ends too early")
    return file.read(size)


class ZeissMovie(StoredMovie):
    kind = "a Zeiss CZI movie"

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        blocks = _read_blocks(self.path)
        values = {
            axis: sorted({block.plane.get(axis, 0) for block in blocks})
            for axis in (*blocks[0].plane, "T")
        }
        sizes = {"P" if axis == "S" else axis: len(found) for axis, found in values.items()}
        selection = select(self.path, sizes, plane)
        self.axes, self.notices = selection.axes, selection.notices
        fixed = {
            a: values[a][selection.fixed["P" if a == "S" else a]]
            for a in values
            if a != selection.time_axis
        }
        scene = [block for block in blocks if block.plane.get("S", 0) == fixed.get("S", 0)]
        chosen = [b for b in scene if all(b.plane.get(a, 0) == at for a, at in fixed.items())]
        if not chosen:
            return [], Claims()
        # Channels may differ in it, and the smaller copies of a pyramid are left out.
        fineness = max(block.fineness for block in chosen)
        scene, chosen = ([b for b in each if b.fineness == fineness] for each in (scene, chosen))
        self._top, self._left = min(b.top for b in scene), min(b.left for b in scene)
        self._size = (
            max(block.top + block.rows for block in scene) - self._top,
            max(block.left + block.columns for block in scene) - self._left,
        )
        check_frame_size(self.path, *self._size)

        tiles: dict[int, list[Block]] = {}
        for block in sorted(chosen, key=lambda block: block.tile):
            tiles.setdefault(block.plane.get(selection.time_axis, 0), []).append(block)
        numbers = sorted(tiles)
        self._tiles = [tiles[number] for number in numbers]
        # A Z stack that is read as a movie has one stamp for all its planes.
        timed = numbers if selection.time_axis == "T" else []
        return numbers, _claims(self.path, timed, fineness)

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        tiles = [(block, _read_pixels(self.path, block)) for block in self._tiles[index]]
        first = tiles[0][1]
        frame = np.zeros((*self._size, first.shape[2]), first.dtype)
        for block, pixels in tiles:
            top, left = block.top - self._top, block.left - self._left
            frame[top : top + block.rows, left : left + block.columns] = pixels
        return frame


def _claims(path: Path, numbers: list[int], fineness: tuple[float, float]) -> Claims:
    from defusedxml import ElementTree

    root = ElementTree.fromstring(_read_xml(path) or b"<ImageDocument/>")
    height, width = (
        scaled(root.findtext(f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value"), 1e6 / fine)
        for axis, fine in zip("YX", fineness, strict=True)
    )
    positions = "Metadata/Information/Image/Dimensions/T/Positions/"
    listed = [scaled(text, 1) for text in root.findtext(positions + "List/Offsets", "").split()]
    offsets = _read_timestamps(path) or listed
    stamped = bool(offsets) and all(0 <= number < len(offsets) for number in numbers)
    # Some programs count SizeT from time 0, even if the first frame is a later one.
    first = numbers[0] if numbers else MAX_FRAMES
    return Claims(
        "CZI metadata",
        (width, height),
        scaled(root.findtext(positions + "Interval/Increment"), 1),
        np.array(offsets, float)[numbers] if stamped else None,
        only_asked=True,
        frames=int(scaled(root.findtext("Metadata/Information/Image/SizeT"), 1) or 0) - first,
        pixel_shape=fineness[1] / fineness[0],
    )
