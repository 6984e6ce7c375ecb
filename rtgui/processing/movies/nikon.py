"""Nikon ND2."""

import struct
import threading
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import check_frame_count, check_frame_size
from rtgui.processing.movies.claims import Claims
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie, select


class NikonMovie(StoredMovie):
    kind = "a Nikon ND2 movie"
    _file: Any = None

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        self._lock = threading.Lock()
        import nd2

        file: Any = nd2.ND2File(self.path)
        self._file = file
        sizes = dict(file.sizes)
        check_frame_size(self.path, file.attributes.heightPx, file.attributes.widthPx or 0)
        check_frame_count(self.path, sizes.get("T", 1))
        self._shape = (sizes.get("C", 1), sizes.get("Y", 1), sizes.get("X", 1), sizes.get("S", 1))
        self._channel = plane.channel
        selection = select(self.path, {a: n for a, n in sizes.items() if a not in "YXS"}, plane)
        self.axes, self.notices = selection.axes, selection.notices
        if selection.time_axis == "C":
            raise InputError(f"{self.path.name}: it holds one image in many channels, not a movie.")
        found = {
            loops.get(selection.time_axis, 0): index
            for index, loops in enumerate(file.loop_indices[: file.attributes.sequenceCount])
            if all(selection.fixed.get(axis, at) == at for axis, at in loops.items())
            # The library would read a frame that is not there as zeros.
            and (file.is_legacy or b"ImageDataSeq|%d!" % index in file._rdr.chunkmap)
        }
        self._indices = list(found.values())
        return list(found), replace(self._claims(), frames=sizes.get(selection.time_axis, 1))

    def _claims(self) -> Claims:
        file = self._file
        if file.is_legacy:
            return Claims()
        volume = file.metadata.channels[self._channel].volume
        pixel = volume.axesCalibration[:2] if all(volume.axesCalibrated[:2]) else (None, None)
        periods = [loop.parameters.periodMs for loop in file.experiment if loop.type == "TimeLoop"]
        interval = periods[0] / 1e3 if periods else None
        return Claims("ND2 metadata", pixel, interval, self._times_ms() / 1e3, only_asked=True)

    def _times_ms(self) -> np.ndarray:
        """From the table of times or, where that is lacking, from the head of each frame.

        The library offers only the table, and fails without it.
        """
        chunks = self._file._rdr.chunkmap
        with self.path.open("rb") as file:

            def numbers(name: bytes, most: int) -> np.ndarray:
                if name not in chunks:
                    return np.empty(0)
                file.seek(chunks[name][0])
                _, name_size, size = struct.unpack("<IIQ", file.read(16))
                file.seek(name_size, 1)
                data = file.read(min(size, 8 * most))
                return np.frombuffer(data, "<f8", len(data) // 8)

            needed = max(self._indices, default=0) + 1
            table = numbers(b"CustomData|AcqTimesCache!", needed)
            if len(table) == needed and table[1:].all():
                return table[self._indices]
            heads = (numbers(b"ImageDataSeq|%d!" % index, 1) for index in self._indices)
            return np.array([head[0] if len(head) else np.nan for head in heads])

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        with self._lock:
            self._file.open()
            try:
                frame = self._file.read_frame(self._indices[index])
                return frame.reshape(self._shape)[self._channel].copy()
            finally:
                # Unmapping keeps the frames that were read from piling up in resident memory.
                frame = None
                self._file.close()

    def close(self) -> None:
        with self._lock:
            if self._file is not None:
                self._file.close()
