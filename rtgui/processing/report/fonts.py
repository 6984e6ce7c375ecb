"""The typefaces of figures, PDFs and clips.

DejaVu Sans comes with matplotlib. What it lacks, such as Chinese, is taken from this computer's.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.font_manager import FontEntry

FAMILY = "DejaVu Sans"
_JOURNALS = "Arial", "Helvetica", "Liberation Sans"
# Loading matplotlib takes longer than to letter a picture in plain ASCII without it.
_FOLDER = Path(getattr(find_spec("matplotlib"), "origin", "")).with_name("mpl-data") / "fonts/ttf"
REGULAR, BOLD = _FOLDER / "DejaVuSans.ttf", _FOLDER / "DejaVuSans-Bold.ttf"


def printable(text: str) -> str:
    """`text` on one line. A character that no typeface has becomes its code, as in [U+83CC].

    Empty boxes in their place would make different names look alike.
    """
    return "".join(
        " " if c.isspace() else c if _is_own(c) or stand_in(c) else f"[U+{ord(c):04X}]"
        for c in text
    )


def families(text: str) -> list[str]:
    """The typefaces that matplotlib needs for `text`."""
    return [FAMILY, *dict.fromkeys(font.name for font in map(stand_in, text) if font)]


def journal_families(text: str) -> list[str]:
    """Journals ask for Arial or Helvetica, so one of them leads where this computer has it."""
    installed = {font.name for font in _installed()}
    return [*[name for name in _JOURNALS if name in installed][:1], *families(text), "sans-serif"]


@cache
def stand_in(character: str) -> "FontEntry | None":
    """The typeface for a character that DejaVu Sans lacks. reportlab knows it by its `fname`."""
    if _is_own(character) or not character.isprintable():
        return None
    usable = (f for f in _installed() if _has(f.fname, character) and _embeddable(f.fname))
    return next(usable, None)


def _is_own(character: str) -> bool:
    return " " <= character <= "~" or ord(character) in _own_characters()


@cache
def _own_characters() -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    regular, bold = (frozenset(FT2Font(str(path)).get_charmap()) for path in (REGULAR, BOLD))
    return regular & bold


@cache
def _installed() -> list["FontEntry"]:
    """Upright typefaces, the plainest first."""
    from matplotlib.font_manager import fontManager

    by_file: dict[str, FontEntry] = {}
    for font in fontManager.ttflist:
        # Last Resort has a placeholder for every character.
        if (font.style, font.weight) == ("normal", 400) and "Resort" not in font.name:
            by_file.setdefault(font.fname, font)
    plain = "Sans", "YaHei", "Gothic", "UI", "Arial"
    return sorted(by_file.values(), key=lambda f: (not any(w in f.name for w in plain), f.name))


def _has(file: str, character: str) -> bool:
    from matplotlib.ft2font import FT2Font

    try:
        return FT2Font(file).get_char_index(ord(character)) != 0
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return False


@cache
def _embeddable(file: str) -> bool:
    from reportlab.pdfbase import pdfmetrics
    from reportlab.pdfbase.ttfonts import TTFont

    try:
        pdfmetrics.registerFont(TTFont(file, file))
    except Exception:  # PostScript outlines, bitmaps, a licence that forbids it, or damage
        return False
    return True
