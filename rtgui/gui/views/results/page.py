"""One page of results: its findings, warnings and tables, with the plots beside or below them."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import TypeVar

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QPalette, QResizeEvent, QShowEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QGridLayout,
    QLabel,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.state.result_status import ResultStatus
from rtgui.gui.views.results.alerts import AlertList
from rtgui.gui.views.results.plot_card import PlotCard
from rtgui.gui.views.results.table_card import TableCard
from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.widgets.layout import show_text
from rtgui.processing.report.content import Alert, Page, Verdict

_Widget = TypeVar("_Widget", bound=QWidget)
_MARGIN, _GAP = 12, 14
_LEAST_TEXT_WIDTH, _LEAST_PLOT_WIDTH, _LEAST_WITH_NAMES = 420, 235, 300
_PLOT_HEIGHTS, _LEAST_PLOT_HEIGHT = (225, 280), 180
_VERDICT_ROLES = {"problem": "problem", "caution": "warning", "note": "good"}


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
        self.remark = plain_label(role="note")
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
        for number, card in enumerate(self.plots):
            # A summary's plots give way, so that it stays on one screen.
            card.setMinimumHeight(_LEAST_PLOT_HEIGHT if self.page.headline else height)
            card.setMaximumHeight(height)
            self._grid.addWidget(card, *divmod(number, columns))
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
