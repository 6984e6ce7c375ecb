"""Many rows of a table as text, a lot at a time, for CSV, XML and workbooks alike.

pandas' and openpyxl's own writers format cell by cell, and take several times as long as an
analysis of the same points.
"""

import re
from collections.abc import Callable, Iterator
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

Cells = Callable[[slice], list[bytes]]  # the text of one column, in these rows

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROWS_AT_ONCE = 4_000  # each lot holds the GIL, and with it the window


def lots(count: int, *pieces: bytes | Cells) -> Iterator[bytes]:
    """`count` rows, each made of `pieces` in turn."""
    merged: list[bytes | Cells] = []
    for piece in pieces:
        if isinstance(piece, bytes) and merged and isinstance(merged[-1], bytes):
            merged[-1] += piece
        else:
            merged.append(piece)
    template = [piece if isinstance(piece, bytes) else b"" for piece in merged]
    for start in range(0, count, _ROWS_AT_ONCE):
        rows = slice(start, min(start + _ROWS_AT_ONCE, count))
        lot = template * (rows.stop - start)
        for place, piece in enumerate(merged):
            if not isinstance(piece, bytes):
                lot[place :: len(merged)] = piece(rows)
        yield b"".join(lot)


def numbers(column: pd.Series | np.ndarray) -> Cells:
    """The shortest digits that read back exactly; nothing for a missing number."""
    plain = isinstance(column.dtype, np.dtype)
    values = np.asarray(column) if plain else pd.Series(column).to_numpy(object, na_value=None)

    def cells(rows: slice) -> list[bytes]:
        digits = to_json(values[rows].tolist(), inf_nan_mode="null")[1:-1]
        return digits.replace(b"null", b"").split(b",")

    return cells


def texts(column: pd.Series, spell: Callable[[Any], str]) -> Cells:
    """Each distinct value is spelled once in a lot. A missing one is spelled from ""."""
    values = column.to_numpy(object)

    def cells(rows: slice) -> list[bytes]:
        codes, distinct = pd.factorize(values[rows])
        spelled = [spell(value).encode("utf-8", "replace") for value in (*distinct, "")]
        return np.array(spelled, object)[codes].tolist()

    return cells


def in_xml(text: str) -> str:
    """As the content of an element, or of an attribute."""
    return escape(_NOT_IN_XML.sub("\ufffd", text))
