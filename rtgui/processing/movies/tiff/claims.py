"""The scales and times that a TIFF's metadata states, in each of its dialects."""

import html
import json
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from rtgui.processing.files.units import micrometres, seconds
from rtgui.processing.movies.claims import Claims, is_pixel_size, scaled
from rtgui.processing.movies.clocks import has_time, since_2000, times_in
from rtgui.processing.movies.tiff.frames import Layout, TiffFrame
from rtgui.processing.movies.tiff.micro_manager import METADATA_TAG, summary_of

_INCH, _CENTIMETRE = 2, 3
_IMAGEJ_TAG, _METAMORPH_PLANES_TAG = 50839, 33629
_MICRO_MANAGER_KEYS = re.compile('"(ElapsedTime-ms|MicroManagerVersion|PixelSizeUm)"')


def tiff_claims(path: Path, tiff: Any, layout: Layout, places: Sequence[dict[str, int]]) -> Claims:
    """For the frames at `places` along the axes of `layout`."""
    frames = [frame for place in places if (frame := layout.frame(place))]
    claims = stated(path, tiff, layout.images, places)
    if claims.times_s is not None and np.isfinite(claims.times_s).any():
        return claims
    indices = [layout.index(place) for place in places]
    if tiff.is_stk:
        planes = tiff.pages.first.tags.valueof(_METAMORPH_PLANES_TAG)
        if planes is None or len(planes["TimeCreated"]) < len(layout.frames):
            return claims
        days = planes["DateCreated"].astype(float) - planes["DateCreated"][0]
        return replace(claims, times_s=(days * 86_400 + planes["TimeCreated"] / 1e3)[indices])
    # ImageJ keeps the text of each file that it made a stack of as the label of its slice.
    labels = (tiff.imagej_metadata or {}).get("Labels") or []
    if isinstance(labels, list) and len(labels) >= len(layout.frames) > 0 and has_time(labels[0]):
        return replace(claims, times_s=times_in(labels[index] for index in indices))
    if frames and (frames[0].metadata or has_time(page_text(tiff.pages.first))):
        return replace(claims, times_s=times_in(_texts(frames)))
    return claims


def stated(
    path: Path, tiff: Any, images: Sequence[int] = (0,), places: Sequence[dict[str, int]] = ({},)
) -> Claims:
    """What stands at the head of the file. Only OME has its times there."""
    text = page_text(tiff.pages.first)
    if (summary := summary_of(path)) is not None:
        return micro_manager_claims(summary, text)
    if tiff.is_ome and (claims := ome_claims(tiff.ome_metadata, images, places)):
        return claims
    if tiff.is_imagej:
        claims = _imagej(tiff)
        if not _MICRO_MANAGER_KEYS.search(text):
            return claims
        own = micro_manager_claims({}, text)
        # ImageJ's scale comes first: it follows the picture when that is resized.
        pixel = claims.pixel_um if is_pixel_size(claims.pixel_um[0]) else own.pixel_um
        return replace(own, pixel_um=pixel, interval_s=_asked(claims.interval_s))
    if tiff.is_stk:
        tags = tiff.stk_metadata
        unit = micrometres(tags.get("CalibrationUnits")) if tags.get("SpatialCalibration") else None
        width, height = (scaled(tags.get(f"{axis}Calibration"), unit) for axis in "XY")
        return Claims("MetaMorph metadata", (width, height))
    if tiff.is_metaseries:
        scale = dict(re.findall(r'id="spatial-calibration-(\w+)"[^>]*value="([^"]*)"', text))
        unit = micrometres(scale.get("units")) if scale.get("state") == "on" else None
        width, height = (scaled(scale.get(axis), unit) for axis in "xy")
        return Claims("MetaMorph metadata", (width, height))
    unit = tiff.pages.first.tags.valueof("ResolutionUnit", _INCH)
    claims = Claims("TIFF tags")
    # A resolution in inches is meant for printing.
    return replace(claims, pixel_um=_pixel(tiff, 1e4, 1e4)) if unit == _CENTIMETRE else claims


def micro_manager_claims(summary: dict[str, Any], first_frame: str) -> Claims:
    own = re.search(r'"PixelSize(?:Um|_um)"\s*:\s*"?([\d.eE+-]+)', first_frame)
    pixel = scaled(own[1] if own else summary.get("PixelSize_um", summary.get("PixelSizeUm")), 1)
    interval = _asked(scaled(summary.get("Interval_ms", summary.get("WaitInterval")), 1e-3))
    return Claims("Micro-Manager metadata", (pixel, pixel), interval, only_asked=True)


