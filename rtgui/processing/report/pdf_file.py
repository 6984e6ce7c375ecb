"""The report as an A4 PDF."""

import hashlib
import io
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import cm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.pdfdoc import PDFDictionary, PDFName, PDFStream
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable

from rtgui.processing.core.progress import Progress, Step
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.report import fonts
from rtgui.processing.report.content import SEVERITY_WORDS, Alert, Page, Report, Table
from rtgui.processing.report.figures import SIZE_INCHES

_SIGNATURE_BYTES = 8
_PLAIN_RGB = 8, 2, 0, 0, 0  # bits, kind of colour, compression, filtering and no interlacing

_MARGIN = 1.7 * cm
_WIDTH = A4[0] - 2 * _MARGIN - 12  # a frame pads each side by 6 points
_PLOT_SIZE = _WIDTH / 2, _WIDTH / 2 * SIZE_INCHES[1] / SIZE_INCHES[0]
_PICTURE_HEIGHT = 10 * cm
_CELL_PADDING = 4
_UNSPLIT_ROWS = 24
_MUTED, _RULE = "#555555", "#cccccc"


class PdfPicture(Flowable):  # type: ignore[misc]
    """Holds a PNG's pixels as they are packed.

    reportlab's own image would unpack and pack them again, which makes a PDF five times as slow.
    """

    def __init__(self, png: bytes, width: float, height: float) -> None:
        super().__init__()
        self._png, self.width, self.height = png, width, height

    def draw(self) -> None:
        canvas, name = self.canv, hashlib.sha256(self._png).hexdigest()[:16]
        if not canvas.hasForm(name):
            canvas._doc.addForm(name, _image(self._png))
        canvas.scale(self.width, self.height)
        canvas.doForm(name)


def _image(png: bytes) -> PDFStream:
    (_, header), *chunks = _chunks(png)
    columns, rows, *kind = struct.unpack(">2I5B", header)
    if tuple(kind) != _PLAIN_RGB:
        raise ValueError("only RGB pictures of 8 bits go into a PDF")
    names = {"Type": "XObject", "Subtype": "Image", "ColorSpace": "DeviceRGB"}
    entries = {key: PDFName(name) for key, name in (names | {"Filter": "FlateDecode"}).items()}
    entries |= {"Width": columns, "Height": rows, "BitsPerComponent": 8}
    entries["DecodeParms"] = PDFDictionary({"Predictor": 15, "Colors": 3, "Columns": columns})
    pixels = b"".join(data for name, data in chunks if name == b"IDAT")
    return PDFStream(PDFDictionary(entries), pixels)


def _chunks(png: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = _SIGNATURE_BYTES
    while at < len(png):
        size, name = struct.unpack_from(">I4s", png, at)
        yield name, png[at + 8 : at + 8 + size]
        at += size + 12  # with its size, name and checksum


def _style(size: float, bold: bool = False, **more: Any) -> ParagraphStyle:
    font = "rtgui-bold" if bold else "rtgui"
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **more)


_TITLE = _style(16, bold=True, spaceAfter=2)
_HEADING = _style(12, bold=True, spaceBefore=14, spaceAfter=5, textColor="#0b4a6f")
_CAPTION = _style(9, bold=True, spaceBefore=7, spaceAfter=3)
_BODY = _style(8.5, spaceAfter=5)
_NOTE = _style(7.5, textColor=_MUTED, spaceBefore=3, spaceAfter=7)
_BOX: dict[str, Any] = {
    "borderPadding": 4,
    "leftIndent": 4,
    "rightIndent": 4,
    "spaceBefore": 6,
    "spaceAfter": 11,
}
_HEADLINE = _style(11, bold=True, spaceAfter=4)
_FILLS = {"problem": "#fde3e0", "caution": "#fff3d6", "note": "#def3e8"}
_ALERTS = {
    "problem": _style(8.5, backColor=_FILLS["problem"], **_BOX),
    "caution": _style(8, spaceAfter=4),
    "note": _style(7.5, textColor=_MUTED, spaceAfter=3),
}
_BANNER = _style(9, bold=True, backColor="#e3f1fa", **_BOX)


