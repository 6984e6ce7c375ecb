"""Segmentation and linking on a few frames, with the very steps of the full run."""

import numpy as np

from rtgui.processing.experiment.recipes.interface import SegmentationPreview
from rtgui.processing.experiment.state import Tracking
from rtgui.processing.experiment.tracking import RECIPES
from rtgui.processing.movies.source import Movie
from rtgui.processing.progress import Progress, silent
from rtgui.processing.settings import SegmentationSettings, Settings


class Previewer:
    """For one thread at a time. Only a recipe's first call has to look through the movie."""

    def __init__(self, movie: Movie) -> None:
        self._numbers = movie.frame_numbers
        self._recipes = {name: recipe(movie) for name, recipe in RECIPES.items()}

    def segment(
        self,
        frame_number: int,
        pixel_size: float,
        settings: SegmentationSettings,
        progress: Progress = silent,
    ) -> SegmentationPreview:
        """For a dropped frame, the stored frame before it is shown."""
        index = max(int(np.searchsorted(self._numbers, frame_number, "right")) - 1, 0)
        return self._recipes[settings.recipe].segment(index, pixel_size, settings, progress)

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
        recipe = self._recipes[settings.segmentation.recipe]
        return recipe.track(indices, fps, pixel_size, settings, progress)
