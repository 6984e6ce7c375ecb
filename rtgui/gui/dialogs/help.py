"""The Help menu's windows: the manual that ships with rtgui, and About."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QTextBlock,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QMessageBox,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from rtgui._version import __version__
from rtgui.gui.user_files import log_path, versions
from rtgui.gui.widgets.controls import size_in_letters
from rtgui.gui.widgets.theme import colours
from rtgui.processing.files.paths import MANUAL

_MARGIN, _WIDEST_PICTURE = 20, 720

_GUIDE = "first-analysis", "microscope", "review", "results", "experiments", "install"
_REFERENCE = (
    "warnings", "window", "formats", "outputs", "command-line", "tracking", "simulating",
    "calibrated", "marks", "method", "measures", "statistics", "accuracy", "tracking-accuracy",
    "speed",
)  # fmt: skip
_FOR_DEVELOPERS = "architecture", "packaging"

_TEXT = """\
From a movie of swimming bacteria to run-and-tumble parameters with error bars.

The model and the published estimator are those of Seyrich, Alirezaeizanjani, Beta and Stark, \
“Statistical parameter inference of bacterial swimming strategies”.

{versions}
Qt and PySide6 are used under the GNU LGPL, version 3.

Unexpected errors are logged in {log}"""


class MarkdownView(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.path = Path()
        self.setOpenLinks(False)

    def show_file(self, path: Path) -> None:
        self.path = path
        self.setMarkdown(path.read_text(encoding="utf-8"))
        self.document().setDocumentMargin(_MARGIN)
        self._space_blocks()
        self._rule_tables()
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def scroll_to_heading(self, anchor: str) -> None:
        """`anchor` is spelled as in links on GitHub."""
        for block in self._blocks():
            name = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and name == anchor:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(round(top))
                return

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        """Pictures come from beside the page, made small enough to fit."""
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return None
        image, ratio = QImage(str(self.path.parent / QUrl(name).path())), self.devicePixelRatio()
        if image.width() > _WIDEST_PICTURE:
            smoothly = Qt.TransformationMode.SmoothTransformation
            image = image.scaledToWidth(round(_WIDEST_PICTURE * ratio), smoothly)
            image.setDevicePixelRatio(ratio)
        return image

    def _blocks(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def _space_blocks(self) -> None:
        for block in self._blocks():
            look, cursor = block.blockFormat(), QTextCursor(block)
            if look.headingLevel():
                look.setTopMargin(20 if block.blockNumber() else 0)
                look.setBottomMargin(8)
            elif look.hasProperty(QTextBlockFormat.Property.BlockCodeFence):
                look.setBackground(QColor(colours().window))
            cursor.setBlockFormat(look)

    def _rule_tables(self) -> None:
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setBorder(1)
                look.setBorderBrush(QColor(colours().line))
                look.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                look.setBorderCollapse(True)
                look.setCellPadding(5)
                look.setTopMargin(8)
                look.setBottomMargin(8)
                table.setFormat(look)


def user_pages(folder: Path) -> dict[Path, str]:
    """Each page with its title, in the order for reading."""
    order = {name: place for place, name in enumerate((*_GUIDE, *_REFERENCE))}
    paths = sorted(folder.rglob("*.md"), key=lambda p: (order.get(p.stem, len(order)), p.stem))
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
        bold = self.contents.font()
        bold.setBold(True)
        for row, path in enumerate(pages):
            if path.stem in _GUIDE:
                self.contents.item(row).setFont(bold)
        self.contents.setWordWrap(True)
        self.contents.setSpacing(3)
        self.search = QLineEdit(placeholderText="Search, then press Enter", clearButtonEnabled=True)
        for widget in (self.search, self.contents):
            widget.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 30)
        side, whole = QVBoxLayout(), QHBoxLayout(self)
        side.addWidget(self.search)
        side.addWidget(self.contents)
        whole.addLayout(side)
        whole.addWidget(self.page, 1)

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


def show_about(parent: QWidget) -> None:
    box = QMessageBox(parent)
    box.setWindowTitle("About rtgui")
    box.setIconPixmap(QApplication.windowIcon().pixmap(72))
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    details = _TEXT.format(versions=versions(), log=log_path())
    box.setText(f"rtgui {__version__}\n\n{details}")
    box.finished.connect(box.deleteLater)
    box.open()
