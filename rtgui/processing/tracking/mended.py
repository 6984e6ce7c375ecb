"""Tracks a movie, and once more if the tracks show faults that will have misled the linker."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import Notice
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import Settings
from rtgui.processing.tracking.picture import with_light, with_spacing
from rtgui.processing.tracking.recipes.interface import Recipe
from rtgui.processing.tracking.sequence import frozen_frames, interleaved_channel
from rtgui.processing.tracking.stage.voting import relinked
from rtgui.processing.tracks.mending.faults import STAGE_MOVED, Faults, find_faults, time_notices
from rtgui.processing.tracks.mending.steps import Steps
from rtgui.processing.tracks.tracked import MISSING, Corrections, RetimedMovie, Tracking

_MOST_PASSES = 3
_JOLT = 0.5  # of the cells' usual step; a linker takes a lesser one in its stride
_FEW_FAULTS = 0.005  # of the frames; so few are mended without tracking again
_TRIAL_FRAMES = 60


def track_movie(
    make_recipe: Callable[[Movie], Recipe],
    movie: Movie,
    fps: float,
    pixel_size: float,
    settings: Settings,
    progress: Progress = silent,
    *,
    timed: bool = False,
) -> Tracking:
    """The tracks on the true time axis, and without the stage's movement.

    `fps` is the camera's, unless it is `timed`: the frames stored in each second of the recording.
    """
    known, notices = _usable_frames(movie, fps)
    frames = len(known.frames) or int(movie.frame_numbers[-1]) + 1
    tally, steady = np.zeros(3, int), settings.segmentation.steady_stage
    own_fps, length = fps / known.interval, frames

    def examine(points: pd.DataFrame) -> Faults:
        return find_faults(points, own_fps, length, stage=steady, relink=relinked)

    for done in range(_MOST_PASSES):
        shown = RetimedMovie(movie, known) if known.frames or known.stage_px else movie
        recipe = make_recipe(shown)
        report = portion(progress, 0, 1, "After mending the movie: ") if done else progress
        tracking = recipe.track(range(len(shown)), own_fps, pixel_size, settings, report)
        points = tracking.points
        if lost := not done and _found_nothing(tracking, settings):
            # Nothing keeps a course on a stage that hums, so the spots were not taken for cells.
            trial, whole = range(min(len(shown), _TRIAL_FRAMES)), range(len(shown))
            forced, end = _forced(recipe, pixel_size, settings), portion(progress, 1, 1)
            first = examine(recipe.track(trial, own_fps, pixel_size, forced, end).points)
            if first.axis.faults or first.stage is not None:
                points = recipe.track(whole, own_fps, pixel_size, forced, report).points
        faults = examine(points)
        found = faults.corrections(pixel_size)
        tally += faults.axis[1:]
        length = len(found.frames) or length
        again = _misled(faults, points, known, pixel_size) or (lost and len(points) > 0)
        in_time = known.model_copy(update={"stage_px": ()})
        if not again or done == _MOST_PASSES - 1:
            break
        known = in_time.then(found)
    corrections = in_time.then(tracking.corrections).then(found)
    stretch = length / frames
    if timed and stretch != 1:
        corrections = corrections.model_copy(update={"interval": corrections.interval / stretch})
    repeated, dropped, swapped = tally.tolist()
    notices += time_notices(repeated, dropped, swapped, 1 if timed else stretch)
    notices += [STAGE_MOVED] * bool(corrections.stage_px)
    return replace(
        tracking,
        points=found.applied(tracking.points, pixel_size),
        corrections=corrections,
        picture=with_spacing(with_light(tracking.picture, shown), tracking.points, pixel_size),
        notices=(*notices, *tracking.notices),
    )


def _usable_frames(movie: Movie, fps: float) -> tuple[Corrections, list[Notice]]:
    frames, notices = np.arange(movie.frame_numbers[-1] + 1), []
    if frozen := frozen_frames(movie):
        frames[: movie.frame_numbers[frozen]] = MISSING
        message = f"The first {frozen:,} frames are one and the same picture, and are left out."
        notices.append(Notice(code="frames_mended", message=message, severity="note"))
    first, count = interleaved_channel(movie) or (0, 1)
    if count > 1:
        message = (
            f"{count} channels take turns in this movie. Only the brightest was tracked: frames "
            f"{first}, {first + count} and so on, at {fps / count:.4g} a second. If each channel "
            f"by itself has {fps:.4g} frames a second, give {fps * count:.4g} as the frame rate."
        )
        notices.append(Notice(code="interleaved_channels", message=message, options=("fps",)))
    used = tuple(frames[first::count].tolist()) if notices else ()
    return Corrections(frames=used, interval=count), notices


def _found_nothing(tracking: Tracking, settings: Settings) -> bool:
    learns = settings.segmentation.recipe == "auto" and tracking.learned is None
    return learns and any(notice.code == "no_cells" for notice in tracking.notices)


def _forced(recipe: Recipe, pixel_size: float, settings: Settings) -> Settings:
    """With a contrast given, whatever has it is linked."""
    threshold = recipe.segment(0, pixel_size, settings.segmentation, silent).threshold
    segmentation = settings.segmentation.model_copy(update={"least_contrast": threshold})
    return settings.model_copy(update={"segmentation": segmentation})


def _misled(faults: Faults, points: pd.DataFrame, known: Corrections, pixel_size: float) -> bool:
    """Whether the linker met many faults that it was not told of."""
    upsets = faults.axis.faults
    if faults.stage is not None:
        frames = faults.axis.frames
        unforeseen = (faults.stage - pixel_size * known.stage_at(frames))[frames != MISSING]
        upsets += int(np.sum(np.abs(np.diff(unforeseen, 2)) > _JOLT * Steps(points).usual))
    return upsets > _FEW_FAULTS * len(faults.axis.frames)
