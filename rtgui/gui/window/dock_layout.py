"""The docks, and where the user left them."""

from functools import partial

from PySide6.QtCore import QByteArray, QObject, QSize, Qt, Signal
from PySide6.QtWidgets import (
    QBoxLayout,
    QDockWidget,
    QMainWindow,
    QScrollArea,
    QTabBar,
    QTabWidget,
    QWidget,
)

from rtgui.gui.docks.inference import InferencePanel
from rtgui.gui.docks.recordings import RecordingsPanel
from rtgui.gui.docks.segmentation import SegmentationPanel
from rtgui.gui.docks.tracking import TrackingPanel
from rtgui.gui.docks.tracks import TracksPanel
from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.state.preferences import preferences, remember
from rtgui.gui.state.result_status import LatestResults
from rtgui.gui.widgets.actions import make_action

_LARGEST_START = QSize(1700, 1000)
_WIDTH_IN_LETTERS = 38, 49  # of the docks on the left and on the right
_MOST_OF_WINDOW = 0.48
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
        self._make_room_for_tabs()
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
        window.restoreState(QByteArray.fromHex(saved.layout.encode()))

    def reset(self) -> None:
        self._set_hidden(False)
        recordings, first, *later = self.docks.values()
        for dock in self.docks.values():
            dock.setFloating(False)
            self._window.removeDockWidget(dock)
            self._window.addDockWidget(_LEFT if dock is recordings else _RIGHT, dock)
            dock.show()
        for dock in later:
            self._window.tabifyDockWidget(first, dock)
        first.raise_()
        letter = self._window.fontMetrics().horizontalAdvance("0")
        wanted = [count * letter for count in _WIDTH_IN_LETTERS]
        share = min(_MOST_OF_WINDOW * self._window.width() / sum(wanted), 1)
        widths = [round(share * width) for width in wanted]  # Qt keeps each above its minimum
        self._window.resizeDocks([recordings, first], widths, Qt.Orientation.Horizontal)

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

    def _make_room_for_tabs(self) -> None:
        """Qt would shorten the stages' names to fit the dock."""
        _, *stages = self.docks
        bar = QTabBar()
        bar.setFont(self._window.font())
        for title in stages:
            bar.addTab(title)
        for title in stages:
            panel = self.docks[title].widget()
            layout = panel.layout() if panel else None
            assert isinstance(layout, QBoxLayout)
            margins = layout.contentsMargins()
            layout.addStrut(bar.sizeHint().width() - margins.left() - margins.right())

    def _dock(self, title: str, panel: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setWidget(panel)
        dock.visibilityChanged.connect(partial(self._release_focus, dock))
        return dock

    def _release_focus(self, dock: QDockWidget, visible: bool) -> None:
        """A dock behind another tab keeps the focus, and keys would change a setting unseen."""
        if not visible and dock.isAncestorOf(self._window.focusWidget()):
            self._window.setFocus()

    def _report(self, dock: QDockWidget) -> None:
        self.turned.emit(dock.objectName())
