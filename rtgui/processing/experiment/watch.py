"""Finds recordings in a camera's folder once they are completely written. It only ever reads."""

import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtgui.processing.experiment.identity import frames_digest
from rtgui.processing.experiment.opening import open_recordings
from rtgui.processing.experiment.own_files import is_own_output
from rtgui.processing.experiment.signature import signature
from rtgui.processing.movies.formats import MOVIE_SUFFIXES, open_movie
from rtgui.processing.movies.frame_names import FRAME_SUFFIXES, frame_series
from rtgui.processing.problems import InputError, SingleImage
from rtgui.processing.progress import Progress, Step, silent
from rtgui.processing.tracks.importers.formats import TABLE_SUFFIXES

SETTLING_S = 5.0

# A movie that looks cut short may only have paused, so it must stand still this much longer.
_PATIENCE = 12
_CUT_SHORT = "truncated_file", "blank_end"
_DEPTH = 3  # Micro-Manager writes frames two folders down
_FEWEST_FRAMES = 5  # fewer numbered images are snapshots
_TEMPORARY = re.compile(r"^[.~$]|\.(te?mp|part|partial|crdownload)(\.|$)", re.IGNORECASE)
_HIDDEN_ON_WINDOWS = 0x2

Stamp = tuple[int, int]  # size, and time of change


@dataclass
class _Candidate:
    """A file or a folder of frames, and the state in which its files were last seen."""

    stamps: dict[Path, Stamp]
    since: float
    due: float  # when to try opening it; infinite once it is dealt with


class FolderWatcher:
    """Call `poll` from one worker thread. Recordings among `known` are never reported.

    `problems` says why a movie that stands still is not reported, or that one has changed since.
    """

    def __init__(
        self,
        folder: Path,
        known: Iterable[Path] = (),
        settling_s: float = SETTLING_S,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.folder = folder
        self.problems: dict[Path, str] = {}
        self._settling_s, self._clock = settling_s, clock
        self._known = {path.absolute() for path in known}
        self._files: dict[Path, tuple[Stamp, float]] = {}  # with the time of the last change
        self._candidates: dict[Path, _Candidate] = {}
        self._is_single_image: dict[tuple[Path, Stamp], bool] = {}
        self._complete: list[Path] = []  # outlasts a poll that is cancelled
        self._reported: dict[str, Path] = {}  # by what recognises a recording's start

    def poll(self, progress: Progress = silent) -> list[Path]:
        """The recordings that have become complete since the last call."""
        now = self._clock()
        found = list(self._scan(self.folder, _DEPTH, now))
        # Known ones first, so that another file of their series counts as the repeat.
        found.sort(key=lambda item: item[0].absolute() not in self._known)
        for done, (path, stamps) in enumerate(found):
            progress(Step("Watching the folder", done / len(found)))
            candidate = self._candidates.get(path)
            if candidate is None or candidate.stamps != stamps:
                since = now if candidate else max(self._files[file][1] for file in stamps)
                candidate = _Candidate(stamps, since, since + self._settling_s)
                self._candidates[path] = candidate
            if now >= candidate.due and self._is_new_and_whole(path, candidate, now):
                self._complete.append(path)
        complete, self._complete = self._complete, []
        return complete

    def _scan(
        self, folder: Path, depth: int, now: float
    ) -> Iterator[tuple[Path, dict[Path, Stamp]]]:
        """Each candidate, with the files that must stand still for it."""
        files, folders = _listing(folder)
        for path, stamp in files.items():
            if path not in self._files or self._files[path][0] != stamp:
                self._files[path] = stamp, now
        frames = self._frames(folder, files, now)
        if frames:
            yield folder, frames
        series: dict[str, dict[Path, Stamp]] = {}
        others = {path: stamp for path, stamp in files.items() if path not in frames}
        for path, stamp in others.items():
            series.setdefault(_series_name(path), {})[path] = stamp
        for path in others:
            is_table = path.suffix.lower() in TABLE_SUFFIXES and not frames
            if is_table or path.suffix.lower() in MOVIE_SUFFIXES:
                yield path, series[_series_name(path)]
        for inner in folders if depth > 1 else ():
            yield from self._scan(inner, depth - 1, now)

    def _frames(self, folder: Path, files: dict[Path, Stamp], now: float) -> dict[Path, Stamp]:
        """The folder's numbered images, unless they are movies each."""
        images = [path for path in files if path.suffix.lower() in FRAME_SUFFIXES]
        try:
            places = frame_series(folder, images).places
        except InputError:
            return {}
        first = min(places, key=lambda path: places[path]["T"])
        stamp, since = self._files[first]
        if len(places) < _FEWEST_FRAMES or now - since < self._settling_s:
            return {}
        if (first, stamp) not in self._is_single_image:
            self._is_single_image[first, stamp] = _is_single_image(first)
        return {path: files[path] for path in places} if self._is_single_image[first, stamp] else {}

    def _is_new_and_whole(self, path: Path, candidate: _Candidate, now: float) -> bool:
        is_table = path.is_file() and path.suffix.lower() in TABLE_SUFFIXES
        if is_own_output(path) or _is_single_image(path):
            candidate.due = float("inf")
            return False
        try:
            start, cut_short = _table_start(path) if is_table else _movie_start(path)
        except InputError as error:
            # The camera may still hold it. Try again, ever more rarely.
            candidate.due = now + max(now - candidate.since, self._settling_s)
            if not is_table:  # most text files beside a movie are notes, not tracks
                self.problems[path] = str(error)
            return False
        self.problems.pop(path, None)
        patient_until = candidate.since + _PATIENCE * self._settling_s
        if cut_short and now < patient_until:
            candidate.due = patient_until
            return False
        candidate.due = float("inf")
        earlier = (
            path if is_table and path in self._reported.values() else self._reported.get(start)
        )
        if earlier is None:
            self._reported[start] = path
            return path.absolute() not in self._known
        if earlier == path:
            self.problems[path] = (
                f"{path.name} has changed since it was added. Remove it and add it again to "
                "analyse all of it."
            )
        elif earlier not in candidate.stamps:
            self.problems[path] = f"{path.name} is left out: it repeats {earlier.name}."
        return False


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
    """The same for OME-TIFFs that may continue each other: x.ome.tif, x_1.ome.tif, ..."""
    return re.sub(r"_?\d*(?=\.ome\.)", "", path.name)


def _is_single_image(path: Path) -> bool:
    if path.is_dir() or path.suffix.lower() not in FRAME_SUFFIXES:
        return False
    try:
        open_movie(path).close()
    except InputError as error:
        return isinstance(error, SingleImage)
    return False


def _movie_start(path: Path) -> tuple[str, bool]:
    """A digest of the first two frames, and whether the movie looks cut short.

    The digest stays the same if the file grows or is renamed, and for all files of one series.
    """
    with open_movie(path) as movie:
        cut_short = any(notice.code in _CUT_SHORT for notice in movie.notices)
        return frames_digest(movie, (0, 1)), cut_short


def _table_start(path: Path) -> tuple[str, bool]:
    open_recordings(path)
    return signature(path), False
