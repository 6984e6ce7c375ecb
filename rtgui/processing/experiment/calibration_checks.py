"""Warnings about a calibration that may not be the one that the user meant."""

from rtgui.processing.calibration import Measure
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.reading import notice
from rtgui.processing.movies.video import VIDEO_SUFFIXES
from rtgui.processing.problems import Notice

_TOLERANCE = 0.02


def calibration_notices(recording: Recording) -> list[Notice]:
    """Where the calibration in use contradicts the file, or rests on a playback rate."""
    source, used = recording.source, recording.calibration
    found, notices = source.found, []
    if found.fps and used.fps and _differ(found.fps, used.fps):
        message = (
            f"the frame rate of {used.fps.value:.6g} a second is used, though the file gives "
            f"{found.fps.value:.6g} ({found.fps.source})."
        )
        notices.append(notice(source.path, "calibration_overridden", message))
    if found.pixel_size and used.pixel_size and _differ(found.pixel_size, used.pixel_size):
        given, own = used.pixel_size.value, found.pixel_size.value
        message = (
            f"the pixel size of {given:.6g} µm is used, though the file gives {own:.6g} "
            f"({found.pixel_size.source})."
            if source.kind == "movie"
            else f"its x and y already have a unit of {own:g} µm, but are multiplied by the "
            f"pixel size of {given:.6g} µm instead. If they are not in pixels, all lengths and "
            f"speeds are wrong: set the pixel size to {own:g}."
        )
        options = ["pixel_size"] if source.kind == "table" else []
        notices.append(notice(source.path, "calibration_overridden", message, options=options))
    if used.fps and not used.fps.confirmed and source.path.suffix.lower() in VIDEO_SUFFIXES:
        message = (
            f"its playback rate of {used.fps.value:.6g} frames a second is taken as the camera's. "
            "Programs that export videos often set another; give the true rate."
        )
        notices.append(notice(source.path, "playback_rate", message, options=["fps"]))
    return notices


def _differ(one: Measure, other: Measure) -> bool:
    return abs(other.value / one.value - 1) > _TOLERANCE
