"""Tells when two paths show the same movie: as the files of one set do, or one that has grown."""

import zlib

from rtgui.processing.experiment.signature import of_file
from rtgui.processing.experiment.state import Recording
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
