"""Writing tables as CSV or as an Excel workbook, with exact numbers and text that stays text.

Rows are formatted a lot at a time. pandas' and openpyxl's own writers go cell by cell, and take
several times as long as an analysis of the same points.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import groupby
from numbers import Real
from operator import attrgetter
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import orjson
import pandas as pd
from pandas.api.types import is_numeric_dtype

from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.files.writing import atomic_write

Cells = Callable[[slice], list[bytes]]  # the text of one column, in these rows

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROWS_AT_ONCE = 4_000  # each lot holds the GIL, and with it the window

_FORMULA = re.compile(r"'*[-=+@\t\r]")  # Text that has an apostrophe there gets one more.

EXCEL_ROWS = 1_048_576
_LONGEST_TEXT = 32_767

# The few parts of a workbook that ECMA-376 requires.
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_PACKAGE = f"{_SCHEMAS}/package/2006"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_FONT = '<sz val="11"/><name val="Calibri"/>'
# The second format of cells is the header's.
_STYLES = f"""<styleSheet {_MAIN}>
<fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""


def lots(count: int, *pieces: bytes | Cells) -> Iterator[bytes]:
    """`count` rows, each made of `pieces` in turn."""
    merged: list[bytes | Cells] = []
    for piece in pieces:
        if isinstance(piece, bytes) and merged and isinstance(merged[-1], bytes):
            merged[-1] += piece
        else:
            merged.append(piece)
    template = [piece if isinstance(piece, bytes) else b"" for piece in merged]
    for start in range(0, count, _ROWS_AT_ONCE):
        rows = slice(start, min(start + _ROWS_AT_ONCE, count))
        lot = template * (rows.stop - start)
        for place, piece in enumerate(merged):
            if not isinstance(piece, bytes):
                lot[place :: len(merged)] = piece(rows)
        yield b"".join(lot)


