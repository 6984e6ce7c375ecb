"""Zeiss CZI."""

import struct
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.files.limits import MAX_FRAMES, check_frame_size
from rtgui.processing.movies.axes import select
from rtgui.processing.movies.claims import Claims, scaled
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie

IDLE_S = 0.5

_ATTACHMENTS_POINTER = 104
_SEGMENT_HEAD = 32 + 256  # bytes before the entries of a directory, or the data of an attachment


class ZeissMovie(StoredMovie):
    kind = "a Zeiss CZI movie"
    _file: Any = None

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        self._lock = threading.RLock()
        with self._lock:
            return self._survey(self._opened(), plane)

    def _survey(self, file: Any, plane: Plane) -> tuple[ArrayLike, Claims]:
        stored = _stored_planes(file)
        values = {axis: sorted({plane.get(axis, 0) for plane in stored}) for axis in stored[0]}
        values.setdefault("T", [0])
        sizes = {"P" if axis == "S" else axis: len(found) for axis, found in values.items()}
        selection = select(self.path, sizes, plane)
        self.axes, self.notices = selection.axes, selection.notices
        fixed = {
            a: values[a][selection.fixed["P" if a == "S" else a]]
            for a in values
            if a != selection.time_axis
        }
        planes = {
            found.get(selection.time_axis, 0): found
            for found in stored
            if all(found.get(axis, 0) == at for axis, at in fixed.items())
        }
        numbers = sorted(planes)
        self._planes = [planes[number] for number in numbers]
        self._scene = fixed.get("S")
        scenes = file.scenes_bounding_rectangle_no_pyramid
        self._region = scenes.get(self._scene, file.total_bounding_rectangle_no_pyramid)
        check_frame_size(self.path, self._region.h, self._region.w)
        # A Z stack that is read as a movie has one stamp for all its planes.
        stamped = numbers if selection.time_axis == "T" else []
        return numbers, _claims(self.path, file.raw_metadata, stamped)

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        self.path.stat()  # An open handle would outlive the file.
        with self._lock:
            file = self._opened()
            return file.read(roi=self._region, plane=self._planes[index], scene=self._scene)

    def _opened(self) -> Any:
        """Opening reads the whole index, so the file stays open until reading pauses."""
        from pylibCZIrw import czi

        self._used = True
        if self._file is None:
            self._file = czi.CziReader(str(self.path))
            self._close_if_idle()
        return self._file

    def _close_if_idle(self) -> None:
        with self._lock:
            if self._file is None or not self._used:
                self.close()
                return
            self._used = False
            self._timer = threading.Timer(IDLE_S, self._close_if_idle)
            self._timer.daemon = True
            self._timer.start()

    def close(self) -> None:
        with self._lock:
            if self._file is not None:
                self._timer.cancel()
                self._file.close()
                self._file = None


def _stored_planes(file: Any) -> list[dict[str, int]]:
    """The coordinates of the blocks that are there; the library reads missing ones as zeros."""
    planes = []

    def keep(index: int, block: Any) -> bool:
        planes.append(block.coordinate.to_dict())
        return True

    file.enumerate_subblocks(keep)
    return planes


def _claims(path: Path, xml: str, numbers: list[int]) -> Claims:
    from defusedxml import ElementTree

    root = ElementTree.fromstring(xml)
    width, height = (
        scaled(root.findtext(f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value"), 1e6)
        for axis in "XY"
    )
    positions = "Metadata/Information/Image/Dimensions/T/Positions/"
    offsets = [scaled(text, 1) for text in root.findtext(positions + "List/Offsets", "").split()]
    offsets = _stamps(path) or offsets
    # Some programs count SizeT from time 0, even if the first frame is a later one.
    first = numbers[0] if numbers else MAX_FRAMES
    return Claims(
        "CZI metadata",
        (width, height),
        scaled(root.findtext(positions + "Interval/Increment"), 1),
        np.array(offsets, float)[numbers] if len(offsets) > max(numbers, default=0) else None,
        only_asked=True,
        frames=int(scaled(root.findtext("Metadata/Information/Image/SizeT"), 1) or 0) - first,
    )


def _stamps(path: Path) -> list[float | None]:
    """The measured time of each frame, from an attachment that the library does not offer."""
    with path.open("rb") as file, suppress(struct.error, OSError, OverflowError):

        def read(at: int, form: str) -> tuple[Any, ...]:
            file.seek(at)
            return struct.unpack(form, file.read(struct.calcsize(form)))

        (directory,) = read(_ATTACHMENTS_POINTER, "<q")
        mark, count = read(directory, "<12s20xi")
        for entry in range(count if mark == b"ZISRAWATTDIR" else 0):
            segment, kind = read(directory + _SEGMENT_HEAD + 128 * entry, "<12xq20x6s")
            if kind == b"CZTIMS":
                (stamps,) = read(segment + _SEGMENT_HEAD, "<4xI")
                return list(read(segment + _SEGMENT_HEAD + 8, f"<{min(stamps, MAX_FRAMES)}d"))
    return []
