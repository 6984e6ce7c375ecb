"""Recognises a file or a folder of frames by its content, whatever its name and date."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import reading
from rtgui.processing.movies.acquisition_folder import positions_in
from rtgui.processing.movies.frame_names import all_series, frame_series, image_files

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
