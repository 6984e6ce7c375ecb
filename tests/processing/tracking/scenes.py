"""Small movies in memory whose cells are at known places, and what rtgui finds in them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from rtgui.processing.core.progress import silent
from rtgui.processing.jobs.tracking import RECIPES
from rtgui.processing.movies.source import Movie
from rtgui.processing.settings import Settings
from rtgui.processing.tracking.mended import track_movie
from rtgui.processing.tracking.paper.chooser import DetectorChooser
from rtgui.processing.tracking.paper.detector import Detector
from rtgui.processing.tracking.recipes.paper import track_frames
from rtgui.processing.tracks.table import point_table

FPS, PIXEL_SIZE = 20.0, 0.5
FRAMES, SHAPE, CELLS = 40, (150, 200), 6


class ArrayMovie(Movie):
    def __init__(self, frames, frame_numbers=None):
        self._frames, self.path = frames, Path("cells.tif")
        self.shape, self.dtype = frames.shape[1:], frames.dtype
        self.frame_numbers = np.arange(len(frames)) if frame_numbers is None else frame_numbers

    def read(self, index, out=None):
        return self._frames[index]


def lanes():
    """Cells that swim side by side, in turn to the right and to the left, and never meet."""
    track, frame = np.divmod(np.arange(CELLS * FRAMES), FRAMES)
    x_um = 50 + (-1.0) ** track * (0.9 + 0.07 * track) * (frame - FRAMES / 2)
    return point_table(track, frame, x_um, 9.3 + 11 * track + 0.03 * frame)


def spots(width_um=0.8, pixel_size=PIXEL_SIZE):
    """The cells of `lanes` as Gaussians of height 1, on 0."""
    rows, columns = (np.arange(size * PIXEL_SIZE / pixel_size) * pixel_size for size in SHAPE)
    cells = lanes().sort_values(["frame", "track"])
    down, across = (
        np.exp(-0.5 * ((axis - cells[name].to_numpy().reshape(FRAMES, CELLS, 1)) / width_um) ** 2)
        for axis, name in ((rows, "y_um"), (columns, "x_um"))
    )
    return down.swapaxes(1, 2) @ across


def lit(cells, contrast=-0.3):
    """The cells in a bright field that is shaded towards one side."""
    return np.linspace(1000, 700, cells.shape[-1]) * (1 + contrast * cells)


def filmed(scene, noise=10.0, offset=100.0):
    grey = scene + np.random.default_rng(0).normal(offset, noise, scene.shape)
    return np.clip(grey, 0, 2**16 - 1).round().astype(np.uint16)


@dataclass(frozen=True)
class Found:
    detector: Detector
    points: pd.DataFrame
    codes: set[str]


def find(frames, pixel_size=PIXEL_SIZE, frame_numbers=None, progress=silent, **segmentation):
    """By the paper's recipe."""
    movie = ArrayMovie(frames, frame_numbers)
    settings = Settings().changed("segmentation", **segmentation)
    detector = DetectorChooser(movie).detector(pixel_size, settings.segmentation, progress)
    indices = range(len(movie))
    found = track_frames(movie, indices, detector, FPS, settings.tracking, progress)
    return Found(detector, found.points, {notice.code for notice in found.notices})


def tracked(frames, pixel_size=PIXEL_SIZE, settings=None, numbers=None, progress=silent, **changes):
    """By the default recipe, or the one that these segmentation settings ask for."""
    settings = (settings or Settings()).changed("segmentation", **changes)
    recipe, movie = RECIPES[settings.segmentation.recipe], ArrayMovie(frames, numbers)
    return track_movie(recipe, movie, FPS, pixel_size, settings, progress)


def warnings_of(tracking):
    return {notice.code for notice in tracking.notices if notice.severity != "note"}


def neighbours(points, others):
    """For each point, the distance to the nearest of `others` in its frame, and that one's row."""
    return KDTree(in_space_and_time(others)).query(in_space_and_time(points))


def in_space_and_time(points):
    """Frames lie so far apart that no search passes from one to the next."""
    return points[["x_um", "y_um", "frame"]].to_numpy() * [1, 1, 1e4]


def assert_follows_the_lanes(found, within_um=0.15, without_frames=()):
    truth = lanes()
    truth = truth[~truth["frame"].isin(without_frames)]
    assert found.points["track"].nunique() == CELLS
    assert len(found.points) == len(truth)
    assert neighbours(truth, found.points)[0].max() < within_um
