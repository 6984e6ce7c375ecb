"""Whether a cell swims, is stuck, or only drifts and diffuses. It is decided here alone.

A swimmer keeps a direction of its own from one moment to the next, once the flow is taken out.
That holds for any Brownian motion, so there is no threshold of speed to tune. A short track leaves
the question open, and gets its chance from a mixture of the two kinds.

The flow is what the drifting things show. Each drifts at its own multiple of it, by its height
between the plates. The field is a smooth function of place plus one of time. A track's field is
fitted to other tracks only, so that a swimmer cannot explain itself.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING
from rtgui.processing.core.progress import Pause, go_on
from rtgui.processing.tracks.kinematics import later_rows
from rtgui.processing.tracks.table import sums, track_bounds

# Frequent tumblers show their persistence on the first, and slow or noisy cells on the last.
_CHORDS_S = (0.1, 0.2, 0.4)
_BRIEF_CHORD_S = 0.03
_REVERSED = 0.1  # the share of turns between chords that may lie about 180°
_CIRCLING_RAD = 1.0  # the turn between the shortest chords of a cell that swims in tight circles
_PERSISTENCE = 0.7  # of the wrapped Cauchy law that stands for a swimmer's turns between chords
_SLOWEST_UM_S = 2.0  # under this, what persists is a creeping stage or a smoothing filter
_PIECE_S = 5.0  # a cell that sticks counts as a swimmer only until then
_SHORT_S = 1.0  # swimmers leave the focus sooner, so short tracks have their own share of them
_CERTAIN = 40.0  # log odds
# A drifter may miss the fitted flow by some times the usual, within these shares of its speed.
_USUAL_MISSES, _CLOSE, _ASTRAY = 4.0, 0.1, 0.25
_ASKEW_RAD, _BEYOND_CHANCE = 0.6, 3.0  # a flow explains so many times more than one turned so far
_STUCK_UM, _STUCK_STEPS = 0.2, 1.2  # it stays within one or the other, as root mean squares
_TETHERED_UM, _TETHERED_S = 1.0, 3.0

_FASTEST, _HEADROOM = 1.8, 1.5  # the highest multiple, and that over the faster drifters'
_FEWEST_TRACKS = 10  # a few swimmers may all go one way by chance
_FOLDS, _MOST_CHORDS = 5, 8_000
_NODES, _NODE_WIDTH = 4, 0.3  # Gaussians along each side, and their width as a share of it
_MOMENT_S = 0.2
_DOUBT = 1.0  # chords that are imagined to show no change with place or time
# Of the typical speed: the scale of the robust weights narrows until only drifters count.
_SCALES = np.geomspace(1.0, 0.12, 7)


class Motility(NamedTuple):
    """For each point. The rest of the cells drift or diffuse."""

    swimming: np.ndarray  # the chance; NaN on a track that is too short to tell
    stuck: np.ndarray


def motility(points: pd.DataFrame, fps: float, pause: Pause = go_on) -> Motility:
    if not len(points):
        return Motility(np.zeros(0), np.zeros(0, bool))
    pieces = _Pieces(points, fps, pause)
    flow, drifts = _flow(pieces, fps)
    shortest, *longer = sorted({pieces.frames(chord_s) for chord_s in _CHORDS_S})
    first = pieces.log_odds(flow, shortest, (0, _CIRCLING_RAD, -_CIRCLING_RAD))
    # Fast cells cross the focus before the shortest of those chords fits twice.
    (brief,) = pieces.log_odds(flow, pieces.frames(_BRIEF_CHORD_S))
    first[0] = np.where(np.isfinite(first[0]), first[0], brief)
    evidence = np.vstack([first, *(pieces.log_odds(flow, frames) for frames in longer)])
    seen = np.isfinite(evidence).sum(axis=0)
    odds = np.nansum(np.exp(evidence.clip(-_CERTAIN, _CERTAIN)), axis=0) / np.maximum(seen, 1)
    stuck = pieces.stay(odds > 1) & (seen > 0)
    odds[drifts | stuck] = 0
    swimming = np.full(len(odds), np.nan)
    for kind in pieces.seconds < _SHORT_S, pieces.seconds >= _SHORT_S:
        swimming[kind & (seen > 0)] = _posterior(odds[kind & (seen > 0)])
    return Motility(swimming[pieces.piece], stuck[pieces.piece])


class _Pieces:
    """Tracks in pieces of equal length. The methods that judge give a value for each piece."""

    def __init__(self, points: pd.DataFrame, fps: float, pause: Pause) -> None:
        self._fps, self.frame, self._pause = fps, np.array(points["frame"]), pause
        self.place = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
        self._z = points["z_um"].to_numpy() if "z_um" in points else None
        self._bounds = track_bounds(points["track"].to_numpy())
        lengths = np.diff(self._bounds)
        self.track = track = np.repeat(np.arange(len(lengths)), lengths)
        counts = np.ceil(lengths / max(_PIECE_S * fps, 1)).astype(np.int64)
        age = np.arange(len(track)) - self._bounds[track]
        self.piece = (np.cumsum(counts) - counts)[track] + age * counts[track] // lengths[track]
        self.seconds = np.bincount(self.piece) / fps
        self._starts = track_bounds(self.piece)[:-1]
        self._rows: dict[int, np.ndarray] = {}

    def frames(self, seconds: float) -> int:
        return max(round(seconds * self._fps), 1)

    def velocities(self, frames: int) -> tuple[np.ndarray, np.ndarray | float]:
        """x + iy, and z, over so many frames from each point; NaN if the end is unseen."""
        rate = self._fps / frames
        up = 0.0 if self._z is None else (self._later(self._z, frames) - self._z) * rate
        return (self._later(self.place, frames) - self.place) * rate, up

    def miss(self, flow: np.ndarray) -> np.ndarray:
        """Its lasting speed beside the flow, over that with it. Noise gives either sign."""
        frames = self.frames(_CHORDS_S[-1])
        velocity, _ = self.velocities(frames)
        carried = flow * multiples(velocity, flow, self.piece)[self.piece]
        own = velocity - carried
        lasting = self._mean((self._later(own, frames + 1) * own.conj()).real)
        speed = self._mean(np.abs(carried))
        return (
            np.sign(lasting)
            * np.sqrt(np.abs(lasting))
            / np.where(speed > _SLOWEST_UM_S, speed, np.nan)
        )

    def log_odds(self, flow: np.ndarray, frames: int, turns: Sequence[float] = (0,)) -> np.ndarray:
        """Of swimming with each of these turns, against diffusion; NaN if too short to tell."""
        velocity, up = self.velocities(frames)
        velocity -= flow * multiples(velocity, flow, self.piece)[self.piece]
        speed = np.abs(velocity) if self._z is None else np.hypot(np.abs(velocity), up)
        # With a frame between them, two chords share neither noise nor motion blur.
        turn = self._later(velocity, frames + 1) * velocity.conj()
        if isinstance(up, np.ndarray):
            turn += self._later(up, frames + 1) * up
        turn *= 1 / (self._later(speed, frames + 1) * speed + 1e-30)
        cosines = ((turn * np.exp(-1j * usual)).real for usual in turns)
        ratios = (
            (1 - _REVERSED) * _wrapped_cauchy(cosine) + _REVERSED * _wrapped_cauchy(-cosine)
            for cosine in cosines
        )
        pairs = np.bincount(self.piece, np.isfinite(turn))
        # Chords that overlap repeat each other.
        found = [self._mean(np.log(ratio)) * (1 + (pairs - 1) / frames) for ratio in ratios]
        return np.where((self._mean(speed) < _SLOWEST_UM_S) & (pairs > 0), -_CERTAIN, found)

    def stay(self, persistent: np.ndarray) -> np.ndarray:
        """Whether it gets no farther in all its time than in one frame, or turns on the spot."""
        centre = np.add.reduceat(self.place, self._starts) / np.bincount(self.piece)
        spread = np.sqrt(self._mean(np.abs(self.place - centre[self.piece]) ** 2))
        if self._z is not None:
            depth = self._z - self._mean(self._z)[self.piece]
            spread = np.hypot(spread, np.sqrt(self._mean(depth**2)))
        step = np.sqrt(self._mean(np.abs(self.velocities(1)[0] / self._fps) ** 2))
        tethered = (spread < _TETHERED_UM) & (self.seconds >= _TETHERED_S)
        jitters = (spread < _STUCK_STEPS * step) & (spread < _TETHERED_UM)
        stays = np.where(persistent, tethered, jitters | (spread < _STUCK_UM))
        return stays & (self.seconds >= _SHORT_S)

    def _later(self, values: np.ndarray, frames: int) -> np.ndarray:
        self._pause()  # every judgement comes by here
        if frames not in self._rows:
            lags = np.full(len(self._bounds) - 1, frames, np.int64)
            self._rows[frames] = later_rows(self._bounds, self.frame, lags)
        return np.append(values, np.nan)[self._rows[frames]]

    def _mean(self, values: np.ndarray) -> np.ndarray:
        """Of those that are known; NaN if none is."""
        known = np.isfinite(values)
        counts = np.add.reduceat(known, self._starts, dtype=int)
        totals = np.add.reduceat(np.where(known, values, 0), self._starts)
        return totals / np.where(counts, counts, np.nan)


def _flow(pieces: _Pieces, fps: float) -> tuple[np.ndarray, np.ndarray]:
    """Its velocity at each point, and whether each piece does nothing but follow it."""
    velocity, _ = pieces.velocities(pieces.frames(_CHORDS_S[-1]))
    moving = np.abs(velocity) > _SLOWEST_UM_S
    flow = flow_field(pieces.place, pieces.frame / fps, pieces.track, velocity, moving)
    if flow.any():
        miss, *askew = (pieces.miss(flow * np.exp(side * _ASKEW_RAD)) for side in (0, -1j, 1j))
        by_chance = pieces.seconds @ np.mean(np.abs(askew) < _ASTRAY, axis=0)
        near = np.abs(miss) < _ASTRAY
        if pieces.seconds @ near > _BEYOND_CHANCE * (by_chance + _PIECE_S):
            return flow, near & (miss < max(_CLOSE, _USUAL_MISSES * np.median(miss[near])))
        # Too little drifts to show more of the flow than its mean.
        flow[:] = velocity[moving].mean()
    return flow, np.zeros(len(pieces.seconds), bool)


def _wrapped_cauchy(cosine: np.ndarray) -> np.ndarray:
    """Its density over that of an even spread of angles."""
    return (1 - _PERSISTENCE**2) / (1 + _PERSISTENCE**2 - 2 * _PERSISTENCE * cosine)


def _posterior(odds: np.ndarray) -> np.ndarray:
    """The chance that each swims, at the share of swimmers that explains all the odds best."""
    share, chance = 0.5, np.zeros(len(odds))
    for _ in range(100 if len(odds) else 0):
        chance = share * odds / (share * odds + 1 - share)
        share = min(max(chance.sum() / len(odds), 1e-6), 1 - 1e-6)
    return chance


def flow_field(
    place: np.ndarray, time_s: np.ndarray, track: np.ndarray, velocity: np.ndarray, used: np.ndarray
) -> np.ndarray:
    """x + iy at each point, from the velocities that are `used`. Tracks are numbered from 0."""
    field, rows = np.zeros(len(place), complex), np.flatnonzero(used)
    rows = rows[:: len(rows) // _MOST_CHORDS + 1]
    ranks = np.cumsum(np.bincount(track[rows], minlength=track[-1] + 1) > 0)
    if ranks[-1] < _FEWEST_TRACKS:
        return field
    folds = ranks[track] % _FOLDS
    moment = pd.factorize(np.rint(time_s / _MOMENT_S), sort=True)[0]
    across, down = _bumps(place.real), _bumps(place.imag)
    basis = (across[:, None, rows] * down[:, rows]).reshape(-1, len(rows))
    for fold in range(_FOLDS):
        others, own = np.flatnonzero(folds[rows] != fold), np.flatnonzero(folds == fold)
        known = rows[others]
        nodes, in_time = _fit(basis.take(others, 1), moment[known], track[known], velocity[known])
        in_place = ((nodes.reshape(_NODES, -1) @ down.take(own, 1)) * across.take(own, 1)).sum(0)
        field[own] = in_place + in_time.take(moment[own], mode="clip")
    return field


@njit(**ALLOCATING)
def multiples(velocity: np.ndarray, field: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each group of rows, the multiple of the field that is nearest to its velocities."""
    along, size = np.zeros(group.max() + 1), np.zeros(group.max() + 1)
    for row, own in enumerate(group):
        if np.isfinite(velocity[row]):
            along[own] += (velocity[row] * field[row].conjugate()).real
            size[own] += field[row].real ** 2 + field[row].imag ** 2
    return np.minimum(np.maximum(along / np.maximum(size, 1e-30), 0), _FASTEST)


