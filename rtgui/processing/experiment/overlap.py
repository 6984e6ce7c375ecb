"""Makes the same cells at the same moments count once, however many recordings hold them.

Tracks show it where files cannot: for an excerpt, a crop, a converted copy, or a table made from a
movie.
"""

from dataclasses import dataclass, replace

import numpy as np

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.experiment.state import Experiment, Recording, same_group

_LAG = 5  # frames in a stretch
_LEAST_MOVE_UM = 2.0  # over a stretch; stuck cells recur in every recording of their field
_NEAR_UM = 0.25
_PROBES = 400
_FEWEST_MATCHES, _LEAST_SHARE = 8, 0.4
_FEWEST_FRAMES = 10  # of its own, for a recording to be worth keeping


@dataclass(frozen=True)
class _Stretches:
    """Where swimming cells were in a frame, and `_LAG` frames later. Positions are x + iy."""

    recording: Recording
    span: tuple[int, int]  # the first and the last frame of all its points
    frames: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    squares: np.ndarray  # of the starts, by which all are sorted

    @property
    def probes(self) -> np.ndarray:
        return np.unique(np.linspace(0, len(self.frames) - 1, _PROBES).astype(int))


def counted_once(experiment: Experiment) -> tuple[Experiment, list[Notice]]:
    """Of two recordings that overlap, the smaller is limited to its own frames, which a notice
    says. If it has none, it `repeats` the larger, and so leaves the pool.

    Raises InputError if they are in different groups, since only a person knows which is right.
    """
    recordings = {r.id: replace(r, repeats="") if r.repeats else r for r in experiment.recordings}
    pool = Experiment(tuple(recordings.values())).pool
    found = map(_stretches, pool) if len(pool) > 1 else ()
    counted: list[_Stretches] = []
    notices = []
    for own in sorted(found, key=lambda each: -len(each.frames)):
        recording = own.recording
        for theirs in counted:
            if (shift := _shift(own, theirs)) is None:
                continue
            other = theirs.recording
            check_same_group(recording, other)
            first, last = own.span
            before = first, min(theirs.span[0] - shift - 1, last)
            after = max(theirs.span[1] - shift + 1, first), last
            frames = max(before, after, key=lambda span: span[1] - span[0])
            if frames[1] - frames[0] < _FEWEST_FRAMES:
                recording = replace(recording, repeats=other.id)
                break
            recording = replace(
                recording, limits=recording.limits.model_copy(update={"frames": frames})
            )
            own = _stretches(recording)
            message = (
                f"only its frames {frames[0]} to {frames[1]} are used. In the others, it holds the "
                f"same cells as {other.name}."
            )
            notices.append(Notice(code="repeated_input", message=message).about(recording.name))
        else:
            counted.append(own)
        recordings[recording.id] = recording
    return replace(experiment, recordings=tuple(recordings.values())), notices


def check_same_group(one: Recording, other: Recording) -> None:
    """For two recordings of the same cells."""
    if not same_group(one.group, other.group):
        raise InputError(
            f"{one.source.path.name}: the cells of {other.name} are given twice, and not in the "
            f"same group ({other.group or 'none'} and {one.group or 'none'}). Leave one out."
        )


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
    span = (int(frame.min()), int(frame.max())) if len(frame) else (0, 0)
    return _Stretches(
        recording, span, frame[rows], places[rows], places[rows + _LAG], squares[order]
    )


def _square(places: np.ndarray) -> np.ndarray:
    return np.floor(places.real / (2 * _NEAR_UM)) * 2**24 + np.floor(places.imag / (2 * _NEAR_UM))


def _shift(own: _Stretches, theirs: _Stretches) -> int | None:
    """How many frames later many stretches of `own` recur in `theirs`, if they do."""
    if min(len(own.frames), len(theirs.frames)) < _FEWEST_MATCHES:
        return None
    shift = _shift_at(own, theirs, 0)
    shapes = own.recording.source.shape, theirs.recording.source.shape
    if shift is None and all(shapes) and shapes[0] != shapes[1]:
        return _shift_at(own, theirs, _corner(own, theirs))
    return shift


def _corner(own: _Stretches, theirs: _Stretches) -> complex:
    """Where the origin of `own` would lie in `theirs`, if one were cropped from the other."""
    probes, moves = own.probes, theirs.ends - theirs.starts
    wanted, order = (own.ends - own.starts)[probes], np.argsort(moves.real)
    reach = _NEAR_UM / 2
    bounds = np.searchsorted(moves.real[order], [wanted.real - reach, wanted.real + reach])
    mine, other = _pairs(np.arange(len(probes)), *bounds)
    alike = np.abs(wanted[mine] - moves[order[other]]) < reach
    mine, other = probes[mine[alike]], order[other[alike]]
    pixel = own.recording.scale()[1]
    offsets = np.round((theirs.starts[other] - own.starts[mine]) / pixel)
    shifts = theirs.frames[other] - own.frames[mine]
    ballots = (shifts * 2.0**16 + offsets.real) * 2**16 + offsets.imag
    _, first, votes = np.unique(ballots, return_index=True, return_counts=True)
    return complex(offsets[first[np.argmax(votes)]] * pixel) if len(votes) else 0


def _shift_at(own: _Stretches, theirs: _Stretches, corner: complex) -> int | None:
    probes, starts, ends = own.probes, own.starts + corner, own.ends + corner
    around = _NEAR_UM * np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j])
    squares = _square(starts[probes, None] + around).ravel()
    first, stop = (np.searchsorted(theirs.squares, squares, side) for side in ("left", "right"))
    mine, other = _pairs(np.repeat(probes, len(around)), first, stop)
    apart = np.maximum(
        np.abs(starts[mine] - theirs.starts[other]), np.abs(ends[mine] - theirs.ends[other])
    )
    mine, other = mine[apart < _NEAR_UM], other[apart < _NEAR_UM]
    if len(mine) < _FEWEST_MATCHES:
        return None
    shifts = theirs.frames[other] - own.frames[mine]
    values, votes = np.unique(shifts, return_counts=True)
    shift = int(values[np.argmax(votes)])
    matches = len(np.unique(mine[shifts == shift]))
    then = own.frames[probes] + shift
    possible = np.count_nonzero((then >= theirs.frames.min()) & (then <= theirs.frames.max()))
    return shift if matches >= max(_FEWEST_MATCHES, _LEAST_SHARE * possible) else None


def _pairs(rows: np.ndarray, first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each of `rows` with every index from its `first` up to its `stop`."""
    counts = stop - first
    others = np.repeat(stop - np.cumsum(counts), counts) + np.arange(counts.sum())
    return np.repeat(rows, counts), others
