"""Finds the frames of Micro-Manager's image stacks and of NDTiff, in all files of a set.

tifffile's own series look for the other files by name, and take the pixels to lie 162 bytes after
their tags. Here files belong together by their summary, and the tags say where the pixels are.
"""

import json
import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from rtgui.processing.files.reading import MAX_FRAMES, check_frame_count, check_frame_size
from rtgui.processing.movies.claims import scaled
from rtgui.processing.movies.tiff import TIFF_SUFFIXES
from rtgui.processing.movies.tiff.frames import Encoding, Layout, TiffFrame

METADATA_TAG = 51123

_STRIP_OFFSETS = 273
_STACK, _NDTIFF = 54773648, 483729  # what follows the TIFF header
_INDEX_AXES = "CZTP"  # in the order of a stack's index
_ANNOUNCED = {"T": "Frames", "Z": "Slices", "C": "Channels", "P": "Positions"}
_INDEX_KEYS = {"T": "FrameIndex", "Z": "SliceIndex", "C": "ChannelIndex", "P": "PositionIndex"}
_NAMED_AXES = {"time": "T", "z": "Z", "channel": "C", "position": "P"}
_SAME_IN_A_SET = ("UUID", "StartTime", "DateAndTime", "Prefix", "Directory", "Frames", "Width")
_NDTIFF_BYTE, _NDTIFF_RGB = 0, 2  # its other pixel types take two bytes

# An index or a name along each axis, without those that are 0.
Place = frozenset[tuple[str, int | str]]
Planes = dict[Place, TiffFrame | None]  # None for one that is listed, but is not there


def summary_of(path: Path) -> dict[str, Any] | None:
    """The settings of the acquisition; None unless the file is a stack or an NDTiff."""
    header = _header(path, "Summary")
    return header and header.get("Summary")


def announced(summary: dict[str, Any], axis: str) -> int:
    count = scaled(summary.get(_ANNOUNCED[axis]), 1)
    return int(count) if count and math.isfinite(count) else 0


def from_set(path: Path, summary: dict[str, Any]) -> list[Layout]:
    """One for each stage position that has frames in this very file."""
    planes = _listed_in_ndtiff_index(path) or _gathered(path, summary)
    places = [dict(place) for place in planes]
    others = sorted({axis for place in places for axis in place} - set("PTZC"))
    ranks = {axis: _ranks([place.get(axis, 0) for place in places]) for axis in [*"PZC", *others]}
    times = _ranks([place.get("T", 0) for place in places], from_zero=True)
    sizes = {"T": max(max(times.values(), default=0) + 1, announced(summary, "T"))}
    sizes |= {axis: len(rank) for axis, rank in ranks.items() if axis != "P"}
    check_frame_count(path, math.prod(sizes.values()))
    ranks["T"] = times

    rows = list(zip(places, planes.values(), strict=True))
    own = {place.get("P", 0) for place, frame in rows if frame and frame.encoding.path == path}
    layouts = {
        position: Layout(sizes, [None] * math.prod(sizes.values()))
        for position in ranks["P"]
        if position in own
    }
    for place, frame in rows:
        if layout := layouts.get(place.get("P", 0)):
            at = {axis: ranks[axis][place.get(axis, 0)] for axis in sizes}
            layout.frames[layout.index(at)] = frame
    return list(layouts.values())


def _ranks(values: list[int | str], from_zero: bool = False) -> dict[int | str, int]:
    """Numbers go by their size, and names in the order in which they were recorded."""
    numbers = sorted({value for value in values if isinstance(value, int)})
    if any(isinstance(value, str) for value in values):
        return {value: rank for rank, value in enumerate(dict.fromkeys(values))}
    if from_zero:
        return {value: value - min(numbers[0], 0) for value in numbers}
    return {value: rank for rank, value in enumerate(numbers)}


def _place(axes: dict[str, Any]) -> Place:
    return frozenset((_NAMED_AXES.get(name, name), at) for name, at in axes.items() if at)


def _gathered(path: Path, summary: dict[str, Any]) -> Planes:
    planes = _planes(path)
    if len(planes) == math.prod(announced(summary, axis) or 1 for axis in _ANNOUNCED):
        return planes
    files = [
        file for file in sorted(path.parent.iterdir()) if file != path and _is_in(file, summary)
    ]
    # Of two files with the same planes one is a copy, and the one named more alike is taken.
    files.sort(key=lambda file: -SequenceMatcher(None, file.name, path.name).ratio())
    for file in files:
        with suppress(OSError, ValueError, struct.error, IndexError):
            more = _planes(file)
            if planes.keys().isdisjoint(more):
                planes |= more
    return planes


