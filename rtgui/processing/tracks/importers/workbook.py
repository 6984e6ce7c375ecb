"""Excel workbooks."""

import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from rtgui.processing.files.limits import MAX_TABLE_COLUMNS, check_table_size
from rtgui.processing.problems import InputError
from rtgui.processing.progress import Progress, Step
from rtgui.processing.tracks.importers.grid import Grid, LoadedGrid

_EXCEL_ROWS = 1_048_576
_MOST_CELLS = 50_000_000


def sheets(path: Path, progress: Progress) -> list[Grid]:
    """The visible sheets that hold anything."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_table_size(path, size=sum(item.file_size for item in archive.infolist()))
    # openpyxl warns of styles and extensions that it leaves out, none of which hold data.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            tables = {sheet.title: _cells(path, sheet, progress) for sheet in visible}
    return [LoadedGrid(path, cells, name) for name, cells in tables.items() if cells.size]


def _cells(path: Path, sheet: Any, progress: Progress) -> pd.DataFrame:
    expected = sheet.max_row or _EXCEL_ROWS
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
    rows: list[tuple[object, ...]] = []
    width = 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(row[:MAX_TABLE_COLUMNS])
        width = max(width, len(rows[-1]))
        if len(rows) > _EXCEL_ROWS or len(rows) * width > _MOST_CELLS:
            raise InputError(f"{path.name}: a sheet is too large to read. Save it as CSV.")
        if len(rows) % 500 == 0:
            progress(Step(f"Reading {path.name}", min(len(rows) / expected, 1.0)))
    return pd.DataFrame([(*row, *[None] * (width - len(row))) for row in rows], dtype=object)
