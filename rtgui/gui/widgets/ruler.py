"""Drawing on a picture with the mouse, and a ruler that is drawn so. Places are x + iy."""

from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QMouseEvent

from rtgui.gui.widgets.marks import add_to, line, pen, place, scatter
from rtgui.processing.report.content import YELLOW
from rtgui.processing.report.overlay.symbols import CIRCLE, OUTLINE_COLOUR, Symbol

_END = Symbol("", YELLOW, CIRCLE, 13, hollow=True)
_REACH = 10  # screen pixels around an end
_PRESSES = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick


class Stroke(QObject):
    """While `active`, the left button draws, and neither pans nor picks."""

    began, moved, ended = Signal(object), Signal(object), Signal(object)

    def __init__(self, canvas: pg.GraphicsView, view: pg.ViewBox) -> None:
        super().__init__(canvas)
        self.active = self._drawing = False
        self._canvas, self._view = canvas, view
        canvas.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        left = event.button() == Qt.MouseButton.LeftButton
        if self.active and left and event.type() in _PRESSES:
            self._drawing, signal = True, self.began
        elif self._drawing and event.type() == QEvent.Type.MouseMove:
            signal = self.moved
        elif self._drawing and left:
            self._drawing, signal = False, self.ended
        else:
            return False
        at = self._view.mapSceneToView(self._canvas.mapToScene(event.position().toPoint()))
        if self.active:
            signal.emit(complex(at.x(), at.y()))
        return True


class Ruler(QObject):
    """A drag draws it anew, or moves the end at which it starts. `say` words a length."""

    changed = Signal()

    def __init__(
        self, canvas: pg.GraphicsView, view: pg.ViewBox, say: Callable[[float], str]
    ) -> None:
        super().__init__(canvas)
        self.ends: tuple[complex, complex] | None = None
        self._view, self._say, self._fixed = view, say, 0j
        self._lines = line(pen(OUTLINE_COLOUR, 3.5)), line(pen(YELLOW, 1.5))
        self._rings = scatter(_END)
        self.label = pg.TextItem(color=YELLOW, anchor=(0.5, 1.5), fill=OUTLINE_COLOUR + "c8")
        add_to(view, 40, *self._lines, self._rings, self.label)
        self.stroke = Stroke(canvas, view)
        self.stroke.began.connect(self._grasp)
        self.stroke.moved.connect(self._pull)
        self.show(None)

    @property
    def length(self) -> float:
        return abs(self.ends[1] - self.ends[0]) if self.ends else 0.0

    def show(self, ends: tuple[complex, complex] | None) -> None:
        self.ends = ends
        x, y = [end.real for end in ends or ()], [end.imag for end in ends or ()]
        for curve in self._lines:
            curve.setData(x, y)
        place(self._rings, x, y)
        self.label.setVisible(ends is not None)
        if ends:
            self.label.setText(self._say(self.length))
            self.label.setPos(sum(x) / 2, sum(y) / 2)
        self.changed.emit()

    def _grasp(self, at: complex) -> None:
        near, far = sorted(self.ends or (at, at), key=lambda end: abs(end - at))
        held = abs(near - at) <= _REACH * self._view.viewPixelSize()[0]
        self._fixed = far if held else at

    def _pull(self, at: complex) -> None:
        self.show((self._fixed, at))
