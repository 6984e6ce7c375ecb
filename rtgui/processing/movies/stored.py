"""What all formats share once they can decode a frame: checks, gaps and calibration."""

from abc import abstractmethod
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError, Notice, Severity, SingleImage
from rtgui.processing.files.limits import check_frame_count, check_frame_size
from rtgui.processing.files.reading import counted, notice, reading
from rtgui.processing.movies.claims import Claims, judge
from rtgui.processing.movies.pixels import stretched, to_grey
from rtgui.processing.movies.source import Movie, Plane

_MOST_DAMAGED_AT_END = 3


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

    def _note(self, code: str, message: str, severity: Severity | None = None) -> None:
        self.notices += (notice(self.path, code, message, severity),)

    def _hold_against(self, announced: int) -> None:
        """Gaps between the first and the last frame have a notice of their own."""
        if announced > self.frame_numbers[-1] + 1:
            self._note(
                "truncated_file",
                f"it announces {counted(announced, 'frame')}, but holds {len(self):,}. It is "
                "truncated, as after an aborted recording or an incomplete copy, or other files "
                "of its set are missing. The frames that are there are kept.",
            )
        elif self._truncated:
            self._note(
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
            self._note(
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
            self._note(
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
        self._note(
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
