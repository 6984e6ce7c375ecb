"""Whether cells swim in a plane, or through the focus of a deep chamber.

A cell enters and leaves the focus on a slope, so at the ends of its track it looks slow. In a
plane it does not. Only steady swimming is compared, since trackers also lose cells as they turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.sample import Sample
from rtgui.processing.inference.setup.flow import in_still_liquid

_CHORD_S = 0.1
_INSIDE_S = 0.3  # from both ends
_STEADY = 0.5  # the most that two chords differ, over their mean length
_SLOWEST = 0.2  # of the typical speed
_SLOW_TAIL = 0.12  # of the steady speeds
# Ends have at most this share of the speed in a slab, and about all of it in a plane.
_IN_A_SLAB, _BETWEEN = 0.93, 0.965
_SURE_DEEP, _SURE_THIN = 3.5, 2.5  # standard errors
# Cells do not swim so far, on average, before they leave a slab of any usual height.
_FARTHEST_UM = 200.0


@dataclass(frozen=True)
class EndSpeed:
    """The speed at the ends of tracks over that inside them."""

    ratio: float
    error: float
    track_um: float  # the mean length of a track
    # Fast runs reach the edge of the focus more often, which hides the slope of cells with two
    # speeds. Their slowest stretches are still slower at the ends, by so many standard errors.
    slow_tail: float = 0.0

    @property
    def deep(self) -> bool:
        slower = self.ratio < _BETWEEN or self.slow_tail > _SURE_DEEP
        return slower and self.track_um < _FARTHEST_UM

    @property
    def sure(self) -> bool:
        if self.deep:
            return self.ratio + _SURE_DEEP * self.error < 1 or self.slow_tail > _SURE_DEEP
        return self.ratio - _SURE_THIN * self.error > _IN_A_SLAB or self.track_um >= _FARTHEST_UM


def end_speed(samples: Sequence[Sample]) -> EndSpeed:
    """Of all tracks, also those that the filters reject: the shortest tell the most."""
    sums, lengths = np.concatenate([_sums(sample) for sample in samples], axis=-1), []
    for sample in samples:
        seconds = sample.points.groupby("track").size().to_numpy() / sample.fps
        lengths.append(seconds * np.nan_to_num(sample.points["speed_um_s"].mean()))
    (ratio, error), (tail, tail_error) = map(_ratio, sums)
    track_um = float(np.concatenate(lengths).mean())
    return EndSpeed(ratio, error, track_um, (1 - tail) / max(tail_error, 1e-4))


def _ratio(sums: np.ndarray) -> tuple[float, float]:
    ends, end_count, inside, inside_count = totals = sums.sum(1)
    if not totals.all() or (sums[1] > 0).sum() < 5:
        return 1.0, np.inf
    influence = sums[0] / ends - sums[1] / end_count - sums[2] / inside + sums[3] / inside_count
    ratio = ends / end_count / (inside / inside_count)
    return float(ratio), float(ratio * np.linalg.norm(influence))


def _sums(sample: Sample) -> np.ndarray:
    """[2, 4, track]: the speeds at its ends and their count, and the same inside it.

    The second time, speeds count only up to the end of the slow tail.
    """
    tracked = sample.points if sample.tracked is None else sample.tracked
    pool = PooledPoints([replace(sample, points=in_still_liquid(sample, tracked))])
    frames = max(round(_CHORD_S * sample.fps), 1)
    first = pool.chords(frames)
    second = pool.later(first, frames)
    length = np.abs(first + second) / 2
    typical = np.nan_to_num(sample.points["speed_um_s"].median()) * frames / sample.fps or np.inf
    steady = (np.abs(second - first) < _STEADY * length) & (length > _SLOWEST * typical)
    speed = np.where(steady, np.minimum(length / typical, 2.5), 0)
    age = pool.frame - pool.frame[pool.bounds[:-1]][pool.track]
    left = pool.frame[pool.bounds[1:] - 1][pool.track] - pool.frame - 2 * frames
    # Where the movie begins or ends, a track does so wherever its cell is.
    entering = (age == 0) & (pool.frame > pool.frame.min())
    leaving = (left == 0) & (pool.frame + 2 * frames < pool.frame.max())
    ends = entering.astype(float) + leaving
    inside = (np.minimum(age, left) >= _INSIDE_S * sample.fps) / sample.fps
    tail = np.quantile(speed[steady], _SLOW_TAIL) if steady.any() else 0.0
    terms = [
        (ends * own, ends * steady, inside * own, inside * steady)
        for own in (speed, np.minimum(speed, tail))
    ]
    return np.array([[np.bincount(pool.track, term) for term in each] for each in terms])
