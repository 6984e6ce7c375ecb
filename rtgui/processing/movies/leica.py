"""Leica LIF. liffile finds the images; their own description says where each pixel lies."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import check_frame_count, check_frame_size, counted, shortened
from rtgui.processing.files.units import micrometres, seconds
from rtgui.processing.movies.claims import Claims, scaled
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie, select

logging.getLogger("liffile").addHandler(logging.NullHandler())

_AXES = {"1": "X", "2": "Y", "3": "Z", "4": "T", "10": "M"}  # M: the tiles of a mosaic
_DESCRIPTION = "./Data/Image/ImageDescription/"


@dataclass(frozen=True)
class _Axis:
    size: int
    stride: int  # in bytes
    step: float | None  # in µm or seconds


class LeicaMovie(StoredMovie):
    kind = "a Leica LIF movie"

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        import liffile

        with liffile.LifFile(self.path) as file:
            images = [(image, _axes(image)) for image in file.images]
            # Each time series of the project, and each of its tiles, counts as a position.
            positions = [
                (image, axes, tile)
                for image, axes in images
                if axes.keys() >= {"X", "Y", "T"}
                for tile in range(axes["M"].size if "M" in axes else 1)
            ]
            if not positions:
                raise InputError(f"{self.path.name}: {_why_no_movie(images)}")
            image, axes, tile = positions[plane.position if plane.position < len(positions) else 0]
            memory = image.xml_element.find("Memory")
            name = "" if memory is None else memory.get("MemoryBlockID", "")
            block = file.memory_blocks.get(name)
            if block is None:
                raise InputError(f"{self.path.name}: it is truncated before {_name(image)}.")
            stamps = image.timestamps
        check_frame_size(self.path, axes["Y"].size, axes["X"].size)
        check_frame_count(self.path, axes["T"].size)
        channels = _channels(image, axes["X"].stride)
        sizes = {name: axis.size for name, axis in axes.items() if name not in "XYM"}
        selection = select(self.path, sizes | {"C": len(channels), "P": len(positions)}, plane)
        self.axes, self.notices = selection.axes, selection.notices
        if len(images) > 1:
            self._add_notice("chosen_image", f"of its images, rtgui reads {_name(image)}.", "note")

        self._dtype, samples = channels[plane.channel]
        place = selection.fixed | {"M": tile}
        first = samples[0] + sum(place.get(name, 0) * axis.stride for name, axis in axes.items())
        offsets = first + np.arange(axes["T"].size) * axes["T"].stride
        self._shape = axes["Y"].size, axes["X"].size, len(samples)
        self._strides = axes["Y"].stride, axes["X"].stride, self._dtype.itemsize
        spans = ((size - 1) * step for size, step in zip(self._shape, self._strides, strict=True))
        self._bytes = sum(spans) + self._dtype.itemsize
        there = min(block.size, self.path.stat().st_size - block.offset)
        self._offsets = block.offset + offsets[offsets + self._bytes <= there]
        return np.arange(len(self._offsets)), Claims(
            "LIF metadata",
            (axes["X"].step, axes["Y"].step),
            axes["T"].step,
            _times(stamps, axes, offsets),
            frames=axes["T"].size,
        )

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        data = bytearray(self._bytes)
        with self.path.open("rb") as file:
            file.seek(self._offsets[index])
            if file.readinto(data) < len(data):
                raise InputError(f"{self.path.name}: it ends in the middle of a frame.")
        return np.ndarray(self._shape, self._dtype, data, strides=self._strides)


def _axes(image: Any) -> dict[str, _Axis]:
    """Those with more than one element."""
    axes = {}
    for found in image.xml_element.findall(_DESCRIPTION + "Dimensions/DimensionDescription"):
        name = _AXES.get(found.get("DimID"), found.get("DimID"))
        if (size := int(found.get("NumberOfElements"))) > 1:
            unit = (seconds if name == "T" else micrometres)(found.get("Unit"))
            length = scaled(found.get("Length"), unit)  # from the first element to the last
            axes[name] = _Axis(
                size, int(found.get("BytesInc")), length and abs(length) / (size - 1)
            )
    return axes


def _channels(image: Any, pixel_bytes: int) -> list[tuple[np.dtype, list[int]]]:
    """The type of each channel, and where its samples begin: a colour camera's lie in one pixel."""
    described = image.xml_element.findall(_DESCRIPTION + "Channels/ChannelDescription")
    channels: list[tuple[np.dtype, list[int]]] = []
    for found in sorted(described, key=lambda found: int(found.get("BytesInc"))):
        size = 2 ** math.ceil(math.log2(max(int(found.get("Resolution")), 8) / 8))
        dtype = np.dtype(f"<{'f' if found.get('DataType') == '1' else 'u'}{size}")
        start, is_colour = int(found.get("BytesInc")), found.get("ChannelTag") != "0"
        if is_colour and channels and start - channels[-1][1][0] < pixel_bytes:
            channels[-1][1].append(start)
        else:
            channels.append((dtype, [start]))
    return channels


def _times(
    stamps: np.ndarray | None, axes: dict[str, _Axis], offsets: np.ndarray
) -> np.ndarray | None:
    """The file has a stamp for each plane, in the order in which the planes are stored."""
    total = max(axis.size * axis.stride for axis in axes.values())
    if stamps is None or len(stamps) == 0 or len(stamps) % axes["T"].size:
        return None
    own = stamps[(offsets * len(stamps) // total).clip(0, len(stamps) - 1)]
    return (own - own[0]) / np.timedelta64(1, "s")


def _name(image: Any) -> str:
    return f'"{shortened(image.name)}"'


def _why_no_movie(images: list[tuple[Any, dict[str, _Axis]]]) -> str:
    upright = [image for image, axes in images if axes.keys() >= {"Z", "T"}]
    if upright:
        return (
            f"none of its {counted(len(images), 'image')} is a movie of the x-y plane. "
            f"{_name(upright[0])} has a time axis, but is a vertical section."
            + (" The others have no time axis." if _timed(images) == 1 < len(images) else "")
        )
    if _timed(images):
        return "its time series are scans of a line or a point, not movies of the x-y plane."
    return f"it holds {counted(len(images), 'image')} and no time axis, so there is no movie in it."


def _timed(images: list[tuple[Any, dict[str, _Axis]]]) -> int:
    return sum("T" in axes for _, axes in images)
