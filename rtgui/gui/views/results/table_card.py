"""A table of results under its title, at its full height, and as text for a spreadsheet."""

import re

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.widgets.actions import button, make_action
from rtgui.gui.widgets.fields import plain_label, plain_tooltip
from rtgui.gui.widgets.layout import show_text
from rtgui.gui.widgets.theme import colours
from rtgui.processing.report.content import Table
from rtgui.processing.report.numbers import ABSENT, UNDETERMINED

_FORMULA = re.compile(r"[=+@]|-(?![\d.e+-]+( ± [\d.e+-]+)?$)")
_PADDING, _GIVE, _WIDEST_HEADING = 16, 8, 160
_SHRINKS = 1.0, 0.92, 0.84
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_COPY = QKeySequence.StandardKey.Copy
_CENTRE = Qt.AlignmentFlag.AlignCenter


def as_text(table: Table) -> str:
    """Separated by tabs. A name that a spreadsheet would run as a formula stays text."""

    def cell(text: str) -> str:
        text = " ".join(text.split())
        return f"'{text}" if _FORMULA.match(text) or text.startswith('"') else text

    rows = (table.title,), table.header, *table.rows, *zip(table.note.splitlines())
    return "".join("\t".join(map(cell, row)) + "\n" for row in rows if any(row))


class TableCard(QWidget):
    copy_requested = Signal(object)  # the Table

    def __init__(self) -> None:
        super().__init__()
        self.table: Table | None = None
        self._faded = False
        self._shrink = _SHRINKS[0]
        self._widths: dict[float, list[int]] = {shrink: [] for shrink in _SHRINKS}
        self.title, self.note = plain_label(role="heading"), plain_label(role="muted")
        self.title.setMinimumWidth(1)
        copy = make_action(self, "Copy", "Copy the whole table", self._copy, picture="content-copy")
        self.copy_button = button(copy, labelled=True)
        self.grid = self._make_grid()
        self.grid.addAction(copy)
        self.grid.installEventFilter(self)
        row = QHBoxLayout()
        row.addWidget(self.title, 1)
        row.addWidget(self.copy_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addLayout(row)
        column.addWidget(self.grid)
        column.addWidget(self.note)

    def _make_grid(self) -> QTableWidget:
        grid = QTableWidget()
        grid.setFrameShape(QFrame.Shape.NoFrame)
        grid.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        grid.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        grid.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        grid.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        grid.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        grid.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        grid.setAlternatingRowColors(True)
        grid.setShowGrid(False)
        grid.setWordWrap(False)
        grid.setTextElideMode(Qt.TextElideMode.ElideNone)
        grid.setTabKeyNavigation(False)
        grid.verticalHeader().hide()
        grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = grid.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setSectionsClickable(False)
        return grid

    def natural_width(self) -> int:
        return sum(self._widths[_SHRINKS[0]])

    def least_width(self) -> int:
        widths = self._widths[_SHRINKS[1]]
        return sum(widths) - _GIVE * len(widths)

    def show_table(self, table: Table, faded: bool) -> None:
        if (table, faded) != (self.table, self._faded):
            self.table, self._faded = table, faded
            self._widths = {shrink: self._measure(table, shrink) for shrink in _SHRINKS}
            self._fill(table)
            self._fit()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.table is not None:
            self._fill(self.table)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit()
        pressed = event.type() == QEvent.Type.KeyPress
        if pressed and isinstance(event, QKeyEvent) and event.matches(_COPY):
            self._copy()
            return True
        return False

    def _copy(self) -> None:
        self.copy_requested.emit(self.table)

    def _fill(self, table: Table) -> None:
        grid, muted, plain = self.grid, QColor(colours().muted), self._font(self._shrink)
        self.title.setText(table.title)
        show_text(self.note, table.note)
        grid.setAccessibleName(table.title)
        grid.setRowCount(len(table.rows))
        grid.setColumnCount(len(table.header))
        for column, heading in enumerate(table.header):
            alignment = _LEFT if table.prose or column == 0 else _CENTRE
            font = self._font(self._shrink, bold=column in table.headline)
            lines = "\n".join(self._heading_lines(heading))
            grid.setHorizontalHeaderItem(column, _item(lines, alignment, font, heading))
            for row, texts in enumerate(table.rows):
                help = table.row_help[row] if table.row_help else ""
                blank = texts[column] in (ABSENT, UNDETERMINED)
                item = _item(texts[column], alignment, plain if blank else font, help)
                if self._faded or blank:
                    item.setForeground(muted)
                grid.setItem(row, column, item)

    def _font(self, shrink: float, bold: bool = False) -> QFont:
        font = self.font()
        font.setPointSizeF(self.fontInfo().pointSizeF() * shrink)
        font.setBold(bold)
        return font

    def _measure(self, table: Table, shrink: float) -> list[int]:
        widths = []
        for column, heading in enumerate(table.header):
            metrics = QFontMetrics(self._font(shrink, bold=column in table.headline))
            texts = *self._heading_lines(heading), *(row[column] for row in table.rows)
            widths.append(max(map(metrics.horizontalAdvance, texts)) + _PADDING)
        return widths

    def _heading_lines(self, heading: str) -> list[str]:
        """A heading may be shortened; a number never is."""
        lines, middle = heading.replace(" (", "\n(", 1).split("\n"), Qt.TextElideMode.ElideMiddle
        return [self.fontMetrics().elidedText(line, middle, _WIDEST_HEADING) for line in lines]

    def _fit(self) -> None:
        grid = self.grid
        # The columns close up, and then the type shrinks, before any has to be scrolled to.
        for shrink in _SHRINKS:
            widths = self._widths[shrink]
            spare = (grid.width() - sum(widths)) // max(len(widths), 1)
            if spare >= -_GIVE:
                break
        if shrink != self._shrink and self.table is not None:
            self._shrink = shrink
            self._fill(self.table)
        for column, width in enumerate(widths):
            grid.setColumnWidth(column, width + max(spare, -_GIVE))
        height = grid.horizontalHeader().sizeHint().height() + grid.verticalHeader().length()
        bar = grid.horizontalScrollBar().sizeHint().height() if spare < -_GIVE else 0
        grid.setFixedHeight(height + bar)


def _item(text: str, alignment: Qt.AlignmentFlag, font: QFont, help: str) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    item.setTextAlignment(alignment)
    item.setFont(font)
    item.setToolTip(plain_tooltip(help))
    return item
