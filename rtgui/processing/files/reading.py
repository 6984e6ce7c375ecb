"""Turns whatever a format's library raises on a bad file into a message for the user."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtgui.processing.problems import InputError, Notice
from rtgui.processing.progress import Cancelled


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Within this block every failure is an InputError. `kind` is, say, "a TIFF movie"."""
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
    except Exception as error:  # Libraries raise nearly every type on damaged bytes.
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        # Some libraries quote the raw bytes, which mean nothing to the user.
        cause = re.sub(r"\W*(\w+=)?\bb['\"].*", "", cause) or "unexpected bytes"
        raise InputError(
            f"{path.name}: it cannot be read as {kind}; it may be truncated, damaged or of another "
            f"format ({shortened(cause, 160)})."
        ) from error


def notice(path: Path, code: str, message: str) -> Notice:
    return Notice(code=code, message=f"{path.name}: {message}")


def shortened(text: object, most: int = 40) -> str:
    """Text from a file, made fit to quote in a one-line message."""
    line = "".join(c if c.isprintable() else " " for c in str(text)[: most + 1]).strip()
    return line if len(line) <= most else line[:most] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
