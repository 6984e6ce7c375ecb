"""Tables and the columns in them, which MATLAB saves as references into a store of objects.

MathWorks does not document the store. Its layout is as the mat-io project has worked it out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rtgui.processing.tables.matlab.values import Value

_REFERENCE = 0xDD000000
_VERSIONS = range(2, 5)
_IN_A_CELL = 1  # a property whose value is a cell of the store
_MISSING_TEXT = 2**64 - 1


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
