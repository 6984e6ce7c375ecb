"""Other people's movies, beside the output of their own trackers."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from rtgui.processing.core.progress import silent
from rtgui.processing.jobs.tracking import RECIPES
from rtgui.processing.movies.formats import open_movie
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.table import point_table
from tests.benchmarks.accuracy.common import header, row
from tests.benchmarks.cells.peer import best_tracks
from tests.processing.tracking.scenes import neighbours

_NEAR_PX = 4


def _swimmers(folder):
    size, table = 0.4545, pd.read_csv(folder / "reference_tracks.csv")
    x, y = table["X_com"] * size, table["Y_com"] * size
    theirs = point_table(table["TRACK_ID"], table["TIME_frame"] - 11, x, y)
    extent = theirs.groupby("track")[["x_um", "y_um"]].transform(np.ptp)
    wanted = theirs[np.hypot(extent["x_um"], extent["y_um"]) > 10]
    return folder / "frames", 26.87, size, 1.2, theirs, wanted


def _small_cells(folder):
    size, table = 0.1351, pd.read_csv(folder / "small-cells-reference.csv")
    theirs = point_table(table["track"], table["frame"], table["x"] * size, table["y"] * size)
    wanted = theirs[theirs.groupby("track")["frame"].transform("size") >= 40]
    return folder / "small-cells.avi", 19.86, size, 0.6, theirs, wanted


def real(seed):
    header("Movie", "Method", "Found", "Precision")
    for title, variable, part, describe in (
        ("Swimmers", "RTGUI_REAL_DATA", "swimmers-movie", _swimmers),
        ("Small cells", "RTGUI_HARD_MOVIES", "", _small_cells),
    ):
        if variable in os.environ:
            _compare(title, *describe(Path(os.environ[variable], part)))
        else:
            row(title, f"needs {variable}", "", "")


def _compare(title, path, fps, pixel_size, width_um, theirs, wanted):
    near = _NEAR_PX * pixel_size

    def shares(ours):
        pairs = (wanted, ours), (ours, theirs)
        return [np.mean(neighbours(*pair)[0] <= near) if len(ours) else 0 for pair in pairs]

    with open_movie(path) as movie:
        tables = {
            name: RECIPES[name](movie)
            .track(range(len(movie)), fps, pixel_size, Settings(), silent)
            .points
            for name in ("auto", "paper")
        }
        frames = np.array([movie.read(index) for index in range(len(movie))])
    tables["trackpy"] = best_tracks(
        frames, pixel_size, True, width_um, theirs, wanted, near, lambda own: sum(shares(own))
    )
    for name, table in tables.items():
        found, precision = shares(table)
        row(title, name.capitalize(), f"{found:.1%}", f"{precision:.3f}")
