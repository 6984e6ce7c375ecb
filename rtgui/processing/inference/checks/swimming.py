"""Whether tracks are those of swimmers, whatever the calibration and the flow.

A swimmer keeps its direction from one moment to the next, and a diffusing particle does not.
Three things would fake that, and each is taken out:

- Drift of the stage or the liquid: each displacement is taken relative to another cell's at the
  same time.
- A flow that differs from cell to cell: only the direction with the least persistence counts.
- The displacement filter, which keeps the straightest of many random walks: the tracks that it
  rejected are bent by as much, so they are added back in.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.sample import Sample, unmoved_samples

# Frequent tumblers show their persistence on the first, and slow or noisy cells on the last.
_CHORDS_S = (0.1, 0.2, 0.4)
_LEAST_PERSISTENCE = 0.25
_SWIMMERS_PERSISTENCE = 0.5  # even frequent tumblers have more
_CAMERA_PERSISTENCE = 0.1  # video compression lends up to this much to whatever moves
_SURE = 3.0  # standard errors
_DIRECTIONS = np.exp(1j * np.pi * np.arange(90) / 90)


def swims(samples: Sequence[Sample]) -> bool | None:
    """None if the data are too few to tell."""
    shortest, *longer = _CHORDS_S
    value, error = first = _persistence(samples, shortest)
    measured = chain([first], (_persistence(samples, chord_s) for chord_s in longer))
    if any(value > max(_LEAST_PERSISTENCE, _SURE * error) for value, error in measured):
        return True
    return False if value + _SURE * error < _SWIMMERS_PERSISTENCE else None


def _persistence(samples: Sequence[Sample], chord_s: float) -> tuple[float, float]:
    """The correlation of successive displacements, 0 for diffusion, and its error if so."""
    kept = _successive_chords(samples, chord_s)
    unmoved = _successive_chords(unmoved_samples(samples), chord_s)
    if not kept.size:
        return 0.0, np.inf
    typical = np.median(np.abs(kept))
    if typical == 0:
        return 0.0, 0.0
    # Longer chords count no more than a typical one, so that wrong links decide nothing.
    both = np.concatenate([kept, unmoved], axis=1)
    both /= np.maximum(np.abs(both), typical)
    kept, unmoved = np.split(both, [kept.shape[1]], axis=1)
    size = _along_each_direction(kept, kept) / 2
    # Tracks along one exact line leave only rounding errors across it.
    size = np.maximum(size, 1e-9 * size.max())
    selection = _along_each_direction(*unmoved)
    selection -= _CAMERA_PERSISTENCE * _along_each_direction(unmoved, unmoved) / 2
    values = (_along_each_direction(*kept) + np.minimum(selection, 0)) / size
    weakest = values.argmin()
    along = (both / _DIRECTIONS[weakest]).real
    # A chord is used twice in time, and twice among the cells.
    error = np.sqrt(2 * ((along[0] * along[1]) ** 2).sum()) / size[weakest]
    return float(values[weakest]), float(error)


def _along_each_direction(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum of the products of their components along each of _DIRECTIONS."""
    return ((first * second.conj()).sum() + (first * second).sum() / _DIRECTIONS**2).real / 2


def _successive_chords(samples: Sequence[Sample], chord_s: float) -> np.ndarray:
    """[earlier or later, pair], each less that of the next cell seen in the same frame."""
    pairs = [np.zeros((2, 0), complex)]
    for sample in samples:
        pool, frames = PooledPoints([sample]), max(round(chord_s * sample.fps), 1)
        chords = pool.chords(frames)
        # With a frame between them, two chords share neither noise nor motion blur.
        both = np.stack([chords, pool.later(chords, frames + 1)])
        rows = np.flatnonzero(np.isfinite(both).all(0) & (pool.frame % frames == 0))
        rows = rows[np.argsort(pool.frame[rows], kind="stable")]
        both, frame = both[:, rows], pool.frame[rows]
        together = np.diff(frame) == 0
        alone = ~np.append(together, False) & ~np.append(False, together)
        if len(rows):
            pairs += [np.diff(both)[:, together] / np.sqrt(2), both[:, alone]]
    return np.concatenate(pairs, axis=1)
