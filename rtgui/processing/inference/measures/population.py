"""The measures that motility papers show, none of which needs a model."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rtgui.processing.inference.measures.bootstrap import mean_over_tracks
from rtgui.processing.inference.measures.curves import density, listed
from rtgui.processing.inference.measures.displacement import Displacements, msd_lags
from rtgui.processing.inference.measures.durations import episodes, survival
from rtgui.processing.inference.measures.motility import cell_fractions, tracked_samples
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.results import Curve, Estimate, Estimates, Population
from rtgui.processing.inference.sample import Sample, track_seconds
from rtgui.processing.settings import Settings
from rtgui.processing.tracks.kinematics import kinematics
from rtgui.processing.tumbles.marks import Marks

_PATHS, _PATH_S, _PATH_POINTS = 30, 3.0, 60
_DURATION_POINTS = 25
_STATES = {"run_durations": 0, "turn_durations": 1}
_GOLDEN = 0.618034  # its multiples spread evenly, and so pick any share of the tracks

# The recordings that some tracks of the fitted model stand for, their points and their marks.
Simulated = tuple[Sequence[Sample], pd.DataFrame, Marks]


def population(samples: Sequence[Sample], marks_of: Callable[[Sample], Marks]) -> Population:
    """Of the kept tracks; only the motile and stuck fractions count the others too."""
    pool = PooledPoints(samples)
    moved = Displacements(pool, msd_lags(pool))
    estimates = _estimates(samples, pool, moved)
    if not len(pool.lengths):
        return Population(estimates=estimates)
    turning = np.concatenate([_turning(marks_of(sample)) for sample in pool.samples])
    curves = _curves(pool, turning, moved, {"cell_speeds": _speed_bins(pool)})
    return Population(estimates=estimates, curves=curves, paths=_paths(pool))


def population_estimates(samples: Sequence[Sample]) -> Estimates:
    pool = PooledPoints(samples)
    return _estimates(samples, pool, Displacements(pool, msd_lags(pool)))


def idle_population(samples: Sequence[Sample]) -> Population:
    """Where too little swims: the motile fraction, and how all the tracked objects move."""
    pool = PooledPoints(tracked_samples(samples))
    moved = Displacements(pool, msd_lags(pool))
    return Population(
        estimates=cell_fractions(samples),
        curves={"msd": Curve(x=moved.lags_s.tolist(), data=listed(moved.msd))},
        paths=_paths(pool),
    )


def with_model(found: Population, simulated: Sequence[Simulated], settings: Settings) -> Population:
    """With the curves of the fitted model's tracks, smoothed and marked as the data's were."""
    longest = max((track_seconds(like) for like, _, _ in simulated), default=0)
    marked: dict[Sample, np.ndarray] = {}
    for like, points, marks in simulated:
        # Each set of recordings weighs in the model's curves as it does in the data's.
        drawn = (points["track"].to_numpy() * _GOLDEN) % 1 <= track_seconds(like) / longest
        points = points[drawn].reset_index(drop=True)
        points = points.assign(**kinematics(points, like[0].fps, settings.smoothing))
        marked[replace(like[0], points=points)] = _turning(marks)[drawn]
    pool = PooledPoints(list(marked))
    if not len(pool.lengths) or not found.curves:
        return found
    x = {name: np.array(curve.x) for name, curve in found.curves.items()}
    model = _curves(pool, np.concatenate(list(marked.values())), Displacements(pool, x["msd"]), x)
    curves = {
        name: curve.model_copy(update={"model": model[name].data})
        for name, curve in found.curves.items()
    }
    return found.model_copy(update={"curves": curves})


def _estimates(samples: Sequence[Sample], pool: PooledPoints, moved: Displacements) -> Estimates:
    return {
        **cell_fractions(samples),
        "track_speed": mean_over_tracks(*_path_lengths(pool)),
        "msd_diffusivity": moved.diffusivity() if len(pool.lengths) else Estimate(),
    }


def _turning(marks: Marks) -> np.ndarray:
    return np.where(np.isfinite(marks.probability), marks.turn > 0, np.nan)


def _curves(
    pool: PooledPoints, turning: np.ndarray, moved: Displacements, x: dict[str, np.ndarray]
) -> dict[str, Curve]:
    path, seconds = _path_lengths(pool)
    speeds = path / np.where(seconds > 0, seconds, np.nan)
    found = {
        "cell_speeds": (x["cell_speeds"], density(speeds, x["cell_speeds"], seconds)),
        "msd": (moved.lags_s, moved.msd),
    }
    for name, state in _STATES.items():
        lasted, ended = episodes(pool, turning, state)
        times = x[name] if name in x else _duration_times(pool, lasted)
        found[name] = times, survival(lasted, ended, times)
    return {name: Curve(x=own.tolist(), data=listed(y)) for name, (own, y) in found.items()}


def _path_lengths(pool: PooledPoints) -> tuple[np.ndarray, np.ndarray]:
    """The smoothed length of each track, and the time that it took."""
    seconds = np.isfinite(pool.speed) * pool.seconds
    lengths = np.nan_to_num(pool.speed) * seconds
    return np.bincount(pool.track, lengths), np.bincount(pool.track, seconds)


def _speed_bins(pool: PooledPoints) -> np.ndarray:
    path, seconds = _path_lengths(pool)
    speeds = path[path > 0] / seconds[path > 0]
    top = 1.25 * float(np.quantile(speeds, 0.99)) if len(speeds) else 1.0
    bins = int(np.clip(1.5 * np.sqrt(len(speeds)), 10, 30))
    return (np.arange(bins) + 0.5) * top / bins


def _duration_times(pool: PooledPoints, lasted: np.ndarray) -> np.ndarray:
    longest = float(np.quantile(lasted, 0.98)) if len(lasted) else 0.0
    step = pool.whole_step(max(longest / _DURATION_POINTS, 1e-6))
    return step * np.arange(int(longest / step) + 1)


def _paths(pool: PooledPoints) -> tuple[tuple[tuple[float, float], ...], ...]:
    """The starts of tracks that are spread evenly over the longer ones, whatever their shape."""
    if not len(pool.lengths):
        return ()
    durations = pool.lengths / pool.track_fps
    longer = np.flatnonzero(durations >= min(float(np.median(durations)), _PATH_S))
    paths = []
    for track in longer[np.unique(np.linspace(0, len(longer) - 1, _PATHS).astype(int))]:
        own = slice(pool.bounds[track], pool.bounds[track + 1])
        early = pool.frame[own] - pool.frame[own][0] <= _PATH_S * pool.track_fps[track]
        path = (pool.position[own] - pool.position[own][0])[early]
        path = path[:: max(len(path) // _PATH_POINTS, 1)].round(2)
        paths.append(tuple(zip(path.real.tolist(), path.imag.tolist(), strict=True)))
    return tuple(paths)
