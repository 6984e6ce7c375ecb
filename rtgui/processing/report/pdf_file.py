"""The report as an A4 PDF."""

import hashlib
import io
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from html import escape
from itertools import groupby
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
from rtgui.processing.report import fonts
from rtgui.processing.report.content import (
    PLOT_INCHES,
    SEVERITY_WORDS,
    Alert,
    FirstPage,
    Page,
    Report,
    Table,
)

_SIGNATURE_BYTES = 8
_PLAIN_RGB = 8, 2, 0, 0, 0  # bits, kind of colour, compression, filtering and no interlacing

_MARGIN = 1.7 * cm
_WIDTH = A4[0] - 2 * _MARGIN - 12  # a frame pads each side by 6 points
_HEIGHT = A4[1] - 2 * _MARGIN - 12
_PLOT_SIZE = _WIDTH / 2, _WIDTH / 2 * PLOT_INCHES[1] / PLOT_INCHES[0]
_GUTTER, _LABEL_WIDTH = 8, 1.9 * cm
_CELL_PADDING = 4
_UNSPLIT_ROWS = 24
_MUTED, _RULE = "#555555", "#cccccc"
_EVERYWHERE = (0, 0), (-1, -1)
_FLUSH = [
    ("FONTNAME", *_EVERYWHERE, "rtgui"),
    ("VALIGN", *_EVERYWHERE, "TOP"),
    *((f"{side}PADDING", *_EVERYWHERE, 0) for side in ("LEFT", "RIGHT")),
]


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
_SMALL, _LABEL = _style(7.5), _style(7.5, textColor=_MUTED)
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


def as_pdf(report: Report, images: Mapping[str, bytes], progress: Progress) -> bytes:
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
    return content.getvalue()


@cache
def _prepare() -> None:
    pdfmetrics.registerFont(TTFont("rtgui", str(fonts.REGULAR)))
    pdfmetrics.registerFont(TTFont("rtgui-bold", str(fonts.BOLD)))
    rl_config.useA85 = 0  # would re-encode the pages in pure Python


def _story(report: Report, images: Mapping[str, bytes]) -> Iterator[Any]:
    opening = [_text(report.title, _TITLE), _text(report.subtitle, _NOTE)]
    if report.banner:
        opening.append(_text(report.banner, _BANNER))
    pages = list(report.pages)
    if pages and isinstance(first := pages[0], FirstPage):
        opening += _first_page(first, images)
        # Its parts are bounded in length. Should they still not fit together, all are set smaller.
        opening = [
            platypus.KeepInFrame(_WIDTH, _HEIGHT, opening, mode="shrink"),
            platypus.PageBreak(),
        ]
        del pages[0]
    yield from opening
    for page in pages:
        yield from _section(page, images)
    if report.alerts:
        yield platypus.CondPageBreak(3 * cm)
        yield _text("Warnings and notes", _HEADING)
        alerts = report.alerts
        yield from _alerts([replace(a, text=t) for a in alerts for t in a.details or [a.text]])


def _first_page(page: FirstPage, images: Mapping[str, bytes]) -> Iterator[Any]:
    yield _text(page.headline, _HEADLINE)
    if verdict := page.verdict:
        style = _style(9, backColor=_FILLS[verdict.severity], **_BOX)
        yield _text(verdict.reason, style, verdict.answer)
    yield from _alerts([alert for alert in page.leading if alert.severity == "problem"])
    yield from (_text(paragraph, _BODY) for paragraph in page.paragraphs if paragraph)
    half = _WIDTH / 2 - _GUTTER
    if all(sum(_needs(table)) <= half for table in page.tables):
        values = [part for table in page.tables for part in _titled(table, half)]
        yield _side_by_side([list(_facts(page, half)), values], gutter=_GUTTER)
    else:
        yield from _facts(page, _WIDTH)
        yield from (part for table in page.tables for part in _titled(table, _WIDTH))
    pictures: list[Any] = []
    for picture in page.pictures:
        scale = min(half / picture.width, (_PLOT_SIZE[1] - 0.6 * cm) / picture.height)
        image = PdfPicture(picture.png, scale * picture.width, scale * picture.height)
        pictures.append([image, _text(picture.caption, _NOTE)])
    pictures += [PdfPicture(images[plot.key], *_PLOT_SIZE) for plot in page.plots]
    yield from (_side_by_side(pictures[i : i + 2]) for i in range(0, len(pictures), 2))
    yield from _alerts([alert for alert in page.leading if alert.severity != "problem"])
    if page.remark:
        yield _text(page.remark, _NOTE)
    yield from (_text("Methods", _CAPTION), _text(page.methods, _SMALL))


