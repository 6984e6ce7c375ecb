"""How the stage sways, hums or is knocked, from the acceleration that all cells share.

Cells turn independently, so their mean acceleration is noise of a known spectrum. The stage's
steps are a Gaussian process whose prior is only what stands out from that noise, in frequency or
in time. Where nothing does, nothing is changed; steady flow and drift are no acceleration.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from rtgui.processing.tracks.mending.steps import Steps
from rtgui.processing.tracks.table import sums

_FEWEST_CELLS, _FEWEST_FRAMES = 4, 12
_NULL_DRAWS = 8
_KNOCK_ERRORS, _KNOCK_FRAMES = 6.0, 3  # the frames to either side in which the stage may move too
_BANDS = 1, 5, 25, 125  # of frequencies, in which power is looked for
_FALSE_ALARMS, _LEAST_EXCESS = 1e-3, 1.5  # the second allows for cells that are tracked twice
_SLOWEST_HZ = 0.25  # slower changes may be those of the flow, or of chemotaxis
_HARMLESS = 0.01  # root mean square, of the cells' usual step


class Accelerations(NamedTuple):
    """Of single cells. Junction i is at `Steps.frames[i + 1]`, between two intervals."""

    junction: np.ndarray
    value: np.ndarray
    cell: np.ndarray

    @classmethod
    def of(cls, steps: Steps) -> "Accelerations":
        velocity, rows = steps.step / np.diff(steps.frames)[steps.interval], steps.continued
        return cls(steps.interval[rows], velocity[rows + 1] - velocity[rows], steps.track[rows])

    def medians(self, count: int) -> np.ndarray:
        parts = pd.DataFrame({"x": self.value.real, "y": self.value.imag}).groupby(self.junction)
        return parts.median().reindex(range(count), fill_value=0).to_numpy() @ [1, 1j]


def stage_path(steps: Steps, seen: Accelerations, fps: float, length: int) -> np.ndarray | None:
    """x + iy for each frame number below `length`, about a mean of 0; None if it stands still."""
    cells = np.bincount(seen.junction, minlength=max(steps.intervals - 1, 0))
    known = np.flatnonzero(cells >= _FEWEST_CELLS)
    if len(known) < _FEWEST_FRAMES or not steps.usual:
        return None
    mean, variance, null = (each[..., known] for each in _shared(seen, cells, steps.usual))
    frames = steps.frames[known + 1] - steps.frames[0]
    count = int(np.ptp(steps.frames))
    power = np.abs(mean) ** 2
    knocked = power > _KNOCK_ERRORS**2 * np.maximum(variance, np.median(power))
    weight = ~knocked * np.minimum(np.median(variance) / variance, 1)
    spectrum = _excess_spectrum(np.vstack([mean, null]) * weight, frames, count, fps)
    if not knocked.any() and not spectrum.any():
        return None
    knocks = np.zeros(count)
    for lag in range(-_KNOCK_FRAMES, _KNOCK_FRAMES):
        np.maximum.at(knocks, (frames[knocked] + lag).clip(0, count - 1), power[knocked])
    triples = steps.frames[known + np.arange(3)[:, None]] - steps.frames[0]
    path = _likeliest_path(mean, variance, triples, spectrum * np.median(variance), knocks)
    if np.sqrt(np.mean(np.abs(np.diff(path)) ** 2)) < _HARMLESS * steps.usual:
        return None
    return np.pad(path - path.mean(), (steps.frames[0], length - 1 - steps.frames[-1]), "edge")


def _shared(
    seen: Accelerations, cells: np.ndarray, usual_step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The robust mean at each junction, its variance, and draws of it without a stage."""
    junction, count = seen.junction, len(cells)
    mean, enough = seen.medians(count), cells[junction] >= _FEWEST_CELLS
    middle, upper = np.quantile(np.abs(seen.value - mean[junction])[enough], (0.5, 0.85))
    scale = max(2 * middle, upper, _HARMLESS * usual_step)  # In whole pixels, `middle` may be 0.
    for _ in range(3):  # Cauchy's weights pass over the cells that tumble
        off = seen.value - mean[junction]
        weight = 1 / (1 + np.abs(off / scale) ** 2)
        mean += sums(junction, weight * off, count) / (np.bincount(junction, weight, count) + 1e-30)
    # A few cells lie closer to their robust mean than it does to the truth.
    slope = np.bincount(junction, weight**2, count) * np.sqrt(1 - 3 / np.maximum(cells, 4))
    influence = weight * off / slope[junction]
    variance = np.bincount(junction, np.abs(influence) ** 2, count)
    usual = np.median((variance * cells)[cells >= _FEWEST_CELLS]) + (scale / 100) ** 2
    signs = np.random.default_rng(0).choice([-1, 1], (_NULL_DRAWS, seen.cell.max() + 1))
    null = np.array([sums(junction, influence * own[seen.cell], count) for own in signs])
    return mean, np.maximum(variance, usual / np.maximum(cells, 1)), null


