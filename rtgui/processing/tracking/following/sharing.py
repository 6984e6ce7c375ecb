"""From spots to cells. Several cells may share a spot, and a long one may fall into several."""

import numpy as np
from numba import njit

from rtgui.processing.core.kernels import ALLOCATING, LEAN
from rtgui.processing.tracking.following.bodies import (
    BODY,
    KNOWN,
    Body,
    apart,
    due,
    is_at_rim,
    square,
    unlikeness,
)

_WITHIN = 2.6  # a lost cell lies in a spot that is no farther than this; see `apart`
_FAINTEST_HOST = 0.55  # of the lost cell's peak
_LARGEST_WHOLE = 1.4  # of its size, for a cell that is put together from pieces


@njit(**ALLOCATING)
def cells_in(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    chosen: np.ndarray,
    frame: int,
    longest_overlap: float,
    shape: tuple[int, int],
) -> np.ndarray:
    """The cells that go on, then the new ones. One that shares a spot is where it was due."""
    hosts, guests = np.empty(len(heads), np.int64), np.empty(len(spots), np.int64)
    _find_hosts(heads, spots, near, chosen, frame, longest_overlap, shape, hosts, guests)
    cells, free = np.empty(len(heads) + len(spots) + 1, BODY), np.empty(len(spots), np.bool_)
    return cells[: _gather(heads, spots, near, chosen, hosts, guests, frame, free, cells)]


@njit(**LEAN)
def _find_hosts(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    chosen: np.ndarray,
    frame: int,
    longest_overlap: float,
    shape: tuple[int, int],
    hosts: np.ndarray,
    guests: np.ndarray,
) -> None:
    """The spot that each known cell lies in, alone or not, and how many lie in each spot."""
    for own in range(len(spots)):
        guests[own] = 0
    for row in range(len(heads)):
        head, hosts[row], closest = heads[row], -1, _WITHIN
        if head.clears < KNOWN or head.overlapped >= longest_overlap:
            continue
        hosts[row], place = chosen[row], due(head, frame)
        if chosen[row] < 0 and not is_at_rim(place, head.size, shape):
            for other in near[row]:
                if other >= 0 and spots[other].peak > _FAINTEST_HOST * head.peak:
                    distance = apart(head, spots[other], spots[other].place - place)
                    if distance < closest:
                        hosts[row], closest = other, distance
        if hosts[row] >= 0:
            guests[hosts[row]] += 1


@njit(**LEAN)
def _gather(
    heads: np.ndarray,
    spots: np.ndarray,
    near: np.ndarray,
    chosen: np.ndarray,
    hosts: np.ndarray,
    guests: np.ndarray,
    frame: int,
    free: np.ndarray,
    cells: np.ndarray,
) -> int:
    for own in range(len(spots)):
        free[own] = guests[own] == 0 and not spots[own].too_large
    for row in range(len(heads)):
        # A known cell takes a spot from a doubtful track.
        if hosts[row] < 0 and chosen[row] >= 0 and free[chosen[row]]:
            hosts[row], free[chosen[row]] = chosen[row], False
    count = 0
    for row in range(len(heads)):
        head, host = heads[row], hosts[row]
        if host < 0 or (guests[host] < 2 and spots[host].too_large):
            continue
        cells[count] = spots[host]
        cell = cells[count]
        cell.head, cell.clears, count = row, head.clears, count + 1
        if guests[host] > 1:
            cell.place, cell.stretch = due(head, frame), head.stretch
            cell.focus *= head.peak / cell.peak if head.peak < cell.peak else 1
            cell.peak, cell.size = head.peak, head.size
            cell.overlapped, cell.clear = head.overlapped + 1, False
        elif head.clears >= KNOWN:
            for piece in near[row]:
                if piece >= 0 and free[piece]:
                    cells[-1] = cell
                    if _is_whole(head, due(head, frame), cell, spots[piece], cells[-1]):
                        cells[count - 1], free[piece] = cells[-1], False
    for own in range(len(spots)):
        if free[own]:
            cells[count] = spots[own]
            count += 1
    return count


@njit(**LEAN)
def _is_whole(head: Body, place: complex, part: Body, piece: Body, whole: Body) -> bool:
    """Joins `part` and `piece` in `whole`. Is that more like the cell that is due at `place`?"""
    mass = part.peak * part.pixels + piece.peak * piece.pixels
    share, offset = piece.peak * piece.pixels / mass, piece.place - part.place
    both = share * (1 - share) / 2
    whole.place, whole.peak = part.place + share * offset, max(part.peak, piece.peak)
    whole.size = part.size + share * (piece.size - part.size) + both * square(offset)
    whole.stretch = part.stretch + share * (piece.stretch - part.stretch) + both * offset * offset
    whole.pixels = mass / whole.peak
    return (
        whole.size < _LARGEST_WHOLE * head.size
        and square(whole.place - place) < square(part.place - place)
        and unlikeness(head, whole, 0.0) < unlikeness(head, part, 0.0)
    )
