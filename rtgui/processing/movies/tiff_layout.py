"""Finds a TIFF's frames and their axes, in damaged files too."""

import json
import math
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtgui.processing.files.limits import MAX_FRAMES, check_frame_count
from rtgui.processing.movies.tiff_frames import Encoding, TiffFrame
from rtgui.processing.problems import InputError

# Beyond this many pages, only the tags that locate the pixels are read.
_PAGES_READ_IN_FULL = 2_000
_VENDORS = ("lsm", "stk", "fluoview", "ndtiff", "sis", "scanimage")


@dataclass
class Layout:
    sizes: dict[str, int]  # from the slowest axis to the fastest
    frames: list[TiffFrame | None]  # may end early
    truncated: bool = False
    image: int = 0  # its place among the images of an OME file

    def frame(self, place: dict[str, int]) -> TiffFrame | None:
        """The frame at these indices, if it is there and whole."""
        index = 0
        for axis, size in self.sizes.items():
            index = index * size + place.get(axis, 0)
        frame = self.frames[index] if index < len(self.frames) else None
        return frame if frame and frame.whole else None


def layouts(path: Path, tiff: Any) -> list[Layout]:
    """One for each stage position that has frames in this very file."""
    if tiff.is_ome or tiff.is_mmstack or any(getattr(tiff, f"is_{kind}") for kind in _VENDORS):
        _check_declared_size(path, tiff)
        found = [
            layout
            for image, series in enumerate(tiff.series)
            if series.kind not in ("generic", "uniform", "imagej", "shaped")
            and (image == 0 or series.kind == "ome")
            for layout in _positions(_from_series(path, series, image))
            if any(frame and frame.encoding.path == path for frame in layout.frames)
        ]
        if found:
            return found
    return [_from_pages(path, tiff)]


def _check_declared_size(path: Path, tiff: Any) -> None:
    """tifffile makes a list of as many frames as the metadata declares."""
    for pixels in re.findall(r"<(?:\w+:)?Pixels\s[^<>]*>", tiff.ome_metadata or ""):
        sizes = re.findall(r"""Size[TZC]=["'](\d+)""", pixels)
        check_frame_count(path, math.prod(map(int, sizes)))
    if tiff.is_mmstack:
        summary = tiff.micromanager_metadata.get("Summary", {})
        keys = "Frames", "Slices", "Channels", "Positions"
        check_frame_count(path, math.prod(int(summary.get(key, 1)) for key in keys))


def _from_series(path: Path, series: Any, image: int) -> Layout:
    encodings: dict[int, Encoding] = {}

    def located(page: Any) -> TiffFrame | None:
        if page is None:
            return None
        if id(page.keyframe) not in encodings:
            file = path.with_name(page.parent.filehandle.name)
            if page.parent is series.parent:
                file = path
            encodings[id(page.keyframe)] = Encoding(file, page.keyframe)
        return TiffFrame.of_page(encodings[id(page.keyframe)], page)

    pairs = [pair for pair in zip(series.axes, series.shape, strict=True) if pair[0] not in "YXS"]
    sizes = _named(pairs)
    if series.is_truncated:  # One directory stands for all frames.
        frames = _contiguous(Encoding(path, series.keyframe), series.dataoffset, sizes)
    else:
        frames = [located(page) for page in series]
    return Layout(sizes, frames, image=image)


