"""The main window, which puts its parts together, and its status bar."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QLabel,
    QMainWindow,
    QProgressBar,
    QSizePolicy,
    QStatusBar,
    QToolButton,
)

from rtgui.gui.dialogs import prompts
from rtgui.gui.document import Document, LatestResults
from rtgui.gui.review.actions import ReviewActions
from rtgui.gui.review.state import ViewerState
from rtgui.gui.services.registry import Services
from rtgui.gui.views.movie.view import MovieView
from rtgui.gui.views.results.view import ResultsView
from rtgui.gui.widgets.controls import plain_label
from rtgui.gui.window.actions import WindowActions
from rtgui.gui.window.dock_layout import DockLayout
from rtgui.gui.window.menus import fill_menu_bar, tool_bar
from rtgui.gui.window.workspace import Workspace
from rtgui.gui.workers import JobQueue
from rtgui.processing.core.progress import Step

_BAR_STEPS = 1000


def time_left(elapsed_s: float, fraction: float) -> str:
    """Blank until there is enough to go by."""
    if elapsed_s < 1 or not 0.02 < fraction < 1:
        return ""
    seconds = elapsed_s * (1 - fraction) / fraction
    return f"{max(round(seconds), 1)} s left" if seconds < 90 else f"{round(seconds / 60)} min left"


class _Pace:
    """Timed from a job's first step, since loading libraries before it says nothing of the pace."""

    def __init__(self) -> None:
        self.last: Step | None = None
        self._began, self._head_start = 0.0, 0.0

    def note(self, step: Step) -> None:
        if self.last is None:
            self._began, self._head_start = time.monotonic(), step.fraction
        self.last = step

    def time_left(self) -> str:
        if self.last is None or self._head_start >= 1:
            return ""
        done = (self.last.fraction - self._head_start) / (1 - self._head_start)
        return time_left(time.monotonic() - self._began, done)


class StatusBar(QStatusBar):
    def __init__(self, document: Document, cancel: QAction) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._paces = {queue: _Pace() for queue in document.queues}
        self.text, self.time_left, self.watching = _line(), _line(), _line()
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.text.setIndent(6)
        self.bar = QProgressBar()
        self.bar.setFixedSize(200, 12)
        self.bar.setTextVisible(False)
        self.bar.setRange(0, _BAR_STEPS)
        self.cancel_button = QToolButton()
        self.cancel_button.setDefaultAction(cancel)
        self.cancel_button.setAutoRaise(True)
        self.cancel_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        # The same height with and without a job, so that the movie does not jump.
        self.text.setMinimumHeight(self.cancel_button.sizeHint().height())
        self.addWidget(self.text, 1)
        for widget in (self.time_left, self.bar, self.cancel_button, self.watching):
            self.addPermanentWidget(widget)
        self._message = ""
        self._refresh()
        self.messageChanged.connect(self._refresh)
        document.message.connect(self._say)
        document.changed.connect(self._forget)
        document.busy_changed.connect(self._refresh)
        for queue in document.queues:
            queue.started.connect(partial(self._start, queue))
            queue.stepped.connect(partial(self._step, queue))

    def show_watching(self, folder_name: str, arriving: list[str]) -> None:
        def short(name: str) -> str:
            return self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 200)

        text = f"Watching {short(folder_name)}"
        if arriving:
            more = f" and {len(arriving) - 1} more are" if arriving[1:] else " is"
            text += f": {short(arriving[0])}{more} arriving"
        self.watching.setText(f"{text} " if folder_name else "")

    def _say(self, message: str) -> None:
        self._message = message
        self.clearMessage()
        self._refresh()

    def _forget(self) -> None:
        """Such as "up to date" or "saved", which hold only until the next change."""
        self._message = ""
        self._refresh()

    def _start(self, queue: JobQueue, _title: str) -> None:
        self._paces[queue], self._message = _Pace(), ""

    def _step(self, queue: JobQueue, step: Step) -> None:
        self._paces[queue].note(step)
        self._refresh()

    def _refresh(self) -> None:
        queue = next((queue for queue in self._paces if queue.running), None)
        for widget in (self.time_left, self.bar, self.cancel_button):
            widget.setVisible(queue is not None)
        if queue is None or queue.running is None:
            self.text.setText(self._message)
            return
        self.clearMessage()  # the tip of whatever the pointer rests on would hide the progress
        pace, title = self._paces[queue], queue.running.title
        stage = pace.last.stage if pace.last else title
        text = f"{title}…" if stage == title else f"{title}: {stage}"
        if queue.waiting:
            text += f" ({len(queue.waiting)} more in the queue)"
        if queue.cancelling:
            text, self._message = "Cancelling…", "Cancelled."
        self.text.setText(text)
        self.time_left.setText(pace.time_left())
        # Or Qt paints the bar at once, and with it all else that a job's result has changed.
        self.bar.setUpdatesEnabled(False)
        self.bar.setValue(round(pace.last.fraction * _BAR_STEPS) if pace.last else 0)
        self.bar.setUpdatesEnabled(True)


def _line() -> QLabel:
    label = plain_label()
    label.setWordWrap(False)
    return label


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
        services.watcher.followed.connect(self.workspace.show_live)
        self.docks.inference.results_requested.connect(self.workspace.show_results)
        self.workspace.results.dock_requested.connect(self.docks.lead_to)
        self.docks.turned.connect(self.workspace.follow_dock)
        self.workspace.results_shown.connect(self.docks.follow_results)
        review.tracks.scoring_requested.connect(self._score)
        self._show_title()

    @property
    def busy(self) -> bool:
        """Whether anything is still under way that will change what the window shows."""
        parts = self.document, self.viewer, self.workspace.results, self.services.checker.jobs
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

    def _score(self) -> None:
        from rtgui.gui.views.scoring import ScoringDialog  # late: it loads numba

        self.viewer.playback.set_playing(False)
        prompts.accepted(ScoringDialog(self, self.document))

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
