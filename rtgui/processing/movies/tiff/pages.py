"""Finds a TIFF's frames: along its pages, in damaged files too, or by its dialect's metadata."""

import json
import logging
import math
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import MAX_FRAMES, check_frame_count, counted, shortened
from rtgui.processing.movies.tiff.frames import Encoding, Layout, TiffFrame, contiguous, named

# Beyond this many pages, only the tags that locate the pixels are read.
_PAGES_READ_IN_FULL = 2_000

_DIALECTS = ("ome", "lsm", "stk", "fluoview", "sis", "scanimage")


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


def has_series(tiff: Any) -> bool:
    return any(getattr(tiff, f"is_{kind}") for kind in _DIALECTS)


def from_series(path: Path, tiff: Any) -> list[Layout]:
    """One for each stage position that has frames in this very file."""
    _check_declared_size(path, tiff)
    with complaints() as logged:
        described = [
            _layout(path, series, image)
            for image, series in enumerate(tiff.series)
            if series.kind in _DIALECTS and (image == 0 or series.kind == "ome")
        ]
    own = sum(_frames_in(path, layout) for layout in described)
    spare = len(tiff.pages) - own if tiff.is_ome else 0
    if own == 0 or (own == 1 and spare > 1):
        layout = from_pages(path, tiff)
        if tiff.is_ome and not tiff.is_imagej and len(layout.frames) > 1:
            layout.doubt = (
                "its OME metadata does not describe its pages, so every page is read as the next "
                "frame. Check that channels or Z planes do not alternate."
            )
        return [layout]
    doubt = ""
    if spare > len(described):  # each image may have a thumbnail
        doubt = f"its OME metadata leaves out {counted(spare, 'page')}, and so does rtgui."
    elif logged and all(all(layout.frames) for layout in described):
        doubt = f"its metadata does not match its pages ({logged[0]}). Check the order of frames."
    return [
        replace(part, doubt=doubt)
        for layout in _images_as_frames(described)
        for part in _positions(layout)
        if _frames_in(path, part)
    ]


@contextmanager
def complaints() -> Iterator[list[str]]:
    """What tifffile logs about series meanwhile, in this thread."""
    logged: list[str] = []
    thread = threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread and "series" in record.funcName:
                logged.append(shortened(re.sub(r"^<.*?> ", "", record.getMessage()), 120))

    logger, collector = logging.getLogger("tifffile"), Collector(logging.WARNING)
    logger.addHandler(collector)
    try:
        yield logged
    finally:
        logger.removeHandler(collector)


def _frames_in(path: Path, layout: Layout) -> int:
    return sum(1 for frame in layout.frames if frame and frame.encoding.path == path)


def _check_declared_size(path: Path, tiff: Any) -> None:
    """tifffile makes a list of as many frames as the metadata declares."""
    for pixels in re.findall(r"<(?:\w+:)?Pixels\s[^<>]*>", tiff.ome_metadata or ""):
        sizes = re.findall(r"""Size[TZC]=["'](\d+)""", pixels)
        check_frame_count(path, math.prod(map(int, sizes)))


def _layout(path: Path, series: Any, image: int) -> Layout:
    encodings: dict[int, Encoding] = {}

    def located(page: Any) -> TiffFrame | None:
        if page is None:
            return None
        if id(page.keyframe) not in encodings:
            name = page.parent.filehandle.name
            file = path if name == path.resolve().name else path.with_name(name)
            encodings[id(page.keyframe)] = Encoding.of_page(file, page.keyframe)
        return TiffFrame.of_page(encodings[id(page.keyframe)], page)

    pairs = [pair for pair in zip(series.axes, series.shape, strict=True) if pair[0] not in "YXS"]
    sizes = named(pairs)
    if not series.is_truncated:
        return Layout(sizes, [located(page) for page in series], images=(image,))
    # One directory stands for all frames.
    encoding = Encoding.of_page(path, series.keyframe)
    if not encoding.raw:
        raise InputError(
            f"{path.name}: rtgui cannot read this kind of stack when it is compressed. Save it "
            "without compression, or as a multi-page TIFF."
        )
    return Layout(sizes, contiguous(encoding, series.keyframe.dataoffsets[0], sizes))


def _images_as_frames(images: list[Layout]) -> list[Layout]:
    """A program that saves frame by frame makes each frame an image of its own."""
    forms = {
        (frame.encoding.shaped, frame.encoding.dtype, *layout.sizes.items())
        for layout in images
        for frame in layout.frames[:1]
        if frame
    }
    if len(images) < 2 or len(forms) != 1 or images[0].sizes.keys() - {"C"}:
        return images
    sizes = {"T": len(images), **images[0].sizes}
    frames = [frame for layout in images for frame in layout.frames]
    return [Layout(sizes, frames, images=tuple(layout.images[0] for layout in images))]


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
