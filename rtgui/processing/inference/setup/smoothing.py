"""Tracks that were smoothed or interpolated before they came here."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rtgui.processing.tracks.table import stretch_bounds

_WINDOW = 16  # second differences
_FEWEST_WINDOWS = 40
# From a quarter of the frame rate to half of it, the spectrum of positions falls to an eighth if
# there is no noise at all, and less with any. A filter makes it fall further, or dip and rise.
_STEEPEST_FALL = 1 / 14
_DEEPEST_DIP = 0.7
_ECHO = 0.07  # of the correlation of second differences, at one lag against those beside it
# A point is interpolated if it lies this much nearer to the middle of its neighbours than usual.
_TOO_STRAIGHT = 0.01
# Beyond these shares it is no filling of gaps, but a filter that fits straight pieces.
_FEWEST_INTERPOLATED, _MOST_INTERPOLATED = 0.01, 0.3


def is_smoothed(points: pd.DataFrame) -> bool:
    if _on_straight_lines(points).sum() > _MOST_INTERPOLATED * len(points):
        return True
    points = measured_points(points)
    bounds = stretch_bounds(points["track"].to_numpy(), points["frame"].to_numpy())
    spans = zip(bounds[:-1], bounds[1:] - _WINDOW - 1, strict=True)
    starts = np.concatenate([[], *(np.arange(a, b, _WINDOW // 2) for a, b in spans)]).astype(int)
    if len(starts) < _FEWEST_WINDOWS:
        return False
    second = np.diff(points[["x_um", "y_um"]].to_numpy().T, 2)
    if _echoes(sliding_window_view(second[0] + 1j * second[1], _WINDOW)[starts]):
        return True
    windows = (
        sliding_window_view(second, _WINDOW, axis=1)[:, starts] * np.hanning(_WINDOW + 2)[1:-1]
    )
    # Summed over x, y and a frequency's two phases; the last frequency has only one, and is left.
    power = np.square(np.abs(np.fft.rfft(windows))).sum(0)[:, 2:-1]
    angles = 2 * np.pi * np.arange(2, _WINDOW // 2) / _WINDOW
    # The median, so that turns and wrong links decide nothing.
    spectrum = np.median(power, axis=0) / (2 - 2 * np.cos(angles)) ** 2
    quarter, top = spectrum[_WINDOW // 4 - 2], spectrum[-1]
    later_peak = np.maximum.accumulate(spectrum[::-1])[::-1]
    dip = _DEEPEST_DIP * np.exp(-4 / np.sqrt(len(starts)))
    return bool(top < _STEEPEST_FALL * quarter or (spectrum < dip * later_peak).any())


def _echoes(windows: np.ndarray) -> bool:
    """Each position's noise enters a moving average, and some frames later leaves it again."""
    unit = windows / (np.abs(windows) + np.median(np.abs(windows)) + 1e-30)
    lags = range(_WINDOW - 2)
    alike = np.array(
        [(unit[:, lag:] * unit[:, : _WINDOW - lag].conj()).real.mean() for lag in lags]
    )
    kinks = np.diff(alike[2:], 2) / 2
    return bool(kinks.max() > alike[0] * (_ECHO + 2 / np.sqrt(len(windows))))


def measured_points(points: pd.DataFrame) -> pd.DataFrame:
    """Without those that a tracker filled in on a straight line across a gap."""
    straight = _on_straight_lines(points)
    if not 0 < straight.sum() <= _MOST_INTERPOLATED * len(points):
        return points
    return points[~straight].reset_index(drop=True)


def _on_straight_lines(points: pd.DataFrame) -> np.ndarray:
    """The points that lie just between their neighbours, if there are more than chance gives."""
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    steps = np.diff(points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy())
    between = (track[2:] == track[:-2]) & (frame[2:] - frame[:-2] == 2) & (steps[1:] != 0)
    bend, found = np.abs(np.diff(steps)), np.zeros(len(points), bool)
    if not between.any() or not (limit := _TOO_STRAIGHT * np.quantile(bend[between], 0.9)):
        return found
    straight = between & (bend < limit)
    # Chance gives fifteen times as many a little further off, unless positions are whole pixels.
    nearly = (between & (bend < 4 * limit)).sum() - straight.sum()
    coarse = len(np.unique(np.round(bend[between] / limit))) < 40
    if not coarse and straight.sum() > max(_FEWEST_INTERPOLATED * between.sum(), nearly / 2):
        found[1:-1] = straight
    return found