def save_pdf(report: Report, images: Mapping[str, bytes], path: Path, progress: Progress) -> None:
    _prepare()
    story = list(_story(report, images))
    total = left = len(story)

    def report_progress(_: Any) -> None:
        nonlocal left
        left = min(left, len(story))  # building uses the story up, but puts split parts back
        progress(Step("Writing the PDF", 1 - left / total))

    def draw_footer(canvas: Any, document: Any) -> None:
        canvas.setFont("rtgui", 7)
        canvas.setFillColor(_MUTED)
        label = "Includes simulated data. " if report.banner else ""
        canvas.drawString(_MARGIN + 6, 0.6 * _MARGIN, label + report.subtitle)
        canvas.drawRightString(A4[0] - _MARGIN - 6, 0.6 * _MARGIN, f"Page {document.page}")

    content = io.BytesIO()
    margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    document = platypus.SimpleDocTemplate(
        content,
        pagesize=A4,
        title=report.title.encode("utf-8", "replace").decode(),
        author="",
        creator="rtgui",
        initialFontName="rtgui",
        **margins,
    )
    document.afterFlowable = report_progress
    document.build(story, onFirstPage=draw_footer, onLaterPages=draw_footer)
    with atomic_write(path) as temporary:
        temporary.write_bytes(content.getvalue())


@cache
def _prepare() -> None:
    pdfmetrics.registerFont(TTFont("rtgui", str(fonts.REGULAR)))
    pdfmetrics.registerFont(TTFont("rtgui-bold", str(fonts.BOLD)))
    rl_config.useA85 = 0  # would re-encode the pages in pure Python


def _story(report: Report, images: Mapping[str, bytes]) -> Iterator[Any]:
    yield _text(report.title, _TITLE)
    yield _text(report.subtitle, _NOTE)
    if report.banner:
        yield _text(report.banner, _BANNER)
    for page in report.pages:
        yield from _section(page, images)
    if folded := [a for a in report.alerts if a.severity == "note" or a.details]:
        yield platypus.CondPageBreak(3 * cm)
        yield _text("Notes, and merged warnings in full", _HEADING)
        yield from _alerts([replace(a, text=t) for a in folded for t in a.details or [a.text]])


def _section(page: Page, images: Mapping[str, bytes]) -> Iterator[Any]:
    yield platypus.CondPageBreak(_opening_height(page))
    yield _text(page.title, _HEADING)
    if page.headline:
        yield _text(page.headline, _HEADLINE)
    if verdict := page.verdict:
        style = _style(9, backColor=_FILLS[verdict.severity], **_BOX)
        yield _text(verdict.reason, style, verdict.answer)
    yield from _alerts(page.alerts_of("problem"))
    yield from (_text(paragraph, _BODY) for paragraph in page.paragraphs)
    for picture in page.pictures:
        scale = min(_WIDTH / picture.width, _PICTURE_HEIGHT / picture.height)
        size = scale * picture.width, scale * picture.height
        image = PdfPicture(picture.png, *size)
        yield platypus.KeepTogether([image, _text(picture.caption, _NOTE)])
    for table in page.tables:
        notes = (_text(line, _NOTE) for line in table.note.split("\n"))
        parts = [_text(table.title, _CAPTION), _table(table), *notes]
        if len(table.rows) <= _UNSPLIT_ROWS:
            yield platypus.KeepTogether(parts)
        else:
            yield from (platypus.CondPageBreak(2.5 * cm), *parts)
    plots = [PdfPicture(images[plot.key], *_PLOT_SIZE) for plot in page.plots]
    flush = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
    for start in range(0, len(plots), 2):
        row = plots[start : start + 2]
        style = [*flush, ("FONTNAME", (0, 0), (-1, -1), "rtgui")]
        yield platypus.Table([row], [_PLOT_SIZE[0]] * len(row), style=style, hAlign="LEFT")
    yield from _alerts(page.alerts_of("caution"))
    if page.alerts_of("note"):
        yield _text("Notes on what was done stand at the end of this report.", _NOTE)


