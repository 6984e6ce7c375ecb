"""MATLAB files, of which real matrices are read, also within cell arrays and structures."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtgui.processing.files.limits import MAX_TABLE_BYTES, check_table_size
from rtgui.processing.problems import InputError
from rtgui.processing.tracks.importers.grid import Grid, LoadedGrid

# scipy.io.loadmat trusts the file's type codes, and a damaged one ends the whole process.
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_CELLS, _STRUCTURE, _NUMERIC_CLASSES, _COMPLEX = 1, 2, range(6, 16), 0x800
_HEADER_BYTES = 128

# A matrix, or the matrices in each member of a cell array or an array of structures.
Value = np.ndarray | list[dict[str, Any]]


def matrices(path: Path) -> list[Grid]:
    """Each matrix as a table without names, and vectors of one length as a table with names."""
    check_table_size(path, size=path.stat().st_size)
    data = memoryview(path.read_bytes())
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(bytes(data[124:_HEADER_BYTES]))
    if order is None:
        raise InputError(
            f"{path.name}: it is not a MATLAB file of version 5 to 7. "
            "In MATLAB, save it again with the option -v7, or export it with writematrix."
        )
    arrays = dict(_variables(path, data[_HEADER_BYTES:], order))
    grids: list[Grid] = []
    vectors: dict[int, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        if isinstance(array, list):
            grids += _joined(path, name, array)
        elif min(array.shape) == 1:
            vectors.setdefault(array.size, {})[name] = array.ravel()
        elif min(array.shape) >= 3 or (array.shape[0] == 2 and array.shape[1] >= 3):
            lying = array.shape[1] > max(50, array.shape[0])
            grids.append(LoadedGrid(path, pd.DataFrame(array.T if lying else array), name))
    for length, named in vectors.items():
        if length > 1 and len(named) >= 3:
            cells = pd.DataFrame(dict(enumerate(named.values())))
            grids.append(LoadedGrid(path, cells, "vectors", list(named)))
    if not grids:
        raise InputError(
            f"{path.name}: it holds no numeric matrix with a row for each point. Table objects "
            "are not read: in MATLAB, export them with writetable."
        )
    return sorted(grids, key=lambda grid: "track" not in grid.name.lower())


def _variables(path: Path, data: memoryview, order: str) -> Iterator[tuple[str, Value]]:
    unpacked = 0
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(content, MAX_TABLE_BYTES + 1 - unpacked)
            unpacked += len(inflated)
            check_table_size(path, size=unpacked)
            kind, content = next(_elements(memoryview(inflated), order), (0, content))
        if kind == _MATRIX:
            yield from _arrays(content, order)


def _arrays(
    content: memoryview, order: str, field: str | None = None
) -> Iterator[tuple[str, Value]]:
    """`field` names an array within a structure or a cell array, where only numbers count."""
    if not content:
        return
    parts = _elements(content, order)
    flags = int(_values(next(parts), order)[0])
    kind = flags & 0xFF
    if flags & _COMPLEX or kind not in (_CELLS, _STRUCTURE, *_NUMERIC_CLASSES):
        return
    shape = _values(next(parts), order).tolist()
    name = bytes(next(parts)[1]).decode("latin-1")
    if kind in _NUMERIC_CLASSES:
        # The nameless variable is MATLAB's own store of objects.
        if len(shape) == 2 and math.prod(shape) and (field or name):
            yield field or name, _values(next(parts), order).astype(float).reshape(shape, order="F")
    elif field is None and kind == _CELLS:
        yield name, [dict(_arrays(inner, order, name)) for _, inner in parts]
    elif field is None:
        length, names = int(_values(next(parts), order)[0]), bytes(next(parts)[1])
        labels = [names[at : at + length].split(b"\0")[0] for at in range(0, len(names), length)]
        members: list[dict[str, Any]] = []
        for index, (_, inner) in enumerate(parts):
            if index % len(labels) == 0:
                members.append({})
            members[-1].update(_arrays(inner, order, labels[index % len(labels)].decode("latin-1")))
        yield from members[0].items() if len(members) == 1 else [(name, members)]


def _joined(path: Path, name: str, members: list[dict[str, Any]]) -> list[Grid]:
    """One table of all members, whose first column counts them from 1, as MATLAB does."""
    tables = {number: _member_table(arrays) for number, arrays in enumerate(members, 1) if arrays}
    longest = max(tables.values(), key=len, default=pd.DataFrame())
    if longest.shape[1] < 3 or len(longest) < 2:
        return []
    cells = pd.concat(tables).reindex(columns=longest.columns).droplevel(1).reset_index()
    named = all(isinstance(column, str) for column in longest.columns)
    header = ["track", *longest.columns] if named else None
    return [LoadedGrid(path, cells.set_axis(range(cells.shape[1]), axis=1), name, header)]


def _member_table(arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    largest = max(arrays.values(), key=np.size)
    if len(arrays) == 1:
        return pd.DataFrame(largest)
    rows = max(largest.shape)
    return pd.DataFrame({key: array.ravel() for key, array in arrays.items() if array.size == rows})


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # Up to four bytes share their tag's eight.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if kind == 0 or at + 8 + size > len(data):
            raise ValueError("a variable is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _values(element: tuple[int, memoryview], order: str) -> np.ndarray:
    return np.frombuffer(element[1], order + _TYPES[element[0]])
