"""A plot of results under its title and legend, with a button that saves it."""

import html

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from rtgui.gui.views.results.chart import Chart, on_screen
from rtgui.gui.widgets.actions import button, make_action
from rtgui.gui.widgets.fields import plain_label, plain_tooltip
from rtgui.processing.report.content import Plot

_SYMBOLS = {"line": "━", "band": "━", "points": "●", "bars": "■"}
_LONGEST_NAME = 24


class PlotCard(QWidget):
    save_requested = Signal(object)  # the Plot

    def __init__(self) -> None:
        super().__init__()
        self.plot: Plot | None = None
        self.title, self.legend, self.chart = plain_label(role="heading"), QLabel(), Chart()
        self.title.setWordWrap(False)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setWordWrap(True)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.legend.setContentsMargins(0, 0, 8, 0)
        for widget in (self.title, self.legend):
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        save = make_action(
            self, "Save Plot…", "Save this plot as PNG or SVG", self._save,
            picture="tray-arrow-down",
        )  # fmt: skip
        self.save_button = button(save)
        self.chart.addAction(save)
        self.chart.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        row = QHBoxLayout()
        row.setContentsMargins(4, 0, 0, 0)
        row.addWidget(self.title, 1)
        row.addWidget(self.save_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.legend)
        column.addWidget(self.chart, 1)

    def show_plot(self, plot: Plot) -> None:
        self.plot = plot
        self.title.setText(plot.title)
        self.title.setToolTip(plain_tooltip(plot.title))
        self.chart.setAccessibleName(plot.title)
        self.chart.show_plot(plot)
        self._show_legend(plot)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.plot is not None:
            self._show_legend(self.plot)

    def _show_legend(self, plot: Plot) -> None:
        width = _LONGEST_NAME * self.fontMetrics().averageCharWidth()
        entries = []
        for series in plot.series:
            name = self.fontMetrics().elidedText(series.label, Qt.TextElideMode.ElideMiddle, width)
            symbol = f'<font color="{on_screen(series.colour)}">{_SYMBOLS[series.style]}</font>'
            if name:
                entries.append(f"<nobr>{symbol} {html.escape(name)}</nobr>")
        self.legend.setText(f"<small>{' &nbsp; '.join(entries)}</small>")
        self.legend.setVisible(bool(entries))

    def _save(self) -> None:
        if self.plot is not None:
            self.save_requested.emit(self.plot)
