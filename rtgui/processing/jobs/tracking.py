"""From a recording's movie to its tracks."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from math import isclose

from rtgui.processing.core.memory import free_idle_memory
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.experiment.intake import recorded_movie
from rtgui.processing.experiment.state import Recording
from rtgui.processing.movies.decoded import decoded_once
from rtgui.processing.movies.source import Excerpt, Movie
from rtgui.processing.movies.video import VIDEO_SUFFIXES, VideoMovie
from rtgui.processing.settings import Settings
from rtgui.processing.tracking.mended import track_movie
from rtgui.processing.tracking.recipes.interface import Recipe
from rtgui.processing.tracking.recipes.learned import LearnedRecipe
from rtgui.processing.tracking.recipes.paper import PaperRecipe
from rtgui.processing.tracking.recipes.with_trackpy import TrackpyRecipe
from rtgui.processing.tracks.carrying import Carried
from rtgui.processing.tracks.tracked import Tracking

RECIPES: dict[str, Callable[[Movie], Recipe]] = {
    "auto": LearnedRecipe,
    "paper": PaperRecipe,
    "trackpy": TrackpyRecipe,
}
_DECODING = 0.6  # of the progress


def tracked(
    recording: Recording,
    settings: Settings,
    progress: Progress = silent,
) -> tuple[Tracking, Carried]:
    """New tracks, and what becomes of the recording's edits on them."""
    tracking = track_recording(recording, settings, progress)
    # Slow the first time: now, or the window's own thread would wait for it.
    replace(recording, tracking=tracking).rows_key(settings)
    return tracking, recording.edits_for(tracking)


def track_recording(
    recording: Recording,
    settings: Settings,
    progress: Progress = silent,
    excerpt: range | None = None,
) -> Tracking:
    """Find and link the cells of a movie, or of some of its frame numbers."""
    if recording.source.kind == "table":
        assert recording.tracking is not None
        return recording.tracking
    fps, pixel_size = replace(recording, tracking=None).scale()
    with ExitStack() as stack:
        movie = stack.enter_context(recorded_movie(recording))
        # A video repeats and drops frames so as to keep to its own clock.
        is_video = movie.path.suffix.lower() in VIDEO_SUFFIXES
        clock = movie.calibration.fps if is_video else None
        timed = clock is not None and isclose(clock.value, fps, rel_tol=0.01)
        recipe = RECIPES[settings.segmentation.recipe]
        shown = movie if excerpt is None else Excerpt(movie, excerpt, keep=is_video)
        if isinstance(shown, VideoMovie) and shown.is_compressed:
            shown = stack.enter_context(decoded_once(shown, portion(progress, 0, _DECODING)))
            progress = portion(progress, _DECODING, 1)
        tracking = track_movie(recipe, shown, fps, pixel_size, settings, progress, timed=timed)
    free_idle_memory()
    return replace(tracking, key=recording.tracking_key(settings))
