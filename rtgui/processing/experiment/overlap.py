"""Makes the same cells at the same moments count once, however many recordings hold them.

Tracks show it where files cannot: for an excerpt, a crop, a converted copy, or a table made from a
movie.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.experiment.state import Experiment, Recording, same_group
from rtgui.processing.tracks.edits import Limits, Region

_LAG = 5  # frames in a stretch
_LEAST_MOVE_UM = 2.0  # over a stretch; stuck cells recur in every recording of their field
_NEAR_UM = 0.25
_AROUND = _NEAR_UM * np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j])
_FAR = 1e9 + 1e9j
_PROBES = 400
_FEWEST_MATCHES, _LEAST_SHARE = 8, 0.4
_FEWEST_CELLS = 3  # at some offset, the runs of one or two match by chance
# So many are compared pair by pair. The index can miss crops that share only a handful of cells.
_FEW_MOVIES = 30
# Of its own, for a recording to be worth keeping.
_FEWEST_FRAMES, _NARROWEST_UM = 10, 10.0
_COMPARING = Step("Comparing the recordings", 0)


@dataclass(frozen=True)
class _Stretches:
    """Where swimming cells were in a frame, and `_LAG` frames later. Positions are x + iy."""

    recording: Recording
    span: tuple[int, int]  # the first and the last frame of all its points
    tracks: np.ndarray
    frames: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    onward: np.ndarray  # after `_LAG` frames more, or NaN
    squares: np.ndarray  # of the starts, by which all are sorted

    @cached_property
    def probes(self) -> np.ndarray:
        return np.unique(np.linspace(0, len(self.frames) - 1, _PROBES).astype(int))

    @cached_property
    def moves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their order by the squares of their doubled moves; in it, those squares and moves."""
        squares = _square(moves := 2 * (self.ends - self.starts))
        order = np.argsort(squares)
        return order, squares[order], moves[order]

    def field(self, origin: complex = 0) -> tuple[complex, complex]:
        """The corners of what counts, in µm from `origin`. A table's field has no known end."""
        shape, region = self.recording.source.shape, self.recording.limits.region
        if region is None:
            if not shape:
                return -_FAR, _FAR
            region = Region(left=-0.5, top=-0.5, right=shape[1] - 0.5, bottom=shape[0] - 0.5)
        pixel = self.recording.scale()[1]
        first, last = complex(region.left, region.top), complex(region.right, region.bottom)
        return first * pixel - origin, last * pixel - origin


def counted_once(
    experiment: Experiment, progress: Progress = silent
) -> tuple[Experiment, list[Notice]]:
    """Of two recordings that overlap, the smaller is limited to its own frames or region, which a
    notice says. If it has none, it `repeats` the larger, and so leaves the pool.

    Raises InputError if they are in different groups, since only a person knows which is right.
    """
    recordings = {r.id: replace(r, repeats="") if r.repeats else r for r in experiment.recordings}
    pool = Experiment(tuple(recordings.values())).pool
    found = []
    for recording in pool if len(pool) > 1 else ():
        progress(_COMPARING)
        if len((own := _stretches(recording)).frames) >= _FEWEST_MATCHES:
            found.append(own)
    suspects = {*_alike_in_place(found, progress), *_alike_elsewhere(found, progress)}
    counted: list[_Stretches] = []
    notices = []
    for whole in sorted(found, key=lambda each: -len(each.frames)):
        own, recording = whole, whole.recording
        for theirs in counted:
            # What is left of a recording has other probes than the whole had.
            if own is whole and (recording.id, theirs.recording.id) not in suspects:
                continue
            progress(_COMPARING)
            if (offset := _offset(own, theirs)) is None:
                continue
            other = theirs.recording
            check_same_group(recording, other)
            parts = [
                (_stretches(replace(recording, limits=limits)), which)
                for limits, which in _own_parts(own, theirs, *offset)
            ]
            if not parts:
                recording = replace(recording, repeats=other.id)
                break
            own, which = max(parts, key=lambda part: len(part[0].frames))
            recording = own.recording
            message = f"only {which} are used. Elsewhere it holds the same cells as {other.name}."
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


