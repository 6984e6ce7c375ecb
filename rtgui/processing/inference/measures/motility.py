"""The share of the tracked cells that swim.

A swimmer keeps its direction from one moment to the next. A cell that is stuck, diffuses or is
carried by the liquid does not, once the flow is taken out. That holds at any speed and for any
Brownian motion, so there is no threshold of speed to tune. A short track leaves the question open,
and is counted by its odds in a mixture of the two kinds.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rtgui.processing.inference.measures.bootstrap import mean_over_tracks
from rtgui.processing.inference.measures.pool import PooledPoints
from rtgui.processing.inference.results import Estimate
from rtgui.processing.inference.sample import Sample

# Frequent tumblers show their persistence on the first, and slow or noisy cells on the last.
_CHORDS_S = (0.1, 0.2, 0.4)
_BRIEF_CHORD_S = 0.03
_REVERSED = 0.1  # the share of turns between chords that may lie about 180°
_PERSISTENCE = 0.7  # of the wrapped Cauchy law that stands for a swimmer's turns between chords
_SLOWEST_UM_S = 2.0  # under this, what persists is a creeping stage or a smoothing filter
_PIECE_S = 5.0  # a cell that sticks counts as a swimmer only until then
_SHORT_S = 1.0  # swimmers leave the focus sooner, so short tracks have their own share of them
_FASTEST_FLOW = 1.5  # between two plates, over the mean flow
_FEWEST_FLOW_TRACKS = 10  # a few swimmers may all go one way by chance
_MOST_FLOW_POINTS = 20_000
_MISJUDGED = 0.01  # about this share of time is put on the wrong side, however many the tracks


def motile_fraction(samples: Sequence[Sample]) -> Estimate:
    """Each track counts by the time for which it was seen, whatever the filters made of it."""
    parts = [_judged_tracks(sample) for sample in tracked_samples(samples) if len(sample.points)]
    swimming, seconds = np.concatenate([np.zeros((2, 0)), *parts], axis=1)
    found = mean_over_tracks(swimming, seconds)
    if found.value is None:
        return found
    # Tracks that are all of one kind do not scatter, yet the next might be of the other.
    effective = seconds.sum() ** 2 / (seconds**2).sum()
    return Estimate.of(found.value, max(found.error or 0.0, 1 / (effective + 2), _MISJUDGED))


def swimming_shares(sample: Sample) -> pd.Series:
    """By track, the chance that the cell swims at a time; NaN if the track is too short to tell."""
    (tracked,) = tracked_samples([sample])
    if not len(tracked.points):
        return pd.Series(dtype=float)
    swimming, seconds = _judged_tracks(tracked)
    shares = swimming / np.where(seconds > 0, seconds, np.nan)
    return pd.Series(shares, tracked.points["track"].unique())


def tracked_samples(samples: Sequence[Sample]) -> list[Sample]:
    """With the positions of all tracked cells in place of the kept points."""
    return [s if s.tracked is None else replace(s.only([]), points=s.tracked) for s in samples]


def _judged_tracks(sample: Sample) -> np.ndarray:
    """For each track, the seconds that it swam and the seconds that could be judged."""
    pool = PooledPoints([sample])
    pieces = np.ceil(pool.lengths / (_PIECE_S * sample.fps)).astype(np.int64)
    age = np.arange(len(pool.frame)) - pool.bounds[pool.track]
    first = np.cumsum(pieces) - pieces
    piece = first[pool.track] + age * pieces[pool.track] // pool.lengths[pool.track]
    seconds = np.bincount(piece, pool.seconds, pieces.sum())

    flow = _flow(pool, sample.fps)
    scales = sorted({max(round(chord_s * sample.fps), 1) for chord_s in _CHORDS_S})
    evidence = np.array([_log_odds(pool, piece, flow, n, sample.fps) for n in scales])
    # Fast cells cross the focus before the shortest of those chords fits twice.
    brief = _log_odds(pool, piece, flow, max(round(_BRIEF_CHORD_S * sample.fps), 1), sample.fps)
    evidence[0] = np.where(np.isfinite(evidence[0]), evidence[0], brief)
    seen = np.isfinite(evidence).sum(0)
    judged = seen > 0
    odds = np.nansum(np.exp(evidence.clip(-40, 40)), axis=0) / np.maximum(seen, 1)
    swims = np.zeros(len(seconds))
    for kind in (judged & (seconds < _SHORT_S), judged & (seconds >= _SHORT_S)):
        swims[kind] = _posterior(odds[kind])
    track = np.repeat(np.arange(len(pieces)), pieces)
    return np.array([np.bincount(track, seconds * share) for share in (swims, judged)])


def _log_odds(
    pool: PooledPoints, piece: np.ndarray, flow: complex, frames: int, fps: float
) -> np.ndarray:
    """Of swimming against idling, for each piece of track; NaN if it is too short to tell."""
    velocity = pool.chords(frames) * fps / frames
    count = piece[-1] + 1

    def mean(values: np.ndarray) -> np.ndarray:
        known = np.maximum(np.bincount(piece, np.isfinite(values), count), 1)
        return np.bincount(piece, np.nan_to_num(values), count) / known

    if flow:
        # An idle cell moves with the liquid at its own height, or not at all if it is stuck.
        velocity = velocity - flow * mean((velocity / flow).real).clip(0, _FASTEST_FLOW)[piece]
    # With a frame between them, two chords share neither noise nor motion blur.
    turn = pool.later(velocity, frames + 1) * velocity.conj()
    known, size = np.isfinite(turn), np.abs(turn)
    cosine = np.divide(turn.real, size, out=np.zeros(len(size)), where=size > 0)
    ratio = (1 - _REVERSED) * _wrapped_cauchy(cosine) + _REVERSED * _wrapped_cauchy(-cosine)
    pairs = np.bincount(piece, known, count)
    # Chords that overlap repeat each other.
    independent = 1 + (pairs - 1) / frames
    found = mean(np.where(known, np.log(ratio), np.nan)) * independent
    found[mean(np.abs(velocity)) < _SLOWEST_UM_S] = -40
    return np.where(pairs > 0, found, np.nan)


def _wrapped_cauchy(cosine: np.ndarray) -> np.ndarray:
    """Its density over that of an even spread of angles."""
    return (1 - _PERSISTENCE**2) / (1 + _PERSISTENCE**2 - 2 * _PERSISTENCE * cosine)


def _flow(pool: PooledPoints, fps: float) -> complex:
    """The geometric median of the velocities of the cells that are not stuck."""
    frames = max(round(_CHORDS_S[1] * fps), 1)
    velocity = pool.chords(frames) * fps / frames
    moving = np.abs(velocity) > _SLOWEST_UM_S
    if len(np.unique(pool.track[moving])) < _FEWEST_FLOW_TRACKS:
        return 0j
    velocity = velocity[moving][:: moving.sum() // _MOST_FLOW_POINTS + 1]
    centre = velocity.mean()
    for _ in range(30):  # Weiszfeld's iteration
        weights = 1 / np.maximum(np.abs(velocity - centre), _SLOWEST_UM_S)
        centre = np.average(velocity, weights=weights)
    return complex(centre)


def _posterior(odds: np.ndarray) -> np.ndarray:
    """The chance that each swims, at the share of swimmers that explains all the odds best."""
    share, chance = 0.5, np.zeros(len(odds))
    for _ in range(100 if len(odds) else 0):
        chance = share * odds / (share * odds + 1 - share)
        share = float(chance.mean().clip(1e-6, 1 - 1e-6))
    return chance
