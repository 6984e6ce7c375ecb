"""A Markdown file, set for reading."""

import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QTextBlock,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QTextBrowser

from rtgui.gui.widgets.theme import colours

_MARGIN, _WIDEST_PICTURE = 20, 720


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
