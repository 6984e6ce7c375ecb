"""Hands FFmpeg one file and nothing else, and lists its frames so that each can be reached."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from rtgui.processing.files.reading import MAX_FRAMES, check_frame_count

# Playlists and devices, which would open other things, and formats that would show any text.
_NO_MOVIES = {
    *("concat", "hls", "dash", "imf", "sdp", "rtp", "rtsp", "sap", "lavfi", "image2", "vobsub"),
    *("avisynth", "vapoursynth", "tty", "bin", "xbin", "adf", "idf", "tiff_pipe"),
}
_BUFFER_BYTES = 262_144

_TRIAL_FRAMES = 8
_MOST_DELAYED = 4  # frames that an encoder holds back, to make B-frames of them


class LooseFile:
    """A file that keeps its place while it is closed. Windows cannot move one that is open."""

    def __init__(self, path: Path) -> None:
        self.name = path.name  # a hint at the format
        self._path, self._place = path, 0
        self._file: BinaryIO | None = None

    def read(self, size: int) -> bytes:
        return self._opened().read(size)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # FFmpeg tries places that may not exist, and expects a number for an answer.
        with suppress(OSError, OverflowError):
            return self._opened().seek(offset, whence)
        return -1

    def tell(self) -> int:
        return self._file.tell() if self._file else self._place

    def let_go(self) -> None:
        if self._file:
            self._place = self._file.tell()
            self._file.close()
            self._file = None

    def _opened(self) -> BinaryIO:
        if self._file is None:
            self._file = self._path.open("rb", buffering=0)
            self._file.seek(self._place)
        return self._file


def open_container(file: LooseFile) -> Any:
    container = _open(file)
    if not is_bare(container):
        return container
    container.close()
    # A stream that states no rate gets this placeholder, and not a likely 25.
    return _open(file, framerate="1")


def is_bare(container: Any) -> bool:
    """Whether it is just a stream of frames, so that any stamps are FFmpeg's invention."""
    from av.format import Flags

    form = container.format
    return bool(form.flags & Flags.no_timestamps.value) or form.name.endswith("_pipe")


def _open(file: LooseFile, **options: str) -> Any:
    import av

    options |= {"format_whitelist": _formats(), "protocol_whitelist": "none"}
    # Before version 19, PyAV must be told to bear with tags that are not UTF-8.
    old = int(av.__version__.partition(".")[0]) < 19
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if old else {}
    file.seek(0)
    return av.open(file, "r", container_options=options, buffer_size=_BUFFER_BYTES, **lenient)


def video_stream(container: Any) -> Any | None:
    """The first that is no cover picture."""
    from av.stream import Disposition

    streams = (s for s in container.streams.video if not s.disposition & Disposition.attached_pic)
    return next((stream for stream in streams if stream.codec_context is not None), None)


def holds_video(path: Path) -> bool:
    import av

    file = LooseFile(path)
    try:
        with _open(file) as container:
            stream = video_stream(container)
            return stream is not None and next(container.decode(stream), None) is not None
    except (av.FFmpegError, OSError, ValueError):
        return False
    finally:
        file.let_go()


@cache
def _formats() -> str:
    import av

    return ",".join(sorted(av.formats_available - _NO_MOVIES))


@dataclass(frozen=True)
class FrameIndex:
    count: int
    stamps: np.ndarray | None  # in the order of showing; None if the file has none
    keys: np.ndarray  # the indices at which decoding can begin
    counting: bool = False  # frames cannot be told by their stamps, only counted from the start
    truncated: bool = False
    key_packets: frozenset[tuple[int, int]] = frozenset()  # the stamp and size of each


def frame_index(path: Path, rewind: Callable[[], Any]) -> FrameIndex:
    """`rewind` gives the video stream, at its start. Nothing is decoded in full unless need be."""
    stream = rewind()
    index = _from_table(path, stream) or _from_packets(path, stream)
    if index is not None and not index.counting:
        index = _as_decoded(index, rewind())
    return index or _from_frames(path, rewind())


def stamp_of(frame: Any) -> int | None:
    return frame.dts if frame.pts is None else frame.pts


def decoded(stream: Any, key_packets: frozenset[tuple[int, int]] = frozenset()) -> Iterator[Any]:
    """From the first of `key_packets` on: just after a seek, MPEG's stamps may be a frame off.

    A stream that was cut out of a longer one begins with packets that cannot be decoded.
    """
    import av

    begun, packets = False, stream.container.demux(stream)
    if key_packets:
        packets = dropwhile(lambda p: (stamp_of(p), p.size) not in key_packets, packets)
    for packet in packets:
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            if begun:
                raise
            continue
        begun = begun or bool(frames)
        yield from frames


