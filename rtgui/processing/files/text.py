"""Text files, in whichever encoding a person's program saved them."""

import codecs
import re
from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.limits import check_table_size
from rtgui.processing.files.reading import reading

# UTF-32's little-endian mark begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 65_536


def read_text(path: Path) -> str:
    """The file's text, without a byte-order mark and with "\\n" for every kind of line end."""
    return read_utf8(path).decode("utf-8")


def read_utf8(path: Path) -> bytes:
    """As `read_text`, but encoded as UTF-8, which spares a large table several copies."""
    path = Path(path)
    with reading(path, "text"):
        if path.is_dir():
            raise InputError(f"{path.name}: it is a folder, where a file is needed.")
        check_table_size(path, size=path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(_SAMPLE_BYTES)
        if b"\0" in start and not _wide_encoding(start):  # Spares reading gigabytes of it.
            raise _not_text(path)
        data = _as_utf8(path.read_bytes())
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    data = data.removesuffix(b"\x1a")  # DOS programs end a file so.
    if b"\0" in data:
        raise _not_text(path)
    if b"\r" in data:
        # Python's csv module on Windows often ends lines with two carriage returns.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _not_text(path: Path) -> InputError:
    return InputError(f"{path.name}: it is not a text file, or it is damaged (zero bytes).")


def _as_utf8(data: bytes) -> bytes:
    if wide := _wide_encoding(data[:_SAMPLE_BYTES]):
        return data.decode(wide).encode()
    if data.isascii():
        return data
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
        return data.decode(_code_page(data[:_SAMPLE_BYTES]), errors="replace").encode()
    return data


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(start: bytes) -> str:
    """Numbers read alike in all of these, so a wrong choice can only garble a name."""
    if re.search(rb"[\x80-\xff]{4}", start):  # Whole words outside ASCII: not a Western text.
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
        if match := from_bytes(start[: start.rfind(b"\n") + 1] or start, cp_isolation=pages).best():
            return match.encoding
    if re.search(rb"[(\[_ ]\xe6m\b|n\xf8[\t,;]", start):  # "µm" or "n°" as DOS writes them
        return "cp850"
    if re.search(rb"n\xa1[\t,;]", start):
        return "mac_roman"
    return "cp1252"
