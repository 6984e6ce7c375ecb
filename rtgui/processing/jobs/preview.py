"""Segmentation and linking on a few frames, with the very steps of the full run.

Where that takes a while, a draft from fewer frames comes first, as a partial of the same type.
"""

import math
from time import perf_counter

import numpy as np

from rtgui.processing.core.progress import Progress, Step, portion, silent, takes_partials
from rtgui.processing.jobs.tracking import RECIPES
from rtgui.processing.movies.source import Movie, RememberingMovie
from rtgui.processing.settings import SegmentationSettings, Settings
from rtgui.processing.tracking.recipes.interface import LINKING, SegmentationPreview
from rtgui.processing.tracks.tracked import Tracking

_DRAFT_FRAMES = 4
_QUICK_S = 0.05  # links that take no longer need no draft


class Previewer:
    """For one thread at a time. Only a recipe's first call has to look through the movie."""

    def __init__(self, movie: Movie) -> None:
        self._numbers, movie = movie.frame_numbers, RememberingMovie(movie)
        self._recipes = {name: recipe(movie) for name, recipe in RECIPES.items()}
        self._linked_cells: object = None
        self._link_seconds = {True: math.inf, False: math.inf}  # by whether the cells were the same

    def segment(
        self,
        frame_number: int,
        pixel_size: float,
        settings: SegmentationSettings,
        progress: Progress = silent,
    ) -> SegmentationPreview:
        """For a dropped frame, the stored frame before it is shown."""
        index = max(int(np.searchsorted(self._numbers, frame_number, "right")) - 1, 0)
        recipe = self._recipes[settings.recipe]
        if takes_partials(progress) and (draft := recipe.draft(index, pixel_size, settings)):
            progress(Step("Checking other frames", 0, draft))
        return recipe.segment(index, pixel_size, settings, progress)

    def link(
        self,
        first_frame_number: int,
        count: int,
        fps: float,
        pixel_size: float,
        settings: Settings,
        progress: Progress = silent,
    ) -> Tracking:
        """The tracks over `count` frame intervals."""
        span = first_frame_number, first_frame_number + count
        indices = range(*np.searchsorted(self._numbers, span))
        recipe, start = self._recipes[settings.segmentation.recipe], perf_counter()
        cells = indices, pixel_size, settings.segmentation
        same = cells == self._linked_cells
        is_slow = self._link_seconds[same] > _QUICK_S and len(indices) > 2 * _DRAFT_FRAMES
        if is_slow and takes_partials(progress):
            few, part = indices[:_DRAFT_FRAMES], portion(progress, 0, 0.5)
            progress(Step(LINKING, 0.5, recipe.track(few, fps, pixel_size, settings, part)))
            progress, start = portion(progress, 0.5, 1), perf_counter()
        tracking = recipe.track(indices, fps, pixel_size, settings, progress)
        self._linked_cells, self._link_seconds[same] = cells, perf_counter() - start
        return tracking
