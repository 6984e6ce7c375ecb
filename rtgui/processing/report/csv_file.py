"""Tables as CSV: quickly, exactly, and with text that a spreadsheet leaves as text."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic_core import to_json

from rtgui.processing.files.writing import atomic_write
from rtgui.processing.progress import Progress, Step, silent

_ROWS_AT_ONCE = 5_000  # each lot holds the GIL, and with it the window
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
            for start in range(0, len(table), _ROWS_AT_ONCE):
                progress(Step(f"Writing {path.name}", 0))
                rows = table.iloc[start : start + _ROWS_AT_ONCE]
                cells = list(_cells([rows[column] for column in columns]))
                file.write(b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n")


def _cells(columns: list[pd.Series]) -> Iterator[list[bytes]]:
    """Of each column. Neighbouring columns of numbers come joined, as one."""
    for are_numbers, neighbours in groupby(columns, pd.api.types.is_numeric_dtype):
        if are_numbers:
            # Several times as fast as to_csv, and as exact: the shortest digits that read back.
            rows = list(zip(*map(_numbers, neighbours), strict=True))
            yield to_json(rows, inf_nan_mode="null")[2:-2].replace(b"null", b"").split(b"],[")
            continue
        for column in neighbours:
            codes, texts = pd.factorize(column)
            yield np.array([_text_cell(str(text)) for text in texts], object)[codes].tolist()


def _numbers(column: pd.Series) -> list[float | None]:
    plain = isinstance(column.dtype, np.dtype)
    return (column.to_numpy() if plain else column.to_numpy(object, na_value=None)).tolist()


def _text_cell(text: str) -> bytes:
    if text.startswith(_FORMULA_STARTS):
        text = "'" + text
    # Semicolons and tabs too, since spreadsheets in many countries split on them.
    if any(character in text for character in ',;"\t\r\n'):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode("utf-8", "replace")
