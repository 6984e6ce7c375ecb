"""The scales that a TIFF's metadata states, in each of its dialects."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from rtgui.processing.files.units import micrometres, seconds
from rtgui.processing.movies.claims import Claims, scaled

_MICRO_MANAGER_TAG = 51123
_INCH, _CENTIMETRE = 2, 3


def tiff_claims(
    tiff: Any,
    image: int = 0,
    places: Sequence[dict[str, int]] = (),
    directories: Sequence[tuple[Path, int]] = (),
) -> Claims:
    """For the frames at `places` along the axes of the file's `image`-th image.

    `directories` gives each frame's file, and the offset of its tags (0 for the first).
    """
    if tiff.is_micromanager:
        return _micro_manager(tiff, directories)
    if tiff.is_ome and (claims := _ome(tiff.ome_metadata, image, places)):
        return claims
    if tiff.is_imagej:
        return _imagej(tiff)
    unit = tiff.pages.first.tags.valueof("ResolutionUnit", _INCH)
    claims = Claims("TIFF resolution tags")
    # A resolution in inches is meant for printing.
    return replace(claims, pixel_um=_pixel(tiff, 1e4, 1e4)) if unit == _CENTIMETRE else claims


def _pixel(tiff: Any, x_um: float | None, y_um: float | None) -> tuple[float | None, float | None]:
    def side(tag: str, unit_um: float | None) -> float | None:
        match tiff.pages.first.tags.valueof(tag):
            case (pixels, units) if pixels:
                return scaled(units / pixels, unit_um)
        return None

    return side("XResolution", x_um), side("YResolution", y_um)


def _imagej(tiff: Any) -> Claims:
    # Its "fps" is the speed of the animation, not of the camera.
    metadata = tiff.imagej_metadata
    unit = metadata.get("unit")
    return Claims(
        "ImageJ metadata",
        _pixel(tiff, micrometres(unit), micrometres(metadata.get("yunit", unit))),
        scaled(metadata.get("finterval"), seconds(metadata.get("tunit", "s"))),
    )


def _ome(xml: str, image: int, places: Sequence[dict[str, int]]) -> Claims | None:
    from defusedxml import ElementTree

    try:
        images = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")
    except ElementTree.ParseError:
        return None
    # tifffile counts only the images that have data.
    images = [pixels for pixels in images if pixels.find("{*}TiffData") is not None] or images
    if image >= len(images):
        return None
    pixels = images[image]

    def length(name: str) -> float | None:
        return scaled(pixels.get(name), micrometres(pixels.get(name + "Unit", "µm")))

    def time(element: Any, name: str) -> float | None:
        return scaled(element.get(name), seconds(element.get(name + "Unit", "s")))

    stamps = {
        tuple(scaled(plane.get("The" + axis, 0), 1) for axis in "TZC"): time(plane, "DeltaT")
        for plane in pixels.findall("{*}Plane")
    }
    times = [stamps.get(tuple(place.get(axis, 0) for axis in "TZC")) for place in places]
    return Claims(
        "OME metadata",
        (length("PhysicalSizeX"), length("PhysicalSizeY")),
        time(pixels, "TimeIncrement"),
        np.array(times, float),
    )


def _micro_manager(tiff: Any, directories: Sequence[tuple[Path, int]]) -> Claims:
    summary = (tiff.micromanager_metadata or {}).get("Summary", {})
    stated = summary | _micro_manager_tag(tiff.pages.first)
    pixel = scaled(stated.get("PixelSizeUm", stated.get("PixelSize_um")), 1)
    times = [
        time
        for path, run in groupby(directories, lambda directory: directory[0])
        for time in _elapsed_times(path, [offset for _, offset in run])
    ]
    interval = scaled(summary.get("Interval_ms", summary.get("WaitInterval")), 1e-3)
    # An interval of 0 or 1 ms asks for "as fast as the camera can".
    interval = interval if interval and interval > 1e-3 else None
    return Claims("Micro-Manager metadata", (pixel, pixel), interval, np.array(times, float))


def _elapsed_times(path: Path, offsets: list[int]) -> list[float | None]:
    import tifffile

    times = []
    # Damage is reported where the pixels are read.
    with (
        suppress(tifffile.TiffFileError, struct.error, IndexError),
        tifffile.TiffFile(path) as tiff,
    ):
        for offset in offsets:
            tiff.filehandle.seek(offset or tiff.pages.first.offset)
            tag = _micro_manager_tag(tifffile.TiffPage(tiff, index=0))
            times.append(scaled(tag.get("ElapsedTime-ms"), 1e-3))
    return times + [None] * (len(offsets) - len(times))


def _micro_manager_tag(page: Any) -> dict[str, Any]:
    value = page.tags.valueof(_MICRO_MANAGER_TAG)
    return value if isinstance(value, dict) else {}