def _facts(page: FirstPage, width: float) -> Iterator[Any]:
    if page.facts:
        yield _text("The sample", _CAPTION)
        rows = [[_text(name, _LABEL), _text(text, _SMALL)] for name, text in page.facts]
        style = [*_FLUSH, *((f"{side}PADDING", *_EVERYWHERE, 1) for side in ("TOP", "BOTTOM"))]
        widths = [_LABEL_WIDTH, width - _LABEL_WIDTH]
        yield platypus.Table(rows, widths, style=style, hAlign="LEFT")


def _side_by_side(cells: Sequence[Any], gutter: float = 0) -> Any:
    style = [*_FLUSH, ("LEFTPADDING", (1, 0), (-1, -1), gutter)]
    return platypus.Table([cells], [_WIDTH / 2] * len(cells), style=style, hAlign="LEFT")


def _titled(table: Table, width: float) -> list[Any]:
    notes = (_text(line, _NOTE) for line in table.note.split("\n"))
    return [_text(table.title, _CAPTION), _table(table, width), *notes]


def _section(page: Page, images: Mapping[str, bytes]) -> Iterator[Any]:
    yield platypus.CondPageBreak(_opening_height(page))
    yield _text(page.title, _HEADING)
    if page.headline:
        yield _text(page.headline, _HEADLINE)
    yield from (_text(paragraph, _BODY) for paragraph in page.paragraphs)
    for table in page.tables:
        parts = _titled(table, _WIDTH)
        if len(table.rows) <= _UNSPLIT_ROWS:
            yield platypus.KeepTogether(parts)
        else:
            yield from (platypus.CondPageBreak(2.5 * cm), *parts)
    plots = [PdfPicture(images[plot.key], *_PLOT_SIZE) for plot in page.plots]
    yield from (_side_by_side(plots[i : i + 2]) for i in range(0, len(plots), 2))


def _alerts(alerts: Sequence[Alert]) -> Iterator[Any]:
    for alert in alerts:
        yield _text(alert.text, _ALERTS[alert.severity], f"{SEVERITY_WORDS[alert.severity]}:")


def _opening_height(page: Page) -> float:
    """About the room that a section needs, for its heading not to stand alone on a page."""
    if sum(map(len, page.paragraphs)) > 400:
        return 4 * cm
    if page.tables:
        rows = len(page.tables[0].rows)
        return (5 + 0.5 * (rows if rows <= _UNSPLIT_ROWS else 4)) * cm
    return (9 if page.plots else 4) * cm


def _table(table: Table, width: float) -> Any:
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
    style = [
        ("FONTNAME", *_EVERYWHERE, "rtgui"),
        ("VALIGN", *_EVERYWHERE, "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", *_EVERYWHERE, 0.3, _RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.7, _MUTED),
        *((f"{side}PADDING", *_EVERYWHERE, _CELL_PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *_EVERYWHERE, 2) for side in ("TOP", "BOTTOM")),
    ]
    return platypus.Table(
        cells, _column_widths(table, width), style=style, repeatRows=1, splitInRow=1, hAlign="LEFT"
    )


def _needs(table: Table) -> list[float]:
    def width(text: str, font: str) -> float:
        runs = (pdfmetrics.stringWidth(run, other or font, 7.5) for other, run in _runs(text))
        return sum(runs) + 2 * _CELL_PADDING + 1

    return [
        max(
            *(width(word, "rtgui-bold") for word in name.split() or [""]),
            min(width(name, "rtgui-bold"), _WIDTH / (len(table.header) + 2)),
            *(width(row[column], body) for row in table.rows),
        )
        for column, name in enumerate(table.header)
        for body in ["rtgui-bold" if column in table.headline else "rtgui"]
    ]


def _column_widths(table: Table, room: float) -> list[float]:
    """Each column as wide as it needs; where they do not fit, the widest ones wrap."""
    needs = _needs(table)
    spare = room - sum(needs)
    if spare >= 0:
        return [need + min(spare / len(needs), 1.5 * cm) for need in needs]
    widths = list(needs)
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