def _own_parts(
    own: _Stretches, theirs: _Stretches, shift: int, corner: complex
) -> Iterator[tuple[Limits, str]]:
    """What lies before, after and on each side of `theirs`, with its words."""
    limits, (first, last) = own.recording.limits, own.span
    before = first, min(theirs.span[0] - shift - 1, last)
    after = max(theirs.span[1] - shift + 1, first), last
    for start, stop in before, after:
        if stop - start >= _FEWEST_FRAMES:
            yield (
                limits.model_copy(update={"frames": (start, stop)}),
                f"its frames {start} to {stop}",
            )
    if not own.recording.source.shape:
        return
    pixel = own.recording.scale()[1]
    low, high, their_low, their_high = np.divide([*own.field(), *theirs.field(corner)], pixel)
    whole = {"left": low.real, "top": low.imag, "right": high.real, "bottom": high.imag}
    for side, edge, where in (
        ("right", their_low.real, "left of x"),
        ("left", their_high.real, "right of x"),
        ("bottom", their_low.imag, "above y"),
        ("top", their_high.imag, "below y"),
    ):
        part = Region(**whole | {side: edge})
        if min(part.right - part.left, part.bottom - part.top) * pixel >= _NARROWEST_UM:
            yield limits.model_copy(update={"region": part}), f"its pixels {where} = {edge:.0f}"


def _stretches(recording: Recording) -> _Stretches:
    assert recording.tracking is not None
    points, pixel_size = recording.tracking.points, recording.scale()[1]
    factor = pixel_size / recording.tracking.pixel_size
    points = points[["track", "frame"]].join(points[["x_um", "y_um"]] * factor)
    points = points[recording.limits.contain(points, pixel_size)]
    track, frame = points["track"].to_numpy(), points["frame"].to_numpy()
    places = points["x_um"].to_numpy() + 1j * points["y_um"].to_numpy()
    whole = (track[_LAG:] == track[:-_LAG]) & (frame[_LAG:] - frame[:-_LAG] == _LAG)
    later = np.full(len(places), np.nan, complex)
    later[:-_LAG] = np.where(whole, places[_LAG:], np.nan)
    rows = np.flatnonzero(np.abs(later - places) > _LEAST_MOVE_UM)
    squares = _square(places[rows])
    order = np.argsort(squares)
    rows = rows[order]
    span = (int(frame.min()), int(frame.max())) if len(frame) else (0, 0)
    path = places[rows], later[rows], later[rows + _LAG]
    return _Stretches(recording, span, track[rows], frame[rows], *path, squares[order])


def _square(places: np.ndarray) -> np.ndarray:
    return np.floor(places.real / (2 * _NEAR_UM)) * 2**24 + np.floor(places.imag / (2 * _NEAR_UM))


def _alike_in_place(found: Sequence[_Stretches], progress: Progress) -> Iterator[tuple[str, str]]:
    """The ids of two recordings, if enough probes of the first may recur in the second."""
    for theirs, owners, _, _ in _recurring(found, lambda s: (s.starts, s.ends), progress):
        for owner in np.flatnonzero(np.bincount(owners) >= _FEWEST_MATCHES).tolist():
            yield found[owner].recording.id, theirs.recording.id


def _alike_elsewhere(found: Sequence[_Stretches], progress: Progress) -> Iterator[tuple[str, str]]:
    """The same for movies, if two cells of the first move as in the second, at one offset."""

    def moves(each: _Stretches) -> tuple[np.ndarray, np.ndarray]:
        return 2 * (each.ends - each.starts), 2 * (each.onward - each.ends)

    movies = [each for each in found if each.recording.source.shape]
    if len(movies) <= _FEW_MOVIES:
        yield from permutations((each.recording.id for each in movies), 2)
        return
    tracks, frames, starts = (
        np.concatenate([getattr(each, name)[each.probes] for each in movies])
        for name in ("tracks", "frames", "starts")
    )
    pixels = np.array([each.recording.scale()[1] for each in movies])
    for theirs, owners, mine, other in _recurring(movies, moves, progress):
        offsets = np.round((theirs.starts[other] - starts[mine]) / pixels[owners])
        ballots = _ballots(theirs.frames[other] - frames[mine], offsets) + 1j * owners
        order = np.argsort(ballots)
        seconded = (np.diff(ballots[order]) == 0) & (np.diff(tracks[mine[order]]) != 0)
        for owner in np.unique(owners[order[1:][seconded]]):
            yield movies[owner].recording.id, theirs.recording.id


