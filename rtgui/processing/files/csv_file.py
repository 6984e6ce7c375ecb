"""Tables as CSV: quickly, exactly, and with text that a spreadsheet leaves as text."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numba import njit
from pydantic_core import to_json

from rtgui.processing.core.kernels import LEAN
from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.files.writing import atomic_write

_ROWS_AT_ONCE = 5_000  # each lot holds the GIL, and with it the window
_END_OF_TEXT = b"\xff"  # which is no part of UTF-8
_COMMA, _NEW_LINE = b",\n"
_FORMULA = re.compile(r"'*[-=+@\t\r]")  # Text that has an apostrophe there gets one more.


def write_csv(
    path: Path,
    columns: Sequence[str],
    tables: Iterable[pd.DataFrame],
    progress: Progress = silent,
    encoding: str = "utf-8",
) -> None:
    """The `columns` of all `tables` under one header. A missing number is an empty cell."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        file.write((",".join(columns) + "\n").encode(encoding))
        for table in tables:
            writers = [_writer(table[column]) for column in columns]
            for start in range(0, len(table), _ROWS_AT_ONCE):
                progress(Step(f"Writing {path.name}", 0))
                rows = slice(start, min(start + _ROWS_AT_ONCE, len(table)))
                file.write(_lines([write(rows) for write in writers], rows.stop - start).data)


def _writer(column: pd.Series) -> Callable[[slice], bytes]:
    """It gives the cells of some rows: one byte says what ends each of them, and they follow."""
    if not pd.api.types.is_numeric_dtype(column):
        codes, texts = pd.factorize(column)
        cells = np.array([_text_cell(str(text)) + _END_OF_TEXT for text in texts], object)
        return lambda rows: _END_OF_TEXT + b"".join(cells[codes[rows]].tolist())
    plain = isinstance(column.dtype, np.dtype)
    values = column.to_numpy() if plain else column.to_numpy(object, na_value=None)

    def numbers(rows: slice) -> bytes:
        # Several times as fast as to_csv, and as exact: the shortest digits that read back.
        digits = to_json(values[rows].tolist(), inf_nan_mode="null")[1:-1]
        return b"," + digits.replace(b"null", b"") + b","

    return numbers


def _lines(columns: list[bytes], rows: int) -> np.ndarray:
    cells = np.frombuffer(b"".join(columns), np.uint8)
    starts = np.cumsum([0, *map(len, columns[:-1])], dtype=np.uint64)
    lines = np.empty(len(cells) - len(columns), np.uint8)
    _interleave(cells, starts + np.uint64(1), cells[starts], rows, lines)
    return lines


@njit(**LEAN)
def _interleave(
    cells: np.ndarray, places: np.ndarray, ends: np.ndarray, rows: int, lines: np.ndarray
) -> None:
    one, at = np.uint64(1), np.uint64(0)
    for _ in range(rows):
        for column in range(len(places)):
            place, end = places[column], ends[column]
            while cells[place] != end:
                lines[at] = cells[place]
                at, place = at + one, place + one
            lines[at] = _COMMA if column < len(places) - 1 else _NEW_LINE
            at, places[column] = at + one, place + one


def _text_cell(text: str) -> bytes:
    if _FORMULA.match(text):
        text = "'" + text
    # Semicolons and tabs too, since spreadsheets in many countries split on them.
    if any(character in text for character in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode("utf-8", "replace")


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return text.removeprefix("'") if _FORMULA.match(text) else text
