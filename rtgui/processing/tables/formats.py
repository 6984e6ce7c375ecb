"""Opens a track table with the reader for its format."""

import re
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.files.reading import notice, reading, shortened
from rtgui.processing.files.text import read_text
from rtgui.processing.tables.columns import ColumnMapping, NotTracks, WrongColumns
from rtgui.processing.tables.deeplabcut import is_deeplabcut
from rtgui.processing.tables.delimited import DelimitedSheet
from rtgui.processing.tables.headers import candidates
from rtgui.processing.tables.matlab.sheets import matlab_sheets
from rtgui.processing.tables.mtrackj import read_mtrackj
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.roles import with_preview
from rtgui.processing.tables.rules import ImportedTracks, apply_rules
from rtgui.processing.tables.sheet import Sheet, header_row, outline
from rtgui.processing.tables.side_by_side import has_tracks_side_by_side
from rtgui.processing.tables.tabular import read_sheet
from rtgui.processing.tables.titled import with_titles_as_column
from rtgui.processing.tables.trackmate import read_trackmate
from rtgui.processing.tables.workbook import xls_sheets, xlsx_sheets

# ImageJ saves tab-separated text as .xls.
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".xml", ".mdf", ".mat")

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_UNREAD = {
    b"\x89HDF": "an HDF5 file. Export its tracks as CSV; in DeepLabCut, with save_as_csv.",
    b"SQLite format 3": "a database. Export its tracks as CSV; of FastTrack's, open tracking.txt.",
    b"PAR1": "a Parquet file. Export its tracks as CSV.",
}


def import_tracks(
    path: Path, columns: ColumnMapping | None = None, progress: Progress = silent
) -> list[ImportedTracks]:
    """One entry for each recording in the file. Raises InputError or AmbiguousColumns."""
    with reading(path, "a track table"):
        content = _content(path, portion(progress, 0, 0.4))
        checking = portion(progress, 0.8, 1)
        if isinstance(content, RawTracks):
            return apply_rules(path, [content], False, checking)
        chosen = _with_tracks(path, content)
        sheets = [with_titles_as_column(sheet, portion(progress, 0.4, 0.4)) for sheet in chosen]
        found = _read_sheets(path, sheets, columns, portion(progress, 0.4, 0.8))
        try:
            imported = apply_rules(path, found, columns is None, checking)
        except WrongColumns as error:
            raise with_preview(str(error), outline(sheets[0]), columns) from None
    if others := [f'"{shortened(sheet.name)}"' for sheet in content if sheet not in chosen]:
        message = f'read "{shortened(sheets[0].name)}", and left out {", ".join(others[:10])}.'
        imported[0] = imported[0].noting(notice(path, "other_tables", message))
    return imported


class Likeness(IntEnum):
    """How much a file looks like a table of tracks."""

    NONE = 0
    OTHER_NUMBERS = 1  # under names that are not those of x, y and time
    UNNAMED = 2
    TRACKS = 3


def likeness(path: Path) -> Likeness:
    """A file that cannot be read counts as tracks, so that opening it tells what is wrong."""
    try:
        with reading(path, "a track table"):
            content = _content(path, silent)
            if isinstance(content, RawTracks) or any(map(_names_tracks, content)):
                return Likeness.TRACKS
            named = any(outline(_with_tracks(path, content)[0]).header)
            return Likeness.OTHER_NUMBERS if named else Likeness.UNNAMED
    except NotTracks:
        return Likeness.NONE
    except InputError:
        return Likeness.TRACKS


def _content(path: Path, progress: Progress) -> RawTracks | list[Sheet]:
    """The content decides, since tables often carry another format's suffix."""
    with path.open("rb") as file:
        start = file.read(128)
    if not start:
        raise NotTracks(f"{path.name}: the file is empty.")
    if start.startswith(_OLD_EXCEL):
        return xls_sheets(path, progress)
    if start.startswith(_ZIP):
        return xlsx_sheets(path, progress)
    for signature, advice in _UNREAD.items():
        if start.startswith(signature):
            raise InputError(f"{path.name}: it is {advice}")
    if (start.startswith(b"MATLAB") and b"MAT-file" in start) or (
        path.suffix.lower() == ".mat" and b"\0" in start
    ):
        return matlab_sheets(path, progress)
    data = read_text(path).encode()
    if re.match(rb"\s*<([?!]|[A-Za-z]+[\s>])", data):
        return read_trackmate(path, data, progress)
    if re.match(rb"\s*MTrackJ [^\n]{1,20} Data File", data):
        return read_mtrackj(path, data.decode())
    return [DelimitedSheet(path, data)]


def _with_tracks(path: Path, sheets: list[Sheet]) -> list[Sheet]:
    """Every sheet that names x, y and time; failing that, the likeliest one."""
    if not sheets:
        raise NotTracks(f"{path.name}: it holds no table.")
    placed = [sheet for sheet in sheets if header_row(sheet.head) is not None]
    return list(filter(_names_tracks, sheets)) or [*placed, *sheets][:1]


def _names_tracks(sheet: Sheet) -> bool:
    top = header_row(sheet.head)
    timed = top is not None and bool(candidates(sheet.head[top]).keys() & {"frame", "time"})
    return timed or has_tracks_side_by_side(sheet) or is_deeplabcut(sheet)


def _read_sheets(
    path: Path, sheets: list[Sheet], columns: ColumnMapping | None, progress: Progress
) -> list[RawTracks]:
    found = []
    for index, sheet in enumerate(sheets):
        part = portion(progress, index / len(sheets), (index + 1) / len(sheets))
        for raw in read_sheet(sheet, columns, part):
            name = f"{path.stem} {sheet.name}" if len(sheets) > 1 else ""
            found.append(replace(raw, name=raw.name or name))
    return found
