"""The settings of the analysis that the present data need, and the button that runs it."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QListView, QPushButton, QVBoxLayout, QWidget

from rtgui.gui.document import Document, LatestResults, ResultStatus
from rtgui.gui.widgets.controls import (
    align_fields,
    fill,
    fold_button,
    plain_label,
    scrolling_column,
    show_text,
)
from rtgui.gui.widgets.forms import SettingsForm
from rtgui.processing.experiment.state import Experiment
from rtgui.processing.swimming.parameters import QUANTITIES

# What stands in a list for each choice, where its name in files would say too little.
_WORDS = {
    "pattern": {
        "tumble": "Tumbles (E. coli)",
        "reverse": "Reversals (P. putida)",
        "flick": "Reversals, flicks (Vibrio)",
        "stop": "Stops (Rhodobacter)",
    },
    "method": {"calibrated": "rtgui (calibrated)", "published": "Seyrich et al. (published)"},
    "split_by": {"size": "Cell size", "distance": "Distance from source"},
    "outcome": {key: named.label for key, named in QUANTITIES.items()},
}
_OF_THE_PAPER = "Mainly for the formulas of Seyrich et al.:"


class InferencePanel(QWidget):
    """`fields` holds the widgets by the name of their setting."""

    results_requested = Signal()

    def __init__(self, document: Document, latest: LatestResults) -> None:
        super().__init__()
        self._document, self._latest = document, latest
        self._usual = [
            SettingsForm(document, "inference", ["pattern"]),
            SettingsForm(document, "conditions", ["outcome", "split_by", "bins"]),
        ]
        self._rare = [
            SettingsForm(document, "conditions", ["single_track_s", "sectors"]),
            SettingsForm(document, "inference", ["method"]),
        ]
        self._of_paper = [
            SettingsForm(document, "inference", ["resamples", "seed", "angle_step_s"]),
            SettingsForm(document, "conditions", ["sector_width_deg", "delay_steps"]),
        ]
        self._forms = [*self._usual, *self._rare, *self._of_paper]
        self.fields = {name: field for form in self._forms for name, field in form.fields.items()}
        for name, words in _WORDS.items():
            _reword(self.fields[name], words)
        self.more, self._folded = fold_button("Advanced settings"), QWidget()
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.status, self.stale = plain_label(), plain_label(role="warning")
        self.analyse = QPushButton("Analyse")
        self.analyse.setProperty("role", "primary")
        self.analyse.setToolTip("Track what is not tracked yet, then measure how the cells swim")
        self.show_results = QPushButton("Show results")
        self.show_results.setToolTip("Turn to the tables and plots")
        self._lay_out()

        self.more.toggled.connect(self._folded.setVisible)
        self.analyse.clicked.connect(document.analysis_requested)
        self.show_results.clicked.connect(self.results_requested)
        for signal in (self._latest.changed, document.jobs.started, document.jobs.idle):
            signal.connect(self._refresh)
        self._refresh()

    def unfold(self, field: QWidget) -> None:
        if self._folded.isAncestorOf(field):
            self.more.setChecked(True)

    def _lay_out(self) -> None:
        folded = QVBoxLayout(self._folded)
        folded.setContentsMargins(0, 0, 0, 0)
        for widget in (*self._rare, plain_label(_OF_THE_PAPER, "muted"), *self._of_paper):
            folded.addWidget(widget)
        self._folded.hide()
        area, column = scrolling_column()
        for widget in (*self._usual, self.more, self._folded):
            column.addWidget(widget)
        column.addStretch(1)
        align_fields(*self._forms)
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
        self._show_what_is_needed(experiment)

    def _show_what_is_needed(self, experiment: Experiment) -> None:
        """A setting that was changed is never hidden without a trace."""
        settings = experiment.settings
        changed = {
            spec.name
            for section in (settings.inference, settings.conditions)
            for spec in section.specs()
            if getattr(section, spec.name) != spec.default
        }
        shown = self.fields.keys() - (_needless(experiment) - (changed - {"bins"}))
        for form in self._forms:
            form.show_only(shown)
        _offer(self.fields["split_by"], _splits(experiment) | {settings.conditions.split_by})
        count = sum(self._folded.isAncestorOf(self.fields[name]) for name in changed)
        self.more.setText(f"Advanced ({count} changed)" if count else "Advanced")


def _needless(experiment: Experiment) -> set[str]:
    """The settings that can have no effect on these recordings."""
    recordings, names = experiment.recordings, set()
    if not any(r.gradient_deg is not None or r.point_source for r in recordings):
        names |= {"sectors", "sector_width_deg", "delay_steps"}
    if len({(r.group, r.dose) for r in recordings}) < 2:
        names.add("outcome")
    if experiment.settings.conditions.split_by in ("nothing", "recording", "region"):
        names.add("bins")
    return names


def _splits(experiment: Experiment) -> set[str]:
    recordings = experiment.recordings
    possible = {
        "nothing": True,
        "time": True,
        "recording": len(recordings) > 1,
        "position": any(r.gradient_deg is not None for r in recordings),
        "distance": any(r.point_source for r in recordings),
        "region": any(r.regions for r in recordings),
        "size": any(r.tracking is None or r.tracking.has_sizes for r in recordings),  # or will have
    }
    return {by for by, allowed in possible.items() if allowed}


def _reword(field: QWidget, words: Mapping[str, str]) -> None:
    assert isinstance(field, QComboBox)
    for index in range(field.count()):
        field.setItemText(index, words.get(field.itemData(index), field.itemText(index)))
    # Its longest entry must not widen the dock.
    field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    field.setMinimumContentsLength(8)


def _offer(field: QWidget, choices: set[str]) -> None:
    assert isinstance(field, QComboBox)
    view, model = field.view(), field.model()
    assert isinstance(view, QListView) and isinstance(model, QStandardItemModel)
    for index in range(field.count()):
        offered = field.itemData(index) in choices
        view.setRowHidden(index, not offered)
        model.item(index).setEnabled(offered)  # or the arrow keys would still reach it
