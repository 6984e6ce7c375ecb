"""One page of results: its findings, warnings and tables, with the plots beside or below them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from html import escape
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QKeyEvent,
    QKeySequence,
    QPalette,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QScrollArea,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.document import ResultStatus
from rtgui.gui.views.results.chart import PlotCard
from rtgui.gui.widgets.controls import (
    button,
    fold_button,
    make_action,
    plain_label,
    plain_tooltip,
    show_text,
)
from rtgui.gui.widgets.theme import colours
from rtgui.processing.report.content import SEVERITY_WORDS, Alert, Page, Table, Verdict
from rtgui.processing.report.numbers import ABSENT, UNDETERMINED, counted

_TOP = Qt.AlignmentFlag.AlignTop

_FORMULA = re.compile(r"[=+@]|-(?![\d.e+-]+( ± [\d.e+-]+)?$)")
_PADDING, _GIVE, _WIDEST_HEADING = 16, 8, 160
_SHRINKS = 1.0, 0.92, 0.84
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_COPY = QKeySequence.StandardKey.Copy
_CENTRE = Qt.AlignmentFlag.AlignCenter

_Widget = TypeVar("_Widget", bound=QWidget)
_MARGIN, _GAP = 12, 14
_LEAST_TEXT_WIDTH, _LEAST_PLOT_WIDTH, _LEAST_WITH_NAMES = 420, 235, 300
_PLOT_HEIGHTS, _LEAST_PLOT_HEIGHT = (225, 280), 180
# From this height a summary has more plots, tells of the sample, and unfolds its first cautions.
_ROOMY_LINES, _MOST_UNFOLDED = 46, 3
_VERDICT_ROLES = {"problem": "problem", "caution": "warning", "note": "good"}


class AlertRow(QFrame):
    def __init__(self, alert: Alert, link: str) -> None:
        super().__init__()
        self.alert = alert
        self.setProperty("role", alert.severity)
        self.fold, self.label = fold_button("Read all of it"), plain_label()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setMinimumWidth(1)
        self.label.setToolTip(plain_tooltip(alert.text))
        self.link = QToolButton(autoRaise=True)
        self.link.setText(link)
        self.link.setToolTip("Go to what this is about")
        self.link.setProperty("role", "link")
        self.link.setCursor(Qt.CursorShape.PointingHandCursor)
        row = QHBoxLayout(self)
        row.setContentsMargins(2, 2, 4, 2)
        row.setSpacing(2)
        row.addWidget(self.fold, 0, _TOP)
        row.addWidget(self.label, 1)
        row.addWidget(self.link, 0, _TOP)
        self.fold.setChecked(alert.severity == "problem")
        self.fold.toggled.connect(self._write)
        self._write()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._write()

    def _write(self) -> None:
        alert, unfolded = self.alert, self.fold.isChecked()
        word = SEVERITY_WORDS[alert.severity]
        self.label.setWordWrap(unfolded)
        if unfolded:
            self.label.setText(f"{word}: " + "\n".join(alert.details or [alert.text]))
            return
        # Long names of recordings would fill the line before it says anything.
        text = f"{word}: {alert.gist or alert.text}"
        right = Qt.TextElideMode.ElideRight
        self.label.setText(self.label.fontMetrics().elidedText(text, right, self.label.width()))


class AlertList(QWidget):
    followed = Signal(object)  # the Alert whose link was clicked

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[AlertRow] = []
        self._unfolded = False
        self.notes = fold_button("Show the notes")
        self.notes.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.notes.toggled.connect(self._fold_notes)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        self._column.addWidget(self.notes)
        self.hide()

    def show_alerts(self, alerts: Sequence[tuple[Alert, str]]) -> None:
        """Each with the text of its link, and the notes last."""
        if [(row.alert, row.link.text()) for row in self.rows] == list(alerts):
            return
        self._unfolded = False
        while self.rows:
            self._column.removeWidget(self.rows[-1])
            self.rows[-1].hide()
            self.rows.pop().deleteLater()
        notes = sum(alert.severity == "note" for alert, _ in alerts)
        for place, (alert, link) in enumerate(alerts):
            row = AlertRow(alert, link)
            row.link.clicked.connect(lambda _=False, alert=alert: self.followed.emit(alert))
            self._column.insertWidget(place + (alert.severity == "note"), row)
            self.rows.append(row)
        self.notes.setText(f"{counted(notes, 'note')} on what was done")
        self.notes.setVisible(notes > 0)
        self.setVisible(bool(alerts))
        self._fold_notes()

    def unfold(self, on: bool) -> None:
        """The first cautions. What the user has folded or unfolded since then stays so."""
        if on != self._unfolded:
            self._unfolded = on
            for row in self.rows[:_MOST_UNFOLDED]:
                row.fold.setChecked(on and row.alert.severity == "caution")

    def _fold_notes(self) -> None:
        for row in self.rows:
            row.setVisible(row.alert.severity != "note" or self.notes.isChecked())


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


class FactList(QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setMinimumWidth(1)

    def show_facts(self, facts: Sequence[tuple[str, str]]) -> None:
        rows = "".join(
            f'<tr><td style="white-space: pre">{escape(name)}   </td><td>{escape(text)}</td></tr>'
            for name, text in facts
        )
        self.setText(f'<b>The sample</b><table cellspacing="3">{rows}</table>' if rows else "")


class PageView(QScrollArea):
    """Keeps its widgets from one version of its page to the next, so that nothing flickers."""

    copy_requested = Signal(object)  # a Table
    save_requested = Signal(object)  # a Plot
    alert_followed = Signal(object)  # an Alert

    def __init__(self, link_text: Callable[[Alert], str]) -> None:
        super().__init__()
        self.page = Page("", "")
        self.headline, self.verdict = _selectable_label("finding"), plain_label(role="good")
        self.verdict.setTextFormat(Qt.TextFormat.RichText)
        self.problems, self.cautions = AlertList(), AlertList()
        self.paragraphs: list[QLabel] = []
        self.tables: list[TableCard] = []
        self.plots: list[PlotCard] = []
        self.remark, self.facts = plain_label(role="note"), FactList()
        self._status = ResultStatus.NONE
        self._link_text, self._remark = link_text, ""
        for alerts in (self.problems, self.cautions):
            alerts.followed.connect(self.alert_followed)
        self._drawing = QTimer(self, interval=0)
        self._drawing.timeout.connect(self._draw_next_plot)
        self._build()

    def _build(self) -> None:
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidgetResizable(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._paragraph_rows = QVBoxLayout()
        self._table_rows, self._grid = QVBoxLayout(), QGridLayout()
        self._paragraph_rows.setSpacing(4)
        self._grid.setSpacing(8)
        text, plots = QVBoxLayout(), QVBoxLayout()
        text.setSpacing(8)
        for rows in (self._paragraph_rows, self._table_rows):
            text.addLayout(rows)
        text.addWidget(self.cautions)
        text.addWidget(self.facts)
        plots.addLayout(self._grid, 100)
        content = QWidget()
        self.setWidget(content)
        column = QVBoxLayout(content)
        column.setContentsMargins(_MARGIN, 8, _MARGIN, _MARGIN)
        for widget in (self.remark, self.headline, self.verdict, self.problems):
            column.addWidget(widget)
        self._halves = QBoxLayout(QBoxLayout.Direction.TopToBottom)
        column.addLayout(self._halves, 1)
        self._halves.setSpacing(_GAP)
        for half in (text, plots):
            half.addStretch(1)
            self._halves.addLayout(half)

    @property
    def busy(self) -> bool:
        return self._drawing.isActive()

    def show_page(self, page: Page, status: ResultStatus, remark: str = "") -> None:
        if not self.isVisible() and page.plots != self.page.plots:
            self.drop_plots()
        self.page, self._status, self._remark = page, status, remark
        if self.isVisible():
            self._draw()

    def drop_plots(self) -> None:
        """Outdated ones would all be painted at once when the page is next shown."""
        self.page = replace(self.page, plots=())
        _trim(self.plots, 0)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._draw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._arrange()

    def _draw(self) -> None:
        page = self.page
        show_text(self.remark, self._remark)
        show_text(self.headline, page.headline)
        self._show_verdict(page.verdict)
        linked = [(alert, self._link_text(alert)) for alert in page.alerts]
        self.problems.show_alerts([each for each in linked if each[0].severity == "problem"])
        self.cautions.show_alerts([each for each in linked if each[0].severity != "problem"])
        _trim(self.paragraphs, len(page.paragraphs))
        _extend(self.paragraphs, len(page.paragraphs), self._paragraph_rows, _selectable_label)
        for label, text in zip(self.paragraphs, page.paragraphs, strict=True):
            label.setText(text)
        _trim(self.tables, len(page.tables))
        _extend(self.tables, len(page.tables), self._table_rows, self._new_table)
        for card, table in zip(self.tables, page.tables, strict=True):
            card.show_table(table, faded=self._status is not ResultStatus.CURRENT)
        _trim(self.plots, len(page.plots))
        self._arrange()
        self._drawing.start()

    def _show_verdict(self, verdict: Verdict | None) -> None:
        self.verdict.setVisible(verdict is not None)
        if verdict:
            self.verdict.setText(f"<b>{escape(verdict.answer)}</b> {escape(verdict.reason)}")
            self.verdict.setProperty("role", _VERDICT_ROLES[verdict.severity])
            self.verdict.style().polish(self.verdict)

    def _new_table(self) -> TableCard:
        card = TableCard()
        card.copy_requested.connect(self.copy_requested)
        return card

    def _draw_next_plot(self) -> None:
        """One in each turn of the event loop: a whole page of them would stall the window."""
        for number, plot in enumerate(self.page.plots):
            if number == len(self.plots):
                self.plots.append(PlotCard())
                self.plots[-1].save_requested.connect(self.save_requested)
                self._arrange()
                return
            if self.plots[number].plot != plot:
                self.plots[number].show_plot(plot)
                return
        self._drawing.stop()

    def _arrange(self) -> None:
        # The scroll bar always counts, or its coming and going could change the arrangement.
        room = self.width() - self.verticalScrollBar().sizeHint().width() - 2 * _MARGIN
        text_width = max([_LEAST_TEXT_WIDTH, *(card.natural_width() for card in self.tables)])
        named = any(plot.x_ticks for plot in self.page.plots)
        plot_width = _LEAST_WITH_NAMES if named else _LEAST_PLOT_WIDTH
        # A summary belongs on one screen, if need be in smaller type.
        if self.page.headline and room < text_width + _GAP + plot_width:
            least = max([_LEAST_TEXT_WIDTH, *(card.least_width() for card in self.tables)])
            plot_width = _LEAST_PLOT_WIDTH
            text_width = min(text_width, max(least, room - _GAP - plot_width))
        beside = bool(self.page.plots) and room >= text_width + _GAP + plot_width
        directions = QBoxLayout.Direction
        # Without room for both, the plots lead while they follow the fit, and the numbers after.
        running = self._status is ResultStatus.PROVISIONAL
        stacked = directions.BottomToTop if running else directions.TopToBottom
        self._halves.setDirection(directions.LeftToRight if beside else stacked)
        if beside:
            text_width = max(text_width, round(0.4 * room))
            room -= text_width + _GAP
        stretches = (text_width, room) if beside else (running, not running)
        for half, stretch in enumerate(stretches):
            self._halves.setStretch(half, stretch)
        columns = max(1, min(room // plot_width, len(self.page.plots)))
        height = min(max(round(0.68 * room / columns), _PLOT_HEIGHTS[0]), _PLOT_HEIGHTS[1])
        is_summary, shown = self.page.key == "summary", len(self.page.plots)
        roomy = (
            is_summary and beside and self.height() >= _ROOMY_LINES * self.fontMetrics().height()
        )
        if roomy:
            columns = min(columns, math.ceil(shown / 2))
            shown, height = 2 * columns, round(1.15 * room / columns)
        elif is_summary:
            shown = max(columns, 2) if beside else 2
        self.facts.setVisible(roomy and bool(self.facts.text()))
        self.cautions.unfold(roomy)
        for number, card in enumerate(self.plots):
            # A summary's plots give way, so that it stays on one screen.
            card.setMinimumHeight(_LEAST_PLOT_HEIGHT if self.page.headline else height)
            card.setMaximumHeight(height)
            self._grid.addWidget(card, *divmod(number, columns))
            card.setVisible(number < shown)
        for column in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(column, int(column < columns))


def _selectable_label(role: str = "") -> QLabel:
    label = plain_label(role=role)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setMinimumWidth(1)  # a long name in it must not widen the page
    return label


def _trim(widgets: list[_Widget], count: int) -> None:
    while len(widgets) > count:
        widgets[-1].hide()
        widgets.pop().deleteLater()


def _extend(
    widgets: list[_Widget], count: int, rows: QVBoxLayout, make: Callable[[], _Widget]
) -> None:
    while len(widgets) < count:
        widgets.append(make())
        rows.addWidget(widgets[-1])
