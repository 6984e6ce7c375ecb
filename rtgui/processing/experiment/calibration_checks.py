"""A calibration that may not be the one that the user meant: what is set aside, and what said."""

from weakref import WeakKeyDictionary

import numpy as np

from rtgui.processing.core.calibration import Calibration, Measure
from rtgui.processing.core.problems import Notice, Severity
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.reading import notice
from rtgui.processing.movies.video import PLAYBACK_RATE
from rtgui.processing.tables.physics import are_centroids
from rtgui.processing.tracks.table import POINT_COLUMNS
from rtgui.processing.tracks.tracked import Tracking

_TOLERANCE = 0.02
# Even a stuck cell jitters faster than the first, and no known bacterium reaches the second.
_POSSIBLE_UM_S = 0.1, 1000.0
_JUDGED_POINTS = 20_000
_USUAL_FPS = 20.0
_fast_steps: WeakKeyDictionary[Tracking, float] = WeakKeyDictionary()  # the window asks often


def calibration_notices(recording: Recording) -> list[Notice]:
    """Where the calibration in use contradicts the file or physics, or rests on a playback rate."""
    source, used = recording.source, recording.calibration
    found, notices = source.found, []
    if found.fps and used.fps and _differ(found.fps, used.fps):
        message = (
            f"the frame rate of {used.fps.value:.6g} a second is used, though the file gives "
            f"{found.fps.value:.6g} ({found.fps.source})."
        )
        severity: Severity = "note" if _corrects(used.fps, found.fps) else "caution"
        notices.append(notice(source.path, "calibration_overridden", message, severity))
    step = _fast_step(recording)
    if step and used.fps and used.pixel_size:
        notices += _impossible_speed(recording, step * used.fps.value * used.pixel_size.value)
    if used.pixel_size and (unapplied := used.unapplied_pixel_size):
        message = f"{unapplied.source}."
        notices.append(
            notice(source.path, "calibration_overridden", message, options=["in_pixels"])
        )
    elif (
        (stated := _stated_unit(recording, used))
        and used.pixel_size
        and _differ(stated, used.pixel_size)
    ):
        given, own = used.pixel_size.value, stated.value
        message = (
            f"the pixel size of {given:.6g} µm is used, though the file gives {own:.6g} "
            f"({stated.source})."
            if source.kind == "movie"
            else f"its x and y already have a unit of {own:g} µm, but are multiplied by the "
            f"pixel size of {given:.6g} µm instead. If they are not in pixels, all lengths and "
            f"speeds are wrong: set the pixel size to {own:g}."
        )
        options = ["pixel_size"] if source.kind == "table" else []
        notices.append(notice(source.path, "calibration_overridden", message, options=options))
    if used.fps and _is_playback_rate(used.fps):
        message = (
            f"its playback rate of {used.fps.value:.6g} frames a second is taken as the camera's. "
            "Programs that export videos often set another; give the true rate."
        )
        notices.append(notice(source.path, "playback_rate", message, options=["fps"]))
    return notices


def scaled_once(recording: Recording, calibration: Calibration) -> Calibration:
    """For a pixel size that was just given. It is set aside if a table's x and y are no pixels.

    If they may or may not be, none is left, so that the run stops and asks.
    """
    given, tracking = calibration.pixel_size, recording.tracking
    calibration = calibration.model_copy(update={"unapplied_pixel_size": None})
    if given is None or tracking is None or recording.source.kind != "table":
        return calibration
    unit = _stated_unit(recording, calibration)
    if unit is None and any(n.code == "unstated_unit" for n in recording.source.notices):
        x, y = (tracking.points[name].to_numpy()[:_JUDGED_POINTS] for name in ("x_um", "y_um"))
        if given.value == 1 or are_centroids(x, y, given.value):
            unit = Measure(value=1, source="its positions, which ImageJ has scaled")
    elif unit is None:
        return calibration
    if unit and not _differ(unit, given):
        return calibration
    if unit:
        known = "are in µm" if unit.value == 1 else f"have a unit of {unit.value:g} µm"
        reason = (
            f"its x and y {known} already, so the pixel size of {given.value:.6g} µm is not "
            "applied. If the file is mistaken, say that they are pixels"
        )
        unit = unit.model_copy(update={"confirmed": given.confirmed})
    else:
        reason = (
            "MTrack2 writes µm if its image was calibrated, and otherwise pixels, and these "
            "positions do not show which. For µm, give a pixel size of 1. For pixels of "
            f"{given.value:.6g} µm, say that they are pixels"
        )
    unapplied = given.model_copy(update={"source": reason})
    return calibration.model_copy(update={"pixel_size": unit, "unapplied_pixel_size": unapplied})


def without_playback_rate(calibration: Calibration) -> Calibration:
    """Earlier releases took a video's playback rate unasked. No new result may rest on that."""
    if not (calibration.fps and _is_playback_rate(calibration.fps)):
        return calibration
    doubted = calibration.fps.model_copy(update={"source": "that is only its playback rate"})
    return calibration.model_copy(update={"fps": None, "doubted_fps": doubted})


def _corrects(given: Measure, stated: Measure) -> bool:
    """Whether it was typed with the file's in sight, and no recorded times speak against it."""
    typed = given.source == "entered by you" or given.source.startswith("as for ")
    return typed and not any(times in stated.source for times in ("timestamps", "time column"))


def _is_playback_rate(fps: Measure) -> bool:
    return not fps.confirmed and PLAYBACK_RATE in fps.source


def _stated_unit(recording: Recording, calibration: Calibration) -> Measure | None:
    """The µm in a unit of x and y, as the file gives them, unless cells would fly by that."""
    stated, fps = recording.source.found.pixel_size, calibration.fps
    speed = _fast_step(recording) * (fps.value if fps else _USUAL_FPS)
    return stated if stated and speed * stated.value <= _POSSIBLE_UM_S[1] else None


def _fast_step(recording: Recording) -> float:
    """How far a table's faster cells get in a frame, in its own unit; 0 for a movie."""
    if recording.source.kind != "table" or recording.tracking is None:
        return 0.0
    if recording.tracking not in _fast_steps:
        points = recording.tracking.points[:_JUDGED_POINTS]
        track, frames, x, y = (np.diff(points[name].to_numpy()) for name in POINT_COLUMNS[:4])
        steps = np.hypot(x, y)[track == 0] / frames[track == 0]
        _fast_steps[recording.tracking] = float(np.quantile(steps, 0.75)) if len(steps) else 0.0
    return _fast_steps[recording.tracking]


def _impossible_speed(recording: Recording, speed: float) -> list[Notice]:
    if _POSSIBLE_UM_S[0] <= speed <= _POSSIBLE_UM_S[1]:
        return []
    fps, pixel_size = recording.scale()
    stated = recording.source.found.pixel_size
    cause = f"Check the frame rate ({fps:g} a second) and the pixel size ({pixel_size:g} µm)."
    if stated and stated.value == pixel_size and speed > _POSSIBLE_UM_S[1] and pixel_size > 1:
        cause = (
            f"That follows from {stated.source}, which may be that of a print resolution: Fiji "
            "takes it from an image that was never calibrated. Give the true µm in one such unit "
            "as the pixel size."
        )
    shown = f"{float(f'{speed:.3g}'):,g}"
    message = f"its faster cells would move at {shown} µm/s, which no bacterium does. {cause}"
    path = recording.source.path
    return [notice(path, "impossible_speed", message, "problem", ["fps", "pixel_size"])]


def _differ(one: Measure, other: Measure) -> bool:
    return abs(other.value / one.value - 1) > _TOLERANCE
