"""The velocity of the liquid at each time and place, as the things that drift in it show it.

Each drifts at its own multiple of it, by its height between the plates. The field is a smooth
function of place plus one of time. A track's field is fitted to other tracks only, so that a
swimmer cannot explain itself.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from rtgui.processing.tracks.table import sums

_FASTEST, _HEADROOM = 1.8, 1.5  # the highest multiple, and that over the faster drifters'
_FEWEST_TRACKS = 10  # a few swimmers may all go one way by chance
_FOLDS, _MOST_CHORDS = 5, 8_000
_NODES, _NODE_WIDTH = 4, 0.3  # Gaussians along each side, and their width as a share of it
_MOMENT_S = 0.2
_DOUBT = 1.0  # chords that are imagined to show no change with place or time
# Of the typical speed: the scale of the robust weights narrows until only drifters count.
_SCALES = np.geomspace(1.0, 0.12, 7)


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
    moment = np.unique(np.rint(time_s / _MOMENT_S), return_inverse=True)[1]
    across, down = _bumps(place.real), _bumps(place.imag)
    basis = (across[rows, :, None] * down[rows, None]).reshape(len(rows), -1)
    with threadpool_limits(1, "blas"):  # threads would spend ten times as long waiting
        for fold in range(_FOLDS):
            others, own = folds[rows] != fold, folds == fold
            known = rows[others]
            nodes, in_time = _fit(basis[others], moment[known], track[known], velocity[known])
            in_place = ((across[own] @ nodes.reshape(_NODES, -1)) * down[own]).sum(axis=1)
            field[own] = in_place + in_time.take(moment[own], mode="clip")
    return field


def multiples(velocity: np.ndarray, field: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each group of rows, the multiple of the field that is nearest to its velocities."""
    along = np.bincount(group, np.nan_to_num((velocity * field.conj()).real))
    size = np.bincount(group, np.abs(field) ** 2 * np.isfinite(velocity))
    return (along / np.maximum(size, 1e-30)).clip(0, _FASTEST)


def _bumps(values: np.ndarray) -> np.ndarray:
    """The weights of the nodes along one axis. They add up to 1."""
    share = (values - values.min()) / (np.ptp(values) or 1)
    bumps = np.exp(-0.5 * ((share[:, None] - np.linspace(0, 1, _NODES)) / _NODE_WIDTH) ** 2)
    return bumps / bumps.sum(axis=1, keepdims=True)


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
        normal = (basis.T * mass) @ basis + _DOUBT * uneven + 1e-9 * np.eye(_NODES**2)
        nodes = np.linalg.solve(normal, (pull - mass * in_time[moment]) @ basis)
        in_place = basis @ nodes.real + 1j * (basis @ nodes.imag)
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
    return size * nodes, size * in_time