def _excess_spectrum(series: np.ndarray, frames: np.ndarray, count: int, fps: float) -> np.ndarray:
    """The power of the first series beyond that of the others, over theirs, where it is sure."""

    def averaged(values: np.ndarray, band: int) -> np.ndarray:
        return np.convolve(np.pad(values, band // 2, "wrap"), np.full(band, 1 / band), "valid")

    regular = np.zeros((len(series), count), complex)
    taper = np.sin(np.pi / 2 * np.minimum(8 * np.minimum(frames, count - frames) / count, 1)) ** 2
    regular[:, frames] = series * taper
    power = np.abs(np.fft.fft(regular)) ** 2
    power += power[:, -np.arange(count)]
    noise = averaged(power[1:].mean(axis=0), min(max(count // 12, 9), 301) | 1)
    ratio = power[0] / np.maximum(noise, 1e-6 * power.mean() + 1e-300)
    fast = np.abs(np.fft.fftfreq(count)) > max(_SLOWEST_HZ / fps, 2 / count)
    rest, excess = np.where(fast, ratio, 1), np.zeros(count)
    sure = NormalDist().inv_cdf(1 - _FALSE_ALARMS / count)
    for band in (band for band in _BANDS if band < count / 2):
        # Wilson and Hilferty's quantile of a mean of 2 · band exponential terms.
        limit = _LEAST_EXCESS * (1 - 1 / (18 * band) + sure / np.sqrt(18 * band)) ** 3
        level = averaged(rest, band)
        found = (level > limit) & (excess == 0) & fast
        excess[found] = averaged(ratio * fast, max(band, 3))[found]
        rest[found] = np.minimum(rest[found], limit)  # a line must not pass for a wide band
    return excess


def _likeliest_path(
    mean: np.ndarray,
    variance: np.ndarray,
    triples: np.ndarray,
    spectrum: np.ndarray,
    knocks: np.ndarray,
) -> np.ndarray:
    """`mean` is measured over `triples` of frames. The priors are of accelerations and of steps."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import LinearOperator, cg

    count = len(knocks)
    early, late = 1 / np.diff(triples, axis=0)
    places = np.tile(np.arange(len(mean)), 3), triples.ravel()
    factors = np.concatenate([early, -early - late, late])
    acceleration = coo_array((factors, places), (len(mean), count + 1)).tocsr()
    # Twice the length keeps the end of the movie apart from its start.
    frequency = np.fft.fftfreq(2 * count)
    of_steps = np.interp(frequency, np.fft.fftfreq(count), spectrum, period=1)
    of_steps /= 4 * np.sin(np.pi * frequency) ** 2 + 1e-12

    def path(weights: np.ndarray) -> np.ndarray:
        pull = np.cumsum((acceleration.T @ weights)[:0:-1])[::-1]
        step = np.fft.ifft(of_steps * np.fft.fft(pull, 2 * count))[:count] + knocks * pull
        return np.concatenate(([0], np.cumsum(step)))

    def covariance(weights: np.ndarray) -> np.ndarray:
        return acceleration @ path(weights) + variance * weights

    system = LinearOperator((len(mean), len(mean)), covariance, dtype=complex)
    return path(cg(system, mean, maxiter=2000)[0])
