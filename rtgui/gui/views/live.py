"""The movie that a camera is writing: its latest frame with trails, its values and its verdict."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QFormLayout, QGridLayout, QWidget

from rtgui.gui.widgets.controls import plain_label, scrolling_column
from rtgui.gui.widgets.verdict import VerdictCard

if TYPE_CHECKING:
    from rtgui.processing.jobs.live import Update

_SHOWN = "tumble_rate", "run_time", "swimming_speed", "mean_tumble_angle"
_TRAILS = "#ffc23d"
_SIDE_LETTERS = 42


class _Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._image, self.trails = QImage(), QPainterPath()

    def show_update(self, update: "Update") -> None:
        from pyqtgraph import arrayToQPath

        (rows, columns), grey = update.picture.shape, QImage.Format.Format_Grayscale8
        self._image = QImage(update.picture.data, columns, rows, columns, grey).copy()
        places = update.trails + (0.5 + 0.5j)
        self.trails = arrayToQPath(places.real, places.imag, update.joined)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._image.isNull():
            return
        width, height = self._image.width(), self._image.height()
        scale, painter = min(self.width() / width, self.height() / height), QPainter(self)
        painter.translate((self.width() - scale * width) / 2, 0)
        painter.scale(scale, scale)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(QPointF(), self._image)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(_TRAILS), 0))  # any other width is far slower to draw
        painter.drawPath(self.trails)


class LiveView(QWidget):
    """It shows numbers only: a sentence about them might not hold at the end."""

    def __init__(self) -> None:
        super().__init__()
        self.latest: Update | None = None
        self.banner, self.picture = plain_label(role="warning"), _Picture()
        self.verdict = VerdictCard()
        self.values = {key: (plain_label(), plain_label(role="finding")) for key in _SHOWN}
        form = QFormLayout(rowWrapPolicy=QFormLayout.RowWrapPolicy.WrapAllRows, verticalSpacing=2)
        for name, value in self.values.values():
            for label in (name, value):
                label.setWordWrap(False)
            form.addRow(name, value)
        side, column = scrolling_column()
        side.setMaximumWidth(_SIDE_LETTERS * self.fontMetrics().averageCharWidth())
        column.addLayout(form)
        column.addWidget(self.verdict)
        column.addStretch(1)
        grid = QGridLayout(self)
        grid.addWidget(self.banner, 0, 0, 1, 2, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(self.picture, 1, 0)
        grid.addWidget(side, 1, 1)
        grid.setRowStretch(1, 1)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)

    def show_update(self, update: "Update", resting: bool) -> None:
        from rtgui.processing.report.numbers import format_quantity, titled

        self.banner.setText(
            f"{update.name} has come to rest. These were live values; quote those under Results."
            if resting
            else f"Live: {update.name}, {update.seconds:,.0f} s so far. These values will change."
        )
        if update is self.latest:
            return
        self.latest = update
        self.picture.show_update(update)
        self.verdict.show_quality(update.quality)
        for key, (name, value) in self.values.items():
            estimate = update.fit.parameters.get(key)
            name.setText(titled(key, update.fit.model.pattern))
            known = estimate is not None and estimate.value is not None
            value.setText(format_quantity(key, estimate) if known else "not yet")
