"""Opens a movie with the reader for its format."""

import importlib
from pathlib import Path

from rtgui.processing.files.reading import reading
from rtgui.processing.movies.folder import FolderMovie, stack_in
from rtgui.processing.movies.frame_names import FRAME_SUFFIXES
from rtgui.processing.movies.nikon import NikonMovie
from rtgui.processing.movies.source import Movie, Plane
from rtgui.processing.movies.stored import StoredMovie
from rtgui.processing.movies.tiff import TIFF_SUFFIXES, TiffMovie
from rtgui.processing.movies.video import VIDEO_SUFFIXES, VideoMovie
from rtgui.processing.movies.zeiss import ZeissMovie
from rtgui.processing.problems import InputError, SingleImage

_READERS: dict[str, type[StoredMovie]] = {
    **dict.fromkeys(TIFF_SUFFIXES, TiffMovie),
    **dict.fromkeys(VIDEO_SUFFIXES, VideoMovie),
    ".nd2": NikonMovie,
    ".czi": ZeissMovie,
}
MOVIE_SUFFIXES = tuple(_READERS)

_ADVICE = {
    ".dcimg": (
        "rtgui cannot read Hamamatsu DCIMG. Export it as a multi-page TIFF from HCImage, or open "
        "it in Fiji (File > Import > Bio-Formats) and choose File > Save As > Tiff."
    ),
    **dict.fromkeys(
        (".lif", ".lsm", ".stk", ".oib", ".oir", ".vsi", ".zvi", ".ims", ".cxd", ".sif"),
        "rtgui cannot read this format. Export it as a multi-page TIFF from the microscope's "
        "program, or open it in Fiji (File > Import > Bio-Formats) and save it as TIFF.",
    ),
}


def is_movie(path: Path) -> bool:
    """Whether `open_movie` is the one to open it, or to explain why it cannot."""
    path = Path(path)
    return path.suffix.lower() in (*_READERS, *_ADVICE, *FRAME_SUFFIXES) or path.is_dir()


def open_movie(path: Path, plane: Plane = Plane()) -> Movie:  # noqa: B008
    """Reads the file's index and a few frames, never the whole movie. Raises InputError."""
    path = Path(path)
    with reading(path, "a movie"):
        if path.is_dir():
            stack = stack_in(path)
            return TiffMovie(stack, plane) if stack else FolderMovie(path, plane)
        empty = path.stat().st_size == 0
    suffix = path.suffix.lower()
    if suffix not in _READERS:
        if suffix in FRAME_SUFFIXES:
            raise SingleImage(
                f"{path.name}: it is a single image, not a movie. If each frame is a file of its "
                "own, open their folder."
            )
        advice = _ADVICE.get(suffix, f"rtgui opens movies of type {', '.join(MOVIE_SUFFIXES)}.")
        raise InputError(f"{path.name}: {advice}")
    if empty:
        raise InputError(f"{path.name}: the file is empty.")
    return _READERS[suffix](path, plane)


def load_all_readers() -> None:
    """Imports every library that reading needs; raises if an installation lacks one."""
    libraries = (
        *("av", "nd2", "pylibCZIrw.czi", "tifffile", "defusedxml.ElementTree"),
        *("PIL.BmpImagePlugin", "PIL.JpegImagePlugin", "PIL.PngImagePlugin"),
        *("charset_normalizer", "openpyxl", "natsort"),
    )
    for name in libraries:
        importlib.import_module(name)
    import imagecodecs

    # imagecodecs loads each codec on first use, and puts a stub in place of a missing one.
    for codec in ("DEFLATE", "JPEG8", "LZW", "PACKBITS", "PACKINTS", "ZLIB", "ZSTD"):
        if not getattr(imagecodecs, codec).available:
            raise ImportError(f"imagecodecs lacks its {codec} codec")
