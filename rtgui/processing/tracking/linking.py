"""Crocker-Grier linking: the links between frames with the least sum of squared steps.

Steps are measured from where each cell's recent velocity would have taken it. Two cells that
touch form one object, whose centre belongs to neither and would look like a tumble of both, so
their tracks get a gap there.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rtgui.processing.settings import TrackingSettings
from rtgui.processing.tracking.assignment import assign
from rtgui.processing.tracking.neighbours import nearest
from rtgui.processing.tracks.table import point_table

# Position noise and the wobble of a cell's body add to its steps, which matters at high rates.
_JITTER_UM = 0.7
_CANDIDATES = 6  # the nearest cells that a track considers
_MEMORY_S = 0.07  # of a track's velocity and area
# As shares of the cost of ending a track: a step against the prediction; a frame unseen.
_TUMBLE_COST = 0.5
_MISS_COST = 0.1
# After going unseen, a cell must turn up within this share of its reach from its course.
_REACH_AFTER_MISS = 0.4
# A lost cell has joined an object if it was due within so many of the object's radii, and the
# object has grown by this share of the cell's area.
_CONTACT_RADII = 2.0
_CONTACT_GROWTH = 0.3
_LONGEST_CONTACT_S = 0.7


def reach_um(frames: np.ndarray, fps: float, settings: TrackingSettings) -> np.ndarray:
    """The longest step that is linked over so many frame intervals."""
    return np.hypot(settings.max_speed_um_s * frames / fps, _JITTER_UM)


class _Heads(NamedTuple):
    """The last point of each track that may still go on."""

    track: np.ndarray
    frame: np.ndarray
    position: np.ndarray  # x + iy
    velocity: np.ndarray  # per frame
    area: np.ndarray
    steps: np.ndarray
    touching: np.ndarray  # the frames since then that the cell has spent against another
    anchor: np.ndarray  # the centre of the last object that it lay in, alone or not

    def rows(self, which: np.ndarray) -> "_Heads":
        return _Heads(*(column[which] for column in self))


class Linker:
    """Takes the cells of one frame after another, so that linking keeps up with detection."""

    def __init__(self, fps: float, settings: TrackingSettings, *, predict: bool = True) -> None:
        """Without `predict` the links are those of plain Crocker-Grier, as trackpy makes them."""
        self._fps, self._settings, self._predict = fps, settings, predict
        whole, places, areas = np.empty(0, np.int64), np.empty(0, complex), np.empty(0)
        self._heads = _Heads(whole, whole, places, places, areas, whole, whole, places)
        self._tracks = 0
        self._previous_frame = -1
        self._points = [(whole, whole, places, areas)]
        self.contacts = 0  # points that were left out because the cell touched another

    def add(
        self,
        frame: int,
        positions_um: np.ndarray,
        areas_um2: np.ndarray,
        is_clump: np.ndarray | bool = False,
    ) -> None:
        """Frame numbers must rise; those left out are gaps in time. Positions are rows of x, y.

        A clump is too large to be a cell. It joins no track, but tracks may pass through it.
        """
        heads = self._living(frame)
        places = positions_um[:, 0] + 1j * positions_um[:, 1]
        chosen, within = self._match(heads, frame, places, areas_um2)
        shared = _shared(heads, within, areas_um2) | is_clump
        in_contact = np.isin(within, np.flatnonzero(shared), kind="table")
        heads.touching[in_contact] += 1
        heads.anchor[in_contact] = places[within[in_contact]]
        chosen[in_contact] = -1
        self.contacts += int(np.count_nonzero(in_contact))
        linked = np.flatnonzero(chosen >= 0)
        cells = chosen[linked]

        track, steps, touching = np.zeros((3, len(places)), np.int64)
        frames, velocity = np.full(len(places), frame), np.zeros(len(places), complex)
        areas = np.array(areas_um2, float)
        new = _Heads(track, frames, places, velocity, areas, steps, touching, places)
        self._continue(heads.rows(linked), new, cells)
        starts = np.flatnonzero((steps == 0) & ~shared)
        track[starts] = self._tracks + np.arange(len(starts))
        self._tracks += len(starts)

        new = new.rows(~shared)
        self._heads = _Heads._make(
            map(np.concatenate, zip(heads.rows(chosen < 0), new, strict=True))
        )
        self._previous_frame = frame
        self._points.append((new.track, new.frame, new.position, areas_um2[~shared]))

    def points(self) -> pd.DataFrame:
        """The table of points. A cell that was linked to nothing is no track, and is left out."""
        track, frame, place, area = map(np.concatenate, zip(*self._points, strict=True))
        is_track = np.bincount(track, minlength=self._tracks) > 1
        kept = is_track[track]
        numbers = np.cumsum(is_track) - 1
        place = place[kept]
        return point_table(numbers[track[kept]], frame[kept], place.real, place.imag, area[kept])

    def _living(self, frame: int) -> _Heads:
        heads = self._heads
        unseen = frame - heads.frame - heads.touching - 1
        return heads.rows(
            (unseen <= self._settings.max_gap_frames)
            & (heads.touching <= _LONGEST_CONTACT_S * self._fps)
        )

    def _match(
        self, heads: _Heads, frame: int, places: np.ndarray, areas: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The object that each head is linked to, and the one that it lies in; -1 for none."""
        if len(places) == 0 or len(heads.track) == 0:
            return np.full(len(heads.track), -1), np.full(len(heads.track), -1)
        elapsed = frame - heads.frame
        reach = reach_um(elapsed, self._fps, self._settings)
        due = heads.position + heads.velocity * elapsed
        candidates, surprise = nearest(
            places, due, reach + np.abs(due - heads.position), _CANDIDATES
        )
        step = np.abs(places[candidates] - heads.position[:, None]) / reach[:, None]
        off_course = (surprise / reach[:, None]) ** 2
        # Any step within reach is cheaper than ending the track, so no tumble breaks one.
        costs = np.minimum(off_course, _TUMBLE_COST + (1 - _TUMBLE_COST) * step**2)
        # Over a longer time the reach holds many strangers, so a missed cell must keep course.
        missed = heads.frame < self._previous_frame
        costs[missed] = _MISS_COST + (1 - _MISS_COST) * off_course[missed] / _REACH_AFTER_MISS**2
        # However long a contact lasted, the cell can only come out of that very object.
        leash = reach_um(elapsed - heads.touching, self._fps, self._settings)
        leash += _contact_distance(heads.area) * (heads.touching > 0)
        astray = np.abs(places[candidates] - heads.anchor[:, None]) > leash[:, None]
        costs[(step > 1) | astray | (candidates < 0)] = np.inf
        chosen = assign(candidates, costs, len(places))

        closest = candidates[:, 0]
        joined = np.where(surprise[:, 0] <= _contact_distance(areas[closest]), closest, -1)
        return chosen, np.where(chosen >= 0, chosen, joined)

    def _continue(self, old: _Heads, new: _Heads, cells: np.ndarray) -> None:
        """Let the `cells` of `new` carry on the tracks of `old`."""
        elapsed = new.frame[cells] - old.frame
        fading = 1 - np.exp(-elapsed / (self._fps * _MEMORY_S))
        weight = np.maximum(fading, 1 / (old.steps + 1))
        new.track[cells], new.steps[cells] = old.track, old.steps + 1
        new.area[cells] = old.area + weight * (new.area[cells] - old.area)
        if self._predict:
            latest = (new.position[cells] - old.position) / elapsed
            new.velocity[cells] = old.velocity + weight * (latest - old.velocity)


def _contact_distance(areas: np.ndarray) -> np.ndarray:
    return _CONTACT_RADII * np.sqrt(areas / np.pi)


def _shared(heads: _Heads, within: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Which objects hold several cells, given the object that each head lies in, or -1."""
    # An object that was seen only once or twice may be a fragment of the same cell.
    members = heads.rows(known := (within >= 0) & (heads.steps >= 2))
    objects, count = within[known], len(areas)
    total = np.bincount(objects, members.area, count)
    largest = np.zeros(count)
    np.maximum.at(largest, objects, members.area)
    grown = areas > largest + _CONTACT_GROWTH * (total - largest)
    # One cell may pass right over another, and then their object is no larger.
    lasting = np.bincount(objects, members.touching > 0, count) > 1
    return (np.bincount(objects, minlength=count) > 1) & (grown | lasting)
