"""Turns whatever a format's library raises on a bad file into a message for the user."""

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