def _alerts(alerts: Sequence[Alert]) -> Iterator[Any]:
    for alert in alerts:
        yield _text(alert.text, _ALERTS[alert.severity], f"{SEVERITY_WORDS[alert.severity]}:")


def _opening_height(page: Page) -> float:
    """About the room that a section needs, for its heading not to stand alone on a page."""
    if page.pictures:
        return _PICTURE_HEIGHT + 4 * cm
    if sum(map(len, page.paragraphs)) > 400:
        return 4 * cm
    if page.tables:
        rows = len(page.tables[0].rows)
        return (5 + 0.5 * (rows if rows <= _UNSPLIT_ROWS else 4)) * cm
    return (9 if page.plots else 4) * cm


def _table(table: Table) -> Any:
    rows = table.header, *table.rows
    styles = {
        (bold, right): _style(7.5, bold=bold, alignment=2 if right else 0)
        for bold in (True, False)
        for right in (True, False)
    }
    cells = [
        [
            _text(cell, styles[r == 0 or c in table.headline, c > 0 and not table.prose])
            for c, cell in enumerate(row)
        ]
        for r, row in enumerate(rows)
    ]
    everywhere = (0, 0), (-1, -1)
    style = [
        ("FONTNAME", *everywhere, "rtgui"),
        ("VALIGN", *everywhere, "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", *everywhere, 0.3, _RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, _MUTED),
        *((f"{side}PADDING", *everywhere, _CELL_PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everywhere, 2) for side in ("TOP", "BOTTOM")),
    ]
    return platypus.Table(
        cells, _column_widths(table), style=style, repeatRows=1, splitInRow=1, hAlign="LEFT"
    )


def _column_widths(table: Table) -> list[float]:
    """Each column as wide as it needs; where they do not fit, the widest ones wrap."""

    def width(text: str, font: str) -> float:
        runs = (pdfmetrics.stringWidth(run, other or font, 7.5) for other, run in _runs(text))
        return sum(runs) + 2 * _CELL_PADDING + 1

    needs = [
        max(
            *(width(word, "rtgui-bold") for word in name.split() or [""]),
            min(width(name, "rtgui-bold"), _WIDTH / (len(table.header) + 2)),
            *(width(row[column], body) for row in table.rows),
        )
        for column, name in enumerate(table.header)
        for body in ["rtgui-bold" if column in table.headline else "rtgui"]
    ]
    spare = _WIDTH - sum(needs)
    if spare >= 0:
        return [need + min(spare / len(needs), 1.5 * cm) for need in needs]
    widths, room = list(needs), _WIDTH
    for done, column in enumerate(sorted(range(len(needs)), key=needs.__getitem__)):
        widths[column] = min(needs[column], room / (len(needs) - done))
        room -= widths[column]
    return widths


def _text(text: str, style: ParagraphStyle, opening: str = "") -> Any:
    """`opening` is set in bold, and is none of the user's text."""
    markup = f'<font name="rtgui-bold">{escape(opening)}</font> ' if opening else ""
    markup += "".join(
        f'<font name="{escape(font)}">{escape(run)}</font>' if font else escape(run)
        for font, run in _runs(text)
    )
    return platypus.Paragraph(markup, style)


def _runs(text: str) -> Iterator[tuple[str, str]]:
    """Stretches of `text`, each with the typeface that must stand in for ours, or ""."""
    for font, run in groupby(fonts.printable(text), fonts.stand_in):
        yield font.fname if font else "", "".join(run)
