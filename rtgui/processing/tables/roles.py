"""Decides which column of a sheet holds what, or asks."""

from itertools import product

from rtgui.processing.files.reading import shortened
from rtgui.processing.files.units import plain_spelling, seconds
from rtgui.processing.tables.columns import (
    ROLES,
    AmbiguousColumns,
    ColumnMapping,
)
from rtgui.processing.tables.guess import guessed_columns
from rtgui.processing.tables.headers import candidates, keyed_pairs
from rtgui.processing.tables.sheet import Outline, Sheet

_TIED_ROLES, _MOST_TIED = ("track", "frame", "time", "x", "y"), 3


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
