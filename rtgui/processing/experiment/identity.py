"""Tells when two paths show the same movie: as the files of one set do, or one that has grown."""

import hashlib
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.reading import reading
from rtgui.processing.movies.acquisition_folder import positions_in
from rtgui.processing.movies.frame_names import all_series, frame_series, image_files
from rtgui.processing.movies.source import Movie

_MARKED = (0, *(4**power for power in range(10)))
_BLANK = ""


def fingerprint(movie: Movie) -> tuple[str, ...]:
    """Checksums of frames 0, 1, 4, 16 and so on, which stay as a movie grows; then of the last."""
    last = len(movie) - 1
    frames = (movie.read(index) for index in (*(at for at in _MARKED if at < last), last))
    return tuple(
        _BLANK if frame.min() == frame.max() else f"{zlib.crc32(frame.data):08x}"
        for frame in frames
    )


def same_movie(one: Recording, other: Recording) -> bool:
    """Whether they are equal, or one is the beginning of the other."""
    a, b = one.source, other.source
    if a.kind != "movie" or b.kind != "movie":
        return False
    if not a.fingerprint or not b.fingerprint:  # format 1 has none
        return of_file(a.signature) == of_file(b.signature) and one.plane == other.plane
    marks = list(zip(a.fingerprint[:-1], b.fingerprint[:-1], strict=False))
    if a.shape != b.shape:
        return False
    if any(mine != theirs for mine, theirs in marks):
        return _was_filled_in(one, other)
    if a.path == b.path:
        return _series(one) == _series(other)
    # Blank frames, as behind a closed shutter, match any movie's.
    ends_agree = a.frames != b.frames or a.fingerprint == b.fingerprint
    return ends_agree and any(mine != _BLANK for mine, _ in marks)


def _was_filled_in(one: Recording, other: Recording) -> bool:
    """A copy brings a folder's frames in any order, as 1, 10, 100, or from the last one back."""
    a, b = one.source, other.source
    same_start = a.fingerprint[0] == b.fingerprint[0] != _BLANK
    same_end = a.fingerprint[-1] == b.fingerprint[-1] != _BLANK and a.frames != b.frames
    same_series = _series(one) == _series(other) and one.plane.series == other.plane.series
    return (same_start or same_end) and same_series and a.path == b.path and a.path.is_dir()


def _series(recording: Recording) -> tuple[int, int, int]:
    plane = recording.plane
    return plane.channel, plane.position, plane.z


_BLOCK_BYTES = 65_536
_SAMPLES = 8


def signature(path: Path, series: str = "") -> str:
    """The size, and a hash of a few blocks spread over the content. Raises InputError.

    `series` is as in Plane.
    """
    path = Path(path)
    digest = hashlib.sha256()
    with reading(path, "a recording"):
        files = _frames(path, series) if path.is_dir() else [path]
        sizes = [file.stat().st_size for file in files]
        for index in _spread(len(files) - 1) if files else ():
            with files[index].open("rb") as file:
                for offset in _spread(max(sizes[index] - _BLOCK_BYTES, 0)):
                    file.seek(offset)
                    digest.update(file.read(_BLOCK_BYTES))
    return f"{sum(sizes)}-{digest.hexdigest()[:32]}"


def has_signature(path: Path, wanted: str, series: str = "") -> bool:
    """If none is `wanted`, whether it is there at all."""
    try:
        is_there = path.is_file() or path.is_dir()
        return is_there and (not wanted or signature(path, series) == of_file(wanted))
    except (OSError, InputError):
        return False


def series_names(path: Path) -> Iterator[str]:
    """For `signature` and Plane: none, and then that of each series of frames in a folder."""
    yield ""
    with suppress(OSError, ValueError):
        yield from (series.first.name for series in all_series(image_files(path)))


def with_frames(signature: str, frames: int) -> str:
    """For a movie, which also grows by further files, or within a file of a fixed size."""
    return f"{signature}+{frames}"


def of_file(signature: str) -> str:
    """Without the frames."""
    return signature.partition("+")[0]


def _frames(folder: Path, series: str = "") -> list[Path]:
    """Without strays, so that a snapshot saved among the frames changes nothing."""
    files = image_files(folder)
    if not files:
        return [file for position in positions_in(folder) for file in _frames(position)]
    try:
        places = frame_series(folder, files, series).places
    except InputError:
        return files
    return sorted(places, key=lambda file: sorted(places[file].items()))


def _spread(last: int) -> list[int]:
    return sorted({last * step // (_SAMPLES - 1) for step in range(_SAMPLES)})
