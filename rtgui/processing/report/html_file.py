"""The report as one HTML page that holds its pictures."""

import base64
from collections.abc import Mapping
from functools import cache

import jinja2

from rtgui.processing.files.paths import RESOURCES
from rtgui.processing.report.content import SEVERITY_WORDS, Report


def as_html(report: Report, images: Mapping[str, bytes]) -> bytes:
    pictures = {picture.key: picture.png for page in report.pages for picture in page.pictures}
    encoded = {key: base64.b64encode(png).decode() for key, png in {**images, **pictures}.items()}
    page = _template().render(report=report, images=encoded, words=SEVERITY_WORDS)
    return page.encode("utf-8", "replace")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((RESOURCES / "report.html.j2").read_text(encoding="utf-8"))
