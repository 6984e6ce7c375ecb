"""Which part of the field is in view."""

import pyqtgraph as pg
from PySide6.QtCore import QRectF

_CLOSEST, _FARTHEST = 1 / 400, 20  # the view's shorter side, in sizes of the field


class Viewport:
    def __init__(self, view: pg.ViewBox) -> None:
        self.home = QRectF(0, 0, 1, 1)
        self._view = view
        self._following = False
        self._before: QRectF | None = None  # the view that a close-up has replaced
        self._guided = False  # nobody has moved the view since the close-up began
        view.disableAutoRange()
        view.sigRangeChangedManually.connect(self._let_go)

    def units_per_pixel(self) -> float:
        return float(self._view.viewRect().width() / max(self._view.width(), 1))

    def fit(self, home: QRectF) -> None:
        self.home, self._before, self._guided = home, None, False
        self._view.setRange(home, padding=0.01)

    def zoom(self, factor: float) -> None:
        area = self._view.viewRect()
        side = min(area.width(), area.height()) / max(self.home.width(), self.home.height())
        if side / factor > _CLOSEST if factor > 1 else side / factor < _FARTHEST:
            self._view.scaleBy((1 / factor, 1 / factor))

    def move_in(self, area: QRectF) -> None:
        if self._before is None:
            self._before = self._view.targetRect()
        self._guided = True
        self._view.setRange(area, padding=0)

    def move_out(self) -> None:
        """Back to where `move_in` began."""
        if self._before is not None:
            self._view.setRange(self._before, padding=0)
        self._before, self._guided = None, False

    def keep_in_view(self, x: float, y: float) -> None:
        if self._guided and not self._view.viewRect().contains(x, y):
            self._centre(x, y)

    def follow(self, position: tuple[float, float] | None, close_up: float) -> None:
        """Moves in to a view `close_up` high when following starts; after that the zoom is free."""
        if position is not None:
            area = self._view.viewRect()
            if not self._following and min(area.width(), area.height()) > close_up:
                self._view.setRange(QRectF(0, 0, close_up, close_up), padding=0)
            self._centre(*position)
        self._following = position is not None

    def _let_go(self) -> None:
        self._guided = False

    def _centre(self, x: float, y: float) -> None:
        area = self._view.targetRect()
        self._view.setRange(
            area.translated(x - area.center().x(), y - area.center().y()), padding=0
        )