def page_text(page: Any) -> str:
    """What the camera's program wrote about this one page."""
    if isinstance(tags := page.tags.valueof(METADATA_TAG), dict):
        return json.dumps(tags)
    imagej = page.tags.valueof(_IMAGEJ_TAG)
    return (
        str(imagej["Info"]) if isinstance(imagej, dict) and "Info" in imagej else page.description
    )


def _asked(interval_s: float | None) -> float | None:
    """An interval of 0 or 1 ms asks for "as fast as the camera can"."""
    return interval_s if interval_s and interval_s > 1e-3 else None


def _texts(frames: list[TiffFrame]) -> Iterator[str]:
    import tifffile

    for path, run in groupby(frames, lambda frame: frame.encoding.path):
        with tifffile.TiffFile(path) as tiff:
            file = tiff.filehandle
            for frame in run:
                text = ""
                # Damage is reported where the pixels are read.
                with suppress(tifffile.TiffFileError, struct.error, IndexError):
                    if frame.metadata:
                        file.seek(frame.metadata[0])
                        text = file.read(min(frame.metadata[1], file.size)).decode("latin-1")
                    elif frame.directory:
                        file.seek(frame.directory)
                        text = page_text(tifffile.TiffPage(tiff, index=0))
                yield text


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


def companion_xml(path: Path, tiff: Any) -> str | None:
    """The metadata of a file that only names the one which holds it, if that is beside it."""
    import tifffile

    pointer = re.search(r'BinaryOnly[^>]*MetadataFile="([^"/\\]+)"', tiff.ome_metadata or "")
    file = pointer and path.with_name(html.unescape(pointer[1]))
    if not file or not file.is_file():
        return None
    if file.suffix.lower() in (".ome", ".xml"):
        return file.read_text("utf-8-sig")
    with tifffile.TiffFile(file) as master:
        return master.ome_metadata


def ome_claims(xml: str, images: Sequence[int], places: Sequence[dict[str, int]]) -> Claims | None:
    """For the frames at `places` in one image; with several `images`, each is one time."""
    from defusedxml import ElementTree

    try:
        found = ElementTree.fromstring(xml).findall("{*}Image[{*}Pixels]")
    except ElementTree.ParseError:
        return None
    # tifffile counts only the images that have data.
    found = [image for image in found if image.find("{*}Pixels/{*}TiffData") is not None] or found
    if max(images) >= len(found):
        return None
    pixels = found[images[0]].find("{*}Pixels")
    if len(images) == 1:
        stamps = _stamps(found[images[0]])
        times = np.array([stamps.get(_key(place)) for place in places], float)
    else:
        times = _times_of_images([found[images[place["T"]]] for place in places], places)

    def length(name: str) -> float | None:
        return scaled(pixels.get(name), micrometres(pixels.get(name + "Unit", "µm")))

    size = length("PhysicalSizeX"), length("PhysicalSizeY")
    return Claims("OME metadata", size, _time(pixels, "TimeIncrement"), times)


def _times_of_images(images: list[Any], places: Sequence[dict[str, int]]) -> np.ndarray:
    """A plane's time counts from its image's date, or in some programs from the first image's."""
    keys = (_key(place | {"T": 0}) for place in places)
    delays = np.array([_stamps(i).get(key) for i, key in zip(images, keys, strict=True)], float)
    if len(np.unique(delays)) == len(delays):
        return delays
    dates = np.array([since_2000(image.findtext("{*}AcquisitionDate", "")) for image in images])
    times = dates + np.nan_to_num(delays)
    return times if len(np.unique(times)) == len(times) else np.full(len(times), np.nan)


def _stamps(image: Any) -> dict[tuple[float | None, ...], float | None]:
    return {
        tuple(scaled(plane.get("The" + axis, 0), 1) for axis in "TZC"): _time(plane, "DeltaT")
        for plane in image.findall("{*}Pixels/{*}Plane")
    }


def _key(place: dict[str, int]) -> tuple[float | None, ...]:
    return tuple(place.get(axis, 0) for axis in "TZC")


def _time(element: Any, name: str) -> float | None:
    return scaled(element.get(name), seconds(element.get(name + "Unit", "s")))
