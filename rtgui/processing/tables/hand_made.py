"""What people do to a table when they put it together by hand."""

import re

import numpy as np
import pandas as pd

from rtgui.processing.files.units import is_unit
from rtgui.processing.tables.numbers import is_number
from rtgui.processing.tables.sheet import Outline, Sheet

_MOST_FOOTER_ROWS = 20
_WITH_UNIT = re.compile(r"^\s*([-+−]?[0-9.,]+)\s*([a-zµμ]{1,12})\s*$")


def without_footer(cells: pd.DataFrame, roles: dict[str, int]) -> pd.DataFrame:
    """Without the remarks below the last position."""
    last = cells[[roles["x"], roles["y"]]].tail(_MOST_FOOTER_ROWS).to_numpy(object)[::-1]
    placed = (any(is_number(_WITH_UNIT.sub(r"\1", str(c))) for c in row) for row in last)
    footer = next((count for count, found in enumerate(placed) if found), 0)
    return cells.iloc[: len(cells) - footer]


def without_repeated_headers(
    sheet: Sheet, shape: Outline, x: int, cells: pd.DataFrame
) -> tuple[pd.DataFrame, np.ndarray]:
    """Tables that were pasted one below another: their rows, and which table each is from."""
    block = np.zeros(len(cells), int)
    if not shape.header[x] or cells[x].dtype.kind in "iuf":
        return cells, block
    above = {row[x] for row in sheet.head[: shape.start] if len(row) > x and row[x]}
    texts = cells[x].astype(str).str.strip()
    is_header = texts.isin({text for text in above if not is_number(text)}).to_numpy()
    block = np.cumsum(is_header & ~np.concatenate(([False], is_header[:-1])))
    return cells[~is_header], block[~is_header]


def without_unit(column: pd.Series) -> tuple[pd.Series, str]:
    """A column whose every number has the same unit after it, as in "0.05 s"; and that unit."""
    if column.dtype.kind in "iuf":
        return column, ""
    texts = column.dropna()
    first = _WITH_UNIT.fullmatch(str(texts.iloc[0])) if len(texts) else None
    if first is None or not is_unit(first[2]):
        return column, ""
    numbers, units = (part for _, part in texts.astype(str).str.extract(_WITH_UNIT).items())
    return (numbers.reindex(column.index), first[2]) if (units == first[2]).all() else (column, "")


def is_named_once(track: np.ndarray) -> bool:
    """Whether each track's id stands only beside its first point, as with merged cells."""
    named = track[track >= 0]
    return bool(0 < len(named) < len(track) / 2 and track[0] >= 0 and np.bincount(named).max() == 1)
