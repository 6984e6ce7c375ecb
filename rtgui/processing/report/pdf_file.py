"""The report as an A4 PDF."""

import io
from collections.abc import Iterator, Mapping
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
from reportlab.pdfbase.ttfonts import TTFont

from rtgui.processing.files.writing import atomic_write
from rtgui.processing.progress import Progress, Step
from rtgui.processing.report import fonts
from rtgui.processing.report.content import Page, Report, Table
from rtgui.processing.report.figures import SIZE_INCHES

_MARGIN = 1.7 * cm
_WIDTH = A4[0] - 2 * _MARGIN - 12  # a frame pads each side by 6 points
_PLOT_SIZE = _WIDTH / 2, _WIDTH / 2 * SIZE_INCHES[1] / SIZE_INCHES[0]
_CELL_PADDING = 4
_UNSPLIT_ROWS = 24
_MUTED, _RULE = "#555555", "#cccccc"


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
_WARNING = _style(8.5, backColor="#fff3d6", **_BOX)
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
    rl_config.useA85 = 0  # would re-encode every image in pure Python


def _story(report: Report, images: Mapping[str, bytes]) -> Iterator[Any]:
    yield _text(report.title, _TITLE)
    yield _text(report.subtitle, _NOTE)
    if report.banner:
        yield _text(report.banner, _BANNER)
    yield _text("Warnings", _HEADING)
    yield from (_text(warning, _WARNING) for warning in report.warnings)
    if not report.warnings:
        yield _text("None.", _BODY)
    for page in report.pages:
        yield from _section(page, images)


def _section(page: Page, images: Mapping[str, bytes]) -> Iterator[Any]:
    yield platypus.CondPageBreak(_opening_height(page))
    yield _text(page.title, _HEADING)
    yield from (_text(paragraph, _BODY) for paragraph in page.paragraphs)
    for table in page.tables:
        notes = (_text(line, _NOTE) for line in table.note.split("\n"))
        parts = [_text(table.title, _CAPTION), _table(table), *notes]
        if len(table.rows) <= _UNSPLIT_ROWS:
            yield platypus.KeepTogether(parts)
        else:
            yield from (platypus.CondPageBreak(2.5 * cm), *parts)
    plots = [platypus.Image(io.BytesIO(images[plot.key]), *_PLOT_SIZE) for plot in page.plots]
    flush = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
    for start in range(0, len(plots), 2):
        row = plots[start : start + 2]
        style = [*flush, ("FONTNAME", (0, 0), (-1, -1), "rtgui")]
        yield platypus.Table([row], [_PLOT_SIZE[0]] * len(row), style=style, hAlign="LEFT")


def _opening_height(page: Page) -> float:
    """About the room that a section needs, for its heading not to stand alone on a page."""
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


def _text(text: str, style: ParagraphStyle) -> Any:
    markup = "".join(
        f'<font name="{escape(font)}">{escape(run)}</font>' if font else escape(run)
        for font, run in _runs(text)
    )
    return platypus.Paragraph(markup, style)


def _runs(text: str) -> Iterator[tuple[str, str]]:
    """Stretches of `text`, each with the typeface that must stand in for ours, or ""."""
    for font, run in groupby(fonts.printable(text), fonts.stand_in):
        yield font.fname if font else "", "".join(run)
