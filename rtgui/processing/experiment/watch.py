"""Finds recordings in a camera's folder whenever their writing rests. It only ever reads."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment.intake import open_recordings
from rtgui.processing.movies.acquisition_folder import movie_of
from rtgui.processing.movies.formats import (
    MOVIE_SUFFIXES,
    UNREAD_SUFFIXES,
    is_single_image,
    open_movie,
)
from rtgui.processing.movies.frame_names import (
    FRAME_SUFFIXES,
    Series,
    SeveralSeries,
    all_series,
    frame_series,
)
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import is_cut_short
from rtgui.processing.tables.formats import TABLE_SUFFIXES

SETTLING_S = 5.0

# A movie that looks cut short may only have paused, so it must stand still this much longer.
_PATIENCE = 12
_DEPTH = 3  # Micro-Manager writes frames two folders down
_FEWEST_FRAMES = 5  # fewer numbered images are snapshots
_TEMPORARY = re.compile(r"^[.~$]|\.(te?mp|part|partial|crdownload)(\.|$)", re.IGNORECASE)
_HIDDEN_ON_WINDOWS = 0x2

Stamp = tuple[int, int]  # size, and time of change


class Arrival(NamedTuple):
    path: Path  # a file, or a folder of frames
    series: str = ""  # as in Plane

    @property
    def name(self) -> str:
        return self.series or self.path.name


@dataclass
class _Candidate:
    """A file or a folder of frames, and the state in which its files were last seen."""

    stamps: dict[Path, Stamp]
    since: float
    due: float  # when to try opening it; infinite once it is dealt with
    awaited: bool = True  # it has been neither reported nor refused in this state
    frames: int | None = None  # when it was reported


class FolderWatcher:
    """Call `poll` from one worker thread.

    No wait tells a pause from the end, so a file is reported again each time that it has changed
    and come to rest. `identity` tells which recording it is.
    """

    def __init__(
        self,
        folder: Path,
        settling_s: float = SETTLING_S,
        clock: Callable[[], float] = time.monotonic,
        passed_over: Callable[[Path], bool] = lambda _: False,
    ) -> None:
        self.folder = folder
        self.problems: dict[Path, str] = {}  # why a movie that stands still is not reported
        self.arriving: list[Arrival] = []  # still being written, as far as can be told
        self.growing: list[Arrival] = []  # those of them that have changed since the poll before
        self._settling_s, self._clock, self._passed_over = settling_s, clock, passed_over
        self._files: dict[Path, tuple[Stamp, float]] = {}  # with the time of the last change
        self._candidates: dict[Arrival, _Candidate] = {}
        self._is_single_image: dict[tuple[Path, Stamp], bool] = {}
        # Reading thousands of names at each poll would slow the window and the analysis.
        self._series: dict[Path, tuple[list[Path], list[Series], str]] = {}
        self._fresh: dict[Path, Arrival] = {}  # numbered images, too new to tell from movies
        self._has_polled = False
        self._complete: list[Arrival] = []  # outlasts a poll that is cancelled

    def poll(self, progress: Progress = silent) -> list[Arrival]:
        """The files and folders of frames that have come to rest since the last call."""
        now, self._fresh = self._clock(), {}
        found = list(self._scan(self.folder, _DEPTH, now))
        changed = []
        for done, (arrival, stamps) in enumerate(found):
            progress(Step("Watching the folder", done / len(found)))
            candidate = self._candidates.get(arrival)
            if candidate is None or candidate.stamps != stamps:
                since = now if candidate else max(self._files[file][1] for file in stamps)
                candidate = _Candidate(stamps, since, since + self._settling_s)
                self._candidates[arrival] = candidate
                changed += [arrival] * (since == now and self._has_polled)
            if now >= candidate.due and self._is_ready(arrival, candidate, now):
                self._complete.append(arrival)
        awaited = [arrival for arrival, _ in found if self._candidates[arrival].awaited]
        self.arriving = list(dict.fromkeys(self._fresh.get(each.path, each) for each in awaited))
        self.growing = list(dict.fromkeys(self._fresh.get(each.path, each) for each in changed))
        self._has_polled = True
        self.problems = {path: text for path, text in self.problems.items() if path.exists()}
        complete, self._complete = self._complete, []
        return complete

    def _scan(
        self, folder: Path, depth: int, now: float
    ) -> Iterator[tuple[Arrival, dict[Path, Stamp]]]:
        """Each candidate, with the files that must stand still for it."""
        files, folders = _listing(folder)
        for path, stamp in files.items():
            if path not in self._files or self._files[path][0] != stamp:
                self._files[path] = stamp, now
        frames: set[Path] = set()
        for arrival, members in self._sequences(folder, files, now):
            frames.update(members)
            yield arrival, {path: files[path] for path in members}
        series: dict[str, dict[Path, Stamp]] = {}
        others = {path: stamp for path, stamp in files.items() if path not in frames}
        for path, stamp in others.items():
            series.setdefault(_series_name(path), {})[path] = stamp
        for path in others:
            is_table = path.suffix.lower() in TABLE_SUFFIXES and not frames
            is_table = is_table and movie_of(path) == path
            if is_table or path.suffix.lower() in (*MOVIE_SUFFIXES, *UNREAD_SUFFIXES):
                yield Arrival(path), series[_series_name(path)]
        for inner in folders if depth > 1 else ():
            yield from self._scan(inner, depth - 1, now)

    def _sequences(
        self, folder: Path, files: dict[Path, Stamp], now: float
    ) -> Iterator[tuple[Arrival, list[Path]]]:
        """Each series of numbered images in the folder, unless they are movies each."""
        images = [path for path in files if path.suffix.lower() in FRAME_SUFFIXES]
        if folder not in self._series or self._series[folder][0] != images:
            self._series[folder] = images, *_series_in(folder, images)
            self.problems.pop(folder, None)
        _, found, mixed = self._series[folder]
        many = len(images) >= 2 * _FEWEST_FRAMES
        if mixed and many and not found and self._is_a_frame(images[0], now):
            self.problems[folder] = mixed
        for series in found:
            first = series.first
            arrival = Arrival(folder, first.name if mixed or len(found) > 1 else "")
            if self._is_a_frame(first, now):
                yield arrival, list(series.places)
            elif now - self._files[first][1] < self._settling_s:
                self._fresh |= dict.fromkeys(series.places, arrival)

    def _is_a_frame(self, path: Path, now: float) -> bool:
        """A movie's file, too, begins with a single frame, so it must have stood still."""
        stamp, since = self._files[path]
        if now - since < self._settling_s:
            return False
        if (path, stamp) not in self._is_single_image:
            self._is_single_image[path, stamp] = is_single_image(path)
        return self._is_single_image[path, stamp]

    def _is_ready(self, arrival: Arrival, candidate: _Candidate, now: float) -> bool:
        path = arrival.path / arrival.series
        if not arrival.series and (self._passed_over(path) or is_single_image(path)):
            candidate.due, candidate.awaited = math.inf, False
            return False
        # The camera may still hold it, or fill it without changing its size or date.
        retry = now + max(now - candidate.since, self._settling_s)
        try:
            frames, cut_short = _state(*arrival)
        except InputError as error:
            candidate.due, candidate.awaited = retry, False
            if not _is_table(path):  # most text files beside a movie are notes, not tracks
                self.problems[path] = str(error)
            return False
        self.problems.pop(path, None)
        patient_until = candidate.since + _PATIENCE * self._settling_s
        if cut_short and now < patient_until:
            candidate.due = patient_until
            return False
        is_new = frames != candidate.frames
        candidate.due = retry if cut_short else math.inf
        candidate.frames, candidate.awaited = frames, False
        return is_new


