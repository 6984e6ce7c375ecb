"""Tables as CSV, with exact numbers, and text that a spreadsheet leaves as text."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from rtgui.processing.core.progress import Progress, Step, silent
from rtgui.processing.files.rows import Cells, lots, numbers, texts
from rtgui.processing.files.writing import atomic_write

_FORMULA = re.compile(r"'*[-=+@\t\r]")  # Text that has an apostrophe there gets one more.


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
            for column in (table[name] for name in columns):
                numeric = pd.api.types.is_numeric_dtype(column)
                pieces += numbers(column) if numeric else texts(column, _text_cell), b","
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
