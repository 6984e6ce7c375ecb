"""The measures that motility papers show, none of which needs a model."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rtgui.processing.inference.measures.curves import density, listed
from rtgui.processing.inference.measures.displacement import Displacements, msd_lags
from rtgui.processing.inference.measures.motility import cell_fractions, tracked_samples
from rtgui.processing.inference.measures.pool import PooledPoints, mean_over_tracks
from rtgui.processing.inference.results import Curve, Estimate, Estimates, Population
from rtgui.processing.inference.sample import Sample
from rtgui.processing.tracks.marks import Marks

_PATHS, _PATH_S, _PATH_POINTS = 30, 3.0, 60
_DURATION_POINTS = 25
_STATES = {"run_durations": 0, "turn_durations": 1}

_FEWEST_AT_RISK = 5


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


def with_model(found: Population, simulated: Mapping[Sample, Marks]) -> Population:
    """With the curves of the fitted model's tracks, smoothed and marked as the data's were."""
    marked = {sample: _turning(marks) for sample, marks in simulated.items()}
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


def episodes(pool: PooledPoints, marks: np.ndarray, state: int) -> tuple[np.ndarray, np.ndarray]:
    """The seconds of each stretch of `state` that is seen to begin, and whether it is seen to end.

    `marks` are 1 in a turn, 0 in a run and NaN if unknown.
    """
    known = np.isfinite(marks)
    follows = np.zeros(len(marks) + 1, bool)
    follows[1:-1] = (np.diff(pool.track) == 0) & (np.diff(pool.frame) == 1) & known[1:] & known[:-1]
    inside = marks == state
    carries_on = follows.copy()
    carries_on[1:-1] &= inside[1:] & inside[:-1]
    first, last = (
        np.flatnonzero(inside & ~carries_on[:-1]),
        np.flatnonzero(inside & ~carries_on[1:]),
    )
    begun, ended = follows[first], follows[last + 1]
    # Of a stretch that is cut off, all that is known is that it outlasted the frame before.
    frames = last - first + ended
    return (frames * pool.seconds[first])[begun], ended[begun]


def survival(seconds: np.ndarray, ended: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Kaplan and Meier's share that lasts longer than each of `times`; NaN where few are left."""
    steps, index = np.unique(seconds.round(6), return_inverse=True)
    at_risk = np.bincount(index, minlength=len(steps))[::-1].cumsum()[::-1]
    left = np.cumprod(1 - np.bincount(index, ended, len(steps)) / at_risk)
    passed = np.searchsorted(steps, times.round(6), "right")
    enough = np.append(at_risk, 0)[passed] >= _FEWEST_AT_RISK
    return np.where(enough, np.append(1.0, left)[passed], np.nan)
