"""The container of MATLAB files that are saved with -v6 or -v7.

scipy.io.loadmat trusts the file's type codes, so that a damaged one ends the whole process.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtgui.processing.files.limits import MAX_TABLE_BYTES, check_table_size
from rtgui.processing.tables.matlab.values import Value, structure, text

HEADER_BYTES = 128

_STORED_AS = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    17: "u2", 18: "u4",
}  # fmt: skip
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELLS, _STRUCTURE, _TEXT, _OBJECT, _COMPLEX = 1, 2, 4, 17, 0x800
_NUMERIC_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))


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
