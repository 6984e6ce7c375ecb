"""Formats of cameras and microscopes that rtgui does not read, and how to convert them."""

from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.movies.frame_names import image_files

# By suffix: its name, the program that exports it, and whether Fiji's Bio-Formats opens it.
_FORMATS = {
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
_BY_START = {b"DCIMG": ".dcimg", b"CI,\0": ".cine", b"\xed\xfe\0\0": ".seq"}
UNREAD_SUFFIXES = tuple(_FORMATS)


def folder_refusal(folder: Path) -> InputError | None:
    """For a folder that holds such files, and no series of images."""
    unread = sorted(file for file in folder.iterdir() if file.suffix.lower() in _FORMATS)
    return refusal(unread[0], b"") if unread and len(image_files(folder)) < 2 else None


def refusal(path: Path, start: bytes) -> InputError | None:
    """For a file of such a format, known by its first bytes or else by its name."""
    marked = (suffix for mark, suffix in _BY_START.items() if start.startswith(mark))
    if (known := _FORMATS.get(next(marked, path.suffix.lower()))) is None:
        return None
    name, program, in_fiji = known
    fiji = ", or open it in Fiji (File > Import > Bio-Formats) and choose File > Save As > Tiff"
    return InputError(
        f"{path.name}: rtgui does not read the {name} format. Export it as a multi-page TIFF from "
        f"{program}{fiji if in_fiji else ''}."
    )
