"""Opens a track table with the reader for its format."""

import re
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress, portion, silent
from rtgui.processing.files.reading import notice, read_text, reading, shortened
from rtgui.processing.tables.columns import ColumnMapping, NotTracks, WrongColumns
from rtgui.processing.tables.deeplabcut import is_deeplabcut, read_deeplabcut
from rtgui.processing.tables.delimited import DelimitedSheet
from rtgui.processing.tables.headers import candidates
from rtgui.processing.tables.matlab import matlab_sheets
from rtgui.processing.tables.mtrackj import read_mtrackj
from rtgui.processing.tables.raw import RawTracks
from rtgui.processing.tables.roles import with_preview
from rtgui.processing.tables.rules import ImportedTracks, apply_rules
from rtgui.processing.tables.sheet import Sheet, header_row, outline, with_titles_as_column
from rtgui.processing.tables.side_by_side import has_tracks_side_by_side, read_side_by_side
from rtgui.processing.tables.tabular import read_sheet
from rtgui.processing.tables.trackmate import read_trackmate
from rtgui.processing.tables.workbook import xls_sheets, xlsx_sheets

Content = RawTracks | list[Sheet]

# The content decides, since tables often carry another format's suffix. A format is known by the
# start of its file, or else by that of its text; any other text is a delimited table.
_BY_START: dict[bytes, Callable[[Path, Progress], Content]] = {
    rb"\xd0\xcf\x11\xe0": xls_sheets,
    rb"PK\x03\x04": xlsx_sheets,
    rb"MATLAB.*MAT-file": matlab_sheets,
}
_BY_TEXT: dict[bytes, Callable[[Path, bytes, Progress], Content]] = {
    rb"\s*<([?!]|[A-Za-z]+[\s>])": read_trackmate,
    rb"\s*MTrackJ [^\n]{1,20} Data File": read_mtrackj,
}
# Sheets that have no row for each point: how each is recognised, and read.
_LAYOUTS: dict[Callable[[Sheet], bool], Callable[[Sheet, Progress], RawTracks | None]] = {
    is_deeplabcut: read_deeplabcut,
    has_tracks_side_by_side: read_side_by_side,
}
_UNREAD = {
    b"\x89HDF": "an HDF5 file. Export its tracks as CSV; in DeepLabCut, with save_as_csv.",
    b"SQLite format 3": "a database. Export its tracks as CSV; of FastTrack's, open tracking.txt.",
    b"PAR1": "a Parquet file. Export its tracks as CSV.",
}
# For file dialogs and watched folders. ImageJ saves tab-separated text as .xls.
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".xml", ".mdf", ".mat")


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


def _content(path: Path, progress: Progress) -> Content:
    with path.open("rb") as file:
        start = file.read(128)
    if not start:
        raise NotTracks(f"{path.name}: the file is empty.")
    for signature, advice in _UNREAD.items():
        if start.startswith(signature):
            raise InputError(f"{path.name}: it is {advice}")
    for mark, read_file in _BY_START.items():
        if re.match(mark, start):
            return read_file(path, progress)
    if path.suffix.lower() == ".mat" and b"\0" in start:  # Version 4 has no mark.
        return matlab_sheets(path, progress)
    data = read_text(path).encode()
    for mark, read_data in _BY_TEXT.items():
        if re.match(mark, data):
            return read_data(path, data, progress)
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
    return timed or any(has_it(sheet) for has_it in _LAYOUTS)


def _read_sheets(
    path: Path, sheets: list[Sheet], columns: ColumnMapping | None, progress: Progress
) -> list[RawTracks]:
    found = []
    for index, sheet in enumerate(sheets):
        part = portion(progress, index / len(sheets), (index + 1) / len(sheets))
        layouts = () if columns else _LAYOUTS.items()
        special = next((read(sheet, part) for has_it, read in layouts if has_it(sheet)), None)
        for raw in [special] if special else read_sheet(sheet, columns, part):
            name = f"{path.stem} {sheet.name}" if len(sheets) > 1 else ""
            found.append(replace(raw, name=raw.name or name))
    return found
