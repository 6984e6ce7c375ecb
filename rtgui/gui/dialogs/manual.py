"""The manual, read from the pages that ship with rtgui."""

import os
import re
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QTextCursor
from PySide6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QListWidget, QVBoxLayout, QWidget

from rtgui.gui.dialogs.markdown_view import MarkdownView
from rtgui.gui.widgets.layout import size_in_letters
from rtgui.processing.files.resources import MANUAL

_FIRST = (
    "first-analysis", "results", "workbench", "review", "segmentation", "warnings", "chemotaxis",
    "formats", "outputs", "method", "paper-recipe", "calibrated", "accuracy", "tracking-accuracy",
    "speed",
)  # fmt: skip
_FOR_DEVELOPERS = "architecture", "packaging"


def user_pages(folder: Path) -> dict[Path, str]:
    """Each page with its title, in the order for reading."""
    order = {name: place for place, name in enumerate(_FIRST)}
    paths = sorted(folder.glob("*.md"), key=lambda p: (order.get(p.stem, len(order)), p.stem))
    paths += folder.parent.glob("CHANGELOG.md")
    return {path: _title(path) for path in paths if path.stem not in _FOR_DEVELOPERS}


def _title(path: Path) -> str:
    heading = re.search(r"^# (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return heading[1].replace("`", "") if heading else path.stem


class ManualDialog(QDialog):
    """Not modal, so that it can be read beside the window."""

    def __init__(self, parent: QWidget, folder: Path = MANUAL) -> None:
        super().__init__(parent)
        self.setWindowTitle("rtgui manual")
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        size_in_letters(self, 135, 55)
        pages = user_pages(folder)
        self._paths = list(pages)
        self.contents, self.page = QListWidget(), MarkdownView()
        self.contents.addItems(list(pages.values()))
        self.contents.setWordWrap(True)
        self.contents.setSpacing(3)
        self.search = QLineEdit(placeholderText="Search, then press Enter", clearButtonEnabled=True)
        for widget in (self.search, self.contents):
            widget.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 30)
        side, row = QVBoxLayout(), QHBoxLayout(self)
        side.addWidget(self.search)
        side.addWidget(self.contents)
        row.addLayout(side)
        row.addWidget(self.page, 1)

        self.contents.currentRowChanged.connect(self._turn_to)
        self.page.anchorClicked.connect(self._follow)
        self.search.returnPressed.connect(self._find)
        if self._paths:
            self.contents.setCurrentRow(0)
        else:
            self.page.setPlainText(f"This installation has no manual in {folder}.")

    def _turn_to(self, row: int) -> None:
        if row >= 0:
            self.page.show_file(self._paths[row])

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
            return
        target = self.page.path.parent / link.path() if link.path() else self.page.path
        target = Path(os.path.normpath(target))
        if target in self._paths:
            self.contents.setCurrentRow(self._paths.index(target))
        elif target.suffix == ".md" and target.is_file():
            self.contents.setCurrentRow(-1)
            self.page.show_file(target)
        self.page.scroll_to_heading(link.fragment())

    def _find(self) -> None:
        """The next place on this page, or else on the following ones."""
        words, row = self.search.text().strip(), self.contents.currentRow()
        if not words or self.page.find(words):
            return
        for step in range(1, len(self._paths) + 1):
            other = (row + step) % len(self._paths)
            if words.casefold() in self._paths[other].read_text(encoding="utf-8").casefold():
                self.contents.setCurrentRow(other)
                self.page.moveCursor(QTextCursor.MoveOperation.Start)
                self.page.find(words)
                return
