"""The report as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from rtgui.processing.files.resources import RESOURCES
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.report.content import SEVERITY_WORDS, Report


def save_html(report: Report, images: Mapping[str, bytes], path: Path) -> None:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((RESOURCES / "report.html.j2").read_text(encoding="utf-8"))
    pictures = {picture.key: picture.png for page in report.pages for picture in page.pictures}
    encoded = {key: base64.b64encode(png).decode() for key, png in {**images, **pictures}.items()}
    page = template.render(report=report, images=encoded, words=SEVERITY_WORDS)
    with atomic_write(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