def numbers(*columns: pd.Series | np.ndarray) -> Cells:
    """The shortest digits that read back exactly; nothing for a missing number.

    Several columns of one kind make one cell, with commas between them.
    """
    values = [
        np.asarray(each, float if each.dtype.kind == "f" else None)
        if isinstance(each.dtype, np.dtype)
        else pd.Series(each).to_numpy(object, na_value=None)
        for each in columns
    ]

    def cells(rows: slice) -> list[bytes]:
        table = np.column_stack([own[rows] for own in values])
        listed = table.tolist() if table.dtype == object else table
        digits = orjson.dumps(listed, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
        return (digits.replace(b"null", b"") if b"n" in digits else digits).split(b"],[")

    return cells


def texts(column: pd.Series, spell: Callable[[Any], str]) -> Cells:
    """Each distinct value is spelled once in a lot. A missing one is spelled from ""."""
    values = np.asarray(column.array, object)

    def cells(rows: slice) -> list[bytes]:
        codes, distinct = pd.factorize(values[rows])
        spelled = [spell(value).encode("utf-8", "replace") for value in (*distinct, "")]
        return np.array(spelled, object)[codes].tolist()

    return cells


def in_xml(text: str) -> str:
    """As the content of an element, or of an attribute."""
    return escape(_NOT_IN_XML.sub("\ufffd", text))


def write_csv(
    path: Path,
    columns: Sequence[str],
    tables: Iterable[pd.DataFrame],
    progress: Progress = silent,
    encoding: str = "utf-8",
) -> None:
    """The `columns` of all `tables` under one header. A missing number is an empty cell."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        file.write((",".join(columns) + "\n").encode(encoding))
        for table in tables:
            pieces: list[bytes | Cells] = []
            for kind, run in groupby((table[name] for name in columns), attrgetter("dtype")):
                numeric = is_numeric_dtype(kind)
                for cells in [numbers(*run)] if numeric else (texts(c, _text_cell) for c in run):
                    pieces += cells, b","
            for lot in lots(len(table), *pieces[:-1], b"\n"):
                progress(Step(f"Writing {path.name}", 0))
                file.write(lot)


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return text.removeprefix("'") if _FORMULA.match(text) else text


def _text_cell(value: object) -> str:
    text = "'" * bool(_FORMULA.match(str(value))) + str(value)
    # Semicolons and tabs too, since spreadsheets in many countries split on them.
    if any(character in text for character in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text


@dataclass(frozen=True)
class Worksheet:
    title: str
    header: Sequence[str]
    tables: Sequence[pd.DataFrame]  # one below another, with all their columns
    width: int  # of a column, in letters

    def __len__(self) -> int:
        return sum(map(len, self.tables))


def write_xlsx(path: Path, sheets: Sequence[Worksheet], progress: Progress) -> None:
    """Rows past Excel's limit go on in further sheets, such as "Tracks 2"."""
    sheets = [part for sheet in sheets for part in _parts(sheet)]
    total, done = sum(map(len, sheets)), 0
    with atomic_write(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name, xml in _index([sheet.title for sheet in sheets]).items():
            book.writestr(name, _DECLARATION + xml)
        for number, sheet in enumerate(sheets, 1):
            with book.open(f"xl/worksheets/sheet{number}.xml", "w") as member:
                member.write(_head(sheet).encode())
                for lot in (lot for table in sheet.tables for lot in _rows(table)):
                    member.write(lot)
                    done += lot.count(b"<row>")
                    progress(Step("Writing the workbook", done / total))
                member.write(b"</sheetData></worksheet>")


def _parts(sheet: Worksheet) -> Iterator[Worksheet]:
    size = EXCEL_ROWS - 1
    for number, first in enumerate(range(0, max(len(sheet), 1), size), 1):
        tables, start = [], first
        for table in sheet.tables:
            tables.append(table.iloc[max(start, 0) : max(start + size, 0)])
            start -= len(table)
        title = sheet.title if number == 1 else f"{sheet.title} {number}"
        yield replace(sheet, title=title, tables=tables)


def _index(titles: list[str]) -> dict[str, str]:
    """Every part but the sheets: those that list them, the styles, and who wrote it."""
    parts = [("worksheet", f"worksheets/sheet{n + 1}.xml") for n in range(len(titles))]
    parts.append(("styles", "styles.xml"))
    types = {
        f"xl/{name}": f"officedocument.spreadsheetml.{kind}"
        for kind, name in [("sheet.main", "workbook.xml"), *parts]
    }
    types["docProps/app.xml"] = "officedocument.extended-properties"
    types["docProps/core.xml"] = "package.core-properties"
    overrides = "".join(
        f'<Override PartName="/{name}" ContentType="{_TYPE}{kind}+xml"/>'
        for name, kind in types.items()
    )
    sheets = "".join(
        f'<sheet name="{in_xml(title)}" sheetId="{n}" r:id="rId{n}"/>'
        for n, title in enumerate(titles, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>',
        "_rels/.rels": _relations(
            (f"{_RELATIONS}/officeDocument", "xl/workbook.xml"),
            (f"{_RELATIONS}/extended-properties", "docProps/app.xml"),
            (f"{_PACKAGE}/relationships/metadata/core-properties", "docProps/core.xml"),
        ),
        "docProps/app.xml": f'<Properties xmlns="{_SCHEMAS}/officeDocument/2006/'
        'extended-properties"><Application>rtgui</Application></Properties>',
        "docProps/core.xml": f'<coreProperties xmlns="{_PACKAGE}/metadata/core-properties"/>',
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(*((f"{_RELATIONS}/{k}", n) for k, n in parts)),
        "xl/styles.xml": _STYLES,
    }


def _relations(*targets: tuple[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{kind}" Target="{target}"/>'
        for n, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{listed}</Relationships>'


def _head(sheet: Worksheet) -> str:
    columns = max([len(sheet.header), *(table.shape[1] for table in sheet.tables)])
    header = "".join(_cell(name).replace("<c ", '<c s="1" ') for name in sheet.header)
    return (
        f'{_DECLARATION}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        "</sheetView></sheetViews>"
        f'<cols><col min="1" max="{columns}" width="{sheet.width}" customWidth="1"/></cols>'
        f"<sheetData><row>{header}</row>"
    )


def _rows(table: pd.DataFrame) -> Iterator[bytes]:
    pieces: list[bytes | Cells] = [b"<row>"]
    for _, column in table.items():
        if column.dtype.kind in "iuf":
            pieces += b"<c><v>", numbers(column), b"</v></c>"
        else:
            pieces.append(texts(column, _cell))
    for lot in lots(len(table), *pieces, b"</row>"):
        yield lot.replace(b"<c><v></v></c>", b"<c/>")


def _cell(value: object) -> str:
    """Text is marked as such, so that "=1+1" is no formula and "#N/A" no error."""
    if isinstance(value, Real):
        return f"<c><v>{float(value)!r}</v></c>" if math.isfinite(value) else "<c/>"
    text = in_xml(str(value)[:_LONGEST_TEXT])
    return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>' if text else "<c/>"
