"""Choosing the panels and the width of a figure for a paper, beside a picture of it."""

from collections.abc import Sequence

from PySide6.QtCore import QLocale, QSignalBlocker, Qt
from PySide6.QtGui import QGuiApplication, QPixmap, QResizeEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QMenu,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from rtgui.gui.widgets.controls import ChoiceField, plain_label, plain_tooltip, size_in_letters
from rtgui.gui.workers import Job, JobQueue
from rtgui.processing.report.content import Page, Plot
from rtgui.processing.report.panels import (
    MOST_PANELS,
    WIDTHS_MM,
    FigureChoice,
    numbers_of,
    numbers_text,
    usual_panels,
)

_WIDTHS = {"single": "One column", "onehalf": "One and a half columns", "double": "Two columns"}
_PREVIEW_DPI = 200
_KEY = Qt.ItemDataRole.UserRole


class FigureDialog(QDialog):
    """`remark` is printed on the figure, and `caution` only shown here."""

    def __init__(
        self, parent: QWidget, pages: Sequence[Page], last: FigureChoice, remark: str, caution: str
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Figure for a paper")
        size_in_letters(self, 150, 40)
        self._pages, self._remark, self._image = pages, remark, QPixmap()
        self._plots = {plot.key: plot for page in pages for plot in page.plots}
        self._chosen = [key for key in last.panels if key in self._plots] or usual_panels(pages)
        self.jobs = JobQueue(self)
        self.items: dict[str, QTreeWidgetItem] = {}
        self.tree, self.widths, self.picture = QTreeWidget(), ChoiceField(), QLabel()
        self.tree.setHeaderHidden(True)
        self.tree.setAccessibleName("Panels")
        self.tree.setFixedWidth(40 * self.fontMetrics().horizontalAdvance("0"))
        for page in pages:
            self._list(page)
        for key, millimetres in WIDTHS_MM.items():
            self.widths.addItem(f"{_WIDTHS[key]}, {millimetres} mm", key)
        self.widths.setCurrentIndex(self.widths.findData(last.width))
        self.widths.setAccessibleName("Width")
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.picture.setTextFormat(Qt.TextFormat.PlainText)
        self.picture.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.status, warning = plain_label(role="muted"), plain_label(caution, "warning")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.copy = buttons.addButton("Copy the numbers", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.setToolTip("The numbers behind a panel, to paste into Prism or a spreadsheet")
        self.copy_menu = QMenu(self)
        self.copy.setMenu(self.copy_menu)
        self.go = buttons.addButton("Save…", QDialogButtonBox.ButtonRole.AcceptRole)
        self.go.setToolTip("As PDF or SVG with editable text, or its numbers as a workbook")
        grid = QGridLayout(self)
        grid.addWidget(warning, 0, 0, 1, 2)
        grid.addWidget(plain_label("Tick the panels in the order that you want."), 1, 0)
        grid.addWidget(self.tree, 2, 0)
        grid.addWidget(self.widths, 3, 0)
        grid.addWidget(self.picture, 1, 1, 3, 1)
        grid.addWidget(self.status, 4, 0)
        grid.addWidget(buttons, 4, 1)
        grid.setColumnStretch(1, 1)
        warning.setVisible(bool(caution))
        self.go.setDefault(True)

        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self.jobs.shut_down)
        self.jobs.failed.connect(lambda _, error: self.picture.setText(str(error)))
        self.tree.itemChanged.connect(self._toggle)
        self.widths.currentIndexChanged.connect(self._refresh)
        self._refresh()

    def choice(self) -> FigureChoice:
        return FigureChoice(tuple(self._chosen), self.widths.currentData())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _list(self, page: Page) -> None:
        heading = QTreeWidgetItem(self.tree, [page.title])
        for plot in page.plots:
            if plot.key not in self.items:
                item = self.items[plot.key] = QTreeWidgetItem(heading)
                item.setData(0, _KEY, plot.key)
                item.setToolTip(0, plain_tooltip(f"{plot.y_label}\n--panels {plot.key}"))
                heading.setExpanded(heading.isExpanded() or plot.key in self._chosen)
        heading.setHidden(not heading.childCount())

    def _toggle(self, item: QTreeWidgetItem) -> None:
        key = item.data(0, _KEY)
        if key in self._chosen:
            self._chosen.remove(key)
        elif len(self._chosen) < MOST_PANELS:
            self._chosen.append(key)
        self._refresh()

    def _refresh(self) -> None:
        plots = self.choice().plots(self._pages) if self._chosen else {}
        letters = {plot.key: f"{letter}   " for letter, plot in plots.items()}
        with QSignalBlocker(self.tree):
            for key, item in self.items.items():
                item.setText(0, letters.get(key, "") + self._plots[key].title)
                ticked = Qt.CheckState.Checked if key in letters else Qt.CheckState.Unchecked
                item.setCheckState(0, ticked)
        self.copy_menu.clear()
        for letter, plot in plots.items():
            action = self.copy_menu.addAction(f"{letter}   {plot.title}".replace("&", "&&"))
            action.triggered.connect(lambda _=False, own=(letter, plot): self._copy(*own))
        self.status.setText(f"{MOST_PANELS} panels fill a page." * (len(plots) == MOST_PANELS))
        for control in (self.go, self.copy):
            control.setEnabled(bool(plots))
        width, remark = self.widths.currentData(), self._remark

        def work(_: object) -> bytes:
            from rtgui.processing.report.paper_figure import preview  # late: it loads matplotlib

            return preview(plots, width, remark, _PREVIEW_DPI) if plots else b""

        self.jobs.submit_latest(Job("Drawing", work, self._show))

    def _copy(self, letter: str, plot: Plot) -> None:
        text = numbers_text(numbers_of(plot), QLocale().decimalPoint())
        QGuiApplication.clipboard().setText(text)
        self.status.setText(f"Copied the numbers of panel {letter}.")

    def _show(self, png: bytes) -> None:
        self._image = QPixmap()
        self._image.loadFromData(png)
        self.picture.clear()
        self._fit()

    def _fit(self) -> None:
        if not self._image.isNull():
            room = (self.picture.size() * self.devicePixelRatioF()).boundedTo(self._image.size())
            smooth = Qt.TransformationMode.SmoothTransformation
            fitted = self._image.scaled(room, Qt.AspectRatioMode.KeepAspectRatio, smooth)
            fitted.setDevicePixelRatio(self.devicePixelRatioF())
            self.picture.setPixmap(fitted)
