"""Frame numbers from the times at which frames were taken.

Most stamps are the computer's, not the camera's: they scatter, come from a coarse clock, or are
given to a whole batch of frames that waited in a buffer. None of that is a dropped frame.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# A frame that is stamped late has caught up within this many; a dropped one never does.
_CATCH_UP = 8
_LONGEST_BATCH, _SLOWEST_HANDOVER_S = 32, 0.01
# The beat is sought in stretches, since a pause shifts it.
_STRETCH, _MOST_STRETCHES = 48, 16
_LEAST_BEAT = 0.5  # 1 if all stamps are on the beat; 0.5 if they scatter by a fifth of a frame


@dataclass(frozen=True)
class Timeline:
    frame_numbers: np.ndarray
    interval: float
    error: float  # of the interval, from the scatter of the stamps
    even: bool  # whether the stamps lie close to whole intervals
    extremes: tuple[float, float]  # the shortest and longest interval that lasts a while


def timeline(times: np.ndarray, nominal: float | None = None) -> Timeline | None:
    """None if the stamps say nothing: missing, constant or running backwards."""
    if len(times) < 2 or not np.isfinite(times).all():
        return None
    times = times - times[0]
    steps = np.diff(times)
    if (steps < 0).any() or times[-1] <= 0:
        return None
    counts = _intervals_per_step(times, steps, nominal)
    if counts is None:
        return None
    numbers = np.concatenate(([0], np.cumsum(np.minimum(counts, 2**31)))).astype(np.int64)
    interval, error = _slope(numbers, times)
    # Frames that were held up for a while would tilt the line.
    lateness = times / interval - numbers
    prompt = lateness < np.median(lateness) + 3
    if not prompt.all() and np.ptp(times[prompt]) > 0:
        interval, error = _slope(numbers[prompt], times[prompt])
    even = np.mean(np.abs(steps / interval - counts) > 0.25) <= 0.05
    return Timeline(numbers, interval, error, bool(even), _extremes(steps / counts, interval))


def _slope(numbers: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """With its error."""
    centred = numbers - numbers.mean()
    interval = float(centred @ times / (centred @ centred))
    scatter = np.var(times - interval * numbers) * len(times) / max(len(times) - 2, 1)
    return interval, float(np.sqrt(scatter / (centred @ centred)))


def _intervals_per_step(
    times: np.ndarray, steps: np.ndarray, nominal: float | None
) -> np.ndarray | None:
    ones = np.ones(len(steps))
    if nominal and abs(times[-1] / nominal - len(steps)) < 0.5:
        return ones
    typical = float(np.quantile(steps, 0.5, method="lower"))
    if not (nominal and abs(typical / nominal - 1) < 0.25) and _is_batched(steps, typical):
        return ones
    if typical > 0:
        counts = np.rint(steps / typical)
        if counts.min() >= 1 and np.abs(steps / typical - counts).max() < 0.25:
            return ones if is_coarse_clock(times, counts) else counts
        if beat := _beat(times, steps):
            counts = _counts_on_beat(times / beat)
            if np.mean(counts > 1) < 1 / 8 or not _is_steady(times):  # else it is the clock's beat
                return counts
    span = min(_CATCH_UP, max(1, len(steps) // 4))
    interval = np.median(times[span:] - times[:-span]) / span
    if interval <= 0:
        return None
    lateness = np.pad(times / interval - np.arange(len(times)), (0, _CATCH_UP), mode="edge")
    lasting = sliding_window_view(lateness, _CATCH_UP + 1).min(axis=1)
    return ones + np.floor(np.diff(lasting) + 0.3).clip(0) * (steps > 1.5 * interval)


def is_coarse_clock(times: np.ndarray, counts: np.ndarray) -> bool:
    """A clock that ticks little faster than the camera makes long steps in a steady rhythm."""
    long_steps = np.count_nonzero(counts > 1)
    index = np.arange(len(times))
    interval = np.polyfit(index, times, 1)[0]
    in_rhythm = np.ptp(times - interval * index) < interval
    return bool(in_rhythm and long_steps >= max(10, len(counts) / 8))


def _is_batched(steps: np.ndarray, typical: float) -> bool:
    """Whether a few frames at a time are stamped almost at once, all through the movie."""
    waits = steps[steps > 8 * typical]
    if typical > _SLOWEST_HANDOVER_S or len(waits) < max(3, len(steps) // _LONGEST_BATCH - 1):
        return False
    return bool(waits.sum() > 0.75 * steps.sum() and waits.max() < 3 * np.median(waits))


def _stretches(times: np.ndarray) -> np.ndarray:
    size = min(_STRETCH, len(times))
    starts = np.linspace(0, len(times) - size, min(-(-len(times) // size), _MOST_STRETCHES))
    return times[starts.astype(int)[:, None] + np.arange(size)]


def _is_steady(times: np.ndarray) -> bool:
    """Whether most stretches keep to their mean pace, which frames dropped at random do not."""
    stretches = _stretches(times)
    index = np.arange(stretches.shape[1])
    paces = np.polyfit(index, stretches.T, 1)[0]
    spread = np.ptp(stretches - paces[:, None] * index, axis=1)
    return bool(np.mean(spread < 1.2 * paces) >= 0.5)


def _beat(times: np.ndarray, steps: np.ndarray) -> float | None:
    """The longest interval of which the stamps are nearly multiples, as a camera's are."""
    stretches = _stretches(times)
    size = stretches.shape[1]
    # No camera is slower than the frames arrive, nor much faster than its short steps.
    typical = float(np.median(steps))
    slowest = 0.95 / max(float(np.mean(np.minimum(steps, 4 * typical))), typical)
    fastest = 1.25 / max(float(np.quantile(steps, 0.15)), 0.25 / slowest)
    if fastest <= slowest:
        return None
    rates = np.arange(slowest, fastest, slowest / (8 * size))
    phases = np.exp(2j * np.pi * rates[:, None, None] * stretches)
    strength = np.abs(phases.mean(axis=2)).mean(axis=1)
    strong = np.flatnonzero(strength > max(_LEAST_BEAT, 3.5 / np.sqrt(size)))
    if len(strong) == 0:
        return None
    first = strong[0]
    return float(1 / rates[first + np.argmax(strength[first : first + 16])])


def _counts_on_beat(beats: np.ndarray) -> np.ndarray:
    """`beats` are the times in intervals. The neighbours of a stamp tell where its beat is."""
    phase = np.convolve(np.exp(2j * np.pi * beats), np.ones(_CATCH_UP + 1), "same")
    lateness = np.rint(beats - np.unwrap(np.angle(phase)) / (2 * np.pi)) - np.arange(len(beats))
    lateness = np.median(sliding_window_view(np.pad(lateness, 1, mode="edge"), 3), axis=1)
    lasting = np.minimum.accumulate(lateness[::-1])[::-1]
    return 1 + np.diff(lasting) * (np.diff(beats) > 1.25)


def _extremes(steps: np.ndarray, interval: float) -> tuple[float, float]:
    """Of up to eight parts of the movie. One in which stamps bunch up does not count."""
    parts = np.array_split(steps, np.clip(len(steps) // 24, 1, 8))
    calm = [part for part in parts if part.mean() > max(np.ptp(part) / 1.5, interval / 3)]
    paces = [(float(part.mean()), float(2 * part.std() / np.sqrt(len(part)))) for part in calm]
    return (
        min([interval, *(pace + doubt for pace, doubt in paces)]),
        max([interval, *(pace - doubt for pace, doubt in paces)]),
    )
