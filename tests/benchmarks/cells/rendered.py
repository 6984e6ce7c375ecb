"""Rendered movies, whose true tracks are known."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import tifffile

import rtgui
from rtgui.processing.core.progress import silent
from rtgui.processing.settings import Settings
from rtgui.processing.swimming.synthetic_movie import IN_FOCUS_UM
from rtgui.processing.tracking.recipes.learned import LearnedRecipe
from tests.benchmarks.accuracy.common import header, number, row
from tests.benchmarks.cells.movies import CASES, EMPTY
from tests.benchmarks.cells.peer import best_tracks
from tests.processing.tracking.rendered import agreement
from tests.processing.tracking.scenes import ArrayMovie

# The means of `swimming`. Its runs are a step shorter than 1 / 0.83 s, and its speeds log-normal.
_TRUTH = {"tumble_rate": 1 / (1 / 0.83 - 1 / 80), "swimming_speed": 21.04}
# Fields large enough for the rate to be known within a few percent.
_WHOLE = {
    "Halos, thin": {"width": 768, "height": 576, "frames": 600, "cells": 100},
    "Halos, deep": {"width": 1024, "height": 768, "frames": 600, "cells": 100},
    "5,000 cells per mm²": {"width": 512, "height": 384, "frames": 400, "cells": 246},
}


def filmed(case, seed=0, **changes):
    with tempfile.TemporaryDirectory() as folder:
        return case.film(Path(folder) / "movie.tif", seed, **changes)


def tracked(frames, fps, pixel_size):
    recipe = LearnedRecipe(ArrayMovie(frames))
    return recipe.track(range(len(frames)), fps, pixel_size, Settings(), silent).points


def cells(seed):
    titles = "Found", "Precision", "Swaps per s", "Error, µm"
    header("Movie", *titles, *(f"Trackpy: {title.lower()}" for title in titles[:3]))
    for title, case in CASES.items():
        frames, scenario, truth = filmed(case, seed)
        near, size = max(1.5, scenario.cell_length_um / 4), scenario.pixel_size_um
        agreed = partial(agreement, truth=truth, fps=scenario.fps, near_um=near)

        def judge(points, agreed=agreed):
            found = agreed(points)
            return found.found + found.precision - 2 * found.swaps_per_s - 0.1 / found.track_s

        wanted = truth[truth["z_um"].abs() < IN_FOCUS_UM] if "z_um" in truth else truth
        dark, width = scenario.polarity == "dark", scenario.cell_width_um
        theirs = agreed(best_tracks(frames, size, dark, width, truth, wanted, near, judge))
        ours = agreed(tracked(frames, scenario.fps, size))
        row(title, ours, f"{ours.error_um:.2f}", theirs)


def empty(seed):
    header("Movie without swimmers", "Points")
    for title, case in EMPTY.items():
        frames, scenario, _ = filmed(case, seed)
        row(title, len(tracked(frames, scenario.fps, scenario.pixel_size_um)))


def scale(seed):
    header("Declared pixel size", "Same points and links", "Largest shift, px")
    frames, scenario, _ = filmed(CASES["Halos, deep"], seed)
    usual, axes = tracked(frames, scenario.fps, scenario.pixel_size_um), ["x_um", "y_um"]
    for title, factor in ("A third", 1 / 3), ("Twice", 2):
        other = tracked(frames, scenario.fps, factor * scenario.pixel_size_um)
        same = other[["track", "frame"]].equals(usual[["track", "frame"]])
        shift = (other[axes] / factor - usual[axes]).abs().max().max() / scenario.pixel_size_um
        row(title, "yes" if same else "**no**", f"{shift:.0e}")


def rate(seed, movies=10):
    header(
        "Movie", "λ: mean error", "In each movie, ± its stated error", "v0: mean error", "Fitted"
    )
    for title, field in _WHOLE.items():
        results = [_analysed(CASES[title], own, field) for own in range(seed, seed + movies)]
        (rates, errors), (speeds, _) = (
            np.array([_value_and_error(each, name) for each in results]).T / true
            for name, true in _TRUTH.items()
        )
        each = ", ".join(f"{a - 1:+.0%} ± {b:.0%}" for a, b in zip(rates, errors, strict=True))
        models = {"{pattern}, {chamber}".format(**own["model"]) for own in results}
        fitted = "; ".join(sorted(models))
        row(title, f"{rates.mean() - 1:+.1%}", each, f"{speeds.mean() - 1:+.1%}", fitted)


def _analysed(case, seed, field):
    frames, scenario, _ = filmed(case, seed, **field)
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(path := Path(folder) / "movie.tif", frames)
        return rtgui.analyze(path, fps=scenario.fps, pixel_size=scenario.pixel_size_um).results


def _value_and_error(results, name):
    return [number(results["parameters"][name][key]) for key in ("value", "error")]