def _positions(layout: Layout) -> list[Layout]:
    if "P" not in layout.sizes:
        return [layout]
    axes, shape = list(layout.sizes), list(layout.sizes.values())
    stride, count = math.prod(shape[axes.index("P") + 1 :]), layout.sizes["P"]
    sizes = {axis: size for axis, size in layout.sizes.items() if axis != "P"}
    parts = [Layout(sizes, []) for _ in range(count)]
    for index, frame in enumerate(layout.frames):
        parts[index // stride % count].frames.append(frame)
    return parts


def _named(pairs: list[tuple[str, int]]) -> dict[str, int]:
    """Unnamed axes stand for time, channel and Z, in that order."""
    pairs = [("P" if axis == "R" else axis, size) for axis, size in pairs if size > 1]
    free = [axis for axis in "TCZ" if axis not in dict(pairs)] + list("123456789")
    return {free.pop(0) if axis in "QI" else axis: size for axis, size in pairs}


def _from_pages(path: Path, tiff: Any) -> Layout:
    first = tiff.pages.first
    encoding, sizes = Encoding(path, first), _declared_sizes(tiff)
    check_frame_count(path, math.prod(sizes.values()))
    start, following = first.dataoffsets[0], _next_directory(tiff, first.offset)
    # ImageJ and tifffile write all pixels in one block. The other directories follow it, so a
    # truncated file has lost them; past 4 GB, ImageJ writes none.
    if encoding.raw and first.offset < start:
        block_end = start + math.prod(sizes.values()) * encoding.nbytes
        if tiff.is_imagej and sizes and block_end > 2**32:
            following = 0  # The pointer has overflowed.
        if sizes and (following == 0 or (tiff.is_imagej and following >= block_end)):
            return Layout(sizes, _contiguous(encoding, start, sizes))
    frames, complete = _walk(path, tiff, encoding)
    if encoding.raw and not complete and first.offset < start:
        count, spare = divmod(following - start, encoding.nbytes)
        if count > len(frames) and spare < 16:
            check_frame_count(path, count)
            frames = _contiguous(encoding, start, {"T": count})
    declared = math.prod(sizes.values())
    if not sizes or len(frames) > declared:
        # Appended to, block by block: the slowest axis goes on.
        slowest = next(iter(sizes), "T")
        sizes[slowest] = -(-len(frames) * sizes.get(slowest, 1) // declared)
    return Layout(sizes, frames, truncated=not complete)


def _declared_sizes(tiff: Any) -> dict[str, int]:
    first = tiff.pages.first
    if tiff.is_imagej:
        metadata = tiff.imagej_metadata
        keys = {"T": "frames", "Z": "slices", "C": "channels"}
        sizes = {axis: int(metadata.get(key, 1)) for axis, key in keys.items()}
        if (
            first.samplesperpixel == sizes["C"]
            and metadata.get("images") == sizes["T"] * sizes["Z"]
        ):
            sizes["C"] = 1  # Colour samples, declared as channels.
        order = str(metadata.get("order", "czt")).upper()[::-1]
        order = order if sorted(order) == sorted(keys) else "TZC"
        named = _named([(axis, sizes[axis]) for axis in order])
        return named or _named([("T", int(metadata.get("images", 1)))])
    if (first.shaped_description or "").startswith("{"):
        metadata = json.loads(first.shaped_description)
        shape = metadata["shape"]
        pairs = list(zip(metadata.get("axes") or "Q" * len(shape), shape, strict=True))
        within_page = 1
        while pairs and within_page < first.size:
            within_page *= pairs.pop()[1]
        return _named(pairs)
    return {}


def _contiguous(encoding: Encoding, start: int, sizes: dict[str, int]) -> list[TiffFrame | None]:
    size = (encoding.nbytes,)
    count = min(math.prod(sizes.values()), (encoding.file_size - start) // encoding.nbytes)
    return [TiffFrame(encoding, (start + index * size[0],), size) for index in range(count)]


def _walk(path: Path, tiff: Any, encoding: Encoding) -> tuple[list[TiffFrame | None], bool]:
    """The frames along the chain of directories, and whether that chain ends properly."""
    import tifffile

    key = tiff.pages.first
    frames: list[TiffFrame | None] = []
    offset, seen = key.offset, set()
    while offset and offset not in seen:
        seen.add(offset)
        if len(seen) > MAX_FRAMES:
            check_frame_count(path, len(seen))
        page: Any
        try:
            following = _next_directory(tiff, offset)
            tiff.filehandle.seek(offset)
            if len(frames) < _PAGES_READ_IN_FULL:
                page = tifffile.TiffPage(tiff, index=len(frames))
            else:
                page = tifffile.TiffFrame(tiff, len(frames), offset=offset, keyframe=key)
        except (tifffile.TiffFileError, struct.error):
            break
        if not page.dataoffsets:
            break
        offset = following
        if page.keyframe is page:
            if page.is_reduced and page.shape != key.shape:  # a thumbnail
                continue
            if (page.shape, page.dtype) != (key.shape, key.dtype):
                if key.is_reduced and len(frames) == 1:
                    frames.clear()
                else:
                    raise InputError(
                        f"{path.name}: page {len(seen)} differs from the first in size or type, "
                        "so the pages are not frames of one movie."
                    )
            if page.hash != key.hash:
                key, encoding = page, Encoding(path, page)
        frames.append(TiffFrame.of_page(encoding, page))
    return frames, offset == 0


def _next_directory(tiff: Any, offset: int) -> int:
    form, file = tiff.tiff, tiff.filehandle
    file.seek(min(offset, file.size))
    (tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    file.seek(min(offset + form.tagnosize + tags * form.tagsize, file.size))
    return struct.unpack(form.offsetformat, file.read(form.offsetsize))[0]
