"""Opens a track table with the reader for its format."""

import re
from dataclasses import replace
from pathlib import Path

from rtgui.processing.files.reading import notice, reading, shortened
from rtgui.processing.files.text import read_utf8
from rtgui.processing.problems import InputError
from rtgui.processing.progress import Progress, portion, silent
from rtgui.processing.tracks.importers.columns import ColumnMapping, WrongColumns
from rtgui.processing.tracks.importers.delimited import DelimitedGrid
from rtgui.processing.tracks.importers.grid import Grid, header_row, outline
from rtgui.processing.tracks.importers.headers import candidates
from rtgui.processing.tracks.importers.matlab import matrices
from rtgui.processing.tracks.importers.mtrackj import read_mtrackj
from rtgui.processing.tracks.importers.raw import RawTracks
from rtgui.processing.tracks.importers.roles import with_preview
from rtgui.processing.tracks.importers.rules import ImportedTracks, apply_rules
from rtgui.processing.tracks.importers.tabular import read_grid
from rtgui.processing.tracks.importers.trackmate import read_trackmate
from rtgui.processing.tracks.importers.workbook import sheets

# ImageJ saves tab-separated text as .xls.
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".xml", ".mdf", ".mat")

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"


def import_tracks(
    path: Path, columns: ColumnMapping | None = None, progress: Progress = silent
) -> list[ImportedTracks]:
    """One entry for each recording in the file. Raises InputError or AmbiguousColumns."""
    with reading(path, "a track table"):
        content = _content(path, portion(progress, 0, 0.4))
        checking = portion(progress, 0.8, 1)
        if isinstance(content, RawTracks):
            return apply_rules(path, [content], checking)
        grids = _with_tracks(path, content)
        found = _read_grids(path, grids, columns, portion(progress, 0.4, 0.8))
        try:
            imported = apply_rules(path, found, checking)
        except WrongColumns as error:
            raise with_preview(str(error), outline(grids[0]), columns) from None
    if others := [f'"{shortened(grid.name)}"' for grid in content if grid not in grids]:
        message = f'read "{shortened(grids[0].name)}", and left out {", ".join(others[:10])}.'
        notices = (*imported[0].notices, notice(path, "other_tables", message))
        imported[0] = replace(imported[0], notices=notices)
    return imported


def _content(path: Path, progress: Progress) -> RawTracks | list[Grid]:
    """The content decides, since tables often carry another format's suffix."""
    with path.open("rb") as file:
        start = file.read(128)
    if not start:
        raise InputError(f"{path.name}: the file is empty.")
    if start.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path.name}: it is an old or password-protected Excel file. Save it as xlsx or CSV."
        )
    if start.startswith(_ZIP):
        return sheets(path, progress)
    if (start.startswith(b"MATLAB") and b"MAT-file" in start) or (
        path.suffix.lower() == ".mat" and b"\0" in start
    ):
        return matrices(path)
    data = read_utf8(path)
    if re.match(rb"\s*<([?!]|[A-Za-z]+[\s>])", data):
        return read_trackmate(path, data, progress)
    if re.match(rb"\s*MTrackJ [^\n]{1,20} Data File", data):
        return read_mtrackj(path, data.decode())
    return [DelimitedGrid(path, data)]


def _with_tracks(path: Path, grids: list[Grid]) -> list[Grid]:
    """Every sheet that names x, y and time; failing that, the likeliest one."""
    if not grids:
        raise InputError(f"{path.name}: it holds no table.")
    roles = {
        grid: candidates(grid.head[top])
        for grid in grids
        if (top := header_row(grid.head)) is not None
    }
    timed = [grid for grid in roles if roles[grid].keys() & {"frame", "time"}]
    return timed or [*roles, *grids][:1]


def _read_grids(
    path: Path, grids: list[Grid], columns: ColumnMapping | None, progress: Progress
) -> list[RawTracks]:
    found = []
    for index, grid in enumerate(grids):
        part = portion(progress, index / len(grids), (index + 1) / len(grids))
        for raw in read_grid(grid, columns, part):
            name = f"{path.stem} {grid.name}" if len(grids) > 1 else ""
            found.append(replace(raw, name=raw.name or name))
    return found
