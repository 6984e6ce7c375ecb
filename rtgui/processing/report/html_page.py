"""The report as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2

from rtgui.processing.files.resources import RESOURCES
from rtgui.processing.files.writing import atomic_write
from rtgui.processing.report.content import Report


def save_html(report: Report, images: Mapping[str, bytes], path: Path) -> None:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((RESOURCES / "report.html.j2").read_text(encoding="utf-8"))
    encoded = {key: base64.b64encode(image).decode() for key, image in images.items()}
    page = template.render(report=report, images=encoded)
    with atomic_write(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
