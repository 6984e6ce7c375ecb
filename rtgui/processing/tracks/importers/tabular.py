"""Takes the columns of tracks out of a grid of cells."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rtgui.processing.files.reading import notice, shortened
from rtgui.processing.files.units import micrometres
from rtgui.processing.problems import InputError, Notice
from rtgui.processing.progress import Progress
from rtgui.processing.tracks.importers.columns import ColumnMapping
from rtgui.processing.tracks.importers.grid import Grid, Outline, outline
from rtgui.processing.tracks.importers.habits import (
    is_named_once,
    without_footer,
    without_repeated_headers,
)
from rtgui.processing.tracks.importers.headers import heading
from rtgui.processing.tracks.importers.numbers import MISSING, to_numbers
from rtgui.processing.tracks.importers.raw import RawTracks
from rtgui.processing.tracks.importers.roles import ambiguous, column_name, column_roles

_LABEL_ROLES = ("track", "recording")
_OWN_HEADER = ["recording", "track", "frame", "time_s", "x_um", "y_um", "kept"]
# Steps this many times the usual one show that rows in sequence are different cells.
_JUMP = 20


def read_grid(grid: Grid, mapping: ColumnMapping | None, progress: Progress) -> list[RawTracks]:
    """One entry for each recording in the table."""
    shape = outline(grid)
    roles = column_roles(grid, shape, mapping)
    numeric = {index for role, index in roles.items() if role not in _LABEL_ROLES}
    cells = grid.columns(shape, numeric, set(roles.values()) - numeric, progress)
    cells, block = without_repeated_headers(grid, shape, roles["x"], without_footer(cells, roles))

    def numbers(role: str) -> np.ndarray:
        name = column_name(shape, roles[role])
        return to_numbers(
            cells[roles[role]],
            grid.decimal,
            role == "frame",
            lambda row: f"{grid.path.name}: in {grid.row_noun} {row + 1}, column {name}",
        )

    values: dict[str, np.ndarray] = {
        role: numbers(role) for role in ("x", "y", "frame") if role in roles
    }
    notices = list(grid.notices)
    for role in sorted({"time", "z"} & roles.keys()):
        try:
            values[role] = numbers(role)
        except InputError as error:  # Clock times beside frame numbers are no reason to refuse.
            if role == "time" and "frame" not in roles:
                raise
            notices.append(
                Notice(code="unread_columns", message=f"{error} That column is not read.")
            )
    if not any(shape.header) and "z" not in roles and len(shape.header) > len(roles):
        message = "its other columns are not read. If one is z, tracks are projected onto x and y."
        notices.append(notice(grid.path, "unread_columns", message))
    track, labels = _labels(cells[roles["track"]] if "track" in roles else pd.Series(block))
    if is_named_once(track[np.isfinite(values["x"])]):
        track = pd.Series(track).where(track >= 0).ffill().fillna(-1).to_numpy(int)
        message = "each track id is given once, so it is taken for the rows below it too."
        notices.append(notice(grid.path, "ids_filled_down", message))
    raw = RawTracks(
        track,
        labels,
        values["x"],
        values["y"],
        values.get("z"),
        values.get("frame"),
        values.get("time"),
        length_unit=_length_unit(grid, shape, roles),
        depth_unit=shape.units[roles["z"]] if "z" in roles else "",
        time_unit=shape.units[roles["time"]] if "time" in roles else "",
        own=shape.header[: len(_OWN_HEADER)] == _OWN_HEADER,
        may_branch="position_x" in map(str.lower, shape.header),
        notices=tuple(notices),
    )
    used = ~np.all([np.isnan(column) for column in values.values()], axis=0)
    raw, block = raw.rows(used), block[used]
    found = [raw]
    if "recording" in roles:
        codes, names = _labels(cells[roles["recording"]][used])
        # A "file" column may name each frame's image instead.
        explicit = heading(shape.header[roles["recording"]]).rank == 0
        if names and (explicit or (_varies_within(codes, raw.moments) and len(names) > 1)):
            found = _by_recording(raw, codes, names)
    if len(found) == 1 and _varies_within(raw.track, block):
        names = [f"{grid.path.stem} part {number + 1}" for number in range(block.max() + 1)]
        found = _by_recording(raw, block, names)
    if "track" not in roles and mapping is None and not all(map(_are_single_paths, found)):
        raise ambiguous(grid, shape, "no column names the track of each point")
    return found


def _varies_within(group: np.ndarray, values: np.ndarray) -> bool:
    """Whether the rows of some group, other than that of -1, differ in their values."""
    return bool((pd.Series(values[group >= 0]).groupby(group[group >= 0]).nunique() > 1).any())


def _by_recording(raw: RawTracks, codes: np.ndarray, names: list[str]) -> list[RawTracks]:
    return [
        replace(raw.rows(rows), name=names[code] if code >= 0 else "")
        for code, rows in pd.Series(codes).groupby(codes).indices.items()
    ]


def _length_unit(grid: Grid, shape: Outline, roles: dict[str, int]) -> str:
    x, y = shape.units[roles["x"]], shape.units[roles["y"]]
    if x and y and micrometres(x) != micrometres(y):
        raise InputError(
            f"{grid.path.name}: x is in {shortened(x)} but y in {shortened(y)}. Give both one unit."
        )
    return x if x and y else ""


def _labels(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's index into the distinct texts of a column; -1 where it is empty."""
    codes, cells = pd.factorize(column)
    texts = pd.Series([_label(cell) for cell in cells], dtype=object)
    merged, labels = pd.factorize(texts)
    return np.append(merged, -1)[codes], list(labels)


def _label(cell: object) -> str | None:
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
    if text in MISSING:
        return None
    # Our own tables guard text from spreadsheets with an apostrophe.
    return text[1:] if text[0] == "'" and text[1:2] in tuple("=+-@\t\r") else text


def _are_single_paths(raw: RawTracks) -> bool:
    """One point at each time, and no leap from one cell to another."""
    raw = raw.rows(np.isfinite(raw.x) & np.isfinite(raw.y) & np.isfinite(raw.moments))
    raw = raw.rows(np.lexsort((raw.moments, raw.track)))
    within = np.diff(raw.track) == 0
    with np.errstate(all="ignore"):
        steps = np.hypot(np.diff(raw.x), np.diff(raw.y))[within]
        smooth = not (steps > 0).any() or steps.max() <= _JUMP * np.median(steps[steps > 0])
        return bool(smooth and np.diff(raw.moments)[within].all())
