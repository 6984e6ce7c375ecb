"""The main window, which only puts its parts together."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow

from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.services.registry import Services
from rtgui.gui.state.document import Document
from rtgui.gui.state.result_status import LatestResults
from rtgui.gui.views.movie.view import MovieView
from rtgui.gui.views.results import ResultsView
from rtgui.gui.window.actions import WindowActions
from rtgui.gui.window.dock_layout import DockLayout
from rtgui.gui.window.menus import fill_menu_bar, tool_bar
from rtgui.gui.window.status_bar import StatusBar
from rtgui.gui.window.workspace import Workspace


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        document = self.document = Document(self)
        viewer = self.viewer = ViewerState(document)
        services = self.services = Services(self, viewer)
        self.commands = WindowActions(self, document, services)
        review, latest = ReviewActions(viewer, self), LatestResults(document)
        self.docks = DockLayout(self, viewer, review, latest)
        views = MovieView(viewer, review), ResultsView(document, latest)
        self.workspace = Workspace(document, *views, self.commands, self.docks.hide_all)
        self.status = StatusBar(document, self.commands.cancel)
        self.setCentralWidget(self.workspace)
        self.setStatusBar(self.status)
        self.addToolBar(tool_bar(self.commands, services))
        fill_menu_bar(self, self.commands, review, services, self.docks, self.workspace)
        self.docks.restore()

        services.saver.changed.connect(self._show_title)
        services.runner.asked.connect(self.workspace.banner.dismiss)
        services.runner.asked.connect(self.workspace.setFocus)  # keys must not go on into a field
        services.runner.tracked.connect(lambda: self.docks.turn_to("Tracks"))
        services.runner.calibration_needed.connect(self._invite_calibration)
        services.runner.results_due.connect(self.workspace.show_results)
        services.opener.added.connect(self._present_recording)
        services.watcher.changed.connect(self.status.show_watching)
        self.docks.inference.results_requested.connect(self.workspace.show_results)
        self.workspace.results.dock_requested.connect(self.docks.lead_to)
        self.docks.turned.connect(self.workspace.follow_dock)
        self.workspace.results_shown.connect(self.docks.follow_results)
        self._show_title()

    @property
    def busy(self) -> bool:
        """Whether anything is still under way that will change what the window shows."""
        parts = self.document, self.viewer, self.workspace.results
        return self.services.locator.jobs.busy or any(part.busy for part in parts)

    def begin(self, paths: Sequence[Path] = (), demo: str | None = None) -> None:
        """What follows once the window is on the screen."""
        self.services.warm_up.start()
        self.services.opener.begin(paths, demo)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _local_paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self.services.opener.open_later(_local_paths(event.mimeData()))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        # Files are moved in other programs, so look when the user comes back from one.
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.services.locator.check()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.isVisible() and not self.services.saver.may_discard():
            event.ignore()
            return
        self.docks.remember()
        self.shut_down()

    def shut_down(self) -> None:
        """Asks nothing, and returns once no thread is left."""
        self.hide()
        self.document.cancel()
        for part in (self.services, self.viewer, *self.document.queues):
            part.shut_down()

    def _present_recording(self) -> None:
        recording = self.document.recording
        self.workspace.show_movie()
        self.docks.raise_if_open("Tracks" if recording and recording.tracking else "Segmentation")
        if recording and not recording.calibration.confirmed:
            self.docks.raise_if_open("Recordings")  # it may be a tab among the others
        self.docks.recordings.calibration.invite()

    def _invite_calibration(self) -> None:
        self.docks.turn_to("Recordings")
        self.docks.recordings.calibration.invite()

    def _show_title(self) -> None:
        # Qt reads [*] as the place of the mark for unsaved changes, and [*][*] as itself.
        saver = self.services.saver
        self.setWindowTitle(f"{saver.name.replace('[*]', '[*][*]')}[*] – rtgui")
        self.setWindowModified(saver.modified)


def _local_paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
