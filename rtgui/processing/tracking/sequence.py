"""What the pictures themselves show of their order: channels that take turns, a frozen start."""

import math
from typing import NamedTuple

import numpy as np

from rtgui.processing.tracking.band_pass import BandPass, binned
from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.frames import read_frame

_MOST_CHANNELS, _ROUNDS = 4, 3
_COARSE_PIXELS, _DETAIL_PX = 256**2, 2.0
# Correlations of detail: a channel has at least this with itself a round later, and frames of
# different channels have at most this share of that.
_ALIKE, _UNLIKE = 0.1, 0.3


class Channel(NamedTuple):
    first: int  # frame number
    of: int


def frozen_frames(movie: Movie) -> int:
    """How many frames at the start are one picture, if more than any conversion would repeat."""
    first, count = read_frame(movie, 0).copy(), 1
    if first.min() == first.max():
        return 0
    while count < len(movie) and np.array_equal(first, read_frame(movie, count)):
        count += 1
    return count if _MOST_CHANNELS + 1 < count < len(movie) - 1 else 0


def interleaved_channel(movie: Movie) -> Channel | None:
    """The one to track, if frames resemble those a round later and not those in between.

    It is the brightest, since transmitted light shows all the cells.
    """
    span = _MOST_CHANNELS * _ROUNDS
    if len(movie) < span:
        return None
    start = (len(movie) - span) // 2
    details, levels = [], []
    for index in range(start, start + span):
        frame = read_frame(movie, index)
        details.append(_detail(frame))
        levels.append(float(frame[::8, ::8].mean()))
        if len(details) == 3 and min(details[1] @ details[0], details[1] @ details[2]) > 0.5:
            return None  # as in most movies
    alike = np.array(details) @ np.array(details).T
    numbers = movie.frame_numbers[start : start + span]
    lags = numbers - numbers[:, None]
    for count in range(2, _MOST_CHANNELS + 1):
        channels = [np.flatnonzero(numbers % count == first) for first in range(count)]
        own = [_typical(alike[rows][lags[rows] == count], 0) for rows in channels]
        # Two of three channels may show the same, so one break in each round is enough.
        onward = min(_typical(alike[rows][lags[rows] == 1], 1) for rows in channels)
        if max(own) > _ALIKE and onward < _UNLIKE * max(own):
            lasting = [first for first in range(count) if own[first] > _UNLIKE * max(own)]
            brightest = max(lasting, key=lambda first: np.mean(np.take(levels, channels[first])))
            return Channel(brightest, count)
    return None


def _typical(values: np.ndarray, otherwise: float) -> float:
    return float(np.median(values)) if len(values) > 1 else otherwise


def _detail(frame: np.ndarray) -> np.ndarray:
    """Without shading, bands and most noise, and of norm 1."""
    binning = min(math.ceil(math.sqrt(frame.size / _COARSE_PIXELS)), *frame.shape)
    image = BandPass(binning, _DETAIL_PX).filtered(binned(frame, binning))
    image -= image.mean(axis=1, keepdims=True)
    image -= image.mean(axis=0)
    return image.ravel() / (np.linalg.norm(image) or 1)
