"""Finds the frames of OME-TIFF and of makers' dialects, as tifffile interprets their metadata."""

import logging
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.limits import check_frame_count
from rtgui.processing.files.reading import counted, shortened
from rtgui.processing.movies.tiff.frames import Encoding, TiffFrame
from rtgui.processing.movies.tiff.layout import Layout, contiguous, named
from rtgui.processing.movies.tiff.pages import from_pages

_DIALECTS = ("ome", "lsm", "stk", "fluoview", "sis", "scanimage")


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