def _recurring(
    found: Sequence[_Stretches],
    marks: Callable[[_Stretches], tuple[np.ndarray, np.ndarray]],
    progress: Progress,
) -> Iterator[tuple[_Stretches, np.ndarray, np.ndarray, np.ndarray]]:
    """Looks each recording up in one index of all probes, so that no pair need be compared.

    For each probe that is near one of its stretches in both `marks`: the number of the probe's
    recording, its number among all probes, and the stretch.
    """

    def keys_of(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (_square(first) * 4097.3 + _square(second)).ravel()  # a hash

    if not found:
        return
    owners = np.repeat(np.arange(len(found)), [len(each.probes) for each in found])
    first, second = np.hstack([[mark[each.probes] for mark in marks(each)] for each in found])
    keys = keys_of(first + _AROUND[:, None, None], second + _AROUND[:, None])
    known = np.flatnonzero(np.isfinite(keys))
    order = known[np.argsort(keys[known])]
    keys, probes = keys[order], order % len(owners)
    for theirs in found:
        progress(_COMPARING)
        stretches, places = _equal(keys_of(*marks(theirs)), keys)
        yield theirs, owners[probes[places]], probes[places], stretches


def _offset(own: _Stretches, theirs: _Stretches) -> tuple[int, complex] | None:
    """How many frames later, and how far off, many stretches of `own` recur in `theirs`."""
    if min(len(own.frames), len(theirs.frames)) < _FEWEST_MATCHES:
        return None
    corner, shift = 0j, _shift_at(own, theirs, 0)
    if shift is None and own.recording.source.shape and theirs.recording.source.shape:
        corner = _corner(own, theirs)
        shift = _shift_at(own, theirs, corner)
    return None if shift is None else (shift, corner)


def _corner(own: _Stretches, theirs: _Stretches) -> complex:
    """Where the origin of `own` would lie in `theirs`, if both were cropped from one movie."""
    (order, squares, their_moves), probes = theirs.moves, own.probes
    moves = 2 * (own.ends[probes] - own.starts[probes])
    mine, other = _pairs(moves, squares)
    alike = np.abs(moves[mine] - their_moves[other]) < _NEAR_UM
    mine, other = probes[mine[alike]], order[other[alike]]
    pixel = own.recording.scale()[1]
    offsets = np.round((theirs.starts[other] - own.starts[mine]) / pixel)
    ballots = _ballots(theirs.frames[other] - own.frames[mine], offsets)
    cast, votes = np.unique(ballots, return_counts=True)
    return complex(offsets[ballots == cast[np.argmax(votes)]][0] * pixel) if len(votes) else 0


def _ballots(shifts: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """One number for each shift in frames with its offset in whole pixels."""
    return (shifts * 2.0**16 + offsets.real) * 2**16 + offsets.imag


def _shift_at(own: _Stretches, theirs: _Stretches, corner: complex) -> int | None:
    probes = own.probes
    starts, ends, frames = (
        own.starts[probes] + corner,
        own.ends[probes] + corner,
        own.frames[probes],
    )
    mine, other = _pairs(starts, theirs.squares)
    if len(mine) < _FEWEST_MATCHES:
        return None
    apart = np.maximum(
        np.abs(starts[mine] - theirs.starts[other]), np.abs(ends[mine] - theirs.ends[other])
    )
    mine, other = mine[apart < _NEAR_UM], other[apart < _NEAR_UM]
    if len(mine) < _FEWEST_MATCHES:
        return None
    shifts = theirs.frames[other] - frames[mine]
    values, votes = np.unique(shifts, return_counts=True)
    shift = int(values[np.argmax(votes)])
    matches = np.unique(mine[shifts == shift])
    if corner and len(np.unique(own.tracks[probes[matches]])) < _FEWEST_CELLS:
        return None
    then, (low, high) = frames + shift, theirs.field()
    possible = (then >= theirs.frames.min()) & (then <= theirs.frames.max())
    for axis in np.real, np.imag:
        possible &= (axis(starts) >= axis(low)) & (axis(starts) <= axis(high))
    return shift if len(matches) >= max(_FEWEST_MATCHES, _LEAST_SHARE * possible.sum()) else None


def _pairs(places: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of each place, with that of each of the sorted `squares` that is near it."""
    wanted = _square(_AROUND[:, None] + places).ravel()  # in runs that rise, if the places do
    mine, others = _equal(wanted, squares)
    return mine % len(places), others


def _equal(wanted: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of each that is `wanted`, with that of each of the sorted `keys` that equals it."""
    first, stop = (np.searchsorted(keys, wanted, side) for side in ("left", "right"))
    counts = stop - first
    others = np.repeat(stop - np.cumsum(counts), counts) + np.arange(counts.sum())
    return np.repeat(np.arange(len(wanted)), counts), others
