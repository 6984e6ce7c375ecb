"""Which part of the field is in view."""

import pyqtgraph as pg
from PySide6.QtCore import QRectF

_CLOSEST, _FARTHEST = 1 / 400, 20  # the view's shorter side, in sizes of the field


class Viewport:
    def __init__(self, view: pg.ViewBox) -> None:
        self.home = QRectF(0, 0, 1, 1)
        self._view = view
        self._following = False
        view.disableAutoRange()

    def units_per_pixel(self) -> float:
        return float(self._view.viewRect().width() / max(self._view.width(), 1))

    def fit(self, home: QRectF) -> None:
        self.home = home
        self._view.setRange(home, padding=0.01)

    def zoom(self, factor: float) -> None:
        area = self._view.viewRect()
        side = min(area.width(), area.height()) / max(self.home.width(), self.home.height())
        if side / factor > _CLOSEST if factor > 1 else side / factor < _FARTHEST:
            self._view.scaleBy((1 / factor, 1 / factor))

    def reveal(self, x: float, y: float) -> None:
        if not self._view.viewRect().contains(x, y):
            self._centre(x, y)

    def follow(self, position: tuple[float, float] | None, close_up: float) -> None:
        """Moves in to a view `close_up` high when following starts; after that the zoom is free."""
        if position is not None:
            area = self._view.viewRect()
            if not self._following and min(area.width(), area.height()) > close_up:
                self._view.setRange(QRectF(0, 0, close_up, close_up), padding=0)
            self._centre(*position)
        self._following = position is not None

    def _centre(self, x: float, y: float) -> None:
        area = self._view.targetRect()
        self._view.setRange(
            area.translated(x - area.center().x(), y - area.center().y()), padding=0
        )
