"""Finds the frames of a plain or an ImageJ TIFF along its pages, in damaged files too."""

import json
import math
import struct
from pathlib import Path
from typing import Any

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.limits import MAX_FRAMES, check_frame_count
from rtgui.processing.movies.tiff.frames import Encoding, TiffFrame
from rtgui.processing.movies.tiff.layout import Layout, contiguous, named

# Beyond this many pages, only the tags that locate the pixels are read.
_PAGES_READ_IN_FULL = 2_000


def from_pages(path: Path, tiff: Any) -> Layout:
    first = tiff.pages.first
    encoding, sizes = Encoding.of_page(path, first), _declared_sizes(tiff)
    check_frame_count(path, math.prod(sizes.values()))
    start, following = first.dataoffsets[0], _next_directory(tiff, first.offset)
    # ImageJ and tifffile write all pixels in one block. The other directories follow it, so a
    # truncated file has lost them; past 4 GB, ImageJ writes none.
    if encoding.raw and first.offset < start:
        block_end = start + math.prod(sizes.values()) * encoding.nbytes
        if tiff.is_imagej and sizes and block_end > 2**32:
            following = 0  # The pointer has overflowed.
        if sizes and (following == 0 or (tiff.is_imagej and following >= block_end)):
            return Layout(sizes, contiguous(encoding, start, sizes))
    frames, complete = _walk(path, tiff, encoding)
    if encoding.raw and not complete and first.offset < start:
        count, spare = divmod(following - start, encoding.nbytes)
        if count > len(frames) and spare < 16:
            check_frame_count(path, count)
            frames = contiguous(encoding, start, {"T": count})
    declared = math.prod(sizes.values())
    announced = bool(sizes) and len(frames) <= declared
    if not announced:
        # Appended to, block by block: the slowest axis goes on.
        slowest = next(iter(sizes), "T")
        sizes[slowest] = -(-len(frames) * sizes.get(slowest, 1) // declared)
    return Layout(sizes, frames, truncated=not complete, announced=announced)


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
        axes = named([(axis, sizes[axis]) for axis in order])
        return axes or named([("T", int(metadata.get("images", 1)))])
    if (first.shaped_description or "").startswith("{"):
        metadata = json.loads(first.shaped_description)
        shape = metadata["shape"]
        pairs = list(zip(metadata.get("axes") or "Q" * len(shape), shape, strict=True))
        within_page = 1
        while pairs and within_page < first.size:
            within_page *= pairs.pop()[1]
        return named(pairs)
    return {}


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
                key, encoding = page, Encoding.of_page(path, page)
        frames.append(TiffFrame.of_page(encoding, page))
    return frames, offset == 0


def _next_directory(tiff: Any, offset: int) -> int:
    form, file = tiff.tiff, tiff.filehandle
    file.seek(min(offset, file.size))
    (tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    file.seek(min(offset + form.tagnosize + tags * form.tagsize, file.size))
    return struct.unpack(form.offsetformat, file.read(form.offsetsize))[0]
