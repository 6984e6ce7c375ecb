"""MATLAB's values in Python, from files saved with -v6, -v7 or -v7.3.

scipy.io.loadmat trusts the file's type codes, so that a damaged one ends the whole process. Tables
are references into a store of objects, which MathWorks does not document: its layout is as the
mat-io project has worked it out.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.files.reading import MAX_TABLE_BYTES, check_table_size

# Numbers, a line of text, cells (also of lines or structures), a structure, or nothing of use.
Value = np.ndarray | str | list[Any] | dict[str, Any] | None

HEADER_BYTES = 128

_STORED_AS = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    17: "u2", 18: "u4",
}  # fmt: skip
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELLS, _STRUCTURE, _TEXT, _OBJECT, _COMPLEX = 1, 2, 4, 17, 0x800
_NUMERIC_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))

_REFERENCE = 0xDD000000
_VERSIONS = range(2, 5)
_IN_A_CELL = 1  # a property whose value is a cell of the store
_MISSING_TEXT = 2**64 - 1


def structure(fields: dict[str, list[Value]]) -> Value:
    """From the values of each field in all members."""
    rows = zip(*fields.values(), strict=True)
    members = [dict(zip(fields, values, strict=True)) for values in rows]
    return members[0] if len(members) == 1 else members


def text(codes: np.ndarray) -> Value:
    """From a matrix of UTF-16 codes, with a row for each line."""
    lines = [row.astype("<u2").tobytes().decode("utf-16-le", "replace").strip() for row in codes]
    return lines[0] if len(lines) == 1 else lines


def read_level5(path: Path, order: str) -> tuple[dict[str, Value], Value]:
    """The variables, and the store of their objects. `order` is "<" or ">"."""
    variables, unpacked = {}, 0
    for kind, content in _elements(memoryview(path.read_bytes())[HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(content, MAX_TABLE_BYTES + 1 - unpacked)
            unpacked += len(inflated)
            check_table_size(path, size=unpacked)
            kind, content = next(_elements(memoryview(inflated), order), (0, content))
        if kind == _MATRIX:
            name, value = _array(content, order)
            variables[name] = value
    # The store is a nameless variable of bytes, which are a small file of their own.
    packed = variables.pop("", None)
    if not isinstance(packed, np.ndarray):
        return variables, None
    _, store = _array(next(_elements(memoryview(packed.tobytes())[8:], order))[1], order)
    return variables, store.get("MCOS") if isinstance(store, dict) else None


def _array(content: memoryview, order: str) -> tuple[str, Value]:
    if not content:
        return "", None
    parts = _elements(content, order)
    flags = int(_values(next(parts), order)[0])
    kind = flags & 0xFF
    shape = [] if kind == _OBJECT else _values(next(parts), order).tolist()
    name = bytes(next(parts)[1]).decode("latin-1")
    if kind == _OBJECT:  # The names of its system and class come before its reference.
        return name, _array(list(parts)[-1][1], order)[1]
    if kind == _CELLS:
        return name, [_array(inner, order)[1] for _, inner in parts]
    if kind == _STRUCTURE:
        length, names = int(_values(next(parts), order)[0]), bytes(next(parts)[1])
        starts = range(0, len(names), max(length, 1))
        fields = [names[at : at + length].split(b"\0")[0].decode("latin-1") for at in starts]
        values = [_array(inner, order)[1] for _, inner in parts]
        return name, structure({field: values[n :: len(fields)] for n, field in enumerate(fields)})
    if flags & _COMPLEX or 0 in shape or kind not in (_TEXT, *_NUMERIC_CLASSES):
        return name, None
    data = next(parts)
    if data[0] == _UTF8:
        codes = np.frombuffer(bytes(data[1]).decode(errors="replace").encode("utf-16-le"), "<u2")
    else:
        codes = _values(data, order)
    if kind == _TEXT:
        return name, text(codes.reshape((shape[0], -1), order="F"))
    with np.errstate(all="ignore"):
        return name, codes.astype(_NUMERIC_CLASSES[kind]).reshape(shape, order="F")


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
    if element[0] not in _STORED_AS:
        raise ValueError("a variable is of no known type")
    return np.frombuffer(element[1], order + _STORED_AS[element[0]])


def read_hdf5(path: Path, progress: Progress) -> tuple[dict[str, Value], Value]:
    """The variables, and the store of their objects."""
    if find_spec("h5py") is None:  # pyproject.toml says where
        raise InputError(
            f"{path.name}: it was saved with -v7.3, which needs the library h5py. Save it again in "
            "MATLAB with -v7, or install h5py."
        )
    import h5py

    unpacked = 0

    def members(item: Any) -> list[Value]:
        progress(Step(f"Reading {path.name}", 0))
        return [value(file[reference]) for reference in item[()].ravel()]

    def own(group: Any) -> dict[str, Any]:
        """Without links, which may lead to other files."""
        links = {name: group.get(name, getlink=True) for name in group}
        return {name: group[name] for name in links if isinstance(links[name], h5py.HardLink)}

    def value(item: Any) -> Value:
        nonlocal unpacked
        if item.attrs.get("MATLAB_empty") or "MATLAB_sparse" in item.attrs:
            return None
        if isinstance(item, h5py.Group):
            fields = own(item)
            # In an array of structures, each field is a bare list of references.
            if all(isinstance(f, h5py.Dataset) and not _class(f) for f in fields.values()):
                return structure({name: members(field) for name, field in fields.items()})
            return {name: value(field) for name, field in fields.items()}
        if item.ndim > 2:  # an image stack, most likely
            return None
        unpacked += item.nbytes
        check_table_size(path, size=unpacked)
        if h5py.check_ref_dtype(item.dtype):
            return members(item)
        if item.dtype.kind not in "iuf" or item.external or item.is_virtual:
            return None
        array = np.atleast_2d(item[()]).T
        return text(array) if _class(item) == b"char" else array

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        items = own(file)
        variables = {name: value(item) for name, item in items.items() if name[0] != "#"}
        store = value(items["#subsystem#"]) if "#subsystem#" in items else None
    return variables, store.get("MCOS") if isinstance(store, dict) else None


def _class(item: Any) -> bytes | None:
    return item.attrs.get("MATLAB_class")


@dataclass(frozen=True)
class _Duration:
    seconds: np.ndarray


class Store:
    def __init__(self, cells: Value) -> None:
        self._cells = cells if isinstance(cells, list) else []
        index = self._cells[0].tobytes() if self._cells else bytes(40)
        words = np.frombuffer(index[: len(index) // 4 * 4], "<u4")
        self._known = words[0] in _VERSIONS
        if not self._known:
            return
        bounds = words[2:7] // 4
        self._names = [b"", *index[40 : words[2]].split(b"\0")]
        classes, saved, objects, plain = np.split(words, bounds)[1:5]
        self._classes, self._objects = classes.reshape(-1, 4), objects.reshape(-1, 6)
        self._saved, self._plain = _records(saved), _records(plain)

    def resolved(self, value: Any) -> Any:
        """With each table as a structure of its columns, and other objects as None."""
        if isinstance(value, dict):
            return {name: self.resolved(field) for name, field in value.items()}
        if isinstance(value, list):
            return [self.resolved(cell) for cell in value]
        if isinstance(value, np.ndarray) and value.dtype == np.uint32 and value.size > 3:
            words = value.ravel()
            if words[0] == _REFERENCE:
                return self._object(int(words[-2])) if self._known and len(words) == 6 else None
        return value

    def _object(self, number: int) -> Any:
        kind, _, _, saved, plain, _ = self._objects[number]
        name = self._names[self._classes[kind, 1]].decode("latin-1")
        if name not in _CONVERTERS:
            return None
        properties = {
            self._names[key].decode("latin-1"): self.resolved(self._cells[2 + place])
            for key, how, place in (self._saved[saved] if saved else self._plain[plain])
            if how == _IN_A_CELL
        }
        return _CONVERTERS[name](properties)


def _records(words: np.ndarray) -> list[list[list[int]]]:
    """Each object's properties: a count, three words for each, and padding to an even length."""
    records, at = [], 0
    while at < len(words):
        stop = at + 1 + 3 * int(words[at])
        records.append(words[at + 1 : stop].reshape(-1, 3).tolist())
        at = stop + stop % 2
    return records