def _series_in(folder: Path, images: list[Path]) -> tuple[list[Series], str]:
    """Those that are long enough, and why the folder cannot be opened as one."""
    found = [series for series in all_series(images) if len(series.places) >= _FEWEST_FRAMES]
    try:
        frame_series(folder, images)
    except InputError as error:
        return found, str(error) if isinstance(error, SeveralSeries) else ""
    return found, ""


def _listing(folder: Path) -> tuple[dict[Path, Stamp], list[Path]]:
    files, folders = {}, []
    # A network drive may be away for a while, and a file may go between listing and asking.
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if _TEMPORARY.search(path.name):
                continue
            with suppress(OSError):
                # Not os.scandir's: on Windows its sizes lag behind a file that is being written.
                status = path.stat()
                if getattr(status, "st_file_attributes", 0) & _HIDDEN_ON_WINDOWS:
                    continue
                if path.is_file():
                    files[path] = status.st_size, status.st_mtime_ns
                elif path.is_dir():
                    folders.append(path)
    return files, folders


def _series_name(path: Path) -> str:
    """The same for files of a set that may continue each other: x.ome.tif, x_1.ome.tif, ..."""
    return re.sub(r"_?\d*(?=\.ome\.)|(?<=NDTiffStack)_\d+", "", path.name)


def _state(path: Path, series: str) -> tuple[int, bool]:
    """How many frames it has, and whether it looks cut short. Raises InputError."""
    if _is_table(path):
        open_recordings(path)
        return 0, False
    with open_movie(path, Plane(series=series)) as movie:
        return len(movie), is_cut_short(movie.notices)


def _is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in TABLE_SUFFIXES
