"""Finds the tracks among a MATLAB file's variables, u-track's among them."""

import re
from collections import ChainMap, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.files.reading import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS, check_table_size
from rtgui.processing.tables.columns import NotTracks
from rtgui.processing.tables.headers import candidates, heading
from rtgui.processing.tables.mat_file import HEADER_BYTES, Store, read_hdf5, read_level5
from rtgui.processing.tables.sheet import LoadedSheet, Sheet

_LEVEL5 = {b"\0\1IM": "<", b"\1\0MI": ">"}
_HDF5 = (b"\0\2IM", b"\2\0MI")
_POSITION = re.compile(
    r"(pos(ition)?|coord(inate)?|centroid|cent(er|re)|location|xyz?|xypos|r)s?([ _(].*)?",
    re.IGNORECASE,
)
_MOST_SHEETS = 1_000

Columns = dict[Any, np.ndarray]  # by name, or by number if they have none

_FIELDS = {"tracksCoordAmpCG", "seqOfEvents"}
_PER_FRAME = 8  # x, y, z, the amplitude, and the errors of those four


def matlab_sheets(path: Path, progress: Progress) -> list[Sheet]:
    """A matrix is a table without names; vectors of one length are a table with names."""
    check_table_size(path, size=path.stat().st_size)
    with path.open("rb") as file:
        version = file.read(HEADER_BYTES)[-4:]
    if version in _HDF5:
        variables, store = read_hdf5(path, progress)
    elif version in _LEVEL5:
        variables, store = read_level5(path, _LEVEL5[version])
    else:
        raise InputError(
            f"{path.name}: it is not a MATLAB file of version 5 or later. "
            "In MATLAB, save it again with the option -v7, or export it with writematrix."
        )
    if store is not None:
        variables = Store(store).resolved(variables)
    sheets = [_sheet(path, name, table) for name, table in _tables("", variables)]
    if not sheets:
        raise NotTracks(
            f"{path.name}: it holds no numeric matrix, vectors, structures or table with a row "
            "for each point. In MATLAB, export the tracks with writetable."
        )
    return sorted(sheets[:_MOST_SHEETS], key=lambda sheet: "track" not in sheet.name.lower())


def _sheet(path: Path, name: str, table: pd.DataFrame) -> Sheet:
    named = all(isinstance(column, str) for column in table.columns)
    roles = candidates(list(table.columns)) if named else {}
    # Another column may well be the time, under a name that only a person understands.
    only_places = {"x", "y"} <= roles.keys() <= {"track", "x", "y", "z"}
    if untimed := only_places and len(roles) == table.shape[1]:
        track = table.iloc[:, roles["track"][0]].to_numpy() if "track" in roles else 0
        table = table.assign(frame=table.groupby(np.full(len(table), track)).cumcount() + 1)
    cells = table.set_axis(range(table.shape[1]), axis=1)
    sheet = LoadedSheet(path, cells, name or "vectors", list(table.columns) if named else None)
    if untimed:
        message = "it has no frames or times, so each row of a track is read as one frame."
        sheet.notices = (sheet.notice("rows_as_frames", message),)
    return sheet