def _is_in(file: Path, summary: dict[str, Any]) -> bool:
    with suppress(OSError):
        other = summary_of(file) if file.suffix.lower() in TIFF_SUFFIXES else None
        return other is not None and all(other.get(k) == summary.get(k) for k in _SAME_IN_A_SET)
    return False


def _planes(path: Path) -> Planes:
    """By the file's index, and then along its pages: a crash leaves the index behind."""
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        first, order = tiff.pages.first, tiff.byteorder
        encoding, following = Encoding.of_page(path, first), first.offset
    index = (_header(path, "IndexMap") or {}).get("IndexMap", np.empty((0, 5), int))
    planes: Planes = {}
    with path.open("rb") as file:
        # Room for the index is reserved, and holds zeros until it is used.
        for *at, offset in sorted(index[index[:, 4] > 0].tolist(), key=lambda row: row[4]):
            place = _place(dict(zip(_INDEX_AXES, at, strict=True)))
            planes[place], following = _frame_at(file, order, offset, encoding)
        for count, (frame, tags) in enumerate(_pages(file, order, following, encoding)):
            stated = {axis: tags[key] for axis, key in _INDEX_KEYS.items() if key in tags}
            if axes := tags.get("Axes") or stated or (not len(index) and {"T": count}):
                planes.setdefault(_place(axes), frame)
    return planes


def _pages(
    file: BinaryIO, order: str, offset: int, encoding: Encoding
) -> Iterator[tuple[TiffFrame, dict[str, Any]]]:
    for _ in range(MAX_FRAMES + 1):
        frame, following = _frame_at(file, order, offset, encoding)
        # The pages that pad an aborted run point back to one blank picture, and have no tags.
        if frame is None or frame.metadata is None:
            return
        file.seek(frame.metadata[0])
        try:
            tags = json.loads(file.read(frame.metadata[1]).decode(errors="replace").strip("\0 "))
        except ValueError:
            return
        yield frame, tags
        if following <= offset:
            return
        offset = following


def _frame_at(
    file: BinaryIO, order: str, offset: int, encoding: Encoding
) -> tuple[TiffFrame | None, int]:
    """The frame whose tags begin at `offset`, and where those of the next one begin."""
    if not offset:
        return None, 0
    try:
        file.seek(offset)
        (count,) = struct.unpack(order + "H", file.read(2))
        entries = struct.iter_unpack(order + "HHII", file.read(12 * count))
        tags = {code: (value, size) for code, _, size, value in entries}
        (following,) = struct.unpack(order + "I", file.read(4))
        start, _ = tags[_STRIP_OFFSETS]
    except (struct.error, KeyError):
        return None, 0
    frame = TiffFrame(encoding, (start,), (encoding.nbytes,), None, offset, tags.get(METADATA_TAG))
    return frame, following


def _listed_in_ndtiff_index(path: Path) -> Planes:
    """Nothing if there is no index, or if it does not know this file, which has been renamed."""
    import tifffile

    index = path.with_name("NDTiff.index")
    entries = list(tifffile.read_ndtiff_index(index)) if index.is_file() else []
    if all(entry[1] != path.name for entry in entries):
        return {}
    planes: Planes = {}
    encodings: dict[tuple[object, ...], Encoding | None] = {}
    for axes, name, start, width, height, kind, packed, tags, tags_size, _ in entries:
        if packed:
            raise ValueError("its pixels are compressed")
        if (form := (name, width, height, kind)) not in encodings:
            check_frame_size(path, height, width)
            file, shaped = (
                path.with_name(name),
                (1, 1, height, width, 1 + 2 * (kind == _NDTIFF_RGB)),
            )
            dtype = np.dtype("u1" if kind in (_NDTIFF_BYTE, _NDTIFF_RGB) else "<u2")
            present = file.is_file()
            encodings[form] = (
                Encoding(file, file.stat().st_size, shaped, dtype) if present else None
            )
        encoding = encodings[form]
        planes[_place(axes)] = (
            TiffFrame(encoding, (start,), (encoding.nbytes,), metadata=(tags, tags_size))
            if encoding
            else None
        )
    return planes


def _header(path: Path, key: str) -> dict[str, Any] | None:
    import tifffile

    with path.open("rb") as file:
        start = file.read(12)
        order = {b"II*\0": "<", b"MM\0*": ">"}.get(start[:4])
        if not order or start[8:] not in (struct.pack(order + "I", m) for m in (_STACK, _NDTIFF)):
            return None
        return tifffile.read_micromanager_metadata(file, {key})
