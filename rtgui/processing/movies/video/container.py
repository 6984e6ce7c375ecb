"""Hands FFmpeg one file, and nothing else, without keeping that file open."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

# Playlists and devices, which would open other things, and formats that would show any text.
_NO_MOVIES = {
    *("concat", "hls", "dash", "imf", "sdp", "rtp", "rtsp", "sap", "lavfi", "image2", "vobsub"),
    *("avisynth", "vapoursynth", "tty", "bin", "xbin", "adf", "idf", "tiff_pipe"),
}
_BUFFER_BYTES = 262_144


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
