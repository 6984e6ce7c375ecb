"""One series of frames out of a TIFF of any dialect, and out of the other files of its set."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.files.reading import counted, notice
from rtgui.processing.movies.claims import Claims
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import select
from rtgui.processing.movies.tiff.claims import companion_xml, tiff_claims
from rtgui.processing.movies.tiff.frames import Layout, TiffFrame
from rtgui.processing.movies.tiff.micro_manager import from_set, summary_of
from rtgui.processing.movies.tiff.pages import from_pages, from_series, has_series


@dataclass(frozen=True)
class Stack:
    frames: dict[int, TiffFrame]  # by their index in time
    claims: Claims
    axes: dict[str, int]  # as Movie.axes
    notices: tuple[Notice, ...]
    truncated: bool


@contextmanager
def open_tiff(path: Path) -> Iterator[Any]:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        if not tiff.pages:
            raise InputError(f"{path.name}: it holds no image; it may be truncated.")
        if (xml := companion_xml(path, tiff)) is None:
            yield tiff
            return
    with tifffile.TiffFile(path, omexml=xml) as tiff:
        yield tiff


def layouts(path: Path, tiff: Any) -> list[Layout]:
    """One for each stage position that has frames in this very file."""
    summary = summary_of(path)
    if summary is not None and (found := from_set(path, summary)):
        return found
    return from_series(path, tiff) if has_series(tiff) else [from_pages(path, tiff)]


def read_stack(path: Path, plane: Plane) -> Stack:
    with open_tiff(path) as tiff:
        positions = layouts(path, tiff)
        layout = positions[plane.position if 0 <= plane.position < len(positions) else 0]
        sizes = layout.sizes | ({"P": len(positions)} if len(positions) > 1 else {})
        selection = select(path, sizes, plane)
        count = sizes.get(selection.time_axis, 1)
        frames = {
            time: frame for time in range(count) if (frame := layout.frame(selection.at(time)))
        }
        claims = tiff_claims(path, tiff, layout, [selection.at(time) for time in frames])
        described = "ImageDescription" in tiff.pages.first.tags
    notices = list(selection.notices)
    if layout.doubt and not layout.truncated:  # a cut explains it
        notices.append(notice(path, "metadata_mismatch", layout.doubt))
    if layout.truncated and not described:
        message = (
            "it has no description of its axes, so every page is read as the next frame. Check "
            "that channels or Z planes do not alternate."
        )
        notices.append(notice(path, "description_lost", message))
    if len(layout.images) > 1:
        message = (
            f"it has no time axis, so its {counted(count, 'image')} are read as frames in time. "
            "That is how many programs save a movie; check that it is one."
        )
        notices.append(notice(path, "time_stored_as_other_axis", message))
    return Stack(
        frames,
        replace(claims, frames=count if layout.announced else 0),
        selection.axes,
        tuple(notices),
        layout.truncated or count - 1 not in frames,
    )
