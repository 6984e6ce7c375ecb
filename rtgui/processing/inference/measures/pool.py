"""The points of several samples end to end, sums over pairs of them, and their bootstrap."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numba import njit

from rtgui.processing.inference.results import Estimate
from rtgui.processing.inference.sample import Sample
from rtgui.processing.settings import InferenceSettings
from rtgui.processing.tracks.kinematics import later_rows
from rtgui.processing.tracks.table import track_bounds

FEWEST_UNITS = 5
_FEWEST_WHOLE_TRACKS = 10
# Longer than a swimmer remembers its speed or its heading.
_PIECE_S = 5.0
_RECORDINGS_DIFFER = 0.3  # in the logarithm of their level, until their overlap tells


class PooledPoints:
    """Arrays have a row for each point. Points are paired by frame number, never by row."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.samples = [sample for sample in samples if len(sample.points)]
        tracks = [np.diff(track_bounds(s.points["track"].to_numpy())) for s in self.samples]
        self.lengths = np.concatenate([np.zeros(0, np.int64), *tracks])
        self.bounds = np.concatenate(([0], np.cumsum(self.lengths)))
        self.frame = self.column("frame", np.int64)
        rates = np.array([sample.fps for sample in self.samples], float)
        self.track_fps = np.repeat(rates, [len(own) for own in tracks])
        # What each point weighs, so that a recording counts by its time and not by its frames.
        self.seconds = np.repeat(1 / self.track_fps, self.lengths)

    def column(self, name: str, dtype: type = np.float64) -> np.ndarray:
        parts = (sample.points[name].to_numpy(dtype) for sample in self.samples)
        return np.concatenate([np.zeros(0, dtype), *parts])

    @cached_property
    def track(self) -> np.ndarray:
        """Tracks numbered from 0 through all samples."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @cached_property
    def speed(self) -> np.ndarray:
        return self.column("speed_um_s")

    @cached_property
    def heading(self) -> np.ndarray:
        return self.column("heading_rad")

    @cached_property
    def position(self) -> np.ndarray:
        """x + iy, in µm."""
        return self.column("x_um") + 1j * self.column("y_um")

    @cached_property
    def gradient(self) -> np.ndarray:
        """The direction of each point's gradient in radians, or NaN if it has none."""
        return np.concatenate([np.zeros(0), *(sample.upward() for sample in self.samples)])

    def frames(self, seconds: float) -> np.ndarray:
        """For each track, the nearest whole number of frames, and at least one."""
        return np.maximum(np.rint(seconds * self.track_fps), 1).astype(np.int64)

    def whole_step(self, seconds: float) -> float:
        """The time near `seconds` that is a whole number of the slowest camera's frames."""
        fps = min((sample.fps for sample in self.samples), default=1 / seconds)
        return max(round(seconds * fps), 1) / fps

    def later(self, values: np.ndarray, frames: np.ndarray | int) -> np.ndarray:
        """What `values` are so many frames on (or back) in the same track; NaN if unseen then."""
        lags = np.full(len(self.lengths), frames, np.int64)
        unseen = complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan
        return np.append(values, unseen)[later_rows(self.bounds, self.frame, lags)]

    def chords(self, frames: np.ndarray | int) -> np.ndarray:
        """The displacement over so many frames from each point; NaN if its end is unseen."""
        return self.later(self.position, frames) - self.position

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The displacement to the next frame and the time that it takes; both 0 if unseen."""
        step = self.chords(1)
        return np.nan_to_num(step), np.where(np.isfinite(step), self.seconds, 0.0)

    def angle_steps(self, seconds: float) -> np.ndarray:
        """|ΔΘ| over `whole_step(seconds)` from each point.

        A camera that cannot resolve just that time has its angles scaled as diffusion would.
        """
        step_s = self.whole_step(seconds)
        frames = self.frames(step_s)
        turn = np.arccos(np.cos(self.later(self.heading, frames) - self.heading))
        return turn * np.repeat(np.sqrt(step_s * self.track_fps / frames), self.lengths)

    def pair_sums(self, lag_s: float, weights: np.ndarray, unit: np.ndarray) -> np.ndarray:
        """Sums over the pairs of points `lag_s` apart, for `correlations`.

        `weights` is [point, condition], and `unit` numbers the parts that are summed apart; the
        earlier point of a pair decides both. The result is [unit, condition, sum]. A lag between
        two frames is interpolated.
        """
        sums = np.zeros((unit.max(initial=0) + 1, weights.shape[1], 6))
        exact = np.round(lag_s * self.track_fps, 6)
        below = exact.astype(np.int64)
        for lags, shares in ((below, 1 - (exact - below)), (below + 1, exact - below)):
            if shares.any():
                partners = later_rows(self.bounds, self.frame, lags)
                _add_pairs(sums, self.bounds, partners, shares, weights, unit, self._motion)
        return sums

    @cached_property
    def _motion(self) -> np.ndarray:
        return np.stack([self.speed, np.cos(self.heading), np.sin(self.heading)], axis=1)


def correlations(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weight of the pairs, their speeds' covariance and their ⟨cos ΔΘ⟩; NaN without pairs."""
    pairs, earlier, later, product, headed, cosine = np.moveaxis(sums, -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return pairs, product / pairs - earlier * later / pairs**2, cosine / headed


@njit(cache=True, nogil=True)
def _add_pairs(
    sums: np.ndarray,
    bounds: np.ndarray,
    partners: np.ndarray,
    shares: np.ndarray,
    weights: np.ndarray,
    unit: np.ndarray,
    motion: np.ndarray,
) -> None:
    for track in range(len(shares)):
        for row in range(bounds[track], bounds[track + 1]):
            other = partners[row]
            if other < 0 or np.isnan(motion[row, 0] + motion[other, 0]):
                continue
            earlier, later, part = motion[row, 0], motion[other, 0], unit[row]
            cosine = motion[row, 1] * motion[other, 1] + motion[row, 2] * motion[other, 2]
            for condition in range(weights.shape[1]):
                weight = shares[track] * weights[row, condition]
                sums[part, condition, 0] += weight
                sums[part, condition, 1] += weight * earlier
                sums[part, condition, 2] += weight * later
                sums[part, condition, 3] += weight * earlier * later
                if not np.isnan(cosine):
                    sums[part, condition, 4] += weight
                    sums[part, condition, 5] += weight * cosine


def resample_weights(tracks: int, resamples: int, seed: int) -> np.ndarray:
    """How often each track is drawn in each resample, as floats: [resample, track]."""
    random = np.random.default_rng(seed)
    weights = np.zeros((resamples, tracks))
    for row in weights if tracks else ():
        row[:] = np.bincount(random.integers(tracks, size=tracks), minlength=tracks)
    return weights


def independent_units(pool: PooledPoints) -> np.ndarray:
    """The number of each point's track.

    A handful of tracks would give errors near zero, so they are numbered in pieces instead.
    """
    if len(pool.lengths) >= _FEWEST_WHOLE_TRACKS:
        return pool.track
    age = (np.arange(len(pool.frame)) - pool.bounds[pool.track]) * pool.seconds
    starts = (np.diff(pool.track, prepend=-1) != 0) | (np.diff(age // _PIECE_S, prepend=0) != 0)
    return np.cumsum(starts) - 1


class Bootstrap:
    """Totals over a pool's points, for the data themselves (first) and then each resample."""

    def __init__(self, pool: PooledPoints, settings: InferenceSettings) -> None:
        self.unit = independent_units(pool)
        self.units = int(self.unit.max(initial=0)) + 1
        drawn = resample_weights(self.units, settings.resamples, settings.seed)
        self._weights = np.vstack([np.ones(self.units), drawn])

    def supports(self, used: np.ndarray) -> bool:
        """Whether the `used` points lie in enough units to give an error."""
        return len(np.unique(self.unit[used])) >= FEWEST_UNITS

    def combine(self, sums: np.ndarray) -> np.ndarray:
        """[draw, ...] from sums that are [unit, ...]."""
        return np.tensordot(self._weights, sums, 1)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of a value of each point for each draw; NaN adds nothing."""
        return self.combine(np.bincount(self.unit, np.nan_to_num(values), self.units))


def mean_over_tracks(sums: np.ndarray, weights: np.ndarray) -> Estimate:
    """The ratio of the totals, with the error that endless resampling of the tracks would give."""
    count, total = np.count_nonzero(weights), weights.sum()
    if not count:
        return Estimate()
    mean = sums.sum() / total
    if count < 2:
        return Estimate.of(mean)
    return Estimate.of(
        mean, np.sqrt(((sums - mean * weights) ** 2).sum() / (1 - 1 / count)) / total
    )


def levels(over: np.ndarray, under: np.ndarray, events: float) -> tuple[np.ndarray, np.ndarray]:
    """Each recording's factor on a ratio of sums, which are given as [recording, bin].

    Without these, a pooled curve has a step wherever a recording begins or ends. Second comes the
    relative covariance of the bins that the doubt about the factors leaves. `events` is how many
    independent ones the sums hold.
    """
    logs, prior = np.zeros(len(over)), np.eye(len(over)) / _RECORDINGS_DIFFER**2
    counts = over.clip(min=0) * max(events, 1) / max(over.clip(min=0).sum(), 1e-30)
    for _ in range(6):
        exposure = under * np.exp(logs)[:, None]
        shares = exposure / np.maximum(exposure.sum(0), 1e-30)
        expected = shares * counts.sum(0)
        covariance = np.linalg.inv(np.diag(expected.sum(1)) - expected @ shares.T + prior)
        logs += (covariance @ ((counts - expected).sum(1) - prior @ logs)).clip(-1, 1)
    shares -= exposure.sum(1, keepdims=True) / exposure.sum()
    return np.exp(logs) * under.sum() / (
        np.exp(logs) @ under.sum(1)
    ), shares.T @ covariance @ shares


def standard_error(resampled: np.ndarray) -> float:
    """The standard deviation of the finite values, or NaN if there are not two."""
    known = resampled[np.isfinite(resampled)]
    return float(known.std(ddof=1)) if len(known) > 1 else np.nan