def _tables(name: str, value: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    members = value if isinstance(value, list) else [value]
    if name.endswith("trackedFeatureInfo") and isinstance(value, np.ndarray):
        members = matrix_members(value)
    if is_utrack(members):
        yield name, utrack_table(members)
    elif isinstance(value, np.ndarray):
        if len(columns := _matrix(value)) >= 3 and _fits(value):
            yield name, pd.DataFrame(columns)
    elif isinstance(value, dict):
        yield from _fields(name, value)
    elif isinstance(value, list):
        if (table := _of_points(value)) is not None or (table := _of_tracks(value)) is not None:
            yield name, table
        else:
            for number, member in enumerate(value, 1):
                if isinstance(member, list | dict):
                    yield from _tables(f"{name} {number}", member)


def _fields(name: str, fields: dict[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    if (table := _of_matrices(fields)) is not None:
        yield name, table
        return
    for columns in _vectors(fields).values():
        if len(columns) >= 3 or candidates(list(columns)).keys() >= {"x", "y"}:
            yield name, pd.DataFrame(columns)
    for key, value in fields.items():
        if not (isinstance(value, np.ndarray) and _axes(key, value)):
            yield from _tables(f"{name}.{key}".lstrip("."), value)


def _fits(matrix: np.ndarray) -> bool:
    """A workspace may also hold images."""
    return min(matrix.shape) <= MAX_TABLE_COLUMNS and max(matrix.shape) <= MAX_TABLE_ROWS


def _matrix(array: np.ndarray) -> Columns:
    if array.ndim != 2 or min(array.shape) < 2:
        return {}
    lying = array.shape[1] > max(50, array.shape[0])
    return dict(enumerate((array if lying else array.T).astype(float)))


def _axes(key: str, array: np.ndarray) -> Columns:
    """The x, y and z in a matrix such as `position`."""
    if array.ndim != 2 or not (match := _POSITION.fullmatch(key)):
        return {}
    axes = array.T if array.shape[1] in (2, 3) else array
    unit = heading(f"x {match[5] or ''}").unit
    names = [f"{axis} ({unit})" if unit else axis for axis in "xyz"]
    return dict(zip(names, axes.astype(float), strict=False)) if len(axes) in (2, 3) else {}


def _vectors(fields: dict[str, Any]) -> dict[int, Columns]:
    """The fields that can be columns, by their length."""
    found: dict[int, Columns] = defaultdict(dict)
    for key, value in fields.items():
        columns: Columns = {}
        if isinstance(value, np.ndarray):
            is_vector = value.size == max(value.shape)
            columns = {key: value.ravel().astype(float)} if is_vector else _axes(key, value)
        elif isinstance(value, list) and all(isinstance(cell, str | None) for cell in value):
            columns = {key: np.array(value, object)}
        for column, values in columns.items():
            if len(values) > 1:
                found[len(values)].setdefault(column, values)
    return found


def _of_points(members: list[Any]) -> pd.DataFrame | None:
    """A structure for each point."""
    if len(members) < 2 or not all(isinstance(member, dict) for member in members):
        return None
    cells = [cell for member in members for cell in member.values()]
    if any(isinstance(cell, list | dict) or np.size(cell) > 1 for cell in cells):
        return None
    table = pd.DataFrame([{k: np.asarray(v).item() for k, v in m.items()} for m in members])
    return table if candidates(list(table.columns)).keys() >= {"x", "y"} else None


def _of_tracks(members: list[Any]) -> pd.DataFrame | None:
    """A cell or a structure for each track. The first column counts them from 1, as MATLAB does."""
    tracks = {n: columns for n, member in enumerate(members, 1) if (columns := _track(member))}
    lengths = {number: len(next(iter(columns.values()))) for number, columns in tracks.items()}
    if not tracks or len(names := list(tracks[max(lengths, key=lengths.__getitem__)])) < 2:
        return None
    table = {
        name: np.concatenate([tracks[n].get(name, np.full(lengths[n], np.nan)) for n in tracks])
        for name in names
    }
    numbers = np.repeat(list(lengths), list(lengths.values()))
    if not isinstance(names[0], str):
        header = ["track", "x", "y"] if len(names) == 2 else range(len(names) + 1)
        return pd.DataFrame(dict(zip(header, [numbers, *table.values()], strict=True)))
    # Members that tell their own tracks apart are recordings.
    own = [names[index] for index in candidates(names).get("track", ())]
    ids = pd.DataFrame({"member": numbers, "id": table[own[0]] if own else 0})
    if ids["member"].nunique() < len(ids.drop_duplicates()) < len(ids) / 2:
        return None
    return pd.DataFrame({"track": numbers} | {k: v for k, v in table.items() if k not in own})


def _track(member: Any) -> Columns:
    if isinstance(member, np.ndarray):
        return dict(enumerate(member.T.astype(float))) if member.ndim == 2 else {}
    if not isinstance(member, dict):
        return {}
    inner = (value for value in member.values() if isinstance(value, dict))  # as in pos.x
    groups = _vectors(dict(ChainMap(member, *inner))).values()
    placed = [columns for columns in groups if candidates(list(columns)).keys() >= {"x", "y"}]
    if placed:
        return placed[0]
    matrices = [value for value in member.values() if isinstance(value, np.ndarray)]
    largest = max(matrices, key=np.size, default=np.zeros(0))
    return _matrix(largest) or max(groups, key=len, default={})


def _of_matrices(fields: dict[str, Any]) -> pd.DataFrame | None:
    """Matrices x and y, with a column or a row for each track."""
    arrays = {heading(k).role: (k, v) for k, v in fields.items() if isinstance(v, np.ndarray)}
    if not {"x", "y"} <= arrays.keys():
        return None
    x = arrays["x"][1].astype(float)
    if x.ndim != 2 or min(x.shape) < 2 or x.shape != arrays["y"][1].shape:
        return None
    # A cell moves little from one frame to the next, and is far from other cells.
    down, across = (pd.Series(np.diff(x, axis=axis).ravel()).abs().dropna() for axis in (0, 1))
    upright = len(across) == 0 or (len(down) > 0 and down.median() <= across.median())
    frames, tracks = x.shape if upright else x.shape[::-1]
    table = {"track": np.repeat(np.arange(tracks) + 1, frames)}
    for role in ("frame", "time", "x", "y", "z"):
        key, array = arrays.get(role, ("", np.zeros(0)))
        if array.shape == x.shape:
            table[key] = array.ravel("F" if upright else "C").astype(float)
        elif array.size == frames and role in ("frame", "time"):
            table[key] = np.tile(array.ravel().astype(float), tracks)
    if not candidates(list(table)).keys() & {"frame", "time"}:
        table["frame"] = np.tile(np.arange(frames) + 1, tracks)
    return pd.DataFrame(table).dropna(subset=[arrays["x"][0], arrays["y"][0]], how="all")


def is_utrack(members: list[Any]) -> bool:
    return bool(members) and all(isinstance(m, dict) and m.keys() >= _FIELDS for m in members)


def matrix_members(matrix: np.ndarray) -> list[Any]:
    """From u-track's other form, `trackedFeatureInfo`: a row for each track, from frame 1 on."""
    rows = matrix if matrix.ndim == 2 and matrix.shape[1] % _PER_FRAME == 0 else ()
    return [{"tracksCoordAmpCG": row[None], "seqOfEvents": np.ones((1, 1))} for row in rows]


def utrack_table(members: list[dict[str, Any]]) -> pd.DataFrame:
    """Each segment of a track that splits or merges is a track of its own."""
    labels, blocks = [], [np.zeros((0, 4))]
    for number, member in enumerate(members, 1):
        segments, events = member["tracksCoordAmpCG"], member["seqOfEvents"]
        if segments is None or events is None:
            continue
        for index, segment in enumerate(segments, 1):
            places = segment.reshape(-1, _PER_FRAME)[:, :3]
            frames = events[:, 0].min() + np.arange(len(places))
            blocks.append(np.column_stack([frames, places])[np.isfinite(places[:, 0])])
            labels += [f"{number}" if len(segments) == 1 else f"{number}/{index}"] * len(blocks[-1])
    table = pd.DataFrame(np.concatenate(blocks), columns=["frame", "x (px)", "y (px)", "z"])
    return table.assign(track=labels)[["track", *table.columns]]
