"""Recognises a file or a folder of frames by its content, whatever its name and date."""

import hashlib
from pathlib import Path

from rtgui.processing.files.reading import reading
from rtgui.processing.movies.frame_names import frame_series, image_files
from rtgui.processing.problems import InputError

_BLOCK_BYTES = 65_536
_SAMPLES = 8


def signature(path: Path) -> str:
    """The size, and a hash of a few blocks spread over the content. Raises InputError."""
    path = Path(path)
    digest = hashlib.sha256()
    with reading(path, "a recording"):
        files = _frames(path) if path.is_dir() else [path]
        sizes = [file.stat().st_size for file in files]
        for index in _spread(len(files) - 1) if files else ():
            with files[index].open("rb") as file:
                for offset in _spread(max(sizes[index] - _BLOCK_BYTES, 0)):
                    file.seek(offset)
                    digest.update(file.read(_BLOCK_BYTES))
    return f"{sum(sizes)}-{digest.hexdigest()[:32]}"


def with_frames(signature: str, frames: int) -> str:
    """For a movie, which also grows by further files, or within a file of a fixed size."""
    return f"{signature}+{frames}"


def of_file(signature: str) -> str:
    """Without the frames."""
    return signature.partition("+")[0]


def _frames(folder: Path) -> list[Path]:
    """Without strays, so that a snapshot saved among the frames changes nothing."""
    files = image_files(folder)
    try:
        places = frame_series(folder, files).places
    except InputError:
        return files
    return sorted(places, key=lambda file: sorted(places[file].items()))


def _spread(last: int) -> list[int]:
    return sorted({last * step // (_SAMPLES - 1) for step in range(_SAMPLES)})
