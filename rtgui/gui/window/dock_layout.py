"""The docks, and where the user left them."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QByteArray, QObject, QSize, Qt, Signal
from PySide6.QtWidgets import (
    QDockWidget,
    QMainWindow,
    QScrollArea,
    QTabBar,
    QTabWidget,
    QWidget,
)

from rtgui.gui.docks.inference import InferencePanel
from rtgui.gui.docks.recordings.panel import RecordingsPanel
from rtgui.gui.docks.tracking import SegmentationPanel, TrackingPanel
from rtgui.gui.docks.tracks import TracksPanel
from rtgui.gui.document import LatestResults
from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.user_files import preferences, remember
from rtgui.gui.widgets.controls import make_action

_LARGEST_START = QSize(1700, 1000)
_WIDTH_IN_LETTERS = 38, 49  # of the docks on the left and on the right
_MOST_OF_WINDOW, _LEAST_CENTRE_LETTERS = 0.48, 52
_LEFT, _RIGHT = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea


class DockLayout(QObject):
    """Recordings on the left; on the right, a tab for each stage in the order of the work."""

    turned = Signal(str)  # the title of a dock that has come to the front

    def __init__(
        self, window: QMainWindow, state: ViewerState, actions: ReviewActions, latest: LatestResults
    ) -> None:
        super().__init__(window)
        self._window = window
        self.recordings = RecordingsPanel(state.document)
        self.segmentation, self.tracking = SegmentationPanel(state), TrackingPanel(state)
        self.tracks = TracksPanel(state, actions.tracks)
        self.inference = InferencePanel(state.document, latest)
        self.docks = {
            "Recordings": self._dock("Recordings", self.recordings),
            "Segmentation": self._dock("Segmentation", self.segmentation),
            "Tracking": self._dock("Tracking", self.tracking),
            "Tracks": self._dock("Tracks", self.tracks),
            "Inference": self._dock("Inference", self.inference),
        }
        window.setTabPosition(_LEFT | _RIGHT, QTabWidget.TabPosition.North)
        window.resize(_LARGEST_START.boundedTo(window.screen().availableSize() * 0.94))
        self._before_hiding: QByteArray | None = None
        self.hide_all = make_action(
            self, "&Hide the Panels", "Give the whole window to the movie or the results",
            self._set_hidden, "F11", "arrow-expand-horizontal", "Full width", switch=True,
        )  # fmt: skip
        self.reset()
        window.tabifiedDockWidgetActivated.connect(self._report)

    def restore(self) -> None:
        """Only once the window has all its parts: a maximised one loses those added later."""
        window, saved = self._window, preferences()
        restored = window.restoreGeometry(QByteArray.fromHex(saved.geometry.encode()))
        if not restored and window.width() < _LARGEST_START.width():
            window.setWindowState(Qt.WindowState.WindowMaximized)
        # A maximised window holds on to a layout that does not fit, and Qt crashes on resetting it.
        layout, state = QByteArray.fromHex(saved.layout.encode()), window.windowState()
        window.setWindowState(Qt.WindowState.WindowNoState)
        laid_out = window.restoreState(layout)
        window.setWindowState(state)
        if laid_out and window.minimumSizeHint().width() > max(window.width(), self._room()):
            closed = [dock for dock in self.docks.values() if dock.isHidden()]
            self.reset()  # it was saved on a wider screen
            for dock in closed:
                dock.hide()
        elif laid_out:
            window.restoreState(layout)  # now at the sizes of a maximised window

    def reset(self) -> None:
        """Where a large font or scaling leaves no room for two sides, all are tabs on one."""
        self._set_hidden(False)
        window, (recordings, *stages) = self._window, self.docks.values()
        letter, room = (
            window.fontMetrics().horizontalAdvance("0"),
            max(window.width(), self._room()),
        )
        needed = (_WIDTH_IN_LETTERS[0] + _LEAST_CENTRE_LETTERS) * letter + self._tabs_width(stages)
        first, *later = tabbed = [recordings, *stages] if needed > room else stages
        for dock in self.docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
            window.addDockWidget(_RIGHT if dock in tabbed else _LEFT, dock)
        for dock in later:
            window.tabifyDockWidget(first, dock)
        for dock in self.docks.values():
            dock.show()  # only now: one above the other, they would stretch the window
        first.raise_()
        share = min(_MOST_OF_WINDOW * room / (letter * sum(_WIDTH_IN_LETTERS)), 1)
        left, right = (round(share * count * letter) for count in _WIDTH_IN_LETTERS)
        widths = {recordings: left} | {first: max(right, self._tabs_width(tabbed))}
        window.resizeDocks(list(widths), list(widths.values()), Qt.Orientation.Horizontal)

    def remember(self) -> None:
        geometry = self._window.saveGeometry()
        layout = self._before_hiding or self._window.saveState()
        remember(geometry=bytes(geometry.data()).hex(), layout=bytes(layout.data()).hex())

    def turn_to(self, title: str) -> None:
        self._set_hidden(False)
        self.docks[title].show()
        self.docks[title].raise_()
        self.turned.emit(title)

    def lead_to(self, title: str, setting: str) -> None:
        """Turns to a dock and, if one is named, brings a setting in it into view and focus."""
        self.turn_to(title)
        field = self.docks[title].findChild(QWidget, setting) if setting else None
        if field is None:
            return
        self.inference.unfold(field)
        for tabs in self.docks[title].findChildren(QTabWidget):
            for index in range(tabs.count()):
                if (tab := tabs.widget(index)) and tab.isAncestorOf(field):
                    tabs.setCurrentIndex(index)
        for area in self.docks[title].findChildren(QScrollArea):
            if area.isAncestorOf(field):
                area.ensureWidgetVisible(field)
        field.setFocus()

    def raise_if_open(self, title: str) -> None:
        self.docks[title].raise_()

    def follow_results(self, shown: bool) -> None:
        """Brings the settings that belong to the centre forward."""
        if shown:
            self.raise_if_open("Inference")
        elif not self.inference.visibleRegion().isEmpty():
            self.raise_if_open("Tracks")

    def _set_hidden(self, hidden: bool) -> None:
        self.hide_all.setChecked(hidden)
        if hidden:
            self._before_hiding = self._window.saveState()
            for dock in self.docks.values():
                dock.hide()
        elif self._before_hiding:
            self._window.restoreState(self._before_hiding)
            self._before_hiding = None

    def _tabs_width(self, docks: Sequence[QDockWidget]) -> int:
        bar = QTabBar()
        bar.setFont(self._window.font())
        for dock in docks:
            bar.addTab(dock.windowTitle())
        return bar.sizeHint().width()

    def _spell_out_tabs(self) -> None:
        """Qt makes these bars as it needs them, and would shorten their names to fit."""
        for bar in self._window.children():
            if isinstance(bar, QTabBar):
                bar.setElideMode(Qt.TextElideMode.ElideNone)
                bar.setUsesScrollButtons(True)

    def _room(self) -> int:
        return self._window.screen().availableSize().width()

    def _dock(self, title: str, panel: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setWidget(panel)
        dock.visibilityChanged.connect(partial(self._release_focus, dock))
        dock.visibilityChanged.connect(self._spell_out_tabs)
        return dock

    def _release_focus(self, dock: QDockWidget, visible: bool) -> None:
        """A dock behind another tab keeps the focus, and keys would change a setting unseen."""
        if not visible and dock.isAncestorOf(self._window.focusWidget()):
            self._window.setFocus()

    def _report(self, dock: QDockWidget) -> None:
        self.turned.emit(dock.objectName())
