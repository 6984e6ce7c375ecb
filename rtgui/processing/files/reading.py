"""Reading any file: its text, the limits of its size, and what the user is told of a bad one."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from rtgui.processing.core.problems import InputError, Notice, Severity
from rtgui.processing.core.progress import Cancelled

# Libraries raise these on damaged bytes, but so does faulty code: the message blames neither.
_UNFORESEEN = (
    *(TypeError, AttributeError, NameError, LookupError, ArithmeticError, AssertionError),
    *(NotImplementedError, RecursionError, StopIteration, Warning),
)

# Among all encodings, a lone µ in a table of numbers is taken for some other letter.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]

# Well above real use, and short of exhausting a PC.
MAX_FRAME_SIDE = 16_384
MAX_FRAMES = 1_000_000
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_COLUMNS = 2_000
MAX_TABLE_BYTES = 2_000_000_000
MAX_LOADED_CELLS = 50_000_000  # of a table that must be held whole


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Failures within become InputErrors, but for plain faults in rtgui or its installation.

    `kind` is, say, "a TIFF movie".
    """
    try:
        yield
    except (InputError, Cancelled):
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path.name}: not found in {path.absolute().parent}.") from error
    except PermissionError as error:
        raise InputError(
            f"{path.name}: access was denied. Close it in other programs, or check its permissions."
        ) from error
    except MemoryError as error:
        raise InputError(f"{path.name}: there is not enough memory to read it.") from error
    except Exception as error:
        if _is_fault_in_code(error):
            raise
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        # Some libraries quote the raw bytes, which mean nothing to the user.
        cause = shortened(re.sub(r"\W*(\w+=)?\bb['\"].*", "", cause) or "unexpected bytes", 160)
        if isinstance(error, _UNFORESEEN):
            raise InputError(
                f"{path.name}: it cannot be read as {kind}, for an unforeseen reason "
                f"({type(error).__name__}: {cause}). If other programs open it, the fault is "
                "rtgui's: please report it."
            ) from error
        raise InputError(
            f"{path.name}: it cannot be read as {kind}; it may be truncated, damaged or of another "
            f"format ({cause})."
        ) from error


def _is_fault_in_code(error: Exception) -> bool:
    """Whether no file's content can account for it: a name or a signature is not as expected."""
    match error:
        case UnboundLocalError():  # a parser that met none of its cases
            return False
        case ImportError() | NameError() | DeprecationWarning() | FutureWarning():
            return True
        case AttributeError():
            return isinstance(error.obj, ModuleType | type)
        case TypeError():  # Python marks a call that does not fit only by these words.
            return re.search(r"unexpected keyword|takes .* argument", str(error)) is not None
    return False


def notice(
    path: Path,
    code: str,
    message: str,
    severity: Severity | None = None,
    options: Iterable[str] = (),
) -> Notice:
    """Without a `severity`, it has the one that is usual for its code."""
    usual = Notice(code=code, message=message, options=tuple(options)).about(path.name)
    return usual.model_copy(update={"severity": severity}) if severity else usual


def shortened(text: object, most: int = 40) -> str:
    """Text from a file, made fit to quote in a one-line message."""
    line = "".join(c if c.isprintable() else " " for c in str(text)[: most + 1]).strip()
    return line if len(line) <= most else line[:most] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def read_text(path: Path) -> str:
    """The file's text, without a byte-order mark and with "\\n" for every kind of line end."""
    from charset_normalizer import from_path

    path = Path(path)
    with reading(path, "text"):
        if path.is_dir():
            raise InputError(f"{path.name}: it is a folder, where a file is needed.")
        check_table_size(path, size=path.stat().st_size)
        found = from_path(
            path, cp_isolation=_ENCODINGS, threshold=1, preemptive_behaviour=False
        ).best()
    if found is None or "\0" in (text := str(found)):
        raise InputError(
            f"{path.name}: it is not a text file, or is damaged. If it is text, save it as UTF-8."
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file so.
    if "\r" not in text:
        return text
    # Python's csv module on Windows often ends lines with two carriage returns.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def check_frame_size(path: Path, rows: int, columns: int) -> None:
    if min(rows, columns) < 1:
        raise InputError(f"{path.name}: its frames hold no pixels.")
    if max(rows, columns) > MAX_FRAME_SIDE:
        raise InputError(
            f"{path.name}: frames of {columns:,} x {rows:,} pixels are past the limit of "
            f"{MAX_FRAME_SIDE:,} a side. Crop or bin the movie."
        )


def check_frame_count(path: Path, frames: int) -> None:
    _check(path, frames, MAX_FRAMES, "frames")


def check_table_size(
    path: Path, *, rows: int = 0, columns: int = 0, size: int = 0, cells: int = 0
) -> None:
    _check(path, cells, MAX_LOADED_CELLS, "cells")
    _check(path, rows, MAX_TABLE_ROWS, "rows")
    _check(path, columns, MAX_TABLE_COLUMNS, "columns")
    _check(path, size, MAX_TABLE_BYTES, "bytes")


def _check(path: Path, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{path.name}: {count:,} {what} are past the limit of {limit:,}. "
            "Split it into smaller parts."
        )
