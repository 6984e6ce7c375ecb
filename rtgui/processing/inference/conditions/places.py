"""Cells against place: along a gradient, around a source, and in named regions."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from rtgui.processing.core.progress import silent
from rtgui.processing.inference.estimators import Estimator
from rtgui.processing.inference.measures.drift import upward_steps
from rtgui.processing.inference.measures.motility import tracked_samples
from rtgui.processing.inference.measures.pool import (
    PooledPoints,
    independent_units,
    levels,
    mean_over_tracks,
)
from rtgui.processing.inference.results import Estimate, Profile
from rtgui.processing.inference.sample import Sample, positions, track_seconds

_FEWEST_RANGES, _MOST_RANGES, _SECONDS_PER_RANGE = 4, 12, 300
_SPOTS, _TILES = 192, 16  # along each side of the field
_SURELY_VISITED = 8  # a tile that no track enters, where the like of it get so many, is hidden
_LEAST_AREA = 0.01  # of all that is seen; the ranges at both ends may hold less
_PER_MM2 = 1e6


def axis_of(sample: Sample) -> Callable[[np.ndarray], np.ndarray]:
    """How far places are from its source, or up its gradient from the middle of its field."""
    if (source := sample.point_source) is not None:
        return lambda places: np.abs(places - source)
    middle, turn = sum(_field(sample)) / 2, np.exp(-1j * np.radians(sample.gradient_deg or 0))
    return lambda places: ((places - middle) * turn).real


def profiles(
    samples: Sequence[Sample], still: Sequence[Sample], estimator: Estimator
) -> Iterator[Profile]:
    """Of the samples around a source, and of those in a straight gradient.

    `still` are the same samples without their flow.
    """
    for radial in (True, False):
        pairs = zip(samples, still, strict=True)
        if own := {s: quiet for s, quiet in pairs if (s.point_source is not None) == radial}:
            yield _profile(own, radial, estimator)


def _profile(still: Mapping[Sample, Sample], radial: bool, estimator: Estimator) -> Profile:
    axes = {sample: axis_of(sample) for sample in still}
    places = {sample: axis(positions(sample.points)) for sample, axis in axes.items()}
    every = np.concatenate(list(places.values()))
    count = np.clip(track_seconds(list(still)) // _SECONDS_PER_RANGE, _FEWEST_RANGES, _MOST_RANGES)
    # A few strays must not stretch the ranges, and the middle of a source may well be empty.
    low, high = np.quantile(every, [0.002, 0.998])
    edges = np.linspace(0 if radial and low < high / count else low, high, int(count) + 1)

    def range_of(along: np.ndarray) -> np.ndarray:
        return np.where(along < edges[-1], np.searchsorted(edges, along, "right") - 1, -1)

    ranges = {sample: range_of(own) for sample, own in places.items()}
    pool = PooledPoints(list(still.values()))
    (upward, seconds), unit = upward_steps(pool), independent_units(pool)
    drift, rate = [], []
    for index in range(len(edges) - 1):
        inside = np.concatenate(list(ranges.values())) == index
        sums = (np.bincount(unit, own * inside) for own in (upward, seconds))
        drift.append(mean_over_tracks(*sums))
        subset = {sample: np.flatnonzero(own == index) for sample, own in ranges.items()}
        fit = estimator.of_points(subset, silent) if inside.any() else None
        rate.append((fit.parameters | fit.vague)["tumble_rate"] if fit else Estimate())

    def members(sample: Sample, places: np.ndarray) -> np.ndarray:
        return range_of(axes[sample](places)) == np.arange(len(edges) - 1)[:, None]

    curves = {
        "density": densities(list(still), members, _LEAST_AREA),
        "drift_velocity": tuple(drift),
        "tumble_rate": tuple(rate),
    }
    centres = tuple(((edges[1:] + edges[:-1]) / 2).tolist())
    return Profile(axis="distance" if radial else "position", centres=centres, curves=curves)


def region_names(samples: Sequence[Sample]) -> list[str]:
    """Regions of one name are one, in whichever recording and however it is capitalised."""
    names = [name for sample in samples for name, _ in sample.regions]
    first = {_plain(name): name for name in reversed(names)}
    return list(dict.fromkeys(first[_plain(name)] for name in names))


def in_regions(names: Sequence[str], sample: Sample, places: np.ndarray) -> np.ndarray:
    """[name, place]"""
    from matplotlib.path import Path

    inside, plain = np.zeros((len(names), len(places)), bool), [_plain(name) for name in names]
    for name, corners in sample.regions:
        outline = Path(np.c_[corners.real, corners.imag])
        inside[plain.index(_plain(name))] |= outline.contains_points(
            np.c_[places.real, places.imag]
        )
    return inside


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def densities(
    samples: Sequence[Sample],
    members: Callable[[Sample, np.ndarray], np.ndarray],
    least_area: float = 0.0,
) -> tuple[Estimate, ...]:
    """Swimming cells per mm² of what is seen of some zones. `members` gives [zone, place].

    All tracks count, since the filters thin out those near the edges of the field.
    """
    seconds, squares, exposure, tracks = [], [], [], 0
    for sample, tracked in zip(samples, tracked_samples(samples), strict=True):
        points = tracked.points
        swimming = points["swimming"].fillna(points["swimming"].mean()).to_numpy() / sample.fps
        track = pd.factorize(points["track"])[0]
        inside = members(sample, positions(points))
        by_track = np.array([np.bincount(track, swimming * own) for own in inside])
        filmed = sample.filmed_s or points["frame"].nunique() / sample.fps
        seconds.append(by_track.sum(1))
        squares.append(np.square(by_track).sum(1))
        exposure.append(filmed * _areas(sample, points, track, members))
        tracks += int(np.count_nonzero(by_track))
    factors, _ = levels(np.array(seconds), np.array(exposure), tracks)
    seen, total, square = factors @ exposure, np.sum(seconds, 0), np.sum(squares, 0)
    one_cell = square.sum() / max(total.sum(), 1e-30)  # an empty zone is not exactly empty
    return tuple(
        Estimate.of(_PER_MM2 * time / area, _PER_MM2 * (np.sqrt(scatter) or one_cell) / area)
        if area > 0 and (area > least_area * seen.sum() or scatter < time**2 / 10)
        else Estimate()
        for time, scatter, area in zip(total, square, seen, strict=True)
    )


def _areas(
    sample: Sample,
    points: pd.DataFrame,
    track: np.ndarray,
    members: Callable[[Sample, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Of each zone, in µm²: within the field, and not hidden by a capillary or a round aperture."""
    low, high = _field(sample)
    size = high - low
    if not size.real * size.imag:
        return np.zeros(len(members(sample, np.array([low]))))

    def tile_of(places: np.ndarray) -> np.ndarray:
        shares = np.array([(places - low).real / size.real, (places - low).imag / size.imag])
        return [_TILES, 1] @ (shares * _TILES).astype(np.int64).clip(0, _TILES - 1)

    steps = (np.arange(_SPOTS) + 0.5) / _SPOTS
    spots = (low + steps[:, None] * size.real + 1j * steps * size.imag).ravel()
    entered = np.unique(track * _TILES**2 + tile_of(positions(points))) % _TILES**2
    visits = np.bincount(entered, minlength=_TILES**2)[tile_of(spots)]
    counts = []
    for inside in members(sample, spots):
        visited = visits[inside & (visits > 0)]
        busy = len(visited) and np.median(visited) >= _SURELY_VISITED
        counts.append(len(visited) if busy else inside.sum())
    return np.array(counts) * size.real * size.imag / _SPOTS**2


def _field(sample: Sample) -> tuple[complex, complex]:
    """Two corners of the rectangle in which anything was tracked."""
    places = positions(sample.points if sample.tracked is None else sample.tracked)
    x, y = places.real, places.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())
