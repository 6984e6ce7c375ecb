"""What the selected recordings show, their chamber, and which plane of a file is taken."""

from collections.abc import Iterable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QPushButton, QWidget

from rtgui.gui.docks.recordings.cues import DIFFERS, CueRows
from rtgui.gui.document import Document
from rtgui.gui.widgets.controls import ChoiceField, NumberField, plain_label, plain_tooltip
from rtgui.processing.experiment.state import Experiment, Recording

_Value = TypeVar("_Value")

_CHOICES = {"auto": "Auto", "thin": "Thin", "deep": "Deep", "surface": "Surface"}
_FITTED = {
    "thin": "fitted thin",
    "deep": "fitted deep",
    "surface": "fitted at the glass",
    "tracked_3d": "fitted in 3D",
}

_AXES = {"channel": "Channel", "position": "Position", "z": "Z slice"}


def common(values: Iterable[_Value]) -> tuple[_Value | None, bool]:
    """The value that all have, or None; and whether they differ."""
    distinct = list(dict.fromkeys(values))
    return (distinct[0] if len(distinct) == 1 else None), len(distinct) > 1


class ChamberField(ChoiceField):
    """After an analysis, Auto says what was fitted."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setObjectName("chamber")
        self.setPlaceholderText(DIFFERS)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for value, text in _CHOICES.items():
            self.addItem(text, value)
        self.setToolTip(
            plain_tooltip(
                "Thin: cells swim in a plane, as between close coverslips. Deep: they swim in "
                "space, and through the focus. Surface: the focus is on the glass, where they "
                "arrive, circle and leave. Auto decides from the tracks. "
                "A table with z is fitted in 3D."
            )
        )
        self.activated.connect(self._choose)
        document.changed.connect(self._refresh)
        document.selection_changed.connect(self._refresh)

    def _refresh(self) -> None:
        experiment, selection = self._document.experiment, self._document.selection
        chamber, _ = common(item.chamber for item in selection)
        fitted, _ = common(_fitted(experiment, item) for item in selection)
        self.setCurrentIndex(self.findData(chamber))
        self.setItemText(0, f"Auto: {fitted}" if fitted and chamber == "auto" else "Auto")

    def _choose(self) -> None:
        chamber = self.currentData()
        changes = {item.id: {"chamber": chamber} for item in self._document.selection}
        self._document.change_recordings(f"Set the chamber to {chamber}", changes)


def _fitted(experiment: Experiment, recording: Recording) -> str:
    if (chamber := experiment.fitted_chamber(recording)) is None:
        return ""
    return _FITTED[chamber.kind] if chamber.sure else "cannot tell"


class DetailsForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: tuple[Recording, ...] = ()
        self._values: object = None
        self.name, self.group = QLineEdit(), ChoiceField()
        self.name.setToolTip("What this recording is called in tables and in the report")
        self.group.setEditable(True)
        self.group.setCompleter(None)  # type: ignore[arg-type]
        self.group.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.group.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.group.setToolTip(
            plain_tooltip(
                "Such as wild type, or mutant. Recordings of one group are pooled, and groups "
                "are compared."
            )
        )
        self.group_text = self.group.lineEdit() or QLineEdit()
        self.group_text.setPlaceholderText("none")
        self.has_gradient, self.gradient = QCheckBox("Gradient"), NumberField()
        self.gradient.setRange(-360, 360)
        self.gradient.setDecimals(1)
        self.gradient.setSingleStep(15)
        self.gradient.setSuffix("°")
        for widget in (self.has_gradient, self.gradient):
            widget.setToolTip(
                plain_tooltip(
                    "The direction of rising attractant: 0° is to the right, 90° is down. "
                    "You can also drag the arrow on the movie."
                )
            )
        self.chamber = ChamberField(document)
        form = _form(self, "Sample")
        form.addRow("Name", self.name)
        form.addRow("Group", self.group)
        form.addRow("Chamber", self.chamber)
        form.addRow(self.has_gradient, self.gradient)
        self.cues = CueRows(document, form)

        self.name.editingFinished.connect(self._rename)
        self.group_text.editingFinished.connect(self._regroup)
        self.group.activated.connect(self._regroup)
        self.has_gradient.toggled.connect(self._set_gradient)
        self.gradient.valueChanged.connect(self._set_gradient)
        document.changed.connect(self._refresh)
        document.selection_changed.connect(self._refresh)

    def _refresh(self) -> None:
        shown = self._shown = self._document.selection
        groups = sorted({item.group for item in self._document.experiment.recordings})
        values = [(r.id, r.name, r.group, r.gradient_deg) for r in shown], groups
        if not shown or values == self._values:
            return  # and so what a person is typing stays
        self._values = values
        self.name.setEnabled(len(shown) == 1)
        self._show_name()
        group, differs = common(item.group for item in shown)
        self.group.clear()
        self.group.addItems([group for group in groups if group])
        self.group.setCurrentIndex(self.group.findText(group or ""))
        self.group_text.setPlaceholderText(DIFFERS if differs else "none")
        direction, differs = common(item.gradient_deg for item in shown)
        directed = [item.gradient_deg is not None for item in shown]
        self.gradient.setEnabled(any(directed))
        with QSignalBlocker(self.has_gradient), QSignalBlocker(self.gradient):
            self.has_gradient.setChecked(any(directed))
            # At the foot of its range, the field shows this text in place of a number.
            self.gradient.setSpecialValueText(DIFFERS if differs else "")
            self.gradient.setValue(self.gradient.minimum() if differs else direction or 0)

    def _show_name(self) -> None:
        shown = self._shown
        self.name.setText(shown[0].name if len(shown) == 1 else f"{len(shown)} recordings")
        self.name.setCursorPosition(0)

    def _rename(self) -> None:
        if len(self._shown) == 1 and (name := self.name.text().strip()):
            self._change(f"Rename {self._shown[0].name} to {name}", name=name)
        self._show_name()

    def _regroup(self) -> None:
        present, _ = common(item.group for item in self._shown)
        if self.group.currentText() != (present or ""):
            ids = [item.id for item in self._shown]
            group = self._document.experiment.group_named(self.group.currentText(), ids)
            self._change(f"Set the group to {group}" if group else "Clear the group", group=group)
            self.group.setEditText(group)

    def _set_gradient(self) -> None:
        direction = self.gradient.value() % 360 if self.has_gradient.isChecked() else None
        text = "Remove the gradient" if direction is None else f"Set the gradient to {direction:g}°"
        replaced = {} if direction is None else {"point_source": None}
        self._change(text, gradient_deg=direction, **replaced)

    def _change(self, text: str, **fields: Any) -> None:
        self._document.change_recordings(text, {item.id: fields for item in self._shown})


class PlaneForm(QWidget):
    """Shown only for a file that offers a choice."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.choices = {axis: ChoiceField() for axis in _AXES}
        self.add_positions = QPushButton("Add every position")
        self.add_positions.setToolTip("Each position becomes a recording of its own")
        self._form = _form(self, "Plane")
        for axis, choice in self.choices.items():
            choice.setToolTip("This file holds several; only one is tracked")
            choice.activated.connect(partial(self._request, axis))
            self._form.addRow(_AXES[axis], choice)
        self._form.addRow(self.add_positions)
        self.add_positions.clicked.connect(self._request_positions)
        for signal in (document.changed, document.recording_selected, document.selection_changed):
            signal.connect(self._refresh)
        document.reading.idle.connect(self._refresh)

    def _refresh(self) -> None:
        recording = self._document.recording
        if recording is None:
            return
        counts = {axis: recording.source.axes.get(axis, 1) for axis in _AXES}
        self.setVisible(max(counts.values()) > 1 and len(self._document.selection) == 1)
        self._form.setRowVisible(self.add_positions, counts["position"] > 1)
        for axis, count in counts.items():
            choice = self.choices[axis]
            self._form.setRowVisible(choice, count > 1)
            if choice.count() != count:
                choice.clear()
                choice.addItems([f"{number} of {count}" for number in range(1, count + 1)])
            choice.setCurrentIndex(getattr(recording.plane, axis))

    def _request(self, axis: str, index: int) -> None:
        recording = self._document.recording
        if recording and index != getattr(recording.plane, axis):
            plane = recording.plane.model_copy(update={axis: index})
            self._document.plane_requested.emit(recording.id, plane)

    def _request_positions(self) -> None:
        if recording := self._document.recording:
            self._document.positions_requested.emit(recording.id)


def _form(parent: QWidget, heading: str) -> QFormLayout:
    form = QFormLayout(parent)
    form.setContentsMargins(0, 4, 0, 4)
    form.setVerticalSpacing(4)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    form.addRow(plain_label(heading, "heading"))
    return form
