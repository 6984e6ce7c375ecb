"""What the pictures themselves show of their order: channels that take turns, a frozen start."""

import math
from typing import NamedTuple

import numpy as np

from rtgui.processing.core.progress import silent
from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.band_pass import BandPass, binned
from rtgui.processing.tracking.frames import map_frames, read_frame

_MOST_CHANNELS, _FEWEST_ROUNDS, _FRAMES = 4, 4, 24
_COARSE_PIXELS, _DETAIL_PX = 256**2, 2.0
# Correlations of detail: a channel has at least this with itself a round later, and frames of
# different channels have at most this share of that.
_ALIKE, _UNLIKE = 0.1, 0.3
_BRIGHTER = 2.0  # times; a lamp hardly flickers so much


class Channel(NamedTuple):
    first: int  # frame number
    of: int


def frozen_frames(movie: Movie) -> int:
    """How many frames at the start are one picture, if more than any conversion would repeat."""
    first, count = read_frame(movie, 0), 1
    if first.min() == first.max():
        return 0
    while count < len(movie) and np.array_equal(first, read_frame(movie, count)):
        count += 1
    return count if _MOST_CHANNELS + 1 < count < len(movie) - 1 else 0


def interleaved_channel(movie: Movie) -> Channel | None:
    """The one to track, if frames resemble those a round later and not those in between.

    It is the brightest, since transmitted light shows all the cells.
    """
    span = min(len(movie), _FRAMES)
    if span < 2 * _FEWEST_ROUNDS:
        return None
    start = (len(movie) - span) // 2

    def look(index: int) -> tuple[np.ndarray, float]:
        frame = read_frame(movie, index)
        return _detail(frame), float(frame[::8, ::8].mean())

    alike, details, levels = np.zeros((span, span)), list[np.ndarray](), list[float]()
    with map_frames(look, movie, range(start, start + span), "", silent) as results:
        for row, (detail, level) in enumerate(results):
            details.append(detail)
            levels.append(level)
            for earlier in range(max(row - _MOST_CHANNELS, 0), row):
                alike[earlier, row] = _product(details[earlier], detail)
            if row == _MOST_CHANNELS and alike.diagonal(1)[:row].min() > _UNLIKE:
                return None  # as in most movies
    numbers = movie.frame_numbers[start : start + span]
    lags = numbers - numbers[:, None]
    for count in range(2, min(_MOST_CHANNELS, span // _FEWEST_ROUNDS) + 1):
        channels = [np.flatnonzero(numbers % count == first) for first in range(count)]
        again, onward = (
            [alike[rows][lags[rows] == lag] for rows in channels] for lag in (count, 1)
        )
        if min(map(len, again + onward)) < 2:
            continue
        own = np.array([np.quantile(each, 0.25) for each in again])
        # Two of three channels may show the same, so one break in each round is enough.
        unlike = min(max(np.quantile(each, 0.75), each.std()) for each in onward)
        low, high = np.array([np.quantile(np.take(levels, rows), (0, 1)) for rows in channels]).T
        if own.max() > max(_ALIKE, unlike / _UNLIKE):
            return Channel(int(np.where(own > _UNLIKE * own.max(), low, -np.inf).argmax()), count)
        # Fast cells have moved on after a round, and then only the brightness tells.
        periodic = np.ptp(low) > (high - low).max() / _ALIKE
        if unlike < _ALIKE and periodic and low.max() > _BRIGHTER * high.min() >= 0:
            return Channel(int(low.argmax()), count)
    return None


def _detail(frame: np.ndarray) -> np.ndarray:
    """Without shading, bands and most noise, and of norm 1."""
    binning = min(math.ceil(math.sqrt(frame.size / _COARSE_PIXELS)), *frame.shape)
    image = BandPass(binning, _DETAIL_PX).filtered(binned(frame, binning))
    image -= image.mean(axis=1, keepdims=True)
    image -= image.mean(axis=0)
    return image / (math.sqrt(_product(image, image)) or 1)


def _product(one: np.ndarray, other: np.ndarray) -> float:
    """Unlike np.dot, einsum starts no threads, which would go on spinning beside ours."""
    return float(np.einsum("yx,yx", one, other))
