"""Masks, and text and scale bars that are burnt into the frames.

They are drawn in the lowest or highest grey value, stay in place, and have edges as sharp as no
optics give.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rtgui.processing.core.threads import thread_pool

_BLOCK = 8  # pixels; letters that are closer than two of these are one text
_SHORTEST, _FEWEST = 24, 20  # pixels: an overlay's length, and its ink


def hidden_pixels(frames: Sequence[np.ndarray], noise: float) -> np.ndarray | None:
    """True where an overlay hides the sample. None if there is none."""
    hidden = np.zeros(frames[0].shape, bool)
    for sign in -1, 1:
        _mark(frames, sign, noise, hidden)
    # If hardly anything is left, that was a black or white ground, on which cells do show.
    return hidden if hidden.any() and hidden.mean() < 0.97 else None


def _mark(frames: Sequence[np.ndarray], sign: int, noise: float, hidden: np.ndarray) -> None:
    extreme = np.maximum if sign > 0 else np.minimum
    with thread_pool() as pool:
        strips = list(pool.map(partial(_in_strips, extreme), frames))
    ink = float(np.median([extreme.reduce(each, None) for each in strips]))
    probes = frames[len(frames) // 2][::7, ::7][~hidden[::7, ::7]].astype(np.float32)
    if not (probes := probes[sign * (ink - probes) > noise]).size:
        return
    # Compression and smooth letters leave ink a little paler.
    limit = ink + 0.15 * (float(np.median(probes)) - ink)

    def inked(image: np.ndarray) -> np.ndarray:
        own = round(limit) if image.dtype.kind == "u" else limit
        return image >= own if sign > 0 else image <= own

    lasting = np.mean([_any_in_blocks(inked(each)) for each in strips], axis=0) >= 0.75
    if np.count_nonzero(lasting) < _SHORTEST // _BLOCK:
        return
    from scipy import ndimage

    near = np.ones((3, 3), bool)
    labels, _ = ndimage.label(ndimage.binary_dilation(lasting, near), near)
    for label, own in enumerate(ndimage.find_objects(labels), 1):
        if np.count_nonzero(lasting[own]) < _SHORTEST // _BLOCK:
            continue
        box = tuple(slice(_BLOCK * each.start, _BLOCK * each.stop) for each in own)
        stack = np.array([frame[box] for frame in frames])
        within = (labels[own] == label).repeat(_BLOCK, 0).repeat(_BLOCK, 1)
        marks = inked(stack) & within[: stack.shape[1], : stack.shape[2]]
        often, always = marks.mean(axis=0) > 0.2, marks.all(axis=0)
        if marks.sum() < _FEWEST * len(frames) or not often.any():
            continue
        rows, columns = np.nonzero(often)
        if max(np.ptp(rows), np.ptp(columns)) < _SHORTEST:
            continue
        if marks.all():
            continue
        contrast, step = abs(ink - float(np.median(stack[~marks]))), _edge_step(stack, marks)
        if step < max(3 * noise, 0.1 * abs(ink)):
            continue  # as where the field is overexposed
        if always.sum() > max(0.9 * marks.any(axis=0).sum(), 50 * _FEWEST):
            hidden[box] |= ndimage.binary_dilation(always)
        elif marks[0].size < hidden.size / 4 and step > 0.6 * contrast > 5 * noise:
            top, left = max(rows.min() - 4, 0), max(columns.min() - 4, 0)
            hidden[box][top : rows.max() + 5, left : columns.max() + 5] = True


def _edge_step(stack: np.ndarray, marks: np.ndarray) -> float:
    """By how much the grey value usually changes within a pixel where the ink ends."""
    steps = [
        np.diff(stack.astype(np.float32), axis=axis)[np.diff(marks, axis=axis)] for axis in (1, 2)
    ]
    return float(np.quantile(np.abs(np.concatenate([[0], *steps])), 0.6))


def _in_strips(extreme: np.ufunc, frame: np.ndarray) -> np.ndarray:
    """Each column's extreme within each row of blocks."""
    if missing := -len(frame) % _BLOCK:
        frame = np.pad(frame, [(0, missing), (0, 0)], "edge")
    return np.asarray(extreme.reduce(frame.reshape(-1, _BLOCK, frame.shape[1]), 1))


def _any_in_blocks(marks: np.ndarray) -> np.ndarray:
    """From marks in strips."""
    return np.asarray(np.pad(marks, [(0, 0), (0, -marks.shape[1] % _BLOCK)]).view(np.uint64) != 0)
