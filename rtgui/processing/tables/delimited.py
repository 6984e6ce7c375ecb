"""Text tables, with whichever separator and decimal mark."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.files.reading import check_table_size, counted, notice
from rtgui.processing.tables.headers import candidates, numbered_pairs
from rtgui.processing.tables.numbers import MISSING, decimal_mark, is_number
from rtgui.processing.tables.sheet import HEAD_ROWS, Outline, Sheet, header_row

_SEPARATORS = ("\t", ";", "|", ",", " ")  # On a tie, the earlier wins.
_ONE_CELL = re.compile(rb'(?m)^"((?:[^"\n]|"")*+)"[,;\t]*$')
_HEAD_BYTES = 1_000_000
_CELLS_PER_CHUNK = 500_000


class DelimitedSheet(Sheet):
    row_noun = "line"

    def __init__(self, path: Path, data: bytes) -> None:
        self._rows = data.count(b"\n") + 1
        check_table_size(path, rows=self._rows - 1)
        self.path, self._data = path, _unwrapped(data)
        self._lines = _first_lines(self._data)
        self._separator = max(_SEPARATORS, key=lambda s: _fitness(_split(self._lines[:100], s)))
        self.head = _split(self._lines, self._separator)
        body = self.head[header_row(self.head) or 0 :]
        self.decimal = decimal_mark(cell for row in body for cell in row[:50])

    def columns(
        self, outline: Outline, numeric: set[int], labels: set[int], progress: Progress
    ) -> pd.DataFrame:
        width, spaced = len(outline.header), self._separator == " "
        # One column more than the header has catches rows that are too long.
        guards = {width, width - 1} if spaced else {width}
        stream = io.BytesIO(self._data)
        for _ in range(outline.start):
            stream.readline()
        names = self._separator.join(map(str, range(width + 1))).encode()
        body = self._whole_lines(stream.read(), outline.start)
        if b"#" in body:
            body = re.sub(rb"(?m)^#(?![^\n]*[0-9][,;\t ][-+]?[0-9])[^\n]*", b"", body)
        options = {
            "sep": r"\s+" if spaced else self._separator,
            "usecols": [str(index) for index in numeric | labels | guards],
            "dtype": {str(index): object for index in labels},
            "na_values": {
                str(i): MISSING if i in numeric - guards else [""] for i in numeric | guards
            },
            "decimal": "," if self.decimal == "," and self._separator != "," else ".",
            "chunksize": max(1, _CELLS_PER_CHUNK // width),
            "keep_default_na": False,
            "skip_blank_lines": False,
            "skipinitialspace": True,
            "index_col": False,
            "low_memory": False,
        }
        chunks = []
        with pd.read_csv(io.BytesIO(names + b"\n" + body), **options) as reader:
            for chunk in reader:
                chunks.append(chunk)
                done = len(chunks) * len(chunk) / self._rows
                progress(Step(f"Reading {self.path.name}", min(done, 1.0)))
        table = pd.concat(chunks, ignore_index=True).rename(columns=int)
        table.index += outline.start
        self._check_widths(table, width, spaced)
        if b'"' in body and (joined := body.rstrip().count(b"\n") + 1 - len(table)) > 0:
            message = (
                f"quotation marks make {counted(joined, 'line')} part of a cell in the line above. "
                "If one is unmatched, those rows are lost: remove it."
            )
            self.notices += (notice(self.path, "joined_lines", message),)
        return table

    def all_cells(self, progress: Progress) -> pd.DataFrame:
        lines = self._whole_lines(self._data, 0).decode(errors="replace").split("\n")
        rows: list[list[str | None]] = []
        width = 0
        for start in range(0, len(lines), HEAD_ROWS):
            progress(Step(f"Reading {self.path.name}", start / len(lines)))
            split = _split(lines[start : start + HEAD_ROWS], self._separator)
            width = max(width, *map(len, split))
            check_table_size(self.path, columns=width, cells=width * len(lines))
            rows += ([cell or None for cell in row] for row in split)
        if self._separator == " ":
            self._check_spaced(rows)
        return pd.DataFrame([row + [None] * (width - len(row)) for row in rows], dtype=object)

    def _check_spaced(self, rows: list[list[str | None]]) -> None:
        data = {n: len(row) for n, row in enumerate(rows) if row and is_number(row[0] or "")}
        usual = max(data.values(), default=0)
        if short := [line for line, width in data.items() if 1 < width < usual]:
            raise self._too_short(short[0], usual)

    def _too_short(self, line: int, width: int) -> InputError:
        return InputError(
            f"{self.path.name}: line {line + 1} has fewer cells than the table has "
            f"columns ({width}), and with spaces between them it is unclear which is empty."
        )

    def _whole_lines(self, body: bytes, first_row: int) -> bytes:
        """Without a last line that breaks off, since its last number may have lost digits."""
        start = body.rfind(b"\n") + 1
        (last,) = _split([body[start:].decode(errors="replace")], self._separator)
        rows = (row for row in self.head[first_row:-1] if any(map(is_number, row)))
        usual = min(map(len, rows), default=0)
        if not any(last) or len(last) >= usual or sum(map(is_number, last)) < 2:
            return body
        message = "its last line breaks off, as after an incomplete copy, and is left out."
        self.notices = (notice(self.path, "truncated_file", message),)
        return body[:start]

    def _check_widths(self, table: pd.DataFrame, width: int, spaced: bool) -> None:
        extra = table[width].dropna()
        extra = extra[extra.astype(str).str.strip() != ""]
        if len(extra):
            hint = " Decimal commas need another separator." if self._separator == "," else ""
            raise InputError(
                f"{self.path.name}: line {extra.index[0] + 1} has more cells than the table has "
                f"columns ({width}).{hint}"
            )
        if spaced:
            filled = (table.notna() & (table != "")).any(axis=1)
            short = table.index[filled & (table[width - 1].isna() | (table[width - 1] == ""))]
            if len(short) and short[0] < table.index[filled][-1]:
                raise self._too_short(short[0], width)


def _first_lines(data: bytes) -> list[str]:
    lines = data[:_HEAD_BYTES].decode(errors="replace").split("\n")
    return (lines[:-1] if len(data) > _HEAD_BYTES else lines)[:HEAD_ROWS]


def _unwrapped(data: bytes) -> bytes:
    """A spreadsheet that expects another separator puts each line into one cell, and quotes it."""
    lines = [line.encode() for line in _first_lines(data) if line.strip(' ,;\t"')]
    padded = all(line.endswith(b";") and b";" not in line.rstrip(b";") for line in lines)
    if padded and lines:  # with empty cells after it
        data = re.sub(rb"(?m);+$", b"", data)
    if sum(bool(_ONE_CELL.fullmatch(line)) for line in lines) <= len(lines) / 2:
        return data
    return _ONE_CELL.sub(lambda line: line[1].replace(b'""', b'"'), data)


def _split(lines: list[str], separator: str) -> list[list[str]]:
    rows = []
    for line in lines:
        line = line[: csv.field_size_limit() - 1]
        if separator == " ":
            # "x [µm]" is one name, and NumPy begins a header with "#".
            line = re.sub(r" (?=[(\[]|n°)", "", line.replace("\t", " ").strip()).removeprefix("# ")
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        rows.append([cell.strip() for cell in cells])
    return rows


def _fitness(rows: list[list[str]]) -> tuple[int, int, int]:
    """The right separator reveals the header, and rows of numbers that are equally long."""
    top = header_row(rows)
    roles = 0 if top is None else len(candidates(rows[top]))
    numeric = Counter(len(row) for row in rows if sum(map(is_number, row)) >= 3)
    # Tracks side by side may all begin late, or each have ended at another row.
    pairs = max((len(numbered_pairs(row)) for row in rows[:10]), default=0)
    parted = any(len(row) > 2 and any(map(is_number, row[:2])) for row in rows[10:] or rows[1:])
    return pairs if pairs > 1 and parted else 0, roles, max(numeric.values(), default=0)
