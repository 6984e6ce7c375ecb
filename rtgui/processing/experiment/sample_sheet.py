"""A sample sheet: a row for each recording, with its calibration and its place in the design."""

import csv
import io
import os
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from rtgui.processing.core.problems import InputError, Notice
from rtgui.processing.experiment.options import Options
from rtgui.processing.experiment.sheet_columns import (
    COLUMNS,
    cells_under,
    column_of,
    columns_of,
    read_cells,
)
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.paths import expand, same_file
from rtgui.processing.files.reading import check_table_size, notice, read_text, reading, shortened

WORKBOOK_SUFFIXES = ".xlsx", ".xlsm"
SHEET_SUFFIXES = ".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES

_OPTIONAL = ", ".join(key for key in COLUMNS if key != "file")
_POSITION = re.compile(r"(?i)(?<![a-z])(pos(ition)?|centroid)?x(?![a-z])")
_LARGEST_UNASKED = 200_000  # bytes; a larger file is not opened just to see if it is a sheet

Cells = Sequence[Sequence[object]]


@dataclass(frozen=True, eq=False)
class Row:
    line: int
    file: str  # as written, with forward slashes
    path: Path
    name: str
    group: str
    options: Options  # its calibration, gradient, source, stimulus and chamber
    fields: dict[str, Any]  # the further fields of a recording that it fills

    def is_about(self, path: Path) -> bool:
        """A file that is not where the row says is recognised by the end of its path."""
        if os.path.lexists(self.path):
            return same_file(self.path, path)
        written = PurePosixPath(self.file.casefold()).parts
        whole = PurePosixPath(path.absolute().as_posix().casefold())
        return written in (whole.parts[-len(written) :], (whole.stem.removesuffix(".ome"),))

    def applied_to(self, recording: Recording, alone: bool = True) -> Recording:
        """Unless it is `alone` in its file, the recording keeps its name behind the row's."""
        recording = self.options.imposed_on(recording, "given in the sample sheet")
        name = recording.name
        if self.name and not name.startswith(f"{self.name}: "):
            name = self.name if alone else f"{self.name}: {name}"
        return replace(recording, name=name, group=self.group or recording.group, **self.fields)


@dataclass(frozen=True)
class SampleSheet:
    path: Path
    rows: tuple[Row, ...]
    unread: tuple[str, ...] = ()  # headings

    @property
    def notices(self) -> list[Notice]:
        unread = ", ".join(map(shortened, self.unread))
        message = f"only file, {_OPTIONAL} are read, and not {unread}."
        return [notice(self.path, "unread_columns", message, "note")] if unread else []

    def rows_for(self, recordings: Sequence[tuple[Path, str]]) -> list[Row | None]:
        """The row of each recording, given its file and its name. Raises InputError."""
        found = [self._row_for(path, name) for path, name in recordings]
        first: dict[Row, Path] = {}
        for row, (path, _) in zip(found, recordings, strict=True):
            if row and (other := first.setdefault(row, path)) != path:
                if same_file(other, path):
                    continue
                raise InputError(
                    f"{self.path.name}: row {row.line} fits both {other} and {path}. Write the "
                    "folder too."
                )
        return found

    def rows_besides(self, used: Collection[Row | None]) -> list[Row]:
        """The other rows, whose files are still to be opened. Raises InputError."""
        further = [row for row in self.rows if row not in used]
        self.rows_for([(row.path, "") for row in further])  # refuses a repeated row
        return further

    def _row_for(self, path: Path, name: str) -> Row | None:
        # The name tells the recordings of one file apart.
        named = [row for row in self.rows if row.file == name and not os.path.lexists(row.path)]
        rows = named or [row for row in self.rows if row.is_about(path)]
        if len(rows) > 1:
            raise InputError(
                f"{self.path.name}: rows {rows[0].line} and {rows[1].line} are both about "
                f"{path.name}. Keep one."
            )
        return rows[0] if rows else None


