"""What a file claims about its scales, and how much of that is believed."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.core.problems import Notice
from rtgui.processing.files.reading import check_frame_count, notice
from rtgui.processing.movies.timestamps import Timeline, timeline

_PIXEL_RANGE_UM = (0.005, 20.0)  # Screen and print resolutions up to 1200 dpi lie above it.
_INTERVAL_RANGE_S = (1e-5, 3600.0)
_RATE_TOLERANCE = (0.002, 0.02)  # The longer the movie, the better its timestamps know the rate.
_MOST_JITTER = 0.1  # of the rate, which scattered stamps can explain
_MOST_DRIFT = 1.15  # the fastest part of a movie over its slowest
_SQUARE_TOLERANCE, _MOST_OBLONG = 0.01, 10


@dataclass(frozen=True)
class Claims:
    source: str = ""  # in words, such as "OME metadata"
    pixel_um: tuple[float | None, float | None] = (None, None)  # width, height
    interval_s: float | None = None
    times_s: np.ndarray | None = None  # one for each stored frame; NaN where it is not known
    times_source: str = ""  # if the times are from elsewhere than the rest
    only_asked: bool = False  # the interval was asked of the camera, which may have been slower
    doubt: str = ""  # why the rate, however it is found, may not be the camera's
    frames: int = 0  # how many it announces
    pixel_shape: float = 1.0  # height over width, where a file states that and no size

    @property
    def stretch(self) -> float:
        """The factor on the number of rows that makes the pixels square."""
        width, height = self.pixel_um
        shape = self.pixel_shape
        if width and height and is_pixel_size(width) and is_pixel_size(height):
            shape = height / width
        return shape if _SQUARE_TOLERANCE < abs(math.log(shape)) < math.log(_MOST_OBLONG) else 1.0


def scaled(value: object, factor: float | None) -> float | None:
    """A number from metadata times its unit's factor; None if either is unusable."""
    try:
        return None if factor is None else float(str(value)) * factor
    except ValueError:
        return None


def rate(interval_s: float | None, source: str, measured: bool = False) -> Measure | None:
    """The frame rate, unless it is implausible or the placeholder of one second."""
    if interval_s is None or not _INTERVAL_RANGE_S[0] <= interval_s <= _INTERVAL_RANGE_S[1]:
        return None
    if not measured and math.isclose(interval_s, 1, rel_tol=1e-6):
        return None
    # Further digits are the rounding of stored times.
    return Measure(value=float(f"{1 / interval_s:.6g}"), source=source)


def is_pixel_size(micrometres: float | None) -> bool:
    """Whether a microscope could have it, and it is not the placeholder of 1 µm."""
    return (
        micrometres is not None
        and _PIXEL_RANGE_UM[0] <= micrometres <= _PIXEL_RANGE_UM[1]
        and not math.isclose(micrometres, 1, rel_tol=1e-4)
    )


def judge(
    path: Path, claims: Claims, numbers: np.ndarray
) -> tuple[Calibration, np.ndarray, list[Notice]]:
    """The believable calibration, and the frame numbers as the timestamps correct them."""
    pixel_size, notices = _pixel_size(path, claims)
    fps = rate(claims.interval_s, claims.source)
    times, measured = _filled(claims.times_s, numbers), None
    line = None if times is None else timeline(times, 1 / fps.value if fps else None)
    if times is not None and line is not None:
        # Stamps of exactly 0, 1, 2 ... were made up from the placeholder.
        real = not np.allclose(np.diff(times), np.diff(numbers), rtol=0, atol=1e-9)
        source = f"timestamps in the {claims.times_source or claims.source}"
        if measured := rate(line.interval, source, measured=real):
            check_frame_count(path, int(line.frame_numbers[-1]) + 1)
            numbers = line.frame_numbers
            tolerance = np.clip(1 / len(numbers), *_RATE_TOLERANCE)
            tolerance = max(tolerance, min(3 * line.error / line.interval, _MOST_JITTER))
            if fps is None:
                fps = measured
            elif abs(measured.value / fps.value - 1) > tolerance:
                message = (
                    f"it claims {fps.value:.4g} frames a second, but its timestamps show "
                    f"{measured.value:.4g}. rtgui believes the timestamps."
                )
                notices.append(notice(path, "rate_contradicted", message))
                fps = measured
            notices += _unevenness(path, line)
    elif times is not None and (np.diff(times) < 0).any():
        message = "its timestamps run backwards in places, so they cannot show dropped frames."
        notices.append(notice(path, "uneven_timestamps", message))
    doubt = claims.doubt
    if any(each.severity == "problem" for each in notices):
        doubt = "its rate changes on the way. Save a steady part as a movie of its own"
    if claims.only_asked and not measured and not doubt:
        doubt = "that was asked of the camera, and no timestamps show that it kept up"
    if fps and doubt:
        doubted = Measure(value=fps.value, source=doubt)
        return Calibration(pixel_size=pixel_size, doubted_fps=doubted), numbers, notices
    return Calibration(fps=fps, pixel_size=pixel_size), numbers, notices


def _unevenness(path: Path, line: Timeline) -> list[Notice]:
    shortest, longest = line.extremes
    if longest > _MOST_DRIFT * shortest:
        message = (
            f"its frame rate changes, between {1 / longest:.3g} and {1 / shortest:.3g} a second. "
            "rtgui takes one rate, so speeds are too high in one part and too low in another. "
            "Save a part with a steady rate as a movie of its own."
        )
        return [notice(path, "uneven_timestamps", message, "problem")]
    message = (
        "its timestamps are unevenly spaced, and rtgui takes the frames as evenly "
        "spaced. If the camera itself ran unevenly, speeds will scatter."
    )
    return [] if line.even else [notice(path, "uneven_timestamps", message)]


def _filled(times: np.ndarray | None, numbers: np.ndarray) -> np.ndarray | None:
    """A frame that lacks its stamp is taken as on time, so that the other stamps still count."""
    if times is None or len(times) < len(numbers):
        return None
    times = times[: len(numbers)]
    # A zero after later times stands for a stamp that was never written.
    known = np.isfinite(times) & ((times != 0) | (np.fmax.accumulate(times) <= 0))
    if known.all():
        return times
    if known.sum() < 3:
        return None
    at, stamps = numbers[known], times[known]
    on_time = numbers * np.median(np.diff(stamps) / np.diff(at))
    return on_time + np.interp(numbers, at, stamps - on_time[known])


def _pixel_size(path: Path, claims: Claims) -> tuple[Measure | None, list[Notice]]:
    width, height = claims.pixel_um
    if width is None or not is_pixel_size(width):
        return None, []
    if height and abs(height / width / claims.stretch - 1) > 2 * _SQUARE_TOLERANCE:
        message = (
            f"it states pixels of {width:.4g} x {height:.4g} µm, which no microscope has. They "
            "are taken as square, and their size must be given."
        )
        return None, [notice(path, "non_square_pixels", message)]
    return Measure(value=float(f"{width:.7g}"), source=claims.source), []
