"""Lets the motion of the points decide between columns that their names leave in doubt."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.tables.body import Body, Roles
from rtgui.processing.tables.headers import heading
from rtgui.processing.tables.physics import Steps
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.recordings import Parts, stated_parts
from rtgui.processing.tables.roles import ambiguous


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, with one choice of its columns."""

    body: Body
    roles: Roles

    @cached_property
    def raw(self) -> RawTracks:
        return self.body.tracks(self.roles)

    @cached_property
    def parts(self) -> Parts:
        return stated_parts(self.body, self.roles, self.raw)

    @cached_property
    def steps(self) -> Steps:
        return self.parts.steps(self.raw)

    @property
    def is_sound(self) -> bool:
        try:
            # The position of the stage is sound too, but never changes.
            places = self.raw.places
            moves = (places[self.steps.start] != places[self.steps.stop]).any()
            return self.steps.are_sound and bool(moves)
        except InputError:  # Such a column holds no numbers.
            return False


def best_reading(body: Body, named: list[Roles], notices: list[Notice]) -> Reading:
    """Of the choices that the header allows equally, the sound one; or else a better one."""
    body.load(index for roles in named for index in roles.values())
    first = Reading(body, named[0])
    if len(named) > 1:
        best = _only_sound([first, *(Reading(body, roles) for roles in named[1:])])
        if best is None:
            role = next(role for role in named[0] if len({roles[role] for roles in named}) > 1)
            names = map(body.shape.name, sorted({roles[role] for roles in named})[:3])
            cause = f"{' and '.join(names)} could each be the {role} column"
            raise ambiguous(body.sheet, body.shape, cause)
    elif first.steps.are_sound:
        return first
    else:
        best = _only_sound(_otherwise_named(first)) or first
    # That ids of single points are no tracks needs no word, if another name fits.
    expected = len(named) == 1 and not len(first.steps.start)
    if best is not first and not expected:
        taken = [
            f"column {body.shape.name(index)} as the {role}"
            for role, index in best.roles.items()
            if first.roles.get(role) != index
        ]
        message = (
            f"read {' and '.join(taken) or 'its times in place of its frames'}, since only then "
            "do its points form tracks."
        )
        notices.append(body.sheet.notice("chosen_columns", message, "note", ["columns"]))
    return best


def _only_sound(readings: list[Reading]) -> Reading | None:
    """Columns that differ only as ids and their names do give the same tracks, and count once."""

    def links(reading: Reading) -> np.ndarray:
        steps, order = reading.steps, np.argsort(reading.steps.start)
        places = reading.raw.places[steps.start]
        return np.stack([steps.start, steps.stop, steps.elapsed.round(), places])[:, order]

    sound = [reading for reading in readings if reading.is_sound]
    alike = all(np.array_equal(links(sound[0]), links(other)) for other in sound[1:])
    return sound[0] if sound and alike else None


def _otherwise_named(first: Reading) -> list[Reading]:
    body, roles = first.body, first.roles
    others = [
        roles | {role: index}
        for index, cell in enumerate(body.shape.header)
        if (role := heading(cell).role or "") in ("track", "frame") and index != roles.get(role)
    ]
    if {"frame", "time"} <= roles.keys():
        others.append({role: index for role, index in roles.items() if role != "frame"})
    body.load(index for other in others for index in other.values())
    # Some seem sound only because they break the tracks into crumbs.
    least = max(0.95 * first.steps.regular.sum(), first.steps.points / 2, 5)
    readings = (Reading(first.body, roles) for roles in others)
    return [each for each in readings if each.is_sound and each.steps.regular.sum() >= least]