def read_sample_sheet(path: Path) -> SampleSheet:
    """Files are looked for from the sheet's folder. Raises InputError."""
    with reading(path, "a sample sheet"):
        tables = _tables(path)
    return _sheet(next((t for t in tables if _header(t) is not None), []), path)


def sample_sheet_of(table: pd.DataFrame) -> SampleSheet:
    """Files are looked for from the working folder."""
    return _sheet([list(table.columns), *table.to_numpy(object).tolist()], Path("the sample sheet"))


def is_sample_sheet(path: Path) -> bool:
    """Whether it has a column of files, and none of x as a table of tracks would."""
    with suppress(InputError, OSError):
        if path.suffix.lower() in SHEET_SUFFIXES and path.stat().st_size <= _LARGEST_UNASKED:
            with reading(path, "a table"):
                heads = [
                    cells[top] for cells in _tables(path) if (top := _header(cells)) is not None
                ]
            return bool(heads) and not any(
                _POSITION.search(_text(cell)) for cell in heads[0] if not column_of(_text(cell))
            )
    return False


def _tables(path: Path) -> list[Cells]:
    """Each sheet of a workbook, or a text as split by each of the usual separators."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        check_table_size(path, size=path.stat().st_size)
        # openpyxl warns of styles and extensions that it leaves out, none of which hold data.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            book = pd.read_excel(path, None, header=None, dtype=object, keep_default_na=False)
        return [sheet.to_numpy().tolist() for sheet in book.values()]
    text = read_text(path)
    splits = [
        list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
        for separator in ",;\t"
    ]
    return sorted(splits, key=lambda cells: -len(cells[_header(cells) or 0]) if cells else 0)


def _header(cells: Cells) -> int | None:
    """It may stand below a title."""
    rows = (map(column_of, map(_text, row)) for row in cells[:20])
    return next((at for at, row in enumerate(rows) if "file" in row), None)


def _text(cell: Any) -> str:
    """Day 1 is "1" and a date has no time, however the spreadsheet holds them."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _sheet(cells: Cells, path: Path) -> SampleSheet:
    top = _header(cells)
    if top is None:
        raise InputError(
            f'{path.name}: a sample sheet needs a column headed "file". It may also have '
            f"{_OPTIONAL}."
        )
    headings = [_text(cell) for cell in cells[top]]
    try:
        roles = columns_of(headings)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    rows: list[Row] = []
    for line, row in enumerate(cells[top + 1 :], top + 2):
        texts = [_text(cell) for cell in row]
        values = dict.fromkeys(COLUMNS, "") | cells_under(headings, roles, texts)
        try:
            if any(texts[len(roles) :]):
                raise InputError("it has more cells than there are headings. A decimal comma?")
            rows += _rows(values, line, path) if any(values.values()) else ()
        except InputError as error:
            raise InputError(f"{path.name}, row {line}: {error}") from None
    if not rows:
        raise InputError(f"{path.name}: it has headings, but no rows.")
    unread = (text for text, role in zip(headings, roles, strict=True) if text and not role)
    return SampleSheet(path, tuple(rows), tuple(unread))


def _rows(values: dict[str, str], line: int, sheet: Path) -> Iterator[Row]:
    """Several, where the file is a pattern or a folder of tables."""
    from rtgui.processing.experiment.intake import tables_in  # late: it loads the readers

    file = values["file"].strip('"').replace("\\", "/")  # as Windows copies a path
    if not file:
        raise InputError("it names no file.")
    options, fields = read_cells(values)
    paths = expand(file if file.startswith("~") else str(sheet.parent / file))
    if not os.path.lexists(paths[0]) and os.path.lexists(expand(file)[0]):
        paths = expand(file)
    paths = [path for match in paths for path in tables_in(match)[0] if not same_file(path, sheet)]
    for path in paths:
        name = values["name"]
        if name and len(paths) > 1:
            name = f"{name}: {path.stem}"
        yield Row(line, file, path, name, values["group"], options, fields)
