"""How well a movie shows its cells: what the verdict on a recording needs of its frames."""

import math

import numpy as np
import pandas as pd

from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.background import SIGNS
from rtgui.processing.tracking.detection import Detector, Noise
from rtgui.processing.tracking.frames import read_frame, spread
from rtgui.processing.tracking.learning import Learning
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracks.tracked import Picture

_FRAMES, _PIXELS, _BLOCK = 5, 256**2, 8
_FULL = 0.9  # of a power of two; an offset or a video's range leaves the top level a little lower
_LEAST_CHANGING = 0.25  # of the field
_CELLS, _ENOUGH_CELLS = 60, 100  # in each frame, and in all
_REACH_WIDTHS, _STEPS = 3.0, 61  # of a profile, to either side
_WIDTH_OVER_EDGE = 2.09  # of a Gaussian: at half its height, and from 80% down to 20%
_ABOVE_GRAIN = 7.0


def cell_picture(learning: Learning) -> Picture:
    detector = learning.detector
    if learning.verdict == "empty":
        return Picture(found="still" if _has_sharp_spots(detector) else "empty")
    reach = _REACH_WIDTHS * detector.width * detector.filter.band_pass.binning
    offsets = np.linspace(-reach, reach, _STEPS)
    profiles, clipped = _profiles(detector, offsets)
    if not profiles:
        return Picture(found=learning.verdict)
    profile = np.median(profiles, axis=0)
    falling = np.minimum.accumulate((profile + profile[::-1])[_STEPS // 2 :])
    # The offsets at which the profile has come down to these shares of the centre's contrast.
    inner, outer = np.interp(-falling[0] * np.array([0.8, 0.2]), -falling, offsets[_STEPS // 2 :])
    return Picture(
        found=learning.verdict,
        blur_px=_WIDTH_OVER_EDGE * (outer - inner),
        over_noise=learning.signal_to_noise,
        clipped_cells=float(np.mean(clipped)),
    )


def _profiles(detector: Detector, offsets: np.ndarray) -> tuple[list[np.ndarray], list[bool]]:
    """The contrast across the clearest cells, and whether each is clipped at its centre."""
    own, profiles, clipped = detector.filter, list[np.ndarray](), list[bool]()
    for index in own.background.sample(_FRAMES):
        if len(profiles) >= _ENOUGH_CELLS:
            break
        if (image := own.difference(frame := read_frame(own.movie, index))) is None:
            continue
        found = detector.detect(own.rectified(image), index)
        spots = found.spots.rows(found.verdicts.clear & (found.verdicts.focus >= 1))
        spots = spots.rows(np.argsort(-spots.peak)[: len(spots.peak) // 2 + 1])
        spots = spots.rows(np.array(spread(len(spots.peak), _CELLS), int))
        across = 1j * np.exp(0.5j * np.angle(spots.stretch))
        places = own.band_pass.to_pixels(spots.place)[:, None] + across[:, None] * offsets
        seen, usual = (_between_pixels(each, places) for each in (frame, own.background.image))
        signs = np.sign(image[*np.rint([spots.place.imag, spots.place.real]).astype(int)])
        profiles += list((seen - usual) * SIGNS[own.polarity] * signs[:, None])
        top = float(frame.max())
        clipped += list((seen[:, _STEPS // 2] >= 0.995 * top) & _is_full(top))
    return profiles, clipped


def _between_pixels(image: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Linear interpolation at x + iy. To import scipy's takes as long as to track 50 frames."""
    rows, columns = image.shape
    y, x = places.imag.clip(0, rows - 1), places.real.clip(0, columns - 1)
    upper, lower = (
        (1 - x % 1) * image[row, x.astype(int)] + x % 1 * image[row, np.ceil(x).astype(int)]
        for row in (y.astype(int), np.ceil(y).astype(int))
    )
    return np.asarray((1 - y % 1) * upper + y % 1 * lower)


def _has_sharp_spots(detector: Detector) -> bool:
    """In the background. Dirty glass has a grain, from which they must stand out."""
    still = detector.filter.still
    grain = max(Noise.of([still], 0).tiles.mean(), detector.noise.tiles.mean())
    rim = detector.filter.band_pass.surround  # there the filter answers to shading
    return bool(np.abs(still[rim:-rim, rim:-rim]).max(initial=0) > _ABOVE_GRAIN * grain)


def with_light(picture: Picture, movie: Movie) -> Picture:
    """With the range of its grey levels, and how much of the field is at the camera's top one."""
    stride = max(round(math.sqrt(math.prod(movie.shape) / _PIXELS)), 1)
    frames = np.array(
        [read_frame(movie, i)[::stride, ::stride].copy() for i in spread(len(movie), _FRAMES)]
    )
    low, top = float(frames.min()), float(frames.max())
    if low < top and not ((frames > low) & (frames < top)).any():  # another program's mask
        return picture.model_copy(update={"clipped_cells": None, "over_noise": None})
    clipped = (frames == top) & _is_full(top)
    # A white mask or label never changes, while cells and noise pass through what is too bright.
    changes = np.ptp(frames, axis=0) > 0
    for axis, size in enumerate(changes.shape):
        blocks = np.logical_or.reduceat(changes, np.arange(0, size, _BLOCK), axis)
        changes = blocks.take(np.arange(size) // _BLOCK, axis)
    share = clipped[:, changes].mean() if changes.mean() > _LEAST_CHANGING else clipped.mean()
    levels = None if movie.dtype.kind == "f" else top - low
    return picture.model_copy(update={"clipped": float(share), "levels": levels})


def _is_full(level: float) -> bool:
    return any(_FULL * 2**bits <= level < 2**bits for bits in range(8, 17))


def with_spacing(picture: Picture, points: pd.DataFrame, pixel_size: float) -> Picture:
    """With the median distance to the nearest other cell, in a few frames."""
    frame, x, y = (points[name].to_numpy() for name in ("frame", "x_um", "y_um"))
    distances = [np.empty(0)]
    for number in frame[spread(len(frame), 2 * _FRAMES)]:
        places = x[frame == number] + 1j * y[frame == number]
        distances.append(nearest(places, places, np.full(len(places), np.inf), 2)[1][:, 1])
    known = np.concatenate(distances)
    known = known[np.isfinite(known)]
    spacing = float(np.median(known)) / pixel_size if len(known) else None
    return picture.model_copy(update={"spacing_px": spacing})