def _table(properties: dict[str, Any]) -> Value:
    more = properties.get("props") or {}
    names = more.get("VariableNamesOriginal") or properties.get("varnames")
    return _columns(names or [], more.get("VariableUnits") or [], properties.get("data") or [])


def _timetable(properties: dict[str, Any]) -> Value:
    table = properties["any"]
    times = table["rowTimes"]
    if isinstance(times, dict):  # evenly spaced
        rows = np.arange(table["numRows"].item())[:, None]
        times = _Duration(rows / times["sampleRate"].item())
    units = table.get("varUnits") or []
    columns = _columns(table["varNames"] or [], units, table["data"] or [])
    return _columns(["time"], [], [times]) | columns


def _columns(names: list[str], units: list[str | None], data: list[Any]) -> dict[str, Value]:
    columns = {}
    for name, unit, column in zip(names, units or [None] * len(names), data, strict=True):
        if isinstance(column, _Duration):
            unit, column = "s", column.seconds
        columns[f"{name} ({unit})" if unit else name] = column
    return columns


def _strings(properties: dict[str, Any]) -> Value:
    """A version, the shape, the length of each string, and then their letters in UTF-16."""
    words = properties["any"].ravel()
    start = 2 + int(words[1])
    stop = start + int(np.prod(words[2:start]))
    lengths = np.where(words[start:stop] == _MISSING_TEXT, 0, words[start:stop]).astype(int)
    letters, ends = words[stop:].astype("<u8").tobytes(), 2 * np.cumsum(lengths)
    spans = zip(ends - 2 * lengths, ends, strict=True)
    return [letters[begin:end].decode("utf-16-le", "replace") for begin, end in spans]


def _categories(properties: dict[str, Any]) -> Value:
    names, codes = ["", *(properties.get("categoryNames") or [])], properties.get("codes")
    return None if codes is None else [names[code] for code in codes.ravel().astype(int)]


def _duration(properties: dict[str, Any]) -> _Duration | None:
    milliseconds = properties.get("millis")
    return None if milliseconds is None else _Duration(milliseconds / 1000)


_CONVERTERS = {
    "table": _table,
    "timetable": _timetable,
    "string": _strings,
    "categorical": _categories,
    "duration": _duration,
}
