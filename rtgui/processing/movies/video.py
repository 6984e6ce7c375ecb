"""Video in any container that FFmpeg reads, frame by frame, as a player would show it."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.threads import alongside
from rtgui.processing.files.reading import check_frame_count, check_frame_size, reading
from rtgui.processing.movies.claims import Claims, scaled
from rtgui.processing.movies.source import MARKED_FRAMES, Plane
from rtgui.processing.movies.stored import StoredMovie, select, to_grey
from rtgui.processing.movies.timestamps import timeline
from rtgui.processing.movies.video_index import (
    LooseFile,
    decoded,
    frame_index,
    open_container,
    stamp_of,
    video_stream,
)

# For file dialogs and watched folders. A video under another name opens all the same.
VIDEO_SUFFIXES = (
    *(".avi", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".wmv", ".asf", ".mts", ".m2ts", ".ts"),
    *(".mpg", ".mpeg", ".vob", ".h264", ".264", ".h265", ".hevc", ".flv", ".ogv", ".3gp", ".mxf"),
    ".mjpeg",
)
# Stored experiments may hold a rate with this source, which nobody has confirmed.
PLAYBACK_RATE = "video file (its playback rate)"
# Recent frames are kept for threads that ask slightly out of order, and for stepping back.
_RECENT_FRAMES, _RECENT_BYTES = 32, 128_000_000
# These state their length in their head, so that a copy which broke off still has it.
_STATE_THEIR_LENGTH = ("matroska,webm", "flv")
# Tags in which cameras and phones name themselves, and the brands of MP4 that only cameras write.
_MAKER_TAGS = re.compile(r"(com\.apple\.quicktime\.)?(make|model)|com\.android\..*|firmware")
_MAKER_BRANDS = re.compile("CAEP|XAVC|MSNV|niko|pana")
_EDITORS = re.compile("lav[fc]|x26[45]|handbrake|imagej|adobe|virtualdub|davinci", re.IGNORECASE)

_LEAST_COMBING = 0.2
_STRONGEST_SHARE = 0.002  # of the pixels: those that change most are on moving cells
_FEWEST_PIXELS = 100


class VideoMovie(StoredMovie):
    kind = "a video"
    _container: Any = None
    _most_recent = _RECENT_FRAMES
    # Every opening checks the last frame, which may lie hundreds of frames after a key frame. So
    # that of the latest video is kept, with the state of its file and with some `MARKED_FRAMES`.
    _checked: ClassVar[tuple[object, dict[int, np.ndarray]]] = None, {}

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        self._lock, self._file = threading.Lock(), LooseFile(self.path)
        self._recent: dict[int, Any] = {}
        select(self.path, {}, plane)
        stream = self._rewind()
        check_frame_size(self.path, stream.codec_context.height, stream.codec_context.width)
        check_frame_count(self.path, stream.frames)
        self._index = frame_index(self.path, self._rewind)
        self._truncated = self._index.truncated
        stream = self._rewind()
        if self._index.count == 0:
            return [], Claims()
        claims = self._claims(stream)
        self.is_compressed = stream.codec_context.name != "rawvideo"
        shape = 1 / float(stream.sample_aspect_ratio or 1)
        self._pictures = Pictures([self._frame(i) for i in range(min(2, self._index.count))])
        claims = replace(claims, pixel_shape=1 / shape if self._pictures.transposed else shape)
        if self._pictures.interlaced:
            self._add_notice(
                "interlaced",
                "it is interlaced: its odd and even rows were taken half a frame apart, which "
                "would split moving cells. rtgui uses the even rows, and fills in the others.",
                "note",
            )
        return np.arange(self._index.count), claims

    @property
    def key_frames(self) -> np.ndarray:
        """The indices at which decoding can begin. The first is 0."""
        return self._index.keys

    def twin(self) -> Self:
        """With a decoder of its own, for one thread that reads in order. Close it after use."""
        twin = copy(self)
        twin._lock, twin._file = threading.Lock(), LooseFile(self.path)
        twin._container, twin._recent, twin._most_recent = None, {}, 1
        return twin

    def _claims(self, stream: Any) -> Claims:
        stamps = self._index.stamps
        if stamps is None:
            rate = stream.codec_context.framerate
            return _as_taken(self._container, float(1 / rate) if rate else None, None)
        times = stamps * float(stream.time_base)
        line = timeline(times)
        step = line.interval if line else float(np.median(np.diff(times))) if len(times) > 1 else 0
        # FFmpeg's guess may be the rate of the fields, of the clock, or the nearest usual one.
        rates = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
        rate = min(rates, key=lambda rate: abs(rate * step - 1), default=0)
        length = self._container.duration
        stated = self._container.format.name in _STATE_THEIR_LENGTH and length
        # Sound may run on a little after the last picture.
        if stated and length / 1e6 - times[-1] > 2 * step + (len(self._container.streams) > 1):
            self._truncated = True
        claims = _as_taken(self._container, 1 / rate if rate else None, times)
        return replace(claims, frames=stream.frames if self._truncated else 0)

    def _rewind(self) -> Any:
        self._release()
        self._container = open_container(self._file)
        self._stream = video_stream(self._container)
        if self._stream is None:
            raise InputError(f"{self.path.name}: it holds no video that rtgui can decode.")
        # Threads across frames would hide decoding errors.
        self._stream.codec_context.thread_type = "SLICE"
        self._decoded, self._next = self._numbered(), 0
        return self._stream

    def _numbered(self, sought: bool = False) -> Iterator[tuple[int, Any]]:
        stamps = self._index.stamps
        frames = decoded(self._stream, self._index.key_packets if sought else frozenset())
        for count, frame in enumerate(frames):
            if stamps is None or self._index.counting:
                yield count, frame
            elif (stamp := stamp_of(frame)) is not None:
                index = int(np.searchsorted(stamps, stamp))
                if index < len(stamps) and stamps[index] == stamp:
                    yield index, frame

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        last = self._index.count - 1
        if not self.is_compressed or (index < last and index not in MARKED_FRAMES):
            return self._pictures.make(self._frame(index))
        status = self.path.stat()
        state = self.path, status.st_size, status.st_mtime_ns, self._index.key_packets
        known, pictures = VideoMovie._checked
        if known != state and index == last:
            with alongside(partial(self._marked, last - int(self.key_frames[-1]))) as marked:
                picture = self._pictures.make(self._frame(last))
            VideoMovie._checked = known, pictures = state, marked.result() | {last: picture}
        if known == state and index in pictures:
            return pictures[index].copy()
        return self._pictures.make(self._frame(index))

    def _marked(self, stop: int) -> dict[int, np.ndarray]:
        """Those before `stop` that can be decoded. Reading any other will say what is wrong."""
        pictures = {}
        with self.twin() as own, suppress(InputError), reading(self.path, self.kind):
            for index in (index for index in MARKED_FRAMES if index < stop):
                pictures[index] = self._pictures.make(own._frame(index))
        return pictures

    def _frame(self, index: int) -> Any:
        with self._lock:
            try:
                if index not in self._recent:
                    self._fetch(index)
            except BaseException:
                self._release()
                raise
            finally:
                self._file.let_go()
            return self._recent[index]

    def _fetch(self, index: int) -> None:
        if self._container is None:
            self._rewind()
        keys, stamps = self._index.keys, self._index.stamps
        place = int(np.searchsorted(keys, index, side="right")) - 1
        # Decoding on is best for a near frame, as the other threads want those in between.
        near = index - self._next < 8 or keys[place] <= self._next
        if self._next <= index and near and self._advance(index):
            return
        # A demuxer may land past the key frame that was asked for.
        for key in keys[max(place - 2, 0) : place + 1][::-1]:
            if key > 0 and stamps is not None and self._reach(index, int(stamps[key])):
                return
        self._rewind()
        if not self._advance(index):
            raise InputError(f"{self.path.name}: frame {index} is damaged and cannot be decoded.")

    def _reach(self, index: int, stamp: int) -> bool:
        import av

        try:
            self._container.seek(stamp, stream=self._stream)
        except av.FFmpegError:  # not every container can
            return False
        self._decoded = self._numbered(sought=True)
        return self._advance(index)

    def _advance(self, wanted: int) -> bool:
        for index, frame in self._decoded:
            self._next = index + 1
            if wanted - _RECENT_FRAMES < index <= wanted:
                self._recent.pop(index, None)
                self._recent[index] = frame
                size = sum(plane.buffer_size for plane in frame.planes)
                if len(self._recent) > min(self._most_recent, max(2, _RECENT_BYTES // size)):
                    del self._recent[next(iter(self._recent))]
            if index >= wanted:
                return index == wanted
        self._next = self._index.count
        return False

    def _release(self) -> None:
        if self._container is not None:
            self._decoded = iter(())
            self._container.close()
            self._container = None

    def close(self) -> None:
        with self._lock:
            self._release()
            self._file.let_go()
            self._recent.clear()


def _as_taken(container: Any, interval: float | None, times: np.ndarray | None) -> Claims:
    """From the timing at which a video plays, which any program that exports one may have set."""
    tags = container.metadata
    writers = (
        part.metadata.get(key, "")
        for part in (container, *container.streams)
        for key in ("encoder", "software")
    )
    brands = tags.get("major_brand", "") + tags.get("compatible_brands", "")
    named = any(map(_MAKER_TAGS.fullmatch, tags)) or _MAKER_BRANDS.search(brands)
    doubt = "that is its playback rate, and nothing shows that a camera wrote it"
    if named and not any(map(_EDITORS.search, writers)):
        captured = scaled(tags.get("com.android.capture.fps"), 1)
        if captured and interval and times is not None and captured > 0:
            slowing = captured * interval
            if abs(slowing - 1) > 0.25:
                interval, times = 1 / captured, times / slowing
            return Claims("phone's metadata", interval_s=interval, times_s=times)
        if container.streams.audio:  # Cameras record slow motion and time lapses without sound.
            return Claims("camera's video", interval_s=interval, times_s=times)
        doubt = "that is its playback rate, and it has no sound, as slow motion has none"
    return Claims("video", interval_s=interval, times_s=times, doubt=doubt)


class Pictures:
    """Makes every frame of a video as its first few, `samples`, show that it must be made."""

    def __init__(self, samples: Sequence[Any]) -> None:
        first = samples[0]
        self._deep = any(part.bits > 8 for part in first.format.components)
        self._local = threading.local()
        self.transposed, self._down, self._across = _orientation(first)
        self.interlaced = any(frame.interlaced_frame for frame in samples) or _is_combed(
            [self._grey(frame) for frame in samples]
        )

    def make(self, frame: Any) -> np.ndarray:
        """A new array. Several threads may call this at once."""
        image = self._grey(frame)
        if self.interlaced:
            image = _one_field(image)
        turned = image.T if self.transposed else image
        return np.array(turned[:: self._down, :: self._across], order="C")

    def _grey(self, frame: Any) -> np.ndarray:
        from av.video.reformatter import VideoReformatter

        if not hasattr(self._local, "converters"):
            self._local.converters = VideoReformatter(), VideoReformatter()
        for_grey, for_colour = self._local.converters
        if _is_colourless(frame):
            return for_grey.reformat(
                frame, format="gray16le" if self._deep else "gray"
            ).to_ndarray()
        # FFmpeg's fast way to gbrp leaves the last columns unwritten, unless they fill a block.
        planar = "gbrap" if frame.width % 16 else "gbrp"
        colour = for_colour.reformat(frame, format="gbrp16le" if self._deep else planar)
        planes = [_pixels(plane, "<u2" if self._deep else "u1") for plane in colour.planes[:3]]
        return to_grey(np.moveaxis(np.array(planes), 0, -1))


def _pixels(plane: Any, dtype: str = "u1") -> np.ndarray:
    rows = np.frombuffer(plane, dtype).reshape(plane.height, -1)
    return rows[:, : plane.width]


def _is_colourless(frame: Any) -> bool:
    """Most grey movies are stored as colour. Their brightness is the same, and far cheaper."""
    form = frame.format
    if form.name.startswith("gray"):
        return True
    if not form.name.startswith("yuv") or not form.is_planar or form.components[0].bits != 8:
        return False
    chroma = (_pixels(plane) for plane in frame.planes[1:3])
    return all(plane.min() == plane.max() == 128 for plane in chroma)


def _orientation(frame: Any) -> tuple[bool, int, int]:
    """Whether to swap rows and columns, and then the direction of each."""
    side_data = frame.side_data.get("DISPLAYMATRIX")
    if side_data is None:
        return False, 1, 1
    # It takes (x, y) to (a x + c y, b x + d y).
    a, b, _, c, d = np.frombuffer(bytes(side_data), np.int32)[:5].tolist()
    transposed = abs(b) > abs(a)
    down, across = (b, c) if transposed else (d, a)
    return transposed, -1 if down < 0 else 1, -1 if across < 0 else 1


def _is_combed(images: list[np.ndarray]) -> bool:
    """Whether what moves is more like the next row but one than like the next row.

    Capture cards store the two fields of an analogue camera as one frame, and do not say so.
    """
    if len(images) < 2 or len(images[0]) < 8 or images[0].shape != images[-1].shape:
        return False
    change = images[-1].astype(np.float32) - images[0]
    size = np.abs(change[2:-2]).ravel()
    count = min(max(_FEWEST_PIXELS, int(size.size * _STRONGEST_SHARE)), size.size)
    rows, columns = np.divmod(np.argpartition(size, -count)[-count:], change.shape[1])
    far_above, above, own, below, far_below = (change[rows + n, columns] for n in range(5))
    combing = np.sum(own * (far_above + far_below - above - below)) / 2
    return bool(combing > _LEAST_COMBING * np.sum(own * own))


def _one_field(image: np.ndarray) -> np.ndarray:
    """The even rows, with their mean between them: one moment, and the same scale."""
    even = image[::2].astype(np.uint32)
    following = np.concatenate((even[1:], even[-1:]))
    whole = image.copy()
    whole[1::2] = ((even + following + 1) // 2)[: len(image) // 2]
    return whole
