"""A table of cells from any kind of file, and where its header and its data begin."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rtgui.processing.core.problems import InputError, Notice, Severity
from rtgui.processing.core.progress import Progress
from rtgui.processing.files.reading import check_table_size, notice, shortened
from rtgui.processing.files.units import is_unit
from rtgui.processing.tables.columns import NotTracks
from rtgui.processing.tables.headers import candidates, heading
from rtgui.processing.tables.numbers import MISSING, is_number

HEAD_ROWS = 500
_PREVIEW_ROWS = 20

_TITLE = re.compile(
    r"\W*(?:track|trajectory|cell|particle|bacterium|object)[\W_]*(?:no?|nr|id|number)?[\W_]*"
    r"([0-9]{1,18})(?:\.0)?\W*",
    re.IGNORECASE,
)


class Sheet(ABC):
    path: Path
    name = ""  # of a sheet or a variable
    head: list[list[str]]  # the first rows, trimmed
    decimal: str | None = "."
    row_noun = "row"
    notices: tuple[Notice, ...] = ()  # from reading its columns

    @abstractmethod
    def columns(
        self, outline: "Outline", numeric: set[int], labels: set[int], progress: Progress
    ) -> pd.DataFrame:
        """These columns of the data rows, named by index. The index counts the file's rows."""

    @abstractmethod
    def all_cells(self, progress: Progress) -> pd.DataFrame:
        """As `columns`, for every column of at least the rows of data. Empty cells are missing."""

    def locator(self, column: str) -> Callable[[int], str]:
        """Begins a message about a cell in that column, given its row."""
        return lambda row: f"{self.path.name}: in {self.row_noun} {row + 1}, column {column}"

    def notice(
        self, code: str, message: str, severity: Severity | None = None, options: Iterable[str] = ()
    ) -> Notice:
        return notice(self.path, code, message, severity, options)


class LoadedSheet(Sheet):
    """Cells that are already in memory, under an optional header."""

    def __init__(
        self, path: Path, cells: pd.DataFrame, name: str, header: list[str] | None = None
    ) -> None:
        check_table_size(path, rows=cells.shape[0], columns=cells.shape[1])
        self.path, self.name = path, name
        self._cells = cells.set_axis(pd.RangeIndex(len(cells)) + bool(header))
        rows = cells.head(HEAD_ROWS).to_numpy(object)
        self.head = [header] if header else []
        self.head += [["" if pd.isna(cell) else str(cell).strip() for cell in row] for row in rows]

    def columns(
        self, outline: "Outline", numeric: set[int], labels: set[int], progress: Progress
    ) -> pd.DataFrame:
        return (
            self._cells.reindex(columns=sorted(numeric | labels))
            .loc[outline.start :]
            .infer_objects()
        )

    def all_cells(self, progress: Progress) -> pd.DataFrame:
        return self._cells


@dataclass(frozen=True)
class Outline:
    header: list[str]  # empty cells where a column has no name
    units: list[str]
    start: int  # the first row of data
    sample: list[list[str]]  # the first rows of data, each as wide as the header

    @property
    def preview(self) -> list[list[str]]:
        return self.sample[:_PREVIEW_ROWS]

    def name(self, column: int) -> str:
        return f'"{shortened(self.header[column])}"' if self.header[column] else str(column + 1)


def outline(sheet: Sheet) -> Outline:
    """Passes over titles and empty rows, and over TrackMate's further rows of names and units."""
    head = sheet.head
    top = header_row(head)
    rows = range(0 if top is None else top + 1, len(head))
    start = next((row for row in rows if _is_data(head[row])), None)
    if start is None:
        cause = "has no rows of numbers" if top is None else "has a header but no rows of numbers"
        fault = NotTracks if top is None else InputError
        raise fault(f"{sheet.path.name}: it {cause}, so it is not a table of tracks.")
    data = [row for row in head[start:] if any(row)]
    if top is None:
        above = [row for row in range(start) if any(head[row])][-1:]
        # A title is narrower than the table.
        top = next((row for row in above if _filled(head[row]) >= _filled(data[0]) - 1), None)
    header = [] if top is None else head[top][: _width(head[top])]
    width = max(_width(row) for row in data)
    if header and _has_row_names(header, data):
        header = ["", *header]
    check_table_size(sheet.path, columns=max(width, len(header)))
    width = (
        max(width, len(header))
        if top is None or sheet.row_noun == "row"
        else max(len(header), len(head[top]))
    )
    header = _padded(header, width)
    units = [heading(cell).unit for cell in header]
    for row in [] if top is None else head[top + 1 : start]:
        below = _padded(row, width)
        units = [b.strip("()[]") if is_unit(b) else u for u, b in zip(units, below, strict=True)]
    # A damaged first row is data too, and must be reported, not passed over.
    while top is not None and start - 1 > top and any(map(is_number, head[start - 1])):
        start -= 1
    return Outline(header, units, start, [_padded(row, width) for row in data])


def header_row(head: list[list[str]]) -> int | None:
    """The first row that names x, y and time; failing that, the first that names x and y."""
    untimed = None
    for index, row in enumerate(head):
        roles = candidates(row).keys()
        if roles >= {"x", "y"}:
            if roles & {"frame", "time"}:
                return index
            untimed = index if untimed is None else untimed
    return untimed


def _is_data(row: list[str]) -> bool:
    numbers = sum(map(is_number, row))
    return numbers >= 3 or (
        numbers == 2 and any(cell in MISSING for cell in row) and _filled(row) > 2
    )


def _has_row_names(header: list[str], data: list[list[str]]) -> bool:
    """R and ImageJ number the rows in a column for which the header has no cell."""
    if any(_width(row) != len(header) + 1 for row in data) or not header[0]:
        return False
    first = [row[0] for row in data]
    return first == [str(number + 1) for number in range(len(first))]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]


def with_titles_as_column(sheet: Sheet, progress: Progress) -> Sheet:
    """The same rows, with each one's track in a last column. Other sheets stay as they are."""
    top = header_row(sheet.head)
    start = next((n for n, row in enumerate(sheet.head) if sum(map(is_number, row)) > 1), 0)
    named = top is not None and "track" in candidates(sheet.head[top])
    if named or not any(map(_title, sheet.head[:start])):
        return sheet
    cells = sheet.all_cells(progress).astype(object)
    cells = cells.reindex(range(cells.index.max() + 1))
    brief = cells[cells.count(axis=1).between(1, 3)]
    titles = pd.Series([_title(row) for row in brief.to_numpy()], brief.index, object).dropna()
    if len(titles) < 2:
        return sheet
    cells.loc[titles.index] = None
    track = titles.reindex(cells.index).ffill().where(cells.notna().any(axis=1))
    if top is not None:
        track[top] = "track"
    filled = cells.dropna(axis=1, how="all").columns.max()
    cells = cells.loc[:, :filled].assign(track=track)
    titled = LoadedSheet(sheet.path, cells.set_axis(range(filled + 2), axis=1), sheet.name)
    titled.decimal = sheet.decimal
    return titled


def _title(row: Iterable[object]) -> str | None:
    match = _TITLE.fullmatch(" ".join(str(cell) for cell in row if pd.notna(cell))[:200])
    return match[1] if match else None
