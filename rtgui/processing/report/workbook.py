"""The results and the tables of points as one Excel workbook."""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from rtgui.processing.core.progress import Progress, Step, portion
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.report.cell_table import CELL_COLUMNS, cell_table
from rtgui.processing.report.composition import compose_report
from rtgui.processing.report.content import Report
from rtgui.processing.report.estimate_table import (
    ESTIMATE_COLUMNS,
    GROUP_COLUMNS,
    estimate_table,
    group_table,
)
from rtgui.processing.report.facts import current_results
from rtgui.processing.report.point_tables import (
    TUMBLE_COLUMNS,
    track_columns,
    track_table,
    tumble_table,
)
from rtgui.processing.report.summary import PARAMETER_COLUMNS, parameter_table

EXCEL_ROWS = 1_048_576

_REPORT_COLUMNS = 8
_STAGE = "Writing the workbook"
_FILLING = 0.95  # its share of the progress; the rest is packing
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Row = Sequence[Any]


def save_workbook(experiment: Experiment, path: Path, progress: Progress) -> None:
    progress(Step(_STAGE, 0))
    report, pool = compose_report(experiment), experiment.pool
    tumbles = [tumble_table(experiment, recording) for recording in pool]
    tracks = [track_table(experiment, recording, analysed=True) for recording in pool]
    parameters, estimates = parameter_table(experiment), estimate_table(current_results(experiment))
    cells = [cell_table(experiment, recording) for recording in pool]
    groups = group_table(current_results(experiment))
    tables = parameters, estimates, groups, *tumbles, *tracks, *cells
    total, counter = sum(map(len, tables)), count()

    def rows(tables: Iterable[pd.DataFrame]) -> Iterator[Row]:
        for row in chain.from_iterable(t.itertuples(index=False, name=None) for t in tables):
            if (done := next(counter)) % 200 == 0:
                progress(Step(_STAGE, _FILLING * done / total))
            yield row

    warnings = [[report.banner, "note"]] if report.banner else []
    warnings += [[text, a.severity] for a in report.alerts for text in a.details or [a.text]]
    book = Workbook(write_only=True)
    with atomic_write(path) as temporary:
        try:
            _add(book, "Parameters", PARAMETER_COLUMNS, rows([parameters]), 24)
            _add(book, "Warnings", ["warning", "severity"], iter(warnings), 150)
            _add(book, "All estimates", ESTIMATE_COLUMNS, rows([estimates]), 20)
            _add(book, "Report", [report.title], _report_rows(report), 32)
            _add(book, "Tumbles", TUMBLE_COLUMNS, rows(tumbles), 14)
            _add(book, "Tracks", track_columns(experiment, True), rows(tracks), 18)
            _add(book, "Cells", CELL_COLUMNS, rows(cells), 18)
            if len(groups):
                _add(book, "Groups", GROUP_COLUMNS, rows([groups]), 20)
            with _Archive(temporary, portion(progress, _FILLING, 1)) as archive:
                ExcelWriter(book, archive).write_data()
        finally:
            _discard_scratch_files(book)


class _Archive(zipfile.ZipFile):
    """Reports while it packs a sheet, which takes seconds for a long one."""

    def __init__(self, path: Path, progress: Progress) -> None:
        super().__init__(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        self._progress = progress

    def write(self, filename: Any, arcname: Any = None, *_: Any, **__: Any) -> None:
        with Path(filename).open("rb") as sheet, self.open(arcname, "w") as member:
            while block := sheet.read(2**20):
                self._progress(Step(_STAGE, 0))
                member.write(block)


def _discard_scratch_files(book: Workbook) -> None:
    """openpyxl has no public way to abandon a workbook, short of saving all of it."""
    for sheet in book.worksheets:
        with suppress(OSError, ValueError, StopIteration):
            if not sheet.closed:
                sheet.close()
        with suppress(OSError, AttributeError):
            sheet._writer.cleanup()


def _report_rows(report: Report) -> Iterator[Row]:
    for table in (table for page in report.pages for table in page.tables):
        yield from ([], [table.title], table.header, *table.rows)


def _add(book: Workbook, title: str, header: Row, rows: Iterator[Row], width: int) -> None:
    """A sheet, and further ones ("Tracks 2") for rows past Excel's limit."""
    for number in count(1):
        first = list(islice(rows, 1))
        if number > 1 and not first:
            return
        sheet = book.create_sheet(title if number == 1 else f"{title} {number}")
        sheet.freeze_panes = "A2"
        for column in range(1, max(len(header), _REPORT_COLUMNS) + 1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        names = [WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", name)) for name in header]
        for cell in names:
            cell.font = Font(bold=True)
        sheet.append(names)
        for row in chain(first, islice(rows, EXCEL_ROWS - 2)):
            sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        text = _NOT_IN_XML.sub("\ufffd", value)
        if not text.startswith(("=", "#")):
            return text
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # openpyxl would store "=..." as a formula, "#N/A" as an error
        return cell
    return None if value is pd.NA or not math.isfinite(value) else value
