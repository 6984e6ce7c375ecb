"""What all formats share: one series of frames, grey square pixels, gaps and calibration."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError, Notice, Severity, SingleImage
from rtgui.processing.files.reading import (
    check_frame_count,
    check_frame_size,
    counted,
    notice,
    reading,
)
from rtgui.processing.movies.claims import Claims, judge
from rtgui.processing.movies.source import Movie, Plane

_CHOICES = {"C": ("channel", "channel"), "P": ("position", "position"), "Z": ("z", "Z plane")}
# No experiment has more colours than this in a single picture; such an axis is time.
_MOST_CHANNELS = 6

_MOST_DAMAGED_AT_END = 3


@dataclass(frozen=True)
class Selection:
    time_axis: str
    fixed: dict[str, int]  # the index along every other axis
    axes: dict[str, int]  # as Movie.axes
    notices: tuple[Notice, ...]

    def at(self, time: int) -> dict[str, int]:
        return {**self.fixed, self.time_axis: time}


def select(path: Path, sizes: Mapping[str, int], plane: Plane) -> Selection:
    """`sizes` has T (time), C (channel), P (position), Z, and any other axis of the file."""
    notices = []
    time_axis = _time_axis(sizes)
    if time_axis != "T":
        stored_as = _CHOICES[time_axis][1]
        message = (
            f"it has no time axis, so its {counted(sizes[time_axis], stored_as)} are read as "
            "frames in time. That is how many programs save a movie; check that it is one."
        )
        notices.append(notice(path, "time_stored_as_other_axis", message))
    fixed = {axis: 0 for axis in sizes if axis != time_axis}
    axes, shown = {}, []
    for axis, (name, noun) in _CHOICES.items():
        size, chosen = 1 if axis == time_axis else sizes.get(axis, 1), getattr(plane, name)
        if not 0 <= chosen < size:
            raise InputError(
                f"{path.name}: there is no {noun} {chosen + 1}; it has {counted(size, noun)}.",
                [name],
            )
        if size > 1:
            fixed[axis], axes[name] = chosen, size
            shown.append(f"{noun} {chosen + 1} of {size}")
    shown += [
        f"the first of {sizes[axis]} along its axis {axis}"
        for axis in fixed
        if axis not in _CHOICES and sizes[axis] > 1
    ]
    if shown:
        message = f"it holds several series of frames. rtgui reads {', '.join(shown)}."
        message += " You can choose another." if axes else ""
        notices.append(notice(path, "extra_axes", message, options=axes))
    return Selection(time_axis, fixed, axes, tuple(notices))


def _time_axis(sizes: Mapping[str, int]) -> str:
    if sizes.get("T", 1) > 1:
        return "T"
    if sizes.get("Z", 1) > 1:
        return "Z"
    return "C" if sizes.get("C", 1) > _MOST_CHANNELS else "T"


def grey_type(stored: np.dtype) -> np.dtype:
    if stored.kind not in "buif":
        raise ValueError(f"pixels of type {stored} are not intensities")
    if stored.kind in "bu" and stored.itemsize <= 2:
        return np.dtype(f"u{stored.itemsize}")
    return np.dtype(np.float32)


def to_grey(image: np.ndarray) -> np.ndarray:
    """A C-contiguous grey frame from rows x columns, or rows x columns x samples.

    Colour becomes the mean of red, green and blue, so that no fluorophore is favoured.
    """
    dtype = grey_type(image.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        if image.ndim == 3 and image.shape[2] >= 3:
            total = image[..., 0].astype(dtype if dtype.kind == "f" else f"u{2 * dtype.itemsize}")
            total += image[..., 1]
            total += image[..., 2]
            image = total / 3 if dtype.kind == "f" else (total + 1) // 3
        elif image.ndim == 3:
            image = image[..., 0]
        grey = np.ascontiguousarray(image, dtype)
    return _made_finite(grey) if dtype.kind == "f" else grey


def stretched(frame: np.ndarray, factor: float) -> np.ndarray:
    """With `factor` times as many rows."""
    if factor == 1:
        return frame
    from PIL import Image

    rows, columns = max(1, int(len(frame) * factor + 1e-6)), frame.shape[1]
    box = 0, 0, columns, min(rows / factor, len(frame))
    image = Image.fromarray(frame.astype(np.float32))
    resized = np.asarray(image.resize((columns, rows), Image.Resampling.BILINEAR, box))
    return (resized if frame.dtype.kind == "f" else np.rint(resized)).astype(frame.dtype)


def _made_finite(frame: np.ndarray) -> np.ndarray:
    finite = np.isfinite(frame)
    if finite.all():
        return frame
    # The median looks like background, where zero would look like a dark cell.
    return np.where(finite, frame, np.float32(np.median(frame[finite]) if finite.any() else 0))


class StoredMovie(Movie):
    kind: str  # in words, such as "a TIFF movie"
    _truncated = False

    def __init__(self, path: Path, plane: Plane) -> None:
        self.path, self.files, self.axes = path, frozenset([path]), {}
        try:
            with reading(path, self.kind):
                self._bytes_at_opening = path.stat().st_size if path.is_file() else 0
                numbers, claims = self._open(plane)
                self._settle(np.asarray(numbers, np.int64), claims)
        except BaseException:
            self.close()
            raise

    @abstractmethod
    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        """Gets ready to decode, and returns the number of each stored frame."""

    @abstractmethod
    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        """A frame in its stored type, with any colour samples last."""

    def read(self, index: int, out: np.ndarray | None = None) -> np.ndarray:
        if not 0 <= index < len(self):
            raise IndexError(f"frame {index} of {len(self)}")
        with reading(self.path, self.kind):
            # A decoder may make up what is missing, and a mapped file would end the process.
            if self.path.stat().st_size < self._bytes_at_opening:
                raise InputError(f"{self.path.name}: it was cut short after it was opened.")
            frame = stretched(to_grey(self._decode(int(index), out)), self.stretch)
        if frame.shape != self.shape or frame.dtype != self.dtype:
            raise InputError(
                f"{self.path.name}: {self._frame_name(index)} is {_described(frame)}, unlike the "
                f"first frame ({self.shape[1]} x {self.shape[0]}, {self.dtype})."
            )
        return frame

    def _frame_name(self, index: int) -> str:
        return f"frame {self.frame_numbers[index]}"

    def _add_notice(self, code: str, message: str, severity: Severity | None = None) -> None:
        self.notices += (notice(self.path, code, message, severity),)

    def _hold_against(self, announced: int) -> None:
        """Gaps between the first and the last frame have a notice of their own."""
        if announced > self.frame_numbers[-1] + 1:
            self._add_notice(
                "truncated_file",
                f"it announces {counted(announced, 'frame')}, but holds {len(self):,}. It is "
                "truncated, as after an aborted recording or an incomplete copy, or other files "
                "of its set are missing. The frames that are there are kept.",
            )
        elif self._truncated:
            self._add_notice(
                "truncated_file",
                "it is truncated, as after an aborted recording or an incomplete copy. "
                "Its whole frames are kept.",
            )

    def _settle(self, numbers: np.ndarray, claims: Claims) -> None:
        if len(numbers) == 0:
            raise InputError(f"{self.path.name}: it holds no whole frame; it may be truncated.")
        self.frame_numbers = numbers - numbers[0]
        check_frame_count(self.path, int(self.frame_numbers[-1]) + 1)
        self.stretch = claims.stretch
        first = to_grey(self._decode(0, None))
        if self.stretch != 1:
            check_frame_size(self.path, int(len(first) * self.stretch), first.shape[1])
            first = stretched(first, self.stretch)
            self._add_notice(
                "non_square_pixels",
                f"its pixels are {self.stretch:.3g} times as high as wide, so its frames are "
                "resampled to square pixels. The pixel size is their width.",
                "note",
            )
        self.shape, self.dtype = (first.shape[0], first.shape[1]), first.dtype
        self._drop_damaged_end()
        self._hold_against(claims.frames)
        self._drop_blank_end(first)
        if len(self) < 2:
            cause = f"{self.path.name}: it holds a single image, not a movie."
            if is_cut_short(self.notices):
                raise InputError(f"{cause} The rest is truncated or blank.")
            raise SingleImage(f"{cause} If each frame is a file of its own, open their folder.")
        self.calibration, self.frame_numbers, notices = judge(self.path, claims, self.frame_numbers)
        self.notices += tuple(notices)
        if missing := int(self.frame_numbers[-1]) + 1 - len(self):
            before = self.frame_numbers[np.argmax(np.diff(self.frame_numbers) > 1)]
            self._add_notice(
                "missing_frames",
                f"it lacks {counted(missing, 'frame')}, dropped or missing, first after frame "
                f"{before}. Each stays a gap in time.",
                "caution" if missing > len(self) / 4 else None,
            )

    def _drop_damaged_end(self) -> None:
        for _ in range(min(_MOST_DAMAGED_AT_END, len(self) - 1)):
            try:
                with reading(self.path, self.kind):
                    self._decode(len(self) - 1, None)
                return
            except InputError:
                self.frame_numbers = self.frame_numbers[:-1]
                self._truncated = True

    def _drop_blank_end(self, first: np.ndarray) -> None:
        """Cameras reserve the whole file, so an aborted run ends in frames of zeros."""
        filled, blank = 0, len(self) - 1
        if self.read(blank).any():
            return
        # Bisection keeps opening quick; reading on from a blank frame in mid-movie keeps it right.
        while True:
            while blank - filled > 1:
                middle = (filled + blank) // 2
                filled, blank = (middle, blank) if self.read(middle).any() else (filled, middle)
            probes = np.unique(np.linspace(blank, len(self) - 1, 16).astype(int))
            later = [int(index) for index in probes if self.read(index).any()]
            if not later:
                break
            filled, blank = later[-1], len(self) - 1
        if filled == 0 and not first.any():
            raise InputError(f"{self.path.name}: its frames are blank (all zeros).")
        self._add_notice(
            "blank_end",
            f"it ends in {counted(len(self) - blank, 'frame')} of zeros, as after an aborted "
            "recording. Those are left out.",
        )
        self.frame_numbers = self.frame_numbers[:blank]


def is_cut_short(notices: Iterable[Notice]) -> bool:
    """Whether a movie with these notices ends before it was meant to."""
    return any(item.code in ("truncated_file", "blank_end") for item in notices)


def _described(frame: np.ndarray) -> str:
    return f"{frame.shape[1]} x {frame.shape[0]}, {frame.dtype}"
