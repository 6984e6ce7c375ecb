"""Many cells of the sheet at once: from a spreadsheet's clipboard, or from the names of files."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import PurePosixPath

from rtgui.processing.core.problems import InputError
from rtgui.processing.experiment.sheet_columns import (
    COLUMNS,
    cell_text,
    cells_under,
    column_of,
    columns_of,
)
from rtgui.processing.experiment.state import Recording
from rtgui.processing.files.reading import counted, shortened

Cells = dict[str, dict[str, str]]  # texts, by recording id and column

_KEYS = list(COLUMNS)
_GUARDED = re.compile(r"^'(?=[=+\-@])")  # the mark that keeps a spreadsheet from computing a text


@dataclass(frozen=True)
class Paste:
    cells: Cells
    left_out: list[str] = field(default_factory=list)  # a sentence for each thing


def pasted(text: str, recordings: Sequence[Recording], rows: Sequence[int], key: str) -> Paste:
    """Where the cells of a clipboard go, given the selected `rows` and their first column.

    Under headings, cells find their columns and empty ones set nothing, as in a sample sheet.
    Rows that name recordings find those. Raises InputError if the cells do not fit.
    """
    grid = grid_of(text)
    keys: Sequence[str | None] = _KEYS[_KEYS.index(key) :]
    left_out = []
    if has_headings := _has_headings(grid, keys):
        headings, *body = grid
        keys = columns_of(headings)
        table = [cells_under(headings, keys, row) for row in body]
        if unread := [text for text, own in zip(headings, keys, strict=True) if text and not own]:
            left_out.append(f"The sheet has no column for {_listed(unread)}.")
    elif any(any(row[len(keys) :]) for row in grid):
        raise InputError(f"the cells are wider than the sheet is from {COLUMNS[key].title} on.")
    else:
        table = [dict(zip(_KEYS[_KEYS.index(key) :], row, strict=False)) for row in grid]

    if has_headings:
        by_name = "name" in keys or "file" in keys
    else:  # the names of other rows must not become these rows' names
        names = {recording.name.casefold() for recording in recordings}
        by_name = len(table) > 1 or len(grid[0]) > 1
        by_name &= any(row.get("name", "").casefold() in names for row in table)
    if by_name:
        return _by_name([row for row in table if any(row.values())], recordings, left_out)
    if len(table) == 1:
        return Paste({recordings[row].id: table[0] for row in rows}, left_out)
    below = recordings[rows[0] :]
    if len(table) > len(below):
        raise InputError(
            f"there are {len(table)} rows to paste, and {counted(len(below), 'recording')} from "
            f"{below[0].name} down."
        )
    return Paste({r.id: row for r, row in zip(below, table, strict=False)}, left_out)


def grid_of(text: str) -> list[list[str]]:
    """At least one cell."""
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), "excel-tab", strict=True))
    except csv.Error:  # a quotation mark that is only part of a text
        rows = [line.split("\t") for line in text.splitlines()]
    return [[_GUARDED.sub("", cell.strip()) for cell in row] or [""] for row in rows] or [[""]]


def copied(
    recordings: Sequence[Recording], keys: Sequence[str], decimal: str, headings: bool = False
) -> str:
    """As a spreadsheet takes it, whose numbers have that `decimal` sign."""

    def cell(recording: Recording, key: str) -> str:
        text = cell_text(recording, key)
        if COLUMNS[key].numeric:
            return text.replace(".", decimal)
        return "'" * text.startswith(tuple("=+-@")) + text

    text = io.StringIO()
    rows = [[COLUMNS[key].title for key in keys]] if headings else []
    rows += [[cell(recording, key) for key in keys] for recording in recordings]
    csv.writer(text, "excel-tab", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _has_headings(grid: list[list[str]], keys: Sequence[str | None]) -> bool:
    """One such word may be a value, as a group called "medium" is, unless it heads its column."""
    found = [column_of(text) for text in grid[0]]
    in_place = any(own and own == key for own, key in zip(found, keys, strict=False))
    named = {key for key in found if key}
    return len(grid) > 1 and (len(named) > 1 or in_place or bool(named & {"name", "file"}))


def _by_name(
    table: list[dict[str, str]], recordings: Sequence[Recording], left_out: list[str]
) -> Paste:
    cells: Cells = {}
    unknown, unclear = [], []
    for row in table:
        file, name = row.get("file", ""), row.get("name", "")
        named = [r for r in recordings if r.name.casefold() == name.casefold()]
        filed = [r for r in recordings if _is_file_of(file or name, r)]
        found = [r for r in filed if r in named] or (filed or named if file else named or filed)
        if not found:
            unknown.append(file or name)
        elif len({recording.source.path for recording in found}) > 1:
            unclear.append(file or name)
        else:
            renames = file and len(found) == 1
            for recording in found:
                if recording.id in cells:
                    raise InputError(f"two rows are about {recording.name}. Keep one.")
                cells[recording.id] = {k: text for k, text in row.items() if k != "name" or renames}
    if unknown:
        left_out.append(f"No recording is called {_listed(unknown)}.")
    if unclear:
        left_out.append(f"Several recordings fit {_listed(unclear)}: write the folder too.")
    if cells and (lacking := [r.name for r in recordings if r.id not in cells]):
        left_out.append(f"No row was about {_listed(lacking)}.")
    return Paste(cells, left_out)


def _is_file_of(text: str, recording: Recording) -> bool:
    written = PurePosixPath(text.strip('"').replace("\\", "/").casefold()).parts
    whole = PurePosixPath(recording.source.path.as_posix().casefold())
    bare = (*whole.parts[:-1], whole.stem.removesuffix(".ome"))
    return bool(written) and written in (whole.parts[-len(written) :], bare[-len(written) :])


def _listed(texts: Sequence[str], most: int = 4) -> str:
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(f"“{shortened(text, 60)}”" for text in texts[:most]) + more


_START, _END = r"(?<![^\W_])", r"(?![^\W_])"  # of a word; an underscore parts words
_DAYS = [
    re.compile(rf"(?i){_START}(?:{form}){_END}")
    for form in (
        r"(?:day|culture)[ _-]?\d+",
        r"20\d\d([-_.]?)(?:0[1-9]|1[0-2])\1[0-3]\d",
        r"(?:mon|tues|wednes|thurs|fri|satur|sun)day",
    )
]
# A file's name may have p for a decimal point, and after a lone zero _ or -.
_DOSE = re.compile(
    rf"(?:{_START}|(?<=[^\W\d_]{{2}}))(0[_-]\d+|\d+(?:[.,p]\d+)?)[ _]?"
    rf"([pnuµμm][Mm]|M|%|°?C|cP|min){_END}"
)
_COUNTER = re.compile(r"(?i)\d+|(field|fov|pos|rep|replicate|run|movie|video|trial|take|[frp])\d*")


def suggested(recordings: Sequence[Recording]) -> Cells:
    """The days, doses and groups that the names of files and folders plainly hold.

    Only for empty cells, and only what differs among the recordings. It is for a person to accept.
    """
    paths = [recording.source.path for recording in recordings]
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    names = [
        "/".join((*p.parts[shared:-1], p.stem if p.suffix[1:2].isalpha() else p.name))
        for p in paths
    ]
    rows = [_read_name(name) for name in names]
    words = [row.pop("words").split() for row in rows]
    for row, own in zip(rows, words, strict=True):
        row["group"] = " ".join(word for word in own if not all(word in other for other in words))
    varied = {
        key
        for key in ("group", "day", "dose")
        if len({row.get(key, "").casefold() for row in rows} - {""}) > 1
    }
    groups = [row["group"].casefold() for row in rows]
    if "" in groups or 2 * len(set(groups)) > len(groups):  # then they are only names
        varied.discard("group")
    cells: Cells = {}
    for recording, name, row in zip(recordings, names, rows, strict=True):
        own_cells = {k: row[k] for k in varied if k in row and not cell_text(recording, k)}
        if "dose" in own_cells:
            own_cells["dose_unit"] = row["dose_unit"]
        stem = recording.source.path.stem.removesuffix(".ome")
        namesakes = len({path for path in paths if path.name == recording.source.path.name}) > 1
        if own_cells and namesakes and re.sub(r" \(\d+\)$", "", recording.name) == stem:
            own_cells["name"] = name.removesuffix(".ome")
        if own_cells:
            cells[recording.id] = own_cells
    return cells


def _read_name(name: str) -> dict[str, str]:
    row: dict[str, str] = {}
    for form in _DAYS:
        if days := [match[0] for match in form.finditer(name)]:
            row.setdefault("day", days[0])
            name = form.sub("/", name)
    doses = {(re.sub("[,p_-]", ".", n), unit) for n, unit in _DOSE.findall(name)}
    if len(doses) == 1:
        number, unit = doses.pop()
        unit = re.sub("^[uμ]", "µ", re.sub("^(.)m$", r"\1M", unit))
        row |= {"dose": f"{float(number):.7g}", "dose_unit": "°C" if unit == "C" else unit}
        name = _DOSE.sub("/", name)
    words = dict.fromkeys(re.findall(r"(?:[^\W_]|\+)+", name))
    return row | {"words": " ".join(word for word in words if not _COUNTER.fullmatch(word))}
