"""Finds recordings that hold the same cells at the same moments, by their tracks.

Tracks show it where files cannot: for an excerpt, a converted copy, or a table made from a movie.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtgui.processing.core.problems import Notice
from rtgui.processing.experiment.state import Recording

_LAG = 5  # frames in a stretch
_LEAST_MOVE_UM = 2.0  # over a stretch; stuck cells recur in every recording of their field
_NEAR_UM = 0.25
_PROBES = 400
_FEWEST_MATCHES, _LEAST_SHARE = 8, 0.4


@dataclass(frozen=True)
class _Stretches:
    """Where swimming cells were in a frame, and `_LAG` frames later. Positions are x + iy."""

    frames: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    squares: np.ndarray  # of the starts, by which all are sorted


def overlap_notices(recordings: Sequence[Recording]) -> list[Notice]:
    """Exact copies are left to those who add recordings, who can tell before any tracking."""
    if len(recordings) < 2:
        return []
    found = sorted(((_stretches(r), r) for r in recordings), key=lambda each: len(each[0].frames))
    notices = []
    for place, (own, one) in enumerate(found):
        for theirs, other in found[place + 1 :]:
            if _content(one) != _content(other) and (frames := _shared_frames(own, theirs)):
                seconds = float(f"{frames / one.scale()[0]:.2g}")
                message = (
                    f"{one.name} and {other.name} hold the same cells for about {seconds:g} s. "
                    "Those count twice, so the errors are too small; leave one out."
                )
                notices.append(Notice(code="overlap", message=message, severity="problem"))
                break
    return notices


def _content(recording: Recording) -> object:
    if recording.source.kind == "table" and recording.tracking:
        return recording.tracking.digest
    return recording.source.signature, recording.plane


def _stretches(recording: Recording) -> _Stretches:
    assert recording.tracking is not None
    points, pixel_size = recording.tracking.points, recording.scale()[1]
    factor = pixel_size / recording.tracking.pixel_size
    points = points[["track", "frame"]].join(points[["x_um", "y_um"]] * factor)
    points = points[recording.limits.contain(points, pixel_size)]
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    places = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    rows = np.flatnonzero(
        (track[_LAG:] == track[:-_LAG])
        & (frame[_LAG:] - frame[:-_LAG] == _LAG)
        & (np.abs(places[_LAG:] - places[:-_LAG]) > _LEAST_MOVE_UM)
    )
    squares = _square(places[rows])
    order = np.argsort(squares)
    rows = rows[order]
    return _Stretches(frame[rows], places[rows], places[rows + _LAG], squares[order])


def _square(places: np.ndarray) -> np.ndarray:
    return np.floor(places.real / (2 * _NEAR_UM)) * 2**24 + np.floor(places.imag / (2 * _NEAR_UM))


def _shared_frames(own: _Stretches, theirs: _Stretches) -> int:
    """For how many frames many stretches of `own` recur in `theirs`, all at one shift in time."""
    if len(own.frames) < _FEWEST_MATCHES:
        return 0
    probes = np.unique(np.linspace(0, len(own.frames) - 1, _PROBES).astype(int))
    corners = _NEAR_UM * np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j])
    squares = _square(own.starts[probes, None] + corners).ravel()
    first = np.searchsorted(theirs.squares, squares)
    counts = np.searchsorted(theirs.squares, squares, side="right") - first
    mine = np.repeat(np.repeat(probes, len(corners)), counts)
    other = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    apart = np.maximum(
        np.abs(own.starts[mine] - theirs.starts[other]), np.abs(own.ends[mine] - theirs.ends[other])
    )
    mine, other = mine[apart < _NEAR_UM], other[apart < _NEAR_UM]
    if len(mine) < _FEWEST_MATCHES:
        return 0
    shifts = theirs.frames[other] - own.frames[mine]
    values, votes = np.unique(shifts, return_counts=True)
    shift = values[np.argmax(votes)]
    matches = len(np.unique(mine[shifts == shift]))
    low = max(own.frames.min(), theirs.frames.min() - shift)
    high = min(own.frames.max(), theirs.frames.max() - shift)
    possible = np.count_nonzero((own.frames[probes] >= low) & (own.frames[probes] <= high))
    if matches < max(_FEWEST_MATCHES, _LEAST_SHARE * possible):
        return 0
    return int(high - low) + _LAG + 1
