"""Asks what to simulate."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QCheckBox, QGroupBox, QHBoxLayout, QSpinBox, QVBoxLayout, QWidget

from rtgui.gui.dialogs.forms import FormDialog
from rtgui.gui.widgets.controls import ChoiceField, NumberField, plain_label, scrolling
from rtgui.gui.widgets.forms import SectionForm
from rtgui.processing.core.problems import InputError
from rtgui.processing.core.progress import Progress
from rtgui.processing.experiment.state import Recording
from rtgui.processing.jobs.simulation import (
    simulated_movie,
    simulated_table,
    usual_scenario,
    usual_swimmer,
)
from rtgui.processing.swimming.parameters import Parameters
from rtgui.processing.swimming.patterns import turn_word
from rtgui.processing.swimming.simulator import SPECIES, Modulation, Scenario
from rtgui.processing.swimming.synthetic_movie import MovieScenario

_EXPLANATION = (
    "Simulated cells are analysed like real ones, and the results show the true values beside "
    "the inferred ones. So you can see what an experiment like yours can resolve."
)
_AROUND_THE_FORMS = QSize(130, 350)
_SPECIES = {
    "paper": "E. coli, as in the model of Seyrich et al.",
    "e-coli": "E. coli, with gradual tumbles",
    "p-putida": "P. putida: reverses, with two speeds",
    "vibrio": "Vibrio: reverses and flicks",
    "rhodobacter": "Rhodobacter: runs and stops",
}
_CHAMBERS = {
    "thin": "Thin: cells swim in a plane",
    "deep": "Deep: cells swim in space, and through the focus",
    "surface": "Surface: cells circle along the glass (tracks only)",
}
_KINDS = "Tracks, as a table", "A movie", "Tracks in 3D, as a table"
_MOVIE, _IN_3D = 1, 2
# The others are shown on request, and once they have been changed.
_MAIN_SETTINGS = {
    "tumble_rate", "relaxation_rate", "swimming_speed", "speed_fluctuation", "jump_height",
    "run_diffusivity", "tumble_diffusivity", "tumble_angle_deg", "flick_angle_deg", "speed_ratio",
    "pause_share", "circling_rate", "fps", "position_noise_um", "tracks",
    "mean_track_s", "speed_spread", "depth_of_field_um", "flow_x", "flow_y",
    "pixel_size_um", "width", "height", "frames", "cells", "polarity", "noise",
}  # fmt: skip
_MAIN_RESPONSES = {"gradient_deg", "tumble_rate"}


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
        self.species, self.chamber, self.kind = ChoiceField(), ChoiceField(), ChoiceField()
        for name, label in _SPECIES.items():
            self.species.addItem(label, name)
        self.species.setToolTip("Sets the cells below, and a frame rate that suits them")
        for name, label in _CHAMBERS.items():
            self.chamber.addItem(label, name)
        self.kind.addItems(_KINDS)
        self.seed = QSpinBox(maximum=2**31 - 1)
        self.seed.setToolTip("Another seed gives other cells with the same parameters")
        self.cells, self.response = SectionForm(SPECIES["paper"]), SectionForm(Modulation())
        self.tracks, self.movie = SectionForm(Scenario()), SectionForm(MovieScenario())
        self.everything = QCheckBox("Show every setting")
        self.size_note = plain_label(role="muted")
        self._usual: list[Any] = [self.tracks.value, self.movie.value, self.cells.value]
        self._lay_out()

        self.species.activated.connect(self._take_species)
        self.chamber.currentIndexChanged.connect(self._take_usual)
        self.kind.currentIndexChanged.connect(self._take_usual)
        self.everything.toggled.connect(self._refresh)
        for form in (self.cells, self.tracks, self.movie):
            form.edited.connect(self._refresh)

    def simulation(self) -> Simulation:
        scenario = self.movie.value if self.kind.currentIndex() == _MOVIE else self.tracks.value
        return Simulation(self.cells.value, scenario, self.response.value, self.seed.value())

    def _lay_out(self) -> None:
        choices = QHBoxLayout()
        choices.addWidget(self.kind, 2)
        choices.addSpacing(12)
        choices.addWidget(plain_label("Seed"))
        choices.addWidget(self.seed, 1)
        self.form.addRow("Species", self.species)
        self.form.addRow("Chamber", self.chamber)
        self.form.addRow("Make", choices)
        content = QWidget()
        left, row = QVBoxLayout(), QHBoxLayout(content)
        row.setContentsMargins(0, 0, 0, 0)
        left.addWidget(_box("Cells", self.cells), 1)
        left.addWidget(_box("Response to a gradient", self.response))
        row.addLayout(left, 1)
        row.addWidget(_box("Recording", self.tracks, self.movie, self.size_note), 1)
        self.add(scrolling(content), 1)
        self.add(self.everything)
        for field in self.movie.findChildren(NumberField):  # some units are long
            field.setMinimumWidth(self.fontMetrics().horizontalAdvance(field.text() + "000000"))
        width = self.cells.sizeHint().width() + self.movie.sizeHint().width()  # with every row
        self._refresh()
        cells, response, movie = (f.sizeHint() for f in (self.cells, self.response, self.movie))
        wanted = QSize(width, max(cells.height() + response.height(), movie.height()))
        self.resize((wanted + _AROUND_THE_FORMS).boundedTo(self.screen().availableSize() * 0.9))

    def _take_species(self) -> None:
        self.cells.show_value(self._usual[2])  # another species forgets what was changed
        self._take_usual()

    def _take_usual(self) -> None:
        """The settings that the user has left alone follow the species and the chamber."""
        in_3d = self.kind.currentIndex() == _IN_3D
        self.chamber.setEnabled(not in_3d)
        if self.kind.currentIndex() == _MOVIE and self.chamber.currentData() == "surface":
            self.chamber.setCurrentIndex(0)
        chamber = "thin" if in_3d else self.chamber.currentData()
        species = self.species.currentData()
        tracks = usual_scenario(Scenario, species, chamber)
        forms: list[tuple[SectionForm[Any], Any]] = [
            (self.tracks, tracks.changed(chamber="tracked_3d") if in_3d else tracks),
            (self.movie, usual_scenario(MovieScenario, species, chamber)),
            (self.cells, usual_swimmer(species, chamber)),
        ]
        for index, (form, usual) in enumerate(forms):
            before, self._usual[index] = self._usual[index], usual
            own = {name: value for name, value in form.value if value != getattr(before, name)}
            form.show_value(usual)
            with suppress(InputError):  # such as ideal optics in a deep chamber
                form.show_value(usual.changed(**own))
        self._refresh()

    def _show_rows(self, form: SectionForm[Any], usual: Any, unused: Collection[str] = ()) -> None:
        for name in form.fields:
            changed = getattr(form.value, name) != getattr(usual, name)
            main = name in (_MAIN_RESPONSES if form is self.response else _MAIN_SETTINGS)
            wanted = main or changed or self.everything.isChecked()
            form.show_row(name, wanted and name not in unused)

    def _refresh(self) -> None:
        scenario, cells = self.simulation().scenario, self.cells.value
        self._show_rows(self.cells, self._usual[2], cells.unused())
        self._show_rows(self.response, Modulation())
        self._show_rows(self.tracks, self._usual[0], ["chamber", *self.tracks.value.unused()])
        self._show_rows(self.movie, self._usual[1], ["chamber"])
        word = turn_word(cells.pattern)
        for spec in Parameters.specs():
            label = spec.label.replace("Tumble", word.capitalize())
            self.cells.reword(replace(spec, label=label, help=spec.help.replace("tumble", word)))
        self.movie.setVisible(isinstance(scenario, MovieScenario))
        self.tracks.setVisible(isinstance(scenario, Scenario))
        if isinstance(scenario, Scenario):
            seconds = scenario.tracks * scenario.mean_track_s
            about = "At most" if scenario.has_focus else "About"
            self.size_note.setText(f"{about} {seconds:,.0f} s of tracks in all.")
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
