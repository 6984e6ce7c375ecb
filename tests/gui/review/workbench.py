"""The movie view and its panels in a window, and ways to use them as a person does."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDockWidget, QMainWindow

from rtgui.gui.docks.tracking import SegmentationPanel, TrackingPanel
from rtgui.gui.docks.tracks import TracksPanel
from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.views.movie.view import MovieView


class Workbench(QMainWindow):
    def __init__(self, document):
        super().__init__()
        self.document, self.state = document, ViewerState(document)
        self.review_actions = ReviewActions(self.state, self)
        self.movie = MovieView(self.state, self.review_actions)
        self.canvas = self.movie.canvas
        self.setCentralWidget(self.movie)
        self.segmentation, self.tracking = SegmentationPanel(self.state), TrackingPanel(self.state)
        self.tracks = TracksPanel(self.state, self.review_actions.tracks)
        docks = []
        for panel in (self.segmentation, self.tracking, self.tracks):
            docks.append(QDockWidget(type(panel).__name__))
            docks[-1].setWidget(panel)
            self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, docks[-1])
        for dock in docks[1:]:
            self.tabifyDockWidget(docks[0], dock)
        self.resize(1090, 640)
        self.resizeDocks(docks[:1], [370], Qt.Orientation.Horizontal)
        self.show()
        self.activateWindow()
        QTest.qWaitForWindowActive(self)
        self.turn_to(self.tracks)

    def turn_to(self, panel):
        panel.parentWidget().raise_()
        QTest.qWait(1)

    def settle(self):
        """Waits for the frame, the tracks and the previews."""
        for _ in range(60_000):
            QTest.qWait(2)
            if not self.state.busy:
                return
        raise TimeoutError("the views never caught up")

    def open(self, recording):
        self.document.add_recording(recording)
        self.document.select_recording(recording.id)
        self.settle()

    def press(self, key, shift=False):
        modifiers = Qt.KeyboardModifier
        QTest.keyClick(self.canvas, key, modifiers.ShiftModifier if shift else modifiers.NoModifier)
        self.settle()

    def click(self, x, y):
        """On a point of the movie, in its pixels."""
        point = self.canvas.to_widget(x, y).toPoint()
        QTest.mouseClick(self.canvas.viewport(), Qt.MouseButton.LeftButton, pos=point)
        self.settle()

    def drag(self, widget, start, end):
        port = widget.viewport()
        for point in (start + QPointF(1, 0), start):
            QTest.qWait(12)  # pyqtgraph drops moves that follow each other more quickly
            QTest.mouseMove(port, point.toPoint())
        QTest.mousePress(port, Qt.MouseButton.LeftButton, pos=start.toPoint())
        for share in (0.5, 0.75, 1):
            QTest.qWait(12)
            QTest.mouseMove(port, (start + (end - start) * share).toPoint())
        QTest.mouseRelease(port, Qt.MouseButton.LeftButton, pos=end.toPoint())
        self.settle()

    def drag_line(self, widget, line, value):
        """A vertical line of a plot, to a value on its axis."""
        view = line.getViewBox()
        height = view.viewRect().center().y()
        start, end = (view.mapViewToScene(QPointF(x, height)) for x in (line.value(), value))
        self.drag(widget, start, end)


def pixels(widget):
    """What the widget really draws, as rows, columns and RGB."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    shape = image.height(), image.width(), 4
    return np.frombuffer(image.constBits(), np.uint8).reshape(shape)[..., :3].astype(int)


def where(widget, colour, tolerance=30):
    """The centres (x, y) of the widget's pixels that have about this colour."""
    distance = np.abs(pixels(widget) - QColor(colour).getRgb()[:3]).max(axis=2)
    return np.argwhere(distance <= tolerance)[:, ::-1] + 0.5
