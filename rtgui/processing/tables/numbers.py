"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.reading import shortened

MISSING = ("", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "None", "none", "null", "NULL", "-")

_NUMBER = re.compile(r"[-+−－]?[.,]?\d[\d.,．'’ \xa0\u202f]*([eE][-+−]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_SPACED_THOUSANDS = re.compile(r"[-+]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]*)?")
_BOTH_MARKS = re.compile(r"[-+]?[0-9]{1,3}(?:([.,])[0-9]{3})+(?!\1)[.,][0-9]*")
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these cells prove; "1,234" proves nothing."""
    votes = {".": 0, ",": 0}
    for cell in map(str.strip, cells):
        marks = re.findall("[.,]", cell)
        if marks and is_number(cell) and marks.count(marks[-1]) == 1:
            votes[marks[-1]] += not _THOUSANDS.fullmatch(cell)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def to_numbers(
    column: pd.Series,
    mark: str | None,
    whole: bool,
    where: Callable[[int], str],
    faults: list[InputError] | None = None,
) -> np.ndarray:
    """NaN for empty cells. `mark` is the table's decimal mark; `where(row)` begins a message.

    A cell that is no number raises InputError, or else is NaN and adds that error to `faults`.
    """
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64)
    codes, cells = pd.factorize(column)
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    mark = decimal_mark(texts[:5000]) or mark
    # Were "1,234" a thousand, the smaller values beside it would have no comma.
    if mark is None and not whole and all("," in text for text in texts if text not in MISSING):
        mark = ","
    values = np.full(len(cells) + 1, np.nan)
    if mark != "," and len(texts) == len(cells) and all(map(_PLAIN.fullmatch, texts)):
        values[:-1] = np.array(texts, float)
        return values[codes]
    for code, cell in enumerate(cells):
        try:
            values[code] = _number(cell, mark, whole)
        except (ValueError, OverflowError) as error:
            if faults:  # Only the first is quoted, and finding a cell's row takes time.
                faults.append(faults[0])
                continue
            row = int(column.index[np.argmax(codes == code)])
            fault = InputError(f'{where(row)} holds "{shortened(cell)}", which {error}.')
            if faults is None:
                raise fault from None
            faults.append(fault)
    return values[codes]


def _number(cell: object, mark: str | None, whole: bool) -> float:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    text = unicodedata.normalize("NFKC", str(cell)).strip().removeprefix("'").replace("−", "-")
    if text in MISSING or text.lower().lstrip("+-") in ("inf", "infinity"):
        return np.nan
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    elif both := _BOTH_MARKS.fullmatch(text):
        text = text.replace(both[1], "")
    elif _THOUSANDS.fullmatch(text) and (mark or ".") not in text:
        if not (whole and mark):
            raise ValueError(
                "may have a decimal mark or a thousands separator. "
                "Save the table with one kind of decimal mark and no thousands separators"
            )
        text = re.sub("[.,]", "", text)
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError("is not a number")
    return float(text)
