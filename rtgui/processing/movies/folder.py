"""A folder with one image for each frame."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import (
    MAX_FRAMES,
    check_frame_count,
    check_frame_size,
    counted,
    reading,
)
from rtgui.processing.movies.acquisition_folder import AcquisitionLog, read_log
from rtgui.processing.movies.claims import Claims, is_pixel_size
from rtgui.processing.movies.clocks import has_time, times_in
from rtgui.processing.movies.frame_names import Series, frame_series, image_files
from rtgui.processing.movies.source import Plane
from rtgui.processing.movies.stored import StoredMovie, select
from rtgui.processing.movies.tiff import TIFF_SUFFIXES
from rtgui.processing.movies.tiff.claims import micro_manager_claims, page_text, stated
from rtgui.processing.movies.tiff.frames import Encoding, TiffFrame
from rtgui.processing.movies.tiff.micro_manager import announced
from rtgui.processing.movies.tiff.stack import layouts, open_tiff
from rtgui.processing.movies.timestamps import timeline


class FolderMovie(StoredMovie):
    kind = "a folder of frames"

    def _open(self, plane: Plane) -> tuple[ArrayLike, Claims]:
        files, log = image_files(self.path), read_log(self.path)
        check_frame_count(self.path, len(files))
        series = frame_series(self.path, files, plane.series, log.channels)
        places = series.places
        sizes = {
            axis: len({p[axis] for p in places.values()}) for axis in next(iter(places.values()))
        }
        selection = select(self.path, sizes, plane)
        self.axes, self.notices = selection.axes, selection.notices
        if series.strays and not plane.series:
            self._add_notice(
                "stray_files",
                f"left out {counted(len(series.strays), 'image')} not named like the frames, "
                f"such as {series.strays[0].name}.",
            )
        ordered = sorted(
            (file for file, place in places.items() if place == selection.at(place["T"])),
            key=lambda file: places[file]["T"],
        )
        self._files = [file for file in ordered if file.stat().st_size]
        self.files, self._truncated = frozenset(self._files), self._files[-1:] != ordered[-1:]
        if not self._files:
            return [], Claims()
        claims = folder_claims(self._files, log)
        if claims.times_s is None:
            claims = self._with_times_from_names(claims, series)
        return self._frame_numbers(series, stamped=claims.times_s is not None), claims

    def _with_times_from_names(self, claims: Claims, series: Series) -> Claims:
        times = np.array([series.times_s.get(file, 0) for file in self._files])
        if len(times) < 2 or np.diff(times).min() <= 0:  # none, or too coarse
            return claims
        claims = replace(claims, times_s=times, times_source="file names")
        doubt = (
            f"that holds only if the numbers in names such as {self._files[-1].name} are seconds"
        )
        return replace(claims, doubt=doubt) if series.unit_assumed else claims

    def _frame_numbers(self, series: Series, stamped: bool) -> np.ndarray:
        in_names = [series.places[file]["T"] for file in self._files]
        numbers = np.array([number - in_names[0] for number in in_names], float)
        if len(numbers) > 1 and np.diff(numbers).min() > 1 and (line := timeline(numbers)):
            if series.counted and not stamped:
                self._add_notice(
                    "numbering_step",
                    f"the numbers in the file names rise by about {line.interval:.4g}, which is "
                    "read as one frame. The frame rate must be that of the files present.",
                )
            numbers = line.frame_numbers
        if numbers[-1] >= MAX_FRAMES:
            raise InputError(
                f"{self.path.name}: from {self._files[0].name} to {self._files[-1].name} the "
                f"numbers span more than the limit of {MAX_FRAMES:,} frames."
            )
        return numbers

    def _decode(self, index: int, out: np.ndarray | None) -> np.ndarray:
        return read_image(self._files[index], out)

    def _frame_name(self, index: int) -> str:
        return self._files[index].name


def stack_in(folder: Path) -> Path | None:
    """The TIFF to open in place of a folder that holds one multi-page or multi-file movie."""
    files = image_files(folder)
    # A series of frames may have a stack of them beside it; then the series counts.
    with suppress(InputError):
        files = list(frame_series(folder, files).places)
    tiffs = [file for file in files if file.suffix.lower() in TIFF_SUFFIXES and file.stat().st_size]
    if not tiffs:
        return None
    with reading(tiffs[0], "an image"), open_tiff(tiffs[0]) as tiff:
        frames = [frame for part in layouts(tiffs[0], tiff) for frame in part.frames if frame]
    if len(frames) < 2:
        return None
    if {frame.encoding.path for frame in frames} >= set(tiffs):
        return tiffs[0]
    raise InputError(
        f"{folder.name}: it holds multi-page files such as {tiffs[0].name}, not single frames. "
        "Open those files themselves."
    )


def read_image(file: Path, out: np.ndarray | None = None) -> np.ndarray:
    with reading(file, "an image"):
        if file.suffix.lower() in TIFF_SUFFIXES:
            return _read_tiff(file, out)
        return _read_picture(file)


def _read_tiff(file: Path, out: np.ndarray | None) -> np.ndarray:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        frame = TiffFrame.of_page(Encoding.of_page(file, tiff.pages.first), tiff.pages.first)
    if not frame.whole:
        raise InputError(f"{file.name}: the image is truncated.")
    return frame.read(out)


def _read_picture(file: Path) -> np.ndarray:
    from PIL import Image

    with Image.open(file, formats=["PNG", "JPEG", "BMP", "PPM", "TIFF"]) as image:
        check_frame_size(file, image.height, image.width)
        direct = image.mode in ("L", "LA", "RGB", "RGBA", "I", "F") or image.mode.startswith("I;16")
        return np.array(image if direct else image.convert("RGB"))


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
