"""What OME metadata states, and where it is."""

import html
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtgui.processing.files.units import micrometres, seconds
from rtgui.processing.movies.claims import Claims, scaled
from rtgui.processing.movies.clocks import since_2000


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
