"""Nikon ND2."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.files.limits import check_frame_count, check_frame_size
from rtgui.processing.movies.axes import select
from rtgui.processing.movies.claims import Claims
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie
from rtgui.processing.problems import InputError


class NikonMovie(StoredMovie):
    kind = "a Nikon ND2 movie"
    _file: Any = None

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        self._lock = threading.Lock()
        import nd2

        self._size = self.path.stat().st_size
        self._file = file = nd2.ND2File(self.path)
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
        }
        self._indices = list(found.values())
        if len(found) < sizes.get(selection.time_axis, 1):
            self._note_truncated()
        return list(found), self._claims()

    def _claims(self) -> Claims:
        file = self._file
        if file.is_legacy:
            return Claims()
        volume = file.metadata.channels[self._channel].volume
        pixel = volume.axesCalibration[:2] if all(volume.axesCalibrated[:2]) else (None, None)
        periods = [loop.parameters.periodMs for loop in file.experiment if loop.type == "TimeLoop"]
        channels = (file.frame_metadata(index).channels for index in self._indices)
        times = np.array([each[self._channel].time.relativeTimeMs for each in channels], float)
        return Claims("ND2 metadata", pixel, periods[0] / 1e3 if periods else None, times / 1e3)

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        with self._lock:
            # The library maps the file, and touching a mapping past the file's end is fatal.
            if self.path.stat().st_size < self._size:
                raise InputError(f"{self.path.name}: it was cut short after it was opened.")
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
