"""Opens a movie with the reader for its format, which its content tells before its name."""

import importlib
import re
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtgui.processing.core.problems import InputError, SingleImage
from rtgui.processing.files.reading import reading
from rtgui.processing.movies.acquisition_folder import positions_in
from rtgui.processing.movies.folder import FolderMovie, read_image, stack_in
from rtgui.processing.movies.frame_names import FRAME_SUFFIXES, image_files
from rtgui.processing.movies.leica import LeicaMovie
from rtgui.processing.movies.nikon import NikonMovie
from rtgui.processing.movies.source import Movie, Plane
from rtgui.processing.movies.stored import StoredMovie, select, to_grey
from rtgui.processing.movies.tiff import TIFF_SUFFIXES
from rtgui.processing.movies.tiff.movie import TiffMovie
from rtgui.processing.movies.video import VIDEO_SUFFIXES, VideoMovie
from rtgui.processing.movies.video_index import holds_video
from rtgui.processing.movies.zeiss import ZeissMovie

_BY_SUFFIX: dict[str, type[StoredMovie]] = {
    **dict.fromkeys((*TIFF_SUFFIXES, ".stk"), TiffMovie),
    ".nd2": NikonMovie,
    ".czi": ZeissMovie,
    ".lif": LeicaMovie,
    **dict.fromkeys(VIDEO_SUFFIXES, VideoMovie),
}
_BY_START: dict[bytes, type[StoredMovie]] = {
    rb"II[*+]\0|MM\0[*+]": TiffMovie,
    rb"\xda\xce\xbe\x0a": NikonMovie,
    rb"ZISRAWFILE": ZeissMovie,
    rb"p\0\0\0....\*....<\0": LeicaMovie,
    rb"YUV4MPEG2 |\x89PNG.{,200}\0\0\0\x08acTL": VideoMovie,  # else taken for text, or one frame
}
MOVIE_SUFFIXES = tuple(_BY_SUFFIX)

# FFmpeg is not even loaded for these: workbooks, MATLAB's files, and text in one or two bytes.
_NO_VIDEO = rb"PK|\xd0\xcf|MATLAB|\x89HDF|\xff\xfe|\xfe\xff|[^\0-\x08]*\Z|\0?(?:[^\0]\0){16}"
_START_BYTES = 4096

# Formats that rtgui does not read: the name, the program that exports it, and whether Fiji can.
_UNREAD = {
    ".dcimg": ("Hamamatsu DCIMG", "HCImage", True),
    ".cxd": ("Hamamatsu CXD", "HCImage", True),
    ".his": ("Hamamatsu HIS", "HoKaWo", True),
    ".cine": ("Phantom cine", "Phantom Camera Control", False),
    ".seq": ("NorPix SEQ", "StreamPix", False),
    ".mraw": ("Photron MRAW", "Photron FASTCAM Viewer", False),
    ".cih": ("Photron CIH", "Photron FASTCAM Viewer", False),
    ".cihx": ("Photron CIHX", "Photron FASTCAM Viewer", False),
    ".spe": ("Princeton Instruments SPE", "LightField or WinView", True),
    ".sif": ("Andor SIF", "Solis", True),
    ".sifx": ("Andor SIFX", "Solis", False),
    ".pcoraw": ("PCO raw", "Camware", True),
    ".b16": ("PCO B16", "Camware", False),
    ".ser": ("SER", "SER Player or PIPP", False),
    ".fmf": ("FlyMovie FMF", "the program that recorded it", False),
    ".raw": ("headerless raw", "the program that recorded it", False),
    ".fits": ("FITS", "the program that recorded it", True),
    ".vsi": ("Olympus VSI", "cellSens", True),
    ".ets": ("Olympus VSI data", "cellSens", True),
    ".oib": ("Olympus OIB", "FluoView", True),
    ".oif": ("Olympus OIF", "FluoView", True),
    ".oir": ("Olympus OIR", "FluoView", True),
    ".lsm": ("Zeiss LSM", "ZEN", True),
    ".zvi": ("Zeiss ZVI", "AxioVision or ZEN", True),
    ".lof": ("Leica LOF", "LAS X", True),
    ".xlef": ("Leica XLEF", "LAS X", True),
    ".ims": ("Imaris IMS", "Imaris", True),
    ".sld": ("SlideBook SLD", "SlideBook", False),
    ".r3d": ("DeltaVision", "softWoRx", True),
}
_UNREAD_BY_START = {b"DCIMG": ".dcimg", b"CI,\0": ".cine", b"\xed\xfe\0\0": ".seq"}
UNREAD_SUFFIXES = tuple(_UNREAD)


def is_movie(path: Path) -> bool:
    """Whether `open_movie` is the one to open it, or to explain why it cannot."""
    path = Path(path)
    if path.suffix.lower() in (*MOVIE_SUFFIXES, *UNREAD_SUFFIXES, *FRAME_SUFFIXES):
        return True
    with suppress(OSError, ValueError):
        if not path.is_file():
            return path.is_dir()
        start = _start(path)
        return bool(_refusal(path, start) or _reader(path, start))
    return False


