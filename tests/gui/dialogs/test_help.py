"""The shipped pages, as Help shows them."""

import re

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextDocument

from rtgui.gui.dialogs.help import ManualDialog, MarkdownView, user_pages
from rtgui.processing.files.paths import MANUAL


def test_the_manual_starts_with_a_first_analysis():
    assert next(iter(user_pages(MANUAL).values())) == "A first analysis"


def test_a_link_leads_from_the_guide_to_a_heading_of_the_reference(qtbot):
    manual = ManualDialog(None)
    qtbot.addWidget(manual)
    manual.show()
    manual.page.anchorClicked.emit(QUrl("reference/tracking.md#the-papers-recipe"))
    assert manual.contents.currentItem().text() == "Tracking"
    assert manual.page.verticalScrollBar().value() > 0


def test_links_lead_to_the_changelog_and_back(qtbot):
    manual = ManualDialog(None)
    qtbot.addWidget(manual)
    manual.page.anchorClicked.emit(QUrl("../CHANGELOG.md"))
    assert manual.contents.currentItem().text() == "What has changed"
    manual.page.anchorClicked.emit(QUrl("docs/first-analysis.md"))
    assert manual.contents.currentRow() == 0


@pytest.mark.parametrize("page", user_pages(MANUAL), ids=lambda page: page.stem)
def test_every_picture_loads_and_every_link_leads_to_a_page(qtbot, page):
    view = MarkdownView()
    qtbot.addWidget(view)
    view.show_file(page)
    assert view.document().begin().blockFormat().headingLevel() == 1
    for picture, target in re.findall(r"(!?)\[[^]]*\]\(([^)\s]+)\)", page.read_text("utf-8")):
        url = QUrl(target)
        if picture:
            image = view.document().resource(QTextDocument.ResourceType.ImageResource.value, url)
            assert not image.isNull(), target
        elif url.isRelative() and url.path():
            assert (page.parent / url.path()).is_file(), target
