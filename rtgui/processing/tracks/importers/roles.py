"""Decides which column of a grid holds what, or asks."""

from rtgui.processing.files.reading import shortened
from rtgui.processing.files.units import plain_spelling, seconds
from rtgui.processing.tracks.importers.columns import (
    ROLES,
    AmbiguousColumns,
    ColumnMapping,
)
from rtgui.processing.tracks.importers.grid import Grid, Outline
from rtgui.processing.tracks.importers.headers import candidates


def column_roles(grid: Grid, shape: Outline, mapping: ColumnMapping | None) -> dict[str, int]:
    """The column of each of the ROLES that is there, and of "recording"."""
    return _given(grid, shape, mapping) if mapping else _recognised(grid, shape)


def _recognised(grid: Grid, shape: Outline) -> dict[str, int]:
    if not any(shape.header):
        raise ambiguous(grid, shape, "its columns have no names")
    found = candidates(shape.header)
    if len(found.get("time", ())) > 1:
        stated = [index for index in found["time"] if seconds(shape.units[index])]
        found["time"] = (stated or found["time"])[: 1 if stated or "frame" in found else None]
    for role in ("track", "frame", "time", "x", "y"):
        indices = found.get(role, [])
        # pandas writes an index that is also a column twice.
        if len({tuple(row[index] for row in shape.sample) for index in indices}) > 1:
            names = " and ".join(column_name(shape, index) for index in indices[:3])
            raise ambiguous(grid, shape, f"{names} could each be the {role} column")
    lacking = [role for role in "xy" if role not in found]
    lacking += [] if found.keys() & {"frame", "time"} else ["frame or time"]
    if lacking:
        raise ambiguous(grid, shape, f"no column is recognised as {', '.join(lacking)}")
    return {role: indices[0] for role, indices in found.items()}


def _given(grid: Grid, shape: Outline, mapping: ColumnMapping) -> dict[str, int]:
    roles: dict[str, int] = {}
    names = [plain_spelling(cell) for cell in shape.header]
    for role, column in mapping.model_dump(exclude_none=True).items():
        if isinstance(column, str):
            if names.count(plain_spelling(column)) != 1:
                cause = f'no single column is named "{shortened(column)}"'
                raise ambiguous(grid, shape, cause)
            column = names.index(plain_spelling(column))
        if column >= len(names):
            raise ambiguous(grid, shape, f"it has {len(names)} columns, so no column {column + 1}")
        if column in roles.values():
            raise ambiguous(grid, shape, f"column {column + 1} is given two meanings")
        roles[role] = column
    if not roles.keys() & {"frame", "time"}:
        raise ambiguous(grid, shape, "a frame or a time column is needed")
    for role, indices in candidates(shape.header).items():
        if role in ("z", "recording") and indices[0] not in roles.values():
            roles.setdefault(role, indices[0])
    return roles


def ambiguous(grid: Grid, shape: Outline, cause: str) -> AmbiguousColumns:
    return with_preview(
        f"{grid.path.name}: {cause}. Say which column is which: time can stand for frame, and a "
        "single track needs no track column.",
        shape,
    )


def with_preview(
    message: str, shape: Outline, guess: ColumnMapping | None = None
) -> AmbiguousColumns:
    found = {role: i[0] for role, i in candidates(shape.header).items() if role in ROLES}
    if guess is None and {"x", "y"} <= found.keys():
        guess = ColumnMapping.model_validate(found)
    names = [cell or f"Column {index + 1}" for index, cell in enumerate(shape.header)]
    return AmbiguousColumns(message, names, shape.preview, guess)


def column_name(shape: Outline, index: int) -> str:
    return f'"{shortened(shape.header[index])}"' if shape.header[index] else str(index + 1)
