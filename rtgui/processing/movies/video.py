"""AVI, MP4 and MOV, decoded by FFmpeg, with exact access to any frame."""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.files.limits import MAX_FRAMES, check_frame_count, check_frame_size
from rtgui.processing.movies.axes import select
from rtgui.processing.movies.claims import Claims
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie
from rtgui.processing.problems import InputError

VIDEO_SUFFIXES = (".avi", ".mp4", ".m4v", ".mov", ".mkv")

# A playlist that is named like a video must not make FFmpeg open other files or addresses.
_OPTIONS = {"format_whitelist": "avi,mov,matroska", "protocol_whitelist": "file"}
# Recent frames are kept for threads that ask slightly out of order, and for stepping back.
_RECENT_FRAMES, _RECENT_BYTES = 32, 128_000_000


class VideoMovie(StoredMovie):
    kind = "a video"
    _container: Any = None

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        self._lock = threading.Lock()
        self._recent: dict[int, np.ndarray] = {}
        select(self.path, {}, plane)
        stream = self._rewind()
        codec = stream.codec_context
        check_frame_size(self.path, codec.height, codec.width)
        check_frame_count(self.path, stream.frames)
        # AVI stores no presentation times, so reordered frames can only be counted from the start.
        self._counting = self._container.format.name == "avi" and codec.has_b_frames
        self._deep = (
            any(part.bits > 8 for part in codec.format.components) if codec.format else False
        )
        self._stamps, self._keys = self._indexed(stream) or self._scanned(stream)
        if stream.sample_aspect_ratio and abs(stream.sample_aspect_ratio - 1) > 0.01:
            self._note(
                "non_square_pixels",
                f"its pixels are not square (width to height {stream.sample_aspect_ratio}), so "
                "speeds and angles would be distorted: rescale the video.",
            )
        nominal = stream.guessed_rate or stream.average_rate
        claims = Claims(
            "video file (its playback rate)",
            interval_s=float(1 / nominal) if nominal else None,
            times_s=self._stamps * float(stream.time_base),
        )
        self._rewind()
        return np.arange(len(self._stamps)), claims

    def _indexed(self, stream: Any) -> tuple[np.ndarray, np.ndarray] | None:
        """From the file's own index if each frame stands alone; such files are the huge ones."""
        entries, size = stream.index_entries, self.path.stat().st_size
        if not stream.codec_context.codec.intra_only or not 0 < len(entries) == stream.frames:
            return None
        if any(e.is_discard or not e.size or e.pos + e.size > size for e in entries):
            return None
        return np.array([entry.timestamp for entry in entries]), np.arange(len(entries))

    def _scanned(self, stream: Any) -> tuple[np.ndarray, np.ndarray]:
        """The stamp of each frame in order, and the indices at which decoding can begin."""
        import av

        stamps, keys, slots = [], [], 0
        try:
            for packet in self._container.demux(stream):
                stamp = packet.dts if self._counting or packet.pts is None else packet.pts
                if packet.is_corrupt:
                    self._note_truncated()
                elif packet.size and stamp is not None:
                    # AVI counts the empty slot of a dropped frame as a frame.
                    slots = stamp + 1 if self._container.format.name == "avi" else slots + 1
                    if not packet.is_discard:
                        stamps.append(stamp)
                        if packet.is_keyframe and not self._counting:
                            keys.append(stamp)
                if len(stamps) > MAX_FRAMES:
                    check_frame_count(self.path, len(stamps))
        except av.FFmpegError:
            self._note_truncated()
        if slots < stream.frames:
            self._note_truncated()
        ordered = np.unique(np.array(stamps, np.int64))
        return ordered, np.union1d([0], np.searchsorted(ordered, keys)).astype(int)

    def _rewind(self) -> Any:
        import av

        self._release()
        # Before version 19, PyAV must be told to bear with tags that are not UTF-8.
        old = int(av.__version__.partition(".")[0]) < 19
        lenient: dict[str, Any] = {"metadata_errors": "replace"} if old else {}
        self._container = av.open(str(self.path.absolute()), container_options=_OPTIONS, **lenient)
        streams = self._container.streams.video
        if not streams or streams[0].codec_context is None:
            raise InputError(f"{self.path.name}: it holds no video that rtgui can decode.")
        streams[0].thread_type = "SLICE"  # Threads across frames would hide decoding errors.
        self._decoded, self._next = self._numbered(), 0
        return streams[0]

    def _numbered(self) -> Iterator[tuple[int, Any]]:
        for count, frame in enumerate(self._container.decode(video=0)):
            if self._counting:
                yield count, frame
                continue
            stamp = frame.dts if frame.pts is None else frame.pts
            index = int(np.searchsorted(self._stamps, stamp))
            if index < len(self._stamps) and self._stamps[index] == stamp:
                yield index, frame

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        self.path.stat()  # An open handle would outlive the file.
        with self._lock:
            if index not in self._recent:
                try:
                    self._fetch(index)
                except BaseException:
                    self._release()
                    raise
            return self._recent[index].copy()

    def _fetch(self, index: int) -> None:
        if self._container is None:
            self._rewind()
        place = int(np.searchsorted(self._keys, index, side="right")) - 1
        # Decoding on is best for a near frame, as the other threads want those in between.
        near = index - self._next < 8 or self._keys[place] <= self._next
        if self._next <= index and near and self._advance(index):
            return
        # A demuxer may land past the key frame that was asked for.
        for key in self._keys[max(place - 1, 0) : place + 1][::-1]:
            if key > 0:
                self._container.seek(
                    int(self._stamps[key]), stream=self._container.streams.video[0]
                )
                self._decoded = self._numbered()
                if self._advance(index):
                    return
        self._rewind()
        if not self._advance(index):
            raise InputError(f"{self.path.name}: frame {index} is damaged and cannot be decoded.")

    def _advance(self, wanted: int) -> bool:
        for index, frame in self._decoded:
            self._next = index + 1
            if wanted - _RECENT_FRAMES < index <= wanted:
                grey = frame.to_ndarray(format="gray16le" if self._deep else "gray")
                self._recent.pop(index, None)
                self._recent[index] = grey
                if len(self._recent) > min(_RECENT_FRAMES, max(2, _RECENT_BYTES // grey.nbytes)):
                    del self._recent[next(iter(self._recent))]
            if index >= wanted:
                return index == wanted
        self._next = len(self._stamps)
        return False

    def _release(self) -> None:
        if self._container is not None:
            self._decoded = iter(())
            self._container.close()
            self._container = None

    def close(self) -> None:
        with self._lock:
            self._release()
            self._recent.clear()
