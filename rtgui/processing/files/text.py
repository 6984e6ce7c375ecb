"""Text files, in the encodings that people's programs save them in."""

from pathlib import Path

from rtgui.processing.core.problems import InputError
from rtgui.processing.files.limits import check_table_size
from rtgui.processing.files.reading import reading

# Among all encodings, a lone µ in a table of numbers is taken for some other letter.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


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
