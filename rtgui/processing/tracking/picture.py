"""How well a movie shows its cells: what the verdict on a recording needs of its frames."""

import numpy as np

from rtgui.processing.movies.source import Movie
from rtgui.processing.tracking.background import SIGNS
from rtgui.processing.tracking.frames import read_frame, spread
from rtgui.processing.tracking.learning import Learning
from rtgui.processing.tracks.tracked import Picture

_FRAMES, _PIXELS, _BLOCK = 6, 256**2, 8
_FULL = 0.9  # of a power of two; an offset or a video's range leaves the top level a little lower
_CELLS = 60  # in each frame
_REACH_WIDTHS, _STEPS = 3.0, 61  # of a profile, to either side


def with_light(picture: Picture, movie: Movie) -> Picture:
    """With how much of the field is at the camera's top level."""
    stride = max(round((np.prod(movie.shape) / _PIXELS) ** 0.5), 1)
    frames = np.array(
        [read_frame(movie, i)[::stride, ::stride].copy() for i in spread(len(movie), _FRAMES)]
    )
    low, top = frames.min(), frames.max()
    if low < top and not ((frames > low) & (frames < top)).any():
        return picture.model_copy(update={"clipped_cells": None})  # another program's mask
    clipped = (frames == top) & _is_full(float(top))
    # A white mask or label never changes, while cells and noise pass through what is too bright.
    changes = np.ptp(frames, axis=0) > 0
    for axis, size in enumerate(changes.shape):
        blocks = np.logical_or.reduceat(changes, np.arange(0, size, _BLOCK), axis)
        changes = blocks.take(np.arange(size) // _BLOCK, axis)
    share = clipped[:, changes].mean() if changes.mean() > 0.25 else clipped.mean()
    return picture.model_copy(update={"clipped": float(share), "levels": float(top - 0.0)})


def _is_full(level: float) -> bool:
    return any(_FULL * 2**bits <= level < 2**bits for bits in range(8, 17))


def cell_picture(learning: Learning) -> Picture:
    """From the mean profile across the clearest cells, which holds little noise."""
    from scipy.ndimage import map_coordinates

    detector = learning.detector
    own, band_pass = detector.filter, detector.filter.band_pass
    offsets = np.linspace(-1, 1, _STEPS) * _REACH_WIDTHS * detector.width * band_pass.binning
    profiles, centres, tops = [], [], []
    for index in own.background.sample(_FRAMES):
        frame = read_frame(own.movie, index)
        if (image := own.difference(frame)) is None:
            continue
        found = detector.detect(own.rectified(image), index)
        spots = found.spots.rows(found.verdicts.clear & (found.verdicts.focus >= 1))
        spots = spots.rows(np.argsort(-spots.peak)[: min(_CELLS, len(spots.peak) // 2 + 1)])
        across = 1j * np.exp(0.5j * np.angle(spots.stretch))
        places = band_pass.to_pixels(spots.place)[:, None] + across[:, None] * offsets
        seen, usual = (
            map_coordinates(each, [places.imag, places.real], np.float32, 1, "nearest")
            for each in (frame, own.background.image)
        )
        signs = np.sign(image[*np.rint([spots.place.imag, spots.place.real]).astype(int)])
        profiles += list((seen - usual) * SIGNS[own.polarity] * signs[:, None])
        centres += list(seen[:, _STEPS // 2])
        tops.append(float(frame.max()))
    if not profiles:
        return Picture(found=learning.verdict)
    profile = np.median(profiles, axis=0)
    profile = (profile + profile[::-1])[_STEPS // 2 :] / 2
    edge = np.ptp(profile) / np.abs(np.diff(profile)).max() * (offsets[1] - offsets[0])
    global DEBUG
    DEBUG = profile, detector.width * band_pass.binning
    return Picture(
        found=learning.verdict,
        edge_px=float(edge),
        over_noise=learning.signal_to_noise,
        clipped_cells=float(np.mean(np.array(centres) >= 0.995 * max(tops)) * _is_full(max(tops))),
    )
