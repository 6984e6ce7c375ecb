"""Decides which column of a sheet holds what, by its name and by how its numbers move; or asks."""

from itertools import product

import numpy as np
import pandas as pd

from rtgui.processing.files.reading import shortened
from rtgui.processing.files.units import plain_spelling, seconds
from rtgui.processing.tables.columns import (
    ROLES,
    AmbiguousColumns,
    ColumnMapping,
)
from rtgui.processing.tables.headers import candidates, keyed_pairs
from rtgui.processing.tables.physics import steps_of
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.sheet import Outline, Sheet

_TIED_ROLES, _MOST_TIED = ("track", "frame", "time", "x", "y"), 3

_MOST_COLUMNS = 16
_FEWEST_ROWS = 20
_LAG = 10


def named_roles(sheet: Sheet, shape: Outline) -> list[dict[str, int]]:
    """The column of each role that the header names; several choices where names tie."""
    if not any(shape.header):
        raise ambiguous(sheet, shape, "its columns have no names")
    found = candidates(shape.header)
    lacking = [role for role in "xy" if role not in found]
    lacking += [] if found.keys() & {"frame", "time"} else ["frame or time"]
    if lacking:
        raise ambiguous(sheet, shape, f"no column is recognised as {', '.join(lacking)}")
    if len(found.get("time", ())) > 1:
        stated = [index for index in found["time"] if seconds(shape.units[index])]
        found["time"] = (stated or found["time"])[: 1 if stated or "frame" in found else None]
    for role, indices in found.items():
        # pandas writes an index that is also a column twice.
        distinct = {tuple(row[index] for row in shape.sample): index for index in indices[::-1]}
        found[role] = sorted(distinct.values())[: _MOST_TIED if role in _TIED_ROLES else 1]
    choices = [dict(zip(found, indices, strict=True)) for indices in product(*found.values())]
    if len(found["x"]) == len(found["y"]):
        pairs = set(zip(found["x"], found["y"], strict=True))
        return [roles for roles in choices if (roles["x"], roles["y"]) in pairs]
    axis = max("xy", key=lambda axis: len(found[axis]))
    names = " and ".join(map(shape.name, found[axis]))
    raise ambiguous(sheet, shape, f"{names} could each be the {axis} column")


def given_roles(sheet: Sheet, shape: Outline, mapping: ColumnMapping) -> dict[str, int]:
    roles: dict[str, int] = {}
    names = [plain_spelling(cell) for cell in shape.header]
    for role, column in mapping.model_dump(exclude_none=True).items():
        if isinstance(column, str):
            if names.count(plain_spelling(column)) != 1:
                cause = f'no single column is named "{shortened(column)}"'
                raise ambiguous(sheet, shape, cause)
            column = names.index(plain_spelling(column))
        if column >= len(names):
            raise ambiguous(sheet, shape, f"it has {len(names)} columns, so no column {column + 1}")
        if column in roles.values():
            raise ambiguous(sheet, shape, f"column {column + 1} is given two meanings")
        roles[role] = column
    if not roles.keys() & {"frame", "time"}:
        raise ambiguous(sheet, shape, "a frame or a time column is needed")
    for role, indices in candidates(shape.header).items():
        if role in ("z", "recording", "unit") and indices[0] not in roles.values():
            roles.setdefault(role, indices[0])
    return roles


def ambiguous(sheet: Sheet, shape: Outline, cause: str) -> AmbiguousColumns:
    advice = "time can stand for frame, and a single track needs no track column"
    named = candidates(shape.header).keys() >= {"x", "y"}
    if len(keyed_pairs(shape.header)) > 1:
        advice = "if each pair of columns is a cell, rename them x1, y1, x2, y2 and so on"
    if guess := None if named else guessed_columns(shape.sample):
        roles = guess.model_dump(exclude_none=True)
        listing = ",".join(f"{role}={index + 1}" for role, index in roles.items())
        advice = f"its numbers move as tracks would with {listing}"
    message = f"{sheet.path.name}: {cause}. Say which column is which: {advice}."
    return with_preview(message, shape, guess)


def with_preview(
    message: str, shape: Outline, guess: ColumnMapping | None = None
) -> AmbiguousColumns:
    found = {role: i[0] for role, i in candidates(shape.header).items() if role in ROLES}
    if guess is None and {"x", "y"} <= found.keys():
        guess = ColumnMapping.model_validate(found)
    names = [cell or f"Column {index + 1}" for index, cell in enumerate(shape.header)]
    return AmbiguousColumns(message, names, shape.preview, guess)


def guessed_columns(rows: list[list[str]]) -> ColumnMapping | None:
    """From a table's first rows. The first of two neighbouring columns of positions is x."""
    if len(rows) < _FEWEST_ROWS:
        return None
    cells = pd.DataFrame([[cell.replace(",", ".") for cell in row[:_MOST_COLUMNS]] for row in rows])
    values = cells.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    values = np.where(np.abs(values) < 1e15, values, np.nan)
    distinct = [len(np.unique(column)) for column in values]
    whole = [bool((column == np.rint(column)).all()) for column in values]
    order = sorted(range(len(values)), key=distinct.__getitem__)
    # The movie's frames come before a count of each track's points, and that before one of rows.
    moments = sorted(order, key=lambda n: (distinct[n] == len(rows), -distinct[n]))
    tracks = [n for n in order if whole[n] and 1 < distinct[n] <= len(rows) / 3]
    lone = [n for n in order if whole[n] and distinct[n] == 1]
    for track, moment in product([*tracks, *lone[:1], None], moments):
        codes = np.zeros(len(rows), int) if track is None else pd.factorize(values[track])[0]
        sequence = np.lexsort((values[moment], codes))
        steps = np.diff(values[:, sequence])[:, np.diff(codes[sequence]) == 0]
        usual = np.median(steps, axis=1, keepdims=True)
        even = (np.isclose(steps, usual, 0.05, 0) & (steps != 0)).mean(axis=1)
        if moment == track or even[moment] < 0.7 or not (steps[moment] > 0).all():
            continue
        moving = (n for n in range(len(values)) if even[n] < 0.7 and n not in (track, moment))
        axes = [n for n in moving if _travels(codes[sequence], values[n, sequence])]
        if len(axes) > 1 and axes[1] == axes[0] + 1:
            x, y = axes[:2]
            if steps_of(RawTracks(codes, [], values[x], values[y], frame=values[moment])).are_sound:
                role = "frame" if whole[moment] else "time"
                return ColumnMapping.model_validate({"track": track, role: moment, "x": x, "y": y})
    return None


def _travels(track: np.ndarray, values: np.ndarray) -> bool:
    """A position gets ever farther, even through noise; a size or a brightness only flickers."""
    one, many = (np.abs(values[n:] - values[:-n])[track[n:] == track[:-n]] for n in (1, _LAG))
    return bool(len(many) and np.median(many) > 2 * np.median(one))
