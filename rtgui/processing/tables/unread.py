"""Warns of columns that are left unread, though they seem to hold more tracks."""

import numpy as np

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.tables.body import Body, Roles
from rtgui.processing.tables.headers import keyed_pairs, numbered_pairs
from rtgui.processing.tables.physics import Steps, are_one_cell, moves_like
from rtgui.processing.tables.raw import RawTracks, complex_places

_MOST_PAIRS = 12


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
