"""The middle of the window: the welcome while it is empty, then the movie and the results."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QTabWidget, QVBoxLayout, QWidget

from rtgui.gui.state.document import Document
from rtgui.gui.views.movie.view import MovieView
from rtgui.gui.views.results import ResultsView
from rtgui.gui.widgets.actions import button
from rtgui.gui.widgets.fields import plain_label
from rtgui.gui.widgets.layout import scrolling_down
from rtgui.gui.widgets.theme import icon
from rtgui.gui.window.actions import WindowActions
from rtgui.gui.window.banner import Banner
from rtgui.gui.window.welcome import Welcome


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
        self.movie, self.results = movie, results
        self.simulated = plain_label("Simulated data", "badge")
        self.simulated.setWordWrap(False)
        self.simulated.setToolTip("Made by rtgui's simulator. Results shows the true values too.")
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(self.movie, icon("filmstrip"), "Movie")
        self.tabs.addTab(self.results, icon("chart-bell-curve"), "Results")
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

        self.tabs.currentChanged.connect(lambda index: self.results_shown.emit(index == 1))
        document.changed.connect(self._refresh)
        document.recording_selected.connect(self._refresh)
        document.loaded.connect(self._start_afresh)
        self._refresh()

    def show_movie(self) -> None:
        self.tabs.setCurrentWidget(self.movie)

    def show_results(self) -> None:
        self.tabs.setCurrentWidget(self.results)

    def follow_dock(self, title: str) -> None:
        """Shows what the settings of a dock act on."""
        if title == "Inference":
            self.show_results()
        elif title != "Recordings":
            self.show_movie()

    def _start_afresh(self) -> None:
        (self.show_results if self._document.experiment.analysis else self.show_movie)()

    def _refresh(self) -> None:
        experiment, recording = self._document.experiment, self._document.recording
        self._pages.setCurrentIndex(int(bool(experiment.recordings)))
        is_table = recording is not None and recording.source.kind == "table"
        self.tabs.setTabText(0, "Paths" if is_table else "Movie")
        stale = experiment.analysis is not None and not experiment.is_analysed
        self.tabs.setTabText(1, "Results (stale)" if stale else "Results")
        made = [item.truth is not None for item in experiment.recordings]
        self.simulated.setText("Simulated data" if all(made) else "Partly simulated data")
        self.simulated.setVisible(any(made))
