"""The middle of the window: a banner of problems over the welcome, or movie, results and sheet."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QIcon, QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from rtgui.gui.document import Document
from rtgui.gui.views.live import LiveView
from rtgui.gui.views.movie.view import MovieView
from rtgui.gui.views.results.view import ResultsView
from rtgui.gui.views.sheet import SheetView
from rtgui.gui.widgets.controls import button, make_action, plain_label, scrolling, scrolling_down
from rtgui.gui.widgets.theme import icon
from rtgui.gui.window.actions import WindowActions
from rtgui.processing.files.paths import RESOURCES

if TYPE_CHECKING:
    from rtgui.processing.jobs.live import Update

_MOST_LINES = 6

_ROOMY_LINES = 40


class Banner(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.problems: list[str] = []  # the newest first
        self._label = plain_label()
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._area = scrolling(self._label)
        self.dismiss_button = button(
            make_action(self, "Dismiss", "Dismiss these messages", self.dismiss, picture="close")
        )
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 4, 4, 4)
        row.addWidget(self._area, 1)
        row.addWidget(self.dismiss_button, 0, Qt.AlignmentFlag.AlignTop)
        document.problem.connect(self._add)
        document.problem_solved.connect(self._withdraw)
        document.loaded.connect(self.dismiss)
        self.hide()

    def dismiss(self) -> None:
        self._show([])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _add(self, problem: str) -> None:
        self._show([problem, *(other for other in self.problems if other != problem)])

    def _withdraw(self, beginning: str) -> None:
        self._show([problem for problem in self.problems if not problem.startswith(beginning)])

    def _show(self, problems: list[str]) -> None:
        self.problems = problems
        self._label.setText("\n".join(problems))
        self.setVisible(bool(problems))
        self._fit()

    def _fit(self) -> None:
        line = self.fontMetrics().lineSpacing()
        needed = self._label.heightForWidth(self._area.width())
        self._area.setFixedHeight(min(needed, _MOST_LINES * line) + line // 2)


class Welcome(QWidget):
    def __init__(self, commands: WindowActions) -> None:
        super().__init__()
        self.open_button = _button("Open a file…", commands.open, "primary")
        self.demo_button = _button("Open the demo", commands.demo)
        self.gradient_button = _button("Open the gradient demo", commands.gradient_demo)
        self.experiment_button = _button("Open the experiment demo", commands.experiment_demo)
        emblem, line = QLabel(), self.fontMetrics().height()
        emblem.setPixmap(QIcon(str(RESOURCES / "icon.png")).pixmap(6 * line))
        # On a low screen the buttons come first.
        roomy = self.screen().availableSize().height() >= _ROOMY_LINES * line
        gap = line if roomy else line // 3
        frame = QFrame()
        frame.setProperty("role", "drop")
        column = QVBoxLayout(frame)
        column.setContentsMargins(gap, gap, gap, gap)
        column.setSpacing(2 * gap // 3)

        def say(label: QLabel) -> None:
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            column.addWidget(label)

        column.addStretch(3)
        if roomy:
            say(emblem)
        say(plain_label("Drop a movie here", "title"))
        say(plain_label("or a folder, a table of tracks, or a saved experiment"))
        say(plain_label("TIFF, ND2, CZI, AVI, MP4, MOV  ·  CSV, xlsx, TrackMate and more", "muted"))
        column.addLayout(
            _centred(self.open_button, _button("Open a folder…", commands.open_folder))
        )
        column.addSpacing(2 * gap)
        say(plain_label("New here? The demos are simulated, so their true values are known."))
        column.addLayout(_centred(self.demo_button, self.gradient_button))
        column.addLayout(_centred(self.experiment_button))
        column.addStretch(4)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(gap, gap, gap, gap)
        outer.addWidget(frame)
        buttons = frame.findChildren(QPushButton)
        widest = max(one.sizeHint().width() for one in buttons)
        for one in buttons:
            one.setMinimumSize(widest if roomy else 0, 2 * line)


def _button(text: str, action: QAction, role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setToolTip(action.toolTip())
    made.clicked.connect(action.trigger)
    return made


def _centred(*buttons: QPushButton) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addStretch()
    for one in buttons:
        row.addWidget(one)
    row.addStretch()
    return row


class Workspace(QWidget):
    results_shown = Signal(bool)

    def __init__(
        self,
        document: Document,
        movie: MovieView,
        results: ResultsView,
        commands: WindowActions,
        full_width: QAction,
    ) -> None:
        super().__init__()
        self._document = document
        self.banner, self.welcome = Banner(document), Welcome(commands)
        self.movie, self.results, self.sheet = movie, results, SheetView(document)
        self.simulated = plain_label("Simulated data", "badge")
        self.simulated.setWordWrap(False)
        self.simulated.setToolTip("Made by rtgui's simulator. Results shows the true values too.")
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(self.movie, icon("filmstrip"), "Movie")
        self.tabs.addTab(self.results, icon("chart-bell-curve"), "Results")
        self.tabs.addTab(self.sheet, icon("table-edit"), "Sheet")
        self.live = LiveView()
        self._live_tab = self.tabs.addTab(self.live, icon("record-circle-outline"), "Live")
        self.tabs.setTabVisible(self._live_tab, False)
        corner = QWidget()
        row = QHBoxLayout(corner)
        row.setContentsMargins(0, 0, 2, 1)
        row.addWidget(self.simulated)
        row.addWidget(button(full_width, labelled=True))
        self.tabs.setCornerWidget(corner)
        self._pages = QStackedWidget()
        self._pages.addWidget(scrolling_down(self.welcome))
        self._pages.addWidget(self.tabs)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banner)
        column.addWidget(self._pages, 1)

        self.tabs.currentChanged.connect(self._report_tab)
        document.changed.connect(self._refresh)
        document.recording_selected.connect(self._refresh)
        document.loaded.connect(self._start_afresh)
        document.sheet_requested.connect(self.show_sheet)
        self._refresh()

    def show_movie(self) -> None:
        self.tabs.setCurrentWidget(self.movie)

    def show_results(self) -> None:
        self.tabs.setCurrentWidget(self.results)

    def show_sheet(self) -> None:
        self.tabs.setCurrentWidget(self.sheet)
        self.sheet.table.setFocus()

    def show_live(self, update: "Update | None", resting: bool) -> None:
        """Its tab comes to the front once, and lasts as long as the folder is watched."""
        if update:
            self.live.show_update(update, resting)
        if bool(update) != self.tabs.isTabVisible(self._live_tab):
            self.tabs.setTabVisible(self._live_tab, bool(update))
            if update:
                self.tabs.setCurrentWidget(self.live)
            self._refresh()

    def follow_dock(self, title: str) -> None:
        """Shows what the settings of a dock act on."""
        if title == "Inference":
            self.show_results()
        elif title != "Recordings":
            self.show_movie()

    def _report_tab(self, index: int) -> None:
        # No dock belongs to the sheet, and one that came forward would bring the movie with it.
        if self.tabs.widget(index) is not self.sheet:
            self.results_shown.emit(self.tabs.widget(index) is self.results)

    def _start_afresh(self) -> None:
        (self.show_results if self._document.experiment.analysis else self.show_movie)()

    def _refresh(self) -> None:
        experiment, recording = self._document.experiment, self._document.recording
        is_live = self.tabs.isTabVisible(self._live_tab)
        self._pages.setCurrentIndex(int(is_live or bool(experiment.recordings)))
        is_table = recording is not None and recording.source.kind == "table"
        self.tabs.setTabText(0, "Paths" if is_table else "Movie")
        stale = experiment.analysis is not None and not experiment.is_analysed
        self.tabs.setTabText(1, "Results (stale)" if stale else "Results")
        made = [item.truth is not None for item in experiment.recordings]
        self.simulated.setText("Simulated data" if all(made) else "Partly simulated data")
        self.simulated.setVisible(any(made))