def _from_table(path: Path, stream: Any) -> FrameIndex | None:
    """From the file's own index if each frame stands alone; such files are the huge ones."""
    entries, size = stream.index_entries, path.stat().st_size
    if not stream.codec_context.codec.intra_only or not 0 < len(entries) == stream.frames:
        return None
    if any(e.is_discard or not e.size or e.pos + e.size > size for e in entries):
        return None
    stamps = np.array([entry.timestamp for entry in entries])
    return FrameIndex(len(stamps), stamps, np.arange(len(stamps)))


def _from_packets(path: Path, stream: Any) -> FrameIndex | None:
    """None if the packets do not have one stamp each."""
    import av

    if is_bare(stream.container):
        return None
    is_avi = stream.container.format.name == "avi"
    # AVI stores no presentation times, so reordered frames can only be counted from the start.
    counting = is_avi and bool(stream.codec_context.has_b_frames)
    stamps, keys, sizes, slots, truncated = [], [], [], 0, False
    try:
        for packet in stream.container.demux(stream):
            stamp = packet.dts if counting else stamp_of(packet)
            if packet.is_corrupt:
                truncated = True
            elif packet.size:
                if stamp is None:
                    return None
                # AVI counts the empty slot of a dropped frame as a frame.
                slots = stamp + 1 if is_avi else slots + 1
                # Xvid writes one byte while it holds a frame back.
                if not packet.is_discard and not (is_avi and _is_filler(packet)):
                    stamps.append(stamp)
                    if packet.is_keyframe and not counting:
                        keys.append(stamp)
                        sizes.append(packet.size)
            if len(stamps) > MAX_FRAMES:
                check_frame_count(path, len(stamps))
    except av.FFmpegError:
        truncated = True
    ordered = np.unique(np.array(stamps, np.int64))
    # A clock that starts anew, as in files that were put end to end, would shuffle the frames.
    if len(ordered) < len(stamps) or (np.diff(keys) < 0).any():
        return None
    if counting:
        ordered = _without_delay(ordered)
    at = np.union1d([0], np.searchsorted(ordered, keys)).astype(int)
    truncated = truncated or slots < stream.frames
    key_packets = frozenset(zip(keys, sizes, strict=True))
    return FrameIndex(len(ordered), ordered, at, counting, truncated, key_packets)


def _is_filler(packet: Any) -> bool:
    return packet.size == 1 and bytes(packet) == b"\x7f"


def _without_delay(slots: np.ndarray) -> np.ndarray:
    """The first slots of an AVI stay empty while its encoder gathers frames; none is lost there."""
    head = slots[: _MOST_DELAYED + 1]
    delay = head - head[:1] - np.arange(len(head))
    if not 0 < delay.max(initial=0) <= _MOST_DELAYED:
        return slots
    return slots - np.pad(delay, (0, len(slots) - len(head)), "edge")


def _as_decoded(index: FrameIndex, stream: Any) -> FrameIndex | None:
    """From the first frame that decodes. None if packets are not frames, but halves, say."""
    import av

    assert index.stamps is not None
    try:
        trial = [stamp_of(frame) for frame in islice(decoded(stream), _TRIAL_FRAMES)]
    except av.FFmpegError:
        return index  # reading will name the damaged frame
    if not trial or trial[0] is None:
        return None
    first = int(np.searchsorted(index.stamps, trial[0]))
    if index.stamps[first : first + len(trial)].tolist() != trial[: index.count - first]:
        return None
    keys = np.unique((index.keys - first).clip(0))
    return replace(index, count=index.count - first, stamps=index.stamps[first:], keys=keys)


def _from_frames(path: Path, stream: Any) -> FrameIndex:
    import av

    stamps: list[int | None] = []
    keys, truncated = [0], False
    try:
        for frame in decoded(stream):
            if frame.key_frame:
                keys.append(len(stamps))
            stamps.append(stamp_of(frame))
            check_frame_count(path, len(stamps))
    except av.FFmpegError:
        truncated = True
    if is_bare(stream.container) or None in stamps:
        return FrameIndex(len(stamps), None, np.zeros(1, int), True, truncated)
    times = np.array(stamps, np.int64)
    counting = bool((np.diff(times) <= 0).any()) or stream.container.format.name == "mpeg"
    return FrameIndex(len(times), times, np.unique([0] if counting else keys), counting, truncated)
