"""The settings of the analysis, and the button that runs it."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from rtgui.gui.document import Document, LatestResults, ResultStatus
from rtgui.gui.widgets.controls import align_fields, fill, plain_label, scrolling_column, show_text
from rtgui.gui.widgets.forms import SettingsForm

_BY_DIRECTION = "sectors", "sector_width_deg", "delay_steps"
_BY_OTHERS = "split_by", "bins", "single_track_s"


class InferencePanel(QWidget):
    results_requested = Signal()

    def __init__(self, document: Document, latest: LatestResults) -> None:
        super().__init__()
        self._document, self._latest = document, latest
        self.form = SettingsForm(document, "inference")
        self.directions = SettingsForm(document, "conditions", _BY_DIRECTION)
        self.splits = SettingsForm(document, "conditions", _BY_OTHERS)
        self.no_gradient = plain_label(
            "Used once a recording has a gradient: press Gradient above the movie, and drag the "
            "arrow.",
            "muted",
        )
        self.status, self.stale = plain_label(), plain_label(role="warning")
        self.analyse = QPushButton("Analyse")
        self.analyse.setProperty("role", "primary")
        self.analyse.setToolTip("Track what is not tracked yet, then infer the parameters")
        self.show_results = QPushButton("Show results")
        self.show_results.setToolTip("Turn to the tables and plots")
        self._lay_out()

        self.analyse.clicked.connect(document.analysis_requested)
        self.show_results.clicked.connect(self.results_requested)
        for signal in (self._latest.changed, document.jobs.started, document.jobs.idle):
            signal.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        area, column = scrolling_column()
        for title, widgets in (
            ("Fit", [self.form]),
            ("By swimming direction", [self.directions, self.no_gradient]),
            ("By other conditions", [self.splits]),
        ):
            for widget in (plain_label(title, "heading"), *widgets):
                column.addWidget(widget)
            column.addSpacing(6)
        column.addStretch(1)
        align_fields(self.form, self.directions, self.splits)
        buttons = QHBoxLayout()
        buttons.addWidget(self.analyse, 1)
        buttons.addWidget(self.show_results, 1)
        footer = QVBoxLayout()
        footer.setContentsMargins(10, 0, 10, 8)
        footer.addWidget(self.status)
        footer.addWidget(self.stale)
        footer.addLayout(buttons)
        fill(self, area).addLayout(footer)

    def _refresh(self) -> None:
        experiment, status = self._document.experiment, self._latest.status
        stale = status is ResultStatus.STALE
        show_text(self.status, "" if stale else status.value)
        show_text(self.stale, status.value if stale else "")
        due = bool(experiment.recordings) and not self._document.jobs.busy
        self.analyse.setEnabled(due)
        self.show_results.setEnabled(status is not ResultStatus.NONE)
        self.no_gradient.setVisible(all(r.gradient_deg is None for r in experiment.recordings))
        by_range = experiment.settings.conditions.split_by not in ("nothing", "recording")
        self.splits.fields["bins"].setEnabled(by_range)