def open_movie(path: Path, plane: Plane = Plane()) -> Movie:  # noqa: B008
    """Reads the file's index and a few frames, never the whole movie. Raises InputError."""
    path = Path(path)
    with reading(path, "a movie"):
        if path.is_dir():
            return _open_folder(path, plane)
        start = _start(path)
    if not start:
        raise InputError(f"{path.name}: the file is empty.")
    if error := _refusal(path, start):
        raise error
    if reader := _reader(path, start):
        return reader(path, plane)
    if path.suffix.lower() in FRAME_SUFFIXES:
        raise SingleImage(
            f"{path.name}: it is a single image, not a movie. If each frame is a file of its "
            "own, open their folder."
        )
    raise InputError(f"{path.name}: rtgui opens movies of type {', '.join(MOVIE_SUFFIXES)}.")


def first_image(path: Path) -> np.ndarray:
    """A single image, or the first frame of a movie, in grey. Raises InputError."""
    if path.suffix.lower() in FRAME_SUFFIXES:
        return to_grey(read_image(path))
    with open_movie(path) as movie:
        return movie.read(0).copy()


def _open_folder(folder: Path, plane: Plane) -> Movie:
    if plane.series:
        return FolderMovie(folder, plane)
    if positions := positions_in(folder):
        chosen = select(folder, {"P": len(positions)}, Plane(position=plane.position))
        movie = open_movie(positions[plane.position], plane.model_copy(update={"position": 0}))
        movie.axes, movie.notices = movie.axes | chosen.axes, movie.notices + chosen.notices
        return movie
    if error := _folder_refusal(folder):
        raise error
    stack = stack_in(folder)
    return TiffMovie(stack, plane) if stack else FolderMovie(folder, plane)


def is_single_image(path: Path) -> bool:
    """Whether it is one whole picture: a snapshot, or one frame of a folder."""
    if path.suffix.lower() not in FRAME_SUFFIXES or path.is_dir():
        return False
    try:
        open_movie(path).close()
    except InputError as error:
        return isinstance(error, SingleImage)
    return False


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_START_BYTES)


def _reader(path: Path, start: bytes) -> type[StoredMovie] | None:
    for mark, reader in _BY_START.items():
        if re.match(mark, start, re.DOTALL):
            return reader
    named = _BY_SUFFIX.get(path.suffix.lower())
    is_picture = path.suffix.lower() in FRAME_SUFFIXES and named is None
    if named is VideoMovie or is_picture or re.match(_NO_VIDEO, start):
        return named
    return VideoMovie if holds_video(path) else named


def load_all_readers() -> None:
    """Imports every library that reading needs; raises if an installation lacks one."""
    libraries = (
        *("av", "liffile", "nd2", "tifffile", "defusedxml.ElementTree"),
        *("PIL.BmpImagePlugin", "PIL.JpegImagePlugin", "PIL.PngImagePlugin"),
        "PIL.PpmImagePlugin",
        *("charset_normalizer", "openpyxl", "natsort", "xlrd"),
        *(["h5py"] if sys.version_info < (3, 15) else []),  # as pyproject.toml requires it
    )
    for name in libraries:
        importlib.import_module(name)
    import imagecodecs

    # imagecodecs loads each codec on first use, and puts a stub in place of a missing one.
    for codec in (
        *("DEFLATE", "JPEG2K", "JPEG8", "JPEGXL", "JPEGXR", "LERC", "LZMA", "LZW", "PACKBITS"),
        *("PACKINTS", "PNG", "TIFF", "WEBP", "ZLIB", "ZSTD"),
    ):
        if not getattr(imagecodecs, codec).available:
            raise ImportError(f"imagecodecs lacks its {codec} codec")


def _folder_refusal(folder: Path) -> InputError | None:
    """For a folder that holds such files, and no series of images."""
    unread = sorted(file for file in folder.iterdir() if file.suffix.lower() in _UNREAD)
    return _refusal(unread[0], b"") if unread and len(image_files(folder)) < 2 else None


def _refusal(path: Path, start: bytes) -> InputError | None:
    """For a file of such a format, known by its first bytes or else by its name."""
    marked = (suffix for mark, suffix in _UNREAD_BY_START.items() if start.startswith(mark))
    if (known := _UNREAD.get(next(marked, path.suffix.lower()))) is None:
        return None
    name, program, in_fiji = known
    fiji = ", or open it in Fiji (File > Import > Bio-Formats) and choose File > Save As > Tiff"
    return InputError(
        f"{path.name}: rtgui does not read the {name} format. Export it as a multi-page TIFF from "
        f"{program}{fiji if in_fiji else ''}."
    )
