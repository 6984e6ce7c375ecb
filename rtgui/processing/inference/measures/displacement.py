"""The mean squared displacement in the image plane, and the diffusivity that it tends to."""

import numpy as np

from rtgui.processing.inference.measures.pool import FEWEST_UNITS, PooledPoints
from rtgui.processing.inference.results import Estimate

_LONGEST_LAG_S = 10.0
_LAGS = 18
_FITTED_FROM_S = 0.25  # before this, noise and the turns themselves shape the curve
_JACKKNIFE_PARTS = 50
_WORST_MISFIT = 0.1
_VAGUE = 0.5  # a diffusivity with a larger relative error is undetermined


def msd_lags(pool: PooledPoints) -> np.ndarray:
    """In seconds, up to a time that the longest twentieth of the tracks, and a few, still last."""
    if not len(pool.lengths):
        return np.zeros(0)
    step = 1 / pool.track_fps.min()
    durations = np.sort((_spans(pool) - 1) / pool.track_fps)[::-1]
    rank = min(max(2 * FEWEST_UNITS, len(durations) // 20), len(durations) // 2)
    frames = max(min(durations[rank], _LONGEST_LAG_S) / step, 1)
    return step * np.unique(np.rint(np.geomspace(1, frames, _LAGS)))


class Displacements:
    """Each track's time average at each lag, combined as by trackpy's `emsd`."""

    def __init__(self, pool: PooledPoints, lags_s: np.ndarray) -> None:
        self.lags_s = lags_s
        self._parts = min(len(pool.lengths), _JACKKNIFE_PARTS)
        # [part, lag, weight or its product with dx, dy and the square]
        self._sums = np.zeros((self._parts, len(lags_s), 4))
        part = np.arange(len(pool.lengths)) % _JACKKNIFE_PARTS
        for index, lag_s in enumerate(lags_s):
            exact = np.round(lag_s * pool.track_fps, 6)
            below = exact.astype(np.int64)
            # A lag between two frames of a faster camera is interpolated.
            for frames, share in ((below, 1 - (exact - below)), (below + 1, exact - below)):
                if share.any():
                    np.add.at(self._sums[:, index], part, (_track_sums(pool, frames) * share).T)

    @property
    def msd(self) -> np.ndarray:
        weight, _, _, square = self._sums.sum(0).T
        return np.divide(square, weight, out=np.full(len(weight), np.nan), where=weight > 0)

    def diffusivity(self) -> Estimate:
        """By Fürth's formula. Undetermined unless the curve follows it, and is seen to bend."""
        total = self._sums.sum(0)
        draws = np.concatenate([total[None], total - self._sums])
        used = (self.lags_s >= _FITTED_FROM_S) & (draws[..., 0] > 0).all(0)
        if self._parts < 2 * FEWEST_UNITS or used.sum() < 4:
            return Estimate()
        lags, (weight, dx, dy, square) = self.lags_s[used], np.moveaxis(draws[:, used], -1, 0)
        spread = square / weight - (dx**2 + dy**2) / weight**2
        if not (spread > 0).all():
            return Estimate()
        memory = np.geomspace(0.01, 4 * lags[-1], 1500)[:, None]
        shapes = np.log(4 * (lags + memory * np.expm1(-lags / memory)))
        logs = np.log(spread)[:, None] - shapes
        misfit = logs.std(-1)
        best = misfit.argmin(1)
        values = np.exp(logs.mean(-1)[np.arange(len(best)), best])
        error = np.sqrt((self._parts - 1) * values[1:].var())
        bends = memory[best[0], 0] < lags[-1]
        if not bends or misfit[0, best[0]] > _WORST_MISFIT or error > _VAGUE * values[0]:
            return Estimate()
        return Estimate.of(values[0], error)


def _spans(pool: PooledPoints) -> np.ndarray:
    return pool.frame[pool.bounds[1:] - 1] - pool.frame[pool.bounds[:-1]] + 1


def _track_sums(pool: PooledPoints, frames: np.ndarray) -> np.ndarray:
    chords = pool.chords(frames)
    known = np.isfinite(chords)
    chords = np.where(known, chords, 0)
    terms = known.astype(float), chords.real, chords.imag, chords.real**2 + chords.imag**2
    sums = np.array([np.add.reduceat(term, pool.bounds[:-1]) for term in terms])
    spans = _spans(pool)
    weight = _independent(spans, np.maximum(frames, 1)) * pool.lengths / spans
    return sums * np.where(sums[0] > 0, weight / np.maximum(sums[0], 1), 0)


def _independent(points: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """How many independent displacements a track is worth (Qian, Sheetz and Elson, 1991)."""
    n = lag.astype(float)
    k = np.maximum(points - n, 1)
    many = (4 * n**2 * k + 2 * k + n - n**3) / (6 * n * k**2)
    few = 1 + (k**3 - 4 * n * k**2 + 4 * n - k) / (6 * n**2 * k)
    return 1 / np.where(k >= n, many, few)
