"""The selected recording's name, group and gradient, and its plane in a file with more axes."""

from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QPushButton, QWidget

from rtgui.gui.state.document import Document
from rtgui.gui.widgets.fields import ChoiceField, NumberField, plain_label, plain_tooltip
from rtgui.processing.experiment.state import Recording

_AXES = {"channel": "Channel", "position": "Position", "z": "Z slice"}


class DetailsForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: Recording | None = None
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
        form = _form(self, "Sample")
        form.addRow("Name", self.name)
        form.addRow("Group", self.group)
        form.addRow(self.has_gradient, self.gradient)

        self.name.editingFinished.connect(self._rename)
        self.group_text.editingFinished.connect(self._regroup)
        self.group.activated.connect(self._regroup)
        self.has_gradient.toggled.connect(self._set_gradient)
        self.gradient.valueChanged.connect(self._set_gradient)
        document.changed.connect(self._refresh)
        document.recording_selected.connect(self._refresh)

    def _refresh(self) -> None:
        recording = self._shown = self._document.recording
        if recording is None:
            return
        groups = sorted({item.group for item in self._document.experiment.recordings})
        values = recording.id, recording.name, recording.group, recording.gradient_deg, groups
        if values == self._values:
            return  # and so what a person is typing stays
        self._values = values
        self.name.setText(recording.name)
        self.name.setCursorPosition(0)
        self.group.clear()
        self.group.addItems([group for group in groups if group])
        self.group.setCurrentIndex(self.group.findText(recording.group))
        self.gradient.setEnabled(recording.gradient_deg is not None)
        with QSignalBlocker(self.has_gradient), QSignalBlocker(self.gradient):
            self.has_gradient.setChecked(recording.gradient_deg is not None)
            self.gradient.setValue(recording.gradient_deg or 0)

    def _rename(self) -> None:
        if name := self.name.text().strip():
            self._change("Rename a recording", name=name)
        if self._shown:
            self.name.setText(self._shown.name)

    def _regroup(self) -> None:
        if self._shown and self.group.currentText() != self._shown.group:
            group = self._document.group_named(self.group.currentText(), self._shown.id)
            self._change("Change the group", group=group)
            self.group.setEditText(group)

    def _set_gradient(self) -> None:
        direction = self.gradient.value() % 360 if self.has_gradient.isChecked() else None
        self._change("Set the gradient", gradient_deg=direction)

    def _change(self, text: str, **fields: Any) -> None:
        if self._shown:
            self._document.change_recording(self._shown.id, text, **fields)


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
        for signal in (document.changed, document.recording_selected, document.reading.idle):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        recording = self._document.recording
        if recording is None:
            return
        counts = {axis: recording.source.axes.get(axis, 1) for axis in _AXES}
        self.setVisible(max(counts.values()) > 1)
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
