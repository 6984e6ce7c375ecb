"""Takes the tracks out of a sheet that has a row for each point."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.core.progress import Progress
from rtgui.processing.files.reading import counted
from rtgui.processing.tables.body import Body, Roles
from rtgui.processing.tables.columns import ROLES, ColumnMapping
from rtgui.processing.tables.headers import heading, keyed_pairs, numbered_pairs
from rtgui.processing.tables.physics import Steps, are_one_cell, moves_like
from rtgui.processing.tables.raw import RawTracks, complex_places
from rtgui.processing.tables.recordings import Parts, constants, hidden_parts, stated_parts
from rtgui.processing.tables.roles import ambiguous, given_roles, named_roles, with_preview
from rtgui.processing.tables.sheet import Sheet, outline

_MOST_PAIRS, _MOST_STUCK = 12, 1e6


def read_sheet(sheet: Sheet, mapping: ColumnMapping | None, progress: Progress) -> list[RawTracks]:
    """One entry for each recording in the table."""
    shape = outline(sheet)
    choices = [given_roles(sheet, shape, mapping)] if mapping else named_roles(sheet, shape)
    body = Body(sheet, shape, choices[0], progress)
    notices: list[Notice] = []
    reading = Reading(body, choices[0]) if mapping else best_reading(body, choices, notices)
    if not mapping and (objection := body.program.objection(shape, reading.roles)):
        cause, proposed = objection
        proposal = ColumnMapping.model_validate({r: i for r, i in proposed.items() if r in ROLES})
        raise with_preview(f"{sheet.path.name}: {cause}.", shape, proposal)
    raw, parts, steps = reading.raw, reading.parts, reading.steps
    body.pause()
    if not raw.own:
        parts = hidden_parts(body, reading.roles, raw, parts, steps)
    if parts.reason:
        steps = parts.steps(raw, body.pause)
        message = (
            f"its track ids are used more than once, so it is read as "
            f"{counted(len(parts.of(raw)), 'recording')}, told apart by {parts.reason}."
        )
        notices.append(sheet.notice("restarting_ids", message, "note"))
    lone_paths = not len(steps.start) or (steps.are_sound and not steps.clash.any())
    if "track" not in reading.roles and mapping is None and not lone_paths:
        raise ambiguous(sheet, shape, "no column names the track of each point")
    notices += unread_columns(body, reading.roles, raw, steps)
    found = parts.of(replace(raw, notices=(*raw.notices, *notices)))
    groups = constants(body, parts, "group") if "recording" in reading.roles else {}
    stuck = constants(body, parts, "stuck_cells") if raw.own else {}
    return [
        replace(part, group=groups.get(part.name, ""), stuck_cells=_count(stuck.get(part.name, "")))
        for part in found
    ]


def _count(text: str) -> float:
    count = float(pd.to_numeric(text.replace(",", "."), errors="coerce"))
    return count if 0 < count < _MOST_STUCK else 0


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
        return self.parts.steps(self.raw, self.body.pause)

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


def unread_columns(body: Body, roles: Roles, raw: RawTracks, steps: Steps) -> list[Notice]:
    shape = body.shape
    unnamed = [index for index, cell in enumerate(shape.header) if not cell]
    # Beside a track column, pairs that words tell apart are further measures of the same cell.
    worded = [(x, y) for _, x, y in keyed_pairs(shape.header)]
    pairs = numbered_pairs(shape.header) if "track" in roles else worded
    pairs += [(index, index + 1) for index in unnamed if index + 1 in unnamed]
    pairs = [pair for pair in pairs if not set(pair) & set(roles.values())][:_MOST_PAIRS]
    body.load(index for pair in pairs for index in pair)
    for x, y in pairs:
        faults: list[InputError] = []
        columns = [body.numbers(index, faults=faults) for index in (x, y)]
        if not faults and _is_another_cell(raw, steps, columns):
            message = (
                f"its columns {shape.name(x)} and {shape.name(y)} move as another cell would, but "
                "are not read. To have every pair of columns read as a track, name them x1, y1, "
                "x2, y2 and so on, beside a frame column and without a track column."
            )
            return [body.sheet.notice("unread_tracks", message)]
    if not any(shape.header) and "z" not in roles and len(shape.header) > len(roles):
        message = "its other columns are not read. If one is z, tracks are projected onto x and y."
        return [body.sheet.notice("unread_columns", message, "note")]
    return []


def _is_another_cell(raw: RawTracks, steps: Steps, columns: list[np.ndarray]) -> bool:
    other = complex_places(*columns)
    usable = steps.regular & np.isfinite(other[steps.start] + other[steps.stop])
    start, stop = steps.start[usable], steps.stop[usable]
    places, own = other[start], raw.places[stop] - raw.places[start]
    if not moves_like(own, other[stop] - places):
        return False
    # Half of the pair may be a smoothed x, y or z that stands next to something else.
    read = [axis[start] for axis in (raw.x, raw.y, raw.z) if axis is not None]
    reach = np.median(np.abs(own))
    copied = any(np.median(np.abs(c[start] - axis)) < reach for c in columns for axis in read)
    return not copied and not are_one_cell(raw.places[start], places)
