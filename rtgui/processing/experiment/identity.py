"""When two things that were opened are one recording, whatever their files are called.

A copy, another file of the same set, and a file that has grown or moved are all states of one
recording. What only the tracks can show, such as an excerpt, is left to `overlap`.
"""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgui.processing.core.calibration import Measure
from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.reading import reading
from rtgui.processing.movies.acquisition_folder import positions_in
from rtgui.processing.movies.frame_names import all_series, frame_series, image_files
from rtgui.processing.movies.source import MARKED_FRAMES, Movie

_BLANK = ""
_BLOCK_BYTES, _SAMPLES = 65_536, 8  # of a signature
_SAME_RATE = 0.02  # more timestamps shift the measured rate a little
_SAMPLED_POINTS = 200


def known_as(opened: Recording, known: Iterable[Recording]) -> Recording | None:
    """The recording that `opened` is another state of: earlier, later or the same."""
    return next(
        (old for old in known if _same_movie(old, opened) or _same_table(old, opened)), None
    )


def length(recording: Recording) -> int:
    """A movie's frames, or a table's points."""
    if recording.source.kind == "table" and recording.tracking:
        return len(recording.tracking.points)
    return recording.source.frames


def supersedes(opened: Recording, old: Recording) -> bool:
    """For two states of one recording: whether `opened` is to take the place of `old`."""
    if length(opened) != length(old):
        return length(opened) > length(old)
    if opened.source.path != old.source.path:
        return not has_signature(old.source.path, old.source.signature, old.plane.series)  # moved
    has_company = bool(opened.plane.series) and not old.plane.series
    return has_company or of_file(opened.source.signature) != of_file(old.source.signature)


def followed(old: Recording, opened: Recording) -> Recording:
    """`old` with the file as it is now. A movie's tracks become stale; a table's are not set."""

    def measure(name: str) -> Measure | None:
        used, was, now = (
            getattr(each, name) for each in (old.calibration, old.source.found, opened.source.found)
        )
        if used is None:
            return now
        if was is None or now is None or used.value != was.value:
            return used  # a person's own
        confirmed = used.confirmed and abs(now.value / was.value - 1) < _SAME_RATE
        return now.model_copy(update={"confirmed": confirmed})

    measures = {name: measure(name) for name in ("fps", "pixel_size")}
    calibration = opened.calibration.model_copy(update=measures)
    return replace(old, source=opened.source, plane=opened.plane, calibration=calibration)


def repeat_notice(opened: Recording, old: Recording) -> Notice:
    """For one that is `known_as` another, and does not supersede it."""
    message = f"it was not added again: it has the same content as {old.name}, which counts once."
    if opened.source.frames < old.source.frames:
        message = f"it was not added: it is the beginning of {old.name}."
    return Notice(code="repeated_input", message=message).about(opened.source.path.name)


def check_unchanged(recording: Recording, movie: Movie) -> None:
    """Raises InputError unless `movie` is still the recording's, with all its frames or more."""
    source = recording.source
    count = int(source.signature.partition("+")[2] or 0)
    if len(movie) < count:
        raise InputError(
            f"{source.path.name}: it had {count:,} frames when it was added, and has only "
            f"{len(movie):,} now. Restore the file, or remove the recording and add it again."
        )
    as_it_was = has_signature(source.path, source.signature, recording.plane.series)
    if as_it_was and (source.path.is_dir() or len(movie.files) == 1 or not source.fingerprint):
        return
    now = fingerprint(movie, count)
    if source.fingerprint and now == source.fingerprint:
        return
    raise InputError(
        f"{source.path.name}: it has been overwritten, and is no longer the movie of "
        f"{recording.name}. Restore the file, or add it as a new recording."
    )


def fingerprint(movie: Movie, frames: int = 0) -> tuple[str, ...]:
    """Checksums of frames 0, 1, 4, 16 and so on, which stay as a movie grows; then of the last.

    With `frames`, as it was when it had only so many.
    """
    last = (frames or len(movie)) - 1
    images = (movie.read(index) for index in (*(at for at in MARKED_FRAMES if at < last), last))
    return tuple(
        _BLANK if frame.min() == frame.max() else f"{zlib.crc32(frame.data):08x}"
        for frame in images
    )


def _same_movie(one: Recording, other: Recording) -> bool:
    """Whether they are equal, or one is the beginning of the other."""
    a, b = one.source, other.source
    if a.kind != "movie" or b.kind != "movie":
        return False
    if not a.fingerprint or not b.fingerprint:  # format 1 has none
        return of_file(a.signature) == of_file(b.signature) != "" and one.plane == other.plane
    marks = list(zip(a.fingerprint[:-1], b.fingerprint[:-1], strict=False))
    if a.shape != b.shape:
        return False
    if any(mine != theirs for mine, theirs in marks):
        return _was_filled_in(one, other)
    if a.path == b.path or a.signature == b.signature:
        return _series(one) == _series(other)
    # Blank frames, as behind a closed shutter, match any movie's.
    ends_agree = a.frames != b.frames or a.fingerprint == b.fingerprint
    return ends_agree and any(mine != _BLANK for mine, _ in marks)


def _same_table(old: Recording, opened: Recording) -> bool:
    """Whether they have the same points, or the file has changed and still has the old ones.

    Its last line may have been cut off then.
    """
    was, now = old.source, opened.source
    if not (was.kind == now.kind == "table" and old.tracking and opened.tracking):
        return False
    if old.tracking.digest == opened.tracking.digest:
        return True
    if was.path != now.path or was.signature == now.signature:
        return False
    before, after = old.tracking.points, opened.tracking.points
    before = before.iloc[:: max(1, len(before) // _SAMPLED_POINTS)]
    positions = [points["x_um"].to_numpy() + 1j * points["y_um"] for points in (before, after)]
    return bool(np.isin(*positions).mean() > 0.8)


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
