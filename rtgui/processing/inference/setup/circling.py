"""Whether cells keep curving to one side, as they do near a surface."""

import numpy as np

from rtgui.processing.inference.measures.bootstrap import independent_units
from rtgui.processing.inference.measures.pool import PooledPoints

_CHORDS_S = (0.2, 0.05)  # the shorter for tight circles
_LARGEST_RUN_TURN = 0.5  # rad between chords; larger turns count less and less
_SURE = 3.5  # standard errors; chance gives more about once in 4,000 tries


def circling_rate(pool: PooledPoints) -> float:
    """Roughly, the turning in rad/s that outlasts a tumble, to whichever side; 0 within chance."""
    return max(_lasting_turn(pool, pool.frames(chord_s)) for chord_s in _CHORDS_S)


def _lasting_turn(pool: PooledPoints, frames: np.ndarray) -> float:
    chords = pool.chords(frames)
    turn = np.angle(pool.later(chords, frames) * chords.conj())
    rate = turn / (1 + (turn / _LARGEST_RUN_TURN) ** 4) / (frames[pool.track] * pool.seconds)
    unit = independent_units(pool)

    def sure_mean(values: np.ndarray) -> float:
        sums = np.bincount(unit, np.nan_to_num(values))
        return float(np.nanmean(values)) if abs(sums.sum()) > _SURE * np.linalg.norm(sums) else 0.0

    # Cells that all curve one way show in the mean, and a mixture in what each keeps doing.
    lasting = sure_mean(rate * pool.later(rate, 2 * frames + 1))
    return max(abs(sure_mean(rate)), np.sqrt(max(lasting, 0.0)))


def circles(pool: PooledPoints, least: float = 0.03) -> bool:
    return bool(circling_rate(pool) > least)
