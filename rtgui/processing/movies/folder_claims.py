"""What the files in a folder of frames state about its scales and times."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import reading
from rtgui.processing.movies.acquisition_log import AcquisitionLog
from rtgui.processing.movies.claims import Claims, is_pixel_size
from rtgui.processing.movies.clocks import has_time, times_in
from rtgui.processing.movies.tiff import TIFF_SUFFIXES
from rtgui.processing.movies.tiff.claims import micro_manager_claims, page_text, stated
from rtgui.processing.movies.tiff.micro_manager import announced


def folder_claims(files: list[Path], log: AcquisitionLog) -> Claims:
    """Its times are None if the files have none."""
    claims, own = _first_file(files[0])
    logged = log.texts.get(files[0].stem, "")
    # The log saves opening every file, unless it is left over from another run.
    if has_time(own) and has_time(logged) and times_in([own])[0] != times_in([logged])[0]:
        log, logged = AcquisitionLog(), ""
    if logged or (log.summary and claims.only_asked):
        summary = micro_manager_claims(log.summary, logged)
        claims = replace(
            summary,
            pixel_um=claims.pixel_um if is_pixel_size(claims.pixel_um[0]) else summary.pixel_um,
            interval_s=summary.interval_s or claims.interval_s,
            frames=announced(log.summary, "T"),
        )
    times = None
    if has_time(own) or has_time(logged):
        times = times_in(log.texts.get(file.stem) or _text(file) for file in files)
    elif claims.times_s is not None and np.isfinite(claims.times_s).all():  # each is an OME-TIFF
        times = np.array([_ome_time(file) for file in files])
    ticking = times is not None and len(np.unique(times[np.isfinite(times)])) > 1
    return replace(claims, times_s=times if ticking else None)


def _first_file(file: Path) -> tuple[Claims, str]:
    if file.suffix.lower() not in TIFF_SUFFIXES:
        return Claims(), ""
    import tifffile

    with reading(file, "an image"), tifffile.TiffFile(file) as tiff:
        claims = stated(file, tiff)
        return replace(claims, source=f"{claims.source} of {file.name}"), page_text(
            tiff.pages.first
        )


def _text(file: Path) -> str:
    import tifffile

    # Damage is reported where the pixels are read.
    with suppress(InputError), reading(file, "an image"), tifffile.TiffFile(file) as tiff:
        return page_text(tiff.pages.first)
    return ""


def _ome_time(file: Path) -> float:
    with suppress(InputError):
        if (times := _first_file(file)[0].times_s) is not None:
            return float(times[0])
    return np.nan
