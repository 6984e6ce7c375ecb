"""Excel workbooks, new and old."""

import io
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.files.reading import MAX_LOADED_CELLS, MAX_TABLE_COLUMNS, check_table_size
from rtgui.processing.tables.delimited import DelimitedSheet
from rtgui.processing.tables.sheet import LoadedSheet, Sheet

_EXCEL_ROWS = 1_048_576
_OTHER_ARCHIVES = {
    "content.xml": "it is an OpenDocument file. Save it as xlsx or CSV.",
    "xl/workbook.bin": "it is a binary workbook (xlsb). Save it as xlsx or CSV.",
}


def xlsx_sheets(path: Path, progress: Progress) -> list[Sheet]:
    """The visible sheets that hold anything."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_table_size(path, size=sum(item.file_size for item in archive.infolist()))
        for member in _OTHER_ARCHIVES.keys() & archive.namelist():
            raise InputError(f"{path.name}: {_OTHER_ARCHIVES[member]}")
    # openpyxl warns of styles and extensions that it leaves out, none of which hold data.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            tables = {sheet.title: _cells(path, sheet, progress) for sheet in visible}
    return [_sheet(path, cells, name) for name, cells in tables.items() if cells.size]


def xls_sheets(path: Path, progress: Progress) -> list[Sheet]:
    """The same, from the format of Excel 97 to 2003."""
    import xlrd

    def value(cell: Any) -> object:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER | xlrd.XL_CELL_TEXT:
                return None if cell.value == "" else cell.value
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code.get(cell.value, "#ERROR")
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_DATE:  # A spreadsheet may have taken "12.5" for the 12th of May.
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None

    check_table_size(path, size=path.stat().st_size)
    data = path.read_bytes()
    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    except xlrd.XLRDError:
        # An encrypted xlsx has this container too; an encrypted xls has the record FILEPASS.
        if "EncryptedPackage".encode("utf-16-le") in data or b"\x2f\0" in data[:2000]:
            raise InputError(
                f"{path.name}: it seems to be protected by a password. Save it without one."
            ) from None
        raise
    sheets = []
    for sheet in book.sheets():
        progress(Step(f"Reading {path.name}", sheet.number / book.nsheets))
        if sheet.nrows and not sheet.visibility:
            cells = pd.DataFrame([list(map(value, row)) for row in sheet.get_rows()], dtype=object)
            sheets.append(_sheet(path, cells, sheet.name))
    return sheets


def _sheet(path: Path, cells: pd.DataFrame, name: str) -> Sheet:
    """A CSV that Excel did not part into columns stands in one, a line in each cell."""
    filled = cells.dropna(axis=1, how="all")
    if filled.shape[1] != 1:
        return LoadedSheet(path, cells, name)
    lines = (" ".join(str(cell).splitlines()) for cell in filled.iloc[:, 0].fillna(""))
    sheet = DelimitedSheet(path, "".join(line + "\n" for line in lines).encode(errors="replace"))
    sheet.name = name
    return sheet


def _cells(path: Path, sheet: Any, progress: Progress) -> pd.DataFrame:
    expected = sheet.max_row or _EXCEL_ROWS
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
    rows: list[tuple[object, ...]] = []
    width = 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(row[:MAX_TABLE_COLUMNS])
        width = max(width, len(rows[-1]))
        if len(rows) > _EXCEL_ROWS or len(rows) * width > MAX_LOADED_CELLS:
            raise InputError(f"{path.name}: a sheet is too large to read. Save it as CSV.")
        if len(rows) % 500 == 0:
            progress(Step(f"Reading {path.name}", min(len(rows) / expected, 1.0)))
    return pd.DataFrame([(*row, *[None] * (width - len(row))) for row in rows], dtype=object)
