"""The results, a tab for each page, and where in the window each warning leads."""

from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from rtgui.gui.dialogs import prompts
from rtgui.gui.document import Document, LatestResults, ResultStatus
from rtgui.gui.views.results.page import PageView, as_text
from rtgui.gui.widgets.controls import plain_label
from rtgui.gui.workers import Job
from rtgui.processing.core.catalogue import Place, place_of
from rtgui.processing.inference.results import Results
from rtgui.processing.report.content import Alert, Page, Plot, Table, Verdict

_PAUSE_MS = 150  # between redraws, which would otherwise slow the fit that they show
_PICTURES = {".png": "PNG image", ".svg": "SVG drawing", ".pdf": "PDF document"}
_NO_RESULTS = "Press Run all, and the parameters appear here with their errors and plots."
_SEE_SUMMARY = Verdict("problem", "Do not quote these values.", "The Summary says why.")


@dataclass(frozen=True)
class Lead:
    text: str  # of its link
    dock: str = ""  # the title of a dock,
    setting: str = ""  # and the name of a setting in it;
    page: str = ""  # or else the key of a page of results


_LEADS: dict[Place, Lead] = {
    "recording": Lead("Recording", "Recordings"),
    "calibration": Lead("Calibration", "Recordings"),
    "chamber": Lead("Chamber", "Recordings", "chamber"),
    "segmentation": Lead("Segmentation", "Segmentation"),
    "tracking": Lead("Tracking", "Tracking"),
    "highest_speed": Lead("Setting", "Tracking", "max_speed_um_s"),
    "tracks": Lead("Tracks", "Tracks"),
    "filters": Lead("Filters", "Tracks", "min_duration_s"),
    "method": Lead("Setting", "Inference", "method"),
    "pattern": Lead("Setting", "Inference", "pattern"),
    "split": Lead("Setting", "Inference", "split_by"),
    "single_tracks": Lead("Setting", "Inference", "single_track_s"),
    "curves": Lead("Curves", page="parameters"),
    "turn_angles": Lead("Turn angles", page="motility"),
}


def lead_of(alert: Alert) -> Lead:
    return _LEADS[place_of(alert.code, alert.options)]


