"""Asks what to simulate."""

from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QGroupBox, QHBoxLayout, QSpinBox, QVBoxLayout, QWidget

from rtgui.gui.dialogs.form_dialog import FormDialog
from rtgui.gui.widgets.fields import ChoiceField, NumberField, plain_label, scrolling
from rtgui.gui.widgets.forms import SectionForm
from rtgui.processing.experiment.simulation import simulated_movie, simulated_table
from rtgui.processing.experiment.state import Recording
from rtgui.processing.model.parameters import Parameters
from rtgui.processing.model.simulator import Modulation, Scenario
from rtgui.processing.model.synthetic_movie import MovieScenario
from rtgui.processing.progress import Progress

_EXPLANATION = (
    "Simulated cells are analysed like real ones, and the results show the true values beside "
    "the inferred ones. So you can see what an experiment like yours can resolve."
)
_AROUND_THE_FORMS = QSize(110, 260)


@dataclass(frozen=True)
class Simulation:
    parameters: Parameters
    scenario: Scenario | MovieScenario
    modulation: Modulation
    seed: int

    @property
    def file_kind(self) -> dict[str, str]:
        is_movie = isinstance(self.scenario, MovieScenario)
        return {".tif": "TIFF movie"} if is_movie else {".csv": "Table of tracks"}

    def write(self, path: Path, progress: Progress) -> Recording:
        rest = self.modulation, self.seed, progress
        if isinstance(self.scenario, MovieScenario):
            return simulated_movie(path, self.parameters, self.scenario, *rest)
        return simulated_table(path, self.parameters, self.scenario, *rest)


class SimulateDialog(FormDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Simulate an experiment", _EXPLANATION, "Simulate and analyse…")
        self.kind, self.seed = ChoiceField(), QSpinBox(maximum=2**31 - 1)
        self.kind.addItems(["Tracks, as a table", "A movie"])
        self.seed.setToolTip("Another seed gives other cells with the same parameters")
        self.cells, self.response = SectionForm(Parameters()), SectionForm(Modulation())
        self.tracks, self.movie = SectionForm(Scenario()), SectionForm(MovieScenario())
        self.size_note = plain_label(role="muted")
        choices = QHBoxLayout()
        choices.addWidget(self.kind, 2)
        choices.addSpacing(12)
        choices.addWidget(plain_label("Seed"))
        choices.addWidget(self.seed, 1)
        self.form.addRow("Make", choices)
        content = QWidget()
        left, row = QVBoxLayout(), QHBoxLayout(content)
        row.setContentsMargins(0, 0, 0, 0)
        left.addWidget(_box("Cells", self.cells))
        left.addWidget(_box("Response to a gradient", self.response))
        row.addLayout(left, 1)
        row.addWidget(_box("Recording", self.tracks, self.movie, self.size_note), 1)
        self.add(scrolling(content), 1)
        for field in self.movie.findChildren(NumberField):  # some units are long
            field.setMinimumWidth(self.fontMetrics().horizontalAdvance(field.text() + "000000"))
        cells, response, movie = (f.sizeHint() for f in (self.cells, self.response, self.movie))
        height = max(cells.height() + response.height(), movie.height())
        wanted = QSize(cells.width() + movie.width(), height) + _AROUND_THE_FORMS
        self.resize(wanted.boundedTo(self.screen().availableSize() * 0.9))
        self._refresh()

        self.kind.currentIndexChanged.connect(self._refresh)
        for form in (self.tracks, self.movie):
            form.edited.connect(self._refresh)

    def simulation(self) -> Simulation:
        scenario = self.movie.value if self.kind.currentIndex() else self.tracks.value
        return Simulation(self.cells.value, scenario, self.response.value, self.seed.value())

    def _refresh(self) -> None:
        scenario = self.simulation().scenario
        self.movie.setVisible(isinstance(scenario, MovieScenario))
        self.tracks.setVisible(isinstance(scenario, Scenario))
        if isinstance(scenario, Scenario):
            seconds = scenario.tracks * scenario.mean_track_s
            self.size_note.setText(f"About {seconds:,.0f} s of tracks in all.")
        else:
            pixels = scenario.width * scenario.height * scenario.frames
            megabytes = pixels * (2 if scenario.depth == "16-bit" else 1) / 1e6
            seconds = scenario.frames / scenario.fps
            self.size_note.setText(f"{seconds:,.1f} s long; about {megabytes:,.0f} MB on disk.")


def _box(title: str, *widgets: QWidget) -> QGroupBox:
    box = QGroupBox(title)
    column = QVBoxLayout(box)
    for widget in widgets:
        column.addWidget(widget)
    column.addStretch()
    return box