def _bumps(values: np.ndarray) -> np.ndarray:
    """[node, point]: the weights of the nodes along one axis. They add up to 1."""
    share = (values - values.min()) / (np.ptp(values) or 1)
    bumps = np.exp(-0.5 * ((share - np.linspace(0, 1, _NODES)[:, None]) / _NODE_WIDTH) ** 2)
    return bumps / bumps.sum(axis=0)


def _fit(
    basis: np.ndarray, moment: np.ndarray, track: np.ndarray, velocity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The velocity at each node, and what is added to it at each moment."""

    def smoothed(values: np.ndarray) -> np.ndarray:
        return np.convolve(values, [0.5, 1, 0.5])[1:-1]

    typical, count = np.median(np.abs(velocity)), moment.max() + 1
    weight, multiple = np.ones(len(velocity)), np.ones(len(velocity))
    in_time = np.zeros(count, complex)
    uneven = np.eye(_NODES**2) - 1 / _NODES**2
    for scale in typical * _SCALES:
        pull, mass = weight * multiple * velocity, weight * multiple**2
        normal = (basis * mass) @ basis.T + _DOUBT * uneven + 1e-9 * np.eye(_NODES**2)
        # With x and y as two columns, since a complex product would make the basis complex first.
        rest = (pull - mass * in_time[moment]).view(float).reshape(-1, 2)
        nodes = np.linalg.solve(normal, basis @ rest)
        in_place = (basis.T @ nodes).view(complex).ravel()
        in_time = smoothed(sums(moment, pull - mass * in_place, count))
        in_time /= smoothed(np.bincount(moment, mass)) + _DOUBT
        field = in_place + in_time[moment]
        multiple = multiples(velocity, field, track)[track]
        # A track that strays from the flow at times is suspect throughout.
        miss = np.abs(velocity - multiple * field) ** 2
        miss += (np.bincount(track, miss) / np.maximum(np.bincount(track), 1))[track]
        weight = 1 / (1 + miss / scale**2) ** 2
        weight /= np.quantile(weight, 0.9)
    # The field's size is arbitrary so far. Few drifters are to be beyond the highest multiple.
    size = _HEADROOM * np.quantile(multiple[weight > 0.3], 0.95) / _FASTEST
    return size * (nodes @ [1, 1j]), size * in_time