class ResultsView(QWidget):
    """`pages` holds a view for each page, by its key. Nothing is drawn while out of sight."""

    dock_requested = Signal(str, str)  # its title, and the name of a setting in it or ""

    def __init__(self, document: Document, latest: LatestResults) -> None:
        super().__init__()
        self._document, self._latest = document, latest
        self._composed: tuple[object, list[Page]] = None, []  # from what, and the pages
        self._shown_status = ResultStatus.NONE
        self._shown_results: Results | None = None
        self.pages: dict[str, PageView] = {}
        self.banner = plain_label(role="warning")
        self.update_button = QPushButton("Analyse again")
        self.update_button.setProperty("role", "primary")
        self.placeholder = plain_label(f"{ResultStatus.NONE.value}\n{_NO_RESULTS}", "muted")
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.tabs = QTabWidget(documentMode=True, tabBarAutoHide=True)
        self.tabs.tabBar().setExpanding(False)
        self._banner_row = QWidget()
        row = QHBoxLayout(self._banner_row)
        row.setContentsMargins(8, 6, 8, 6)
        row.addWidget(self.banner, 1)
        row.addWidget(self.update_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self._banner_row)
        column.addWidget(self.placeholder, 1)
        column.addWidget(self.tabs, 1)

        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._refresh)
        self._latest.changed.connect(self._follow)
        self.update_button.clicked.connect(document.analysis_requested)
        for signal in (document.jobs.started, document.jobs.idle):
            signal.connect(self._show_status)
        self._show_status()

    @property
    def busy(self) -> bool:
        """Whether anything in sight is still to be drawn."""
        return self._pause.isActive() or any(page.busy for page in self.pages.values())

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _follow(self) -> None:
        # The banner and the numbers under it change together.
        if self._latest.status is not self._shown_status:
            self._refresh()
        elif not self._pause.isActive():
            self._pause.start()

    def _refresh(self) -> None:
        self._pause.stop()
        if not self.isVisible():
            if self._latest.results is not self._shown_results:
                for view in self.pages.values():
                    view.drop_plots()
            return
        self._shown_results = self._latest.results
        self._shown_status = self._latest.status
        self._show_status()
        pages, remark = self._content()
        self._match_tabs(pages)
        if pages:
            self.pages[pages[0].key].facts.show_facts(self._facts())
        for page in pages:
            self.pages[page.key].show_page(page, self._shown_status, remark)

    def _content(self) -> tuple[list[Page], str]:
        from rtgui.processing.report.alerts import alerts
        from rtgui.processing.report.facts import simulation_banner
        from rtgui.processing.report.pages import result_pages

        experiment, results = self._document.experiment, self._latest.results
        if results is None:
            return [], ""
        # Old results must not stand beside the true values of other recordings.
        same = self._latest.describe_pool and bool(experiment.pool)
        truth = experiment.true_values if same else None
        # Going stale changes none of these, and the pages of a large experiment take a while.
        given = results, truth or None, alerts(experiment, results)
        if given != self._composed[0]:
            self._composed = given, result_pages(*given)
        summary, *others = self._composed[1]
        if self._shown_status is not ResultStatus.CURRENT:  # the banner says not to quote them
            summary = replace(summary, verdict=None)
        if summary.alerts_of("problem"):
            others = [replace(page, verdict=_SEE_SUMMARY) for page in others]
        return [summary, *others], simulation_banner(experiment) if same else ""

    def _facts(self) -> tuple[tuple[str, str], ...]:
        from rtgui.processing.report.first_page import sample_facts

        if self._shown_results is None or self._shown_status is not ResultStatus.CURRENT:
            return ()
        return sample_facts(self._document.experiment, self._shown_results, in_full=True)

    def _link_text(self, alert: Alert) -> str:
        return lead_of(alert).text

    def _follow_alert(self, alert: Alert) -> None:
        from rtgui.processing.report.alerts import example_track, has_example

        document, experiment = self._document, self._document.experiment
        lead = lead_of(alert)
        if lead.page:
            if lead.page in self.pages:  # a running analysis may not have reached it
                self.tabs.setCurrentWidget(self.pages[lead.page])
            return
        if named := [r for r in experiment.recordings if r.name in alert.recordings]:
            document.select_recording(named[0].id)
        self.dock_requested.emit(lead.dock, lead.setting)

        def select(found: tuple[str, int] | None) -> None:
            if found and document.experiment is experiment:
                document.select_recording(found[0])
                document.select_track(found[1])

        if has_example(alert):
            job = Job("Finding an example", lambda _: example_track(experiment, alert), select)
            document.reading.submit(job)

    def _show_status(self) -> None:
        status = self._shown_status
        self.banner.setText(status.value)
        self._banner_row.setVisible(self._mark() != "")
        self.update_button.setVisible(status is ResultStatus.STALE)
        self.update_button.setEnabled(not self._document.jobs.busy)
        self.placeholder.setVisible(status is ResultStatus.NONE)
        self.tabs.setVisible(status is not ResultStatus.NONE)

    def _match_tabs(self, pages: list[Page]) -> None:
        # A page that a running analysis has not reached yet keeps its place, but no old content.
        running = self._shown_status is ResultStatus.PROVISIONAL
        for key in self.pages.keys() - {page.key for page in pages}:
            if running and self.pages[key] is self.tabs.currentWidget():
                waiting = Page(key, "", ("Waiting for the analysis…",))
                self.pages[key].show_page(waiting, ResultStatus.PROVISIONAL)
            else:
                self.tabs.removeTab(self.tabs.indexOf(self.pages[key]))
                self.pages.pop(key).deleteLater()
        place = 0
        for page in pages:
            if page.key not in self.pages:
                view = self.pages[page.key] = PageView(self._link_text)
                view.alert_followed.connect(self._follow_alert)
                view.copy_requested.connect(self._copy)
                view.save_requested.connect(self._save)
                self.tabs.insertTab(place, view, "")
            place = self.tabs.indexOf(self.pages[page.key]) + 1
            self.tabs.setTabText(place - 1, page.title)

    def _mark(self) -> str:
        """What a title says of results that leave the window without their banner."""
        marks = {ResultStatus.STALE: "Stale: ", ResultStatus.PROVISIONAL: "Provisional: "}
        return marks.get(self._shown_status, "")

    def _copy(self, table: Table) -> None:
        marked = replace(table, title=self._mark() + table.title)
        QGuiApplication.clipboard().setText(as_text(marked))
        self._document.message.emit("Copied the table. Paste it into a spreadsheet.")

    def _save(self, plot: Plot) -> None:
        marked, document = replace(plot, title=self._mark() + plot.title), self._document
        path = prompts.file_to_save(self, "Save the plot", plot.key, _PICTURES)
        if path is None:
            return

        def work(_: object) -> None:
            from rtgui.processing.report.figures import save_plot  # late: it loads matplotlib

            save_plot(marked, path)

        done = partial(document.message.emit, f"Saved {path.name}.")
        document.jobs.submit(Job(f"Saving {path.name}", work, lambda _: done()))
